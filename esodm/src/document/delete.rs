//! The builders of deletes.

use std::future::IntoFuture;

use bytes::Bytes;
use futures_core::future::BoxFuture;

use super::call::{Call, await_as_write, debug_as_call, setters};
use super::write::Write;
use crate::client::Access;
use crate::model::mapping::Model;
use crate::target::fetch::not_found;
use crate::write::Effect;
use crate::write::{Action, Guard};
use crate::{Client, Error, ErrorKind, Result, Version};

impl Call<'_> {
    /// Whether the document existed, or `None` if it is gone and a lost attempt may be why.
    async fn delete(&mut self, guard: Guard) -> Result<Option<bool>> {
        self.address(None)?;
        let receipt = self
            .write(&Write::new(Action::Delete, guard, Bytes::new()))
            .await?;
        let is_deleted = receipt.written.effect == Effect::Deleted;
        Ok((is_deleted || !receipt.follows_lost_attempt).then_some(is_deleted))
    }
}

/// A delete of a document in hand. Awaiting it gives `Result<()>`.
#[must_use = "nothing is deleted until this is awaited"]
pub struct Delete<'a, D> {
    call: Call<'a>,
    document: &'a D,
}

impl<'a, D: Model> Delete<'a, D> {
    pub(crate) fn new(es: &'a Client, document: &'a D) -> Self {
        Self {
            call: Call::new::<D>(es, "delete", String::new()),
            document,
        }
    }

    setters!(refresh, routing, timeout);

    async fn run(&mut self) -> Result<()> {
        self.call.aim_at(self.document)?;
        self.document.before_delete()?;
        let guard = Guard::of(self.document, Guard::ExternalOrEqual);
        if self.call.delete(guard).await? == Some(false) {
            return Err(not_found());
        }
        self.document.after_delete();
        Ok(())
    }
}

await_as_write!(Delete<D> -> ());

/// A delete by id. Awaiting it gives `Result<bool>`: whether the document existed.
#[must_use = "nothing is deleted until this is awaited"]
pub struct DeleteById<'a> {
    call: Call<'a>,
    guard: Guard,
}

impl<'a> DeleteById<'a> {
    pub(crate) fn new<D: Model>(es: &'a Client, id: String) -> Self {
        Self {
            call: Call::new::<D>(es, "delete", id),
            guard: Guard::None,
        }
    }

    setters!(refresh, routing, timeout);

    /// Deletes only if the stored document still has this version.
    pub fn if_version(mut self, version: Version) -> Self {
        self.guard = Guard::Version(version);
        self
    }

    /// Deletes only if `version`, which another system keeps, is above the stored document's.
    pub fn external_version(mut self, version: u64) -> Self {
        self.guard = Guard::External(version);
        self
    }
}

impl<'a> IntoFuture for DeleteById<'a> {
    type Output = Result<bool>;
    type IntoFuture = BoxFuture<'a, Self::Output>;

    fn into_future(mut self) -> Self::IntoFuture {
        let unknown = || {
            let message =
                "a reply was lost: the document is gone now, but whether it existed is unknown";
            Error::new(ErrorKind::OutcomeUnknown, message)
        };
        Box::pin(async move {
            let existed = self
                .call
                .delete(self.guard)
                .await
                .and_then(|existed| existed.ok_or_else(unknown));
            existed.map_err(|error| self.call.failed(Access::Write, error))
        })
    }
}

debug_as_call!(Delete<D>, DeleteById);
