//! The builder of inserts.

use super::call::{Call, await_as_write, debug_as_call, setters};
use super::write::Write;
use super::written::Written;
use crate::client::{Access, outcome_unknown};
use crate::model::mapping::{Metadata, Model};
use crate::target::fetch::Wanted;
use crate::write::Effect;
use crate::write::{Action, Guard};
use crate::{Client, Result};

/// A write of a document whose id must be new. Awaiting it gives `Result<Written>`.
#[must_use = "nothing is written until this is awaited"]
pub struct Insert<'a, D> {
    call: Call<'a>,
    document: &'a mut D,
}

impl<'a, D: Model> Insert<'a, D> {
    pub(crate) fn new(es: &'a Client, document: &'a mut D) -> Self {
        Self {
            call: Call::new::<D>(es, "insert", String::new()),
            document,
        }
    }

    setters!(refresh, routing, timeout);

    async fn run(&mut self) -> Result<Written> {
        Guard::of(self.document, Guard::External).check_insert()?;
        let (source, has_new_id) = self.call.encode(self.document)?;
        let written = self.call.create(source, has_new_id).await?;
        self.document.__fill(Metadata {
            version: Some(written.version),
            ..Metadata::default()
        });
        self.document.after_save();
        Ok(written)
    }
}

impl Call<'_> {
    /// No other write can have used a new id, so a conflict on one is this write's own first attempt.
    pub(super) async fn create(&self, source: Vec<u8>, has_new_id: bool) -> Result<Written> {
        let mut write = Write::new(Action::Create, Guard::None, source);
        (write.repeatable, write.has_new_id) = (has_new_id, has_new_id);
        match self.write(&write).await {
            Err(conflict) if has_new_id && conflict.status() == Some(409) => {
                let found = self.fetch(Access::Write, &Wanted::Nothing).await;
                let found = found.map_err(outcome_unknown)?.ok_or(conflict)?;
                Ok(Written {
                    id: self.own_id().to_owned(),
                    version: found.version(),
                    index: found.index,
                    effect: Effect::Created,
                })
            }
            outcome => Ok(outcome?.written),
        }
    }
}

await_as_write!(Insert<D> -> Written);

debug_as_call!(Insert<D>);
