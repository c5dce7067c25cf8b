//! Read, edit, write, and again if another write came in between.

use super::amend::Origin;
use super::call::{Call, await_as_write, debug_as_call, setters};
use super::write::{Write, pause_after_conflict};
use crate::client::Access;
use crate::dialect::INFERENCE_FIELDS;
use crate::model::mapping::{Metadata, Model};
use crate::patch::CONFLICT_RETRIES;
use crate::target::fetch::{Found, Wanted, not_found};
use crate::write::{Action, Guard};
use crate::{Client, Error, ErrorKind, Result, wire};

pub(crate) type Edit<'a, D> = Box<dyn FnMut(&mut D) -> Result<()> + Send + 'a>;

/// An edit in Rust that no concurrent write can undo. Awaiting it gives `Result<D>`, as it was saved.
#[must_use = "nothing is written until this is awaited"]
pub struct Modify<'a, D> {
    call: Call<'a>,
    edit: Edit<'a, D>,
    conflict_retries: u32,
}

impl<'a, D: Model> Modify<'a, D> {
    pub(crate) fn new(es: &'a Client, id: String, edit: Edit<'a, D>) -> Self {
        Self {
            call: Call::new::<D>(es, "modify", id),
            edit,
            conflict_retries: CONFLICT_RETRIES,
        }
    }

    setters!(refresh, routing, timeout);

    /// How often to read and edit again when another write comes in between. 50 by default.
    pub fn retry_on_conflict(mut self, times: u32) -> Self {
        self.conflict_retries = times;
        self
    }

    async fn run(&mut self) -> Result<D> {
        self.call.address(None)?;
        let mut retries = 0;
        loop {
            let found = self
                .call
                .fetch(Access::Write, &Wanted::WithUnknown)
                .await?
                .ok_or_else(not_found)?;
            let (mut document, write) = self.edited(&found)?;
            match self.call.write(&write).await {
                Ok(receipt) => {
                    document.__fill(Metadata {
                        version: Some(receipt.written.version),
                        ..Metadata::default()
                    });
                    document.after_save();
                    return Ok(document);
                }
                Err(error) if error.kind() != ErrorKind::Conflict => return Err(error),
                Err(error) if retries == self.conflict_retries => {
                    let message = format!(
                        "another write came in between on each of {} attempts; raise `retry_on_conflict`",
                        u64::from(retries) + 1
                    );
                    return Err(Error::new(ErrorKind::Conflict, message).with_reply_of(&error));
                }
                Err(_) => tokio::time::sleep(pause_after_conflict(retries)).await,
            }
            retries += 1;
        }
    }

    fn edited(&mut self, found: &Found) -> Result<(D, Write)> {
        let mut document: D = wire::decode_document(found.stored(&self.call.id), found.source())?;
        let (place, external) = (place_of(&document), document.__external_version());
        let unknown = Unknown::of(&document, self.call.own_id(), found.source())?;
        let origin = match self.call.schema.excluded.is_empty() {
            true => Origin::Complete,
            false => Origin::EditOf(wire::encode_unchecked(&document)?),
        };
        (self.edit)(&mut document)?;
        wire::prepare(&mut document)?;
        if place_of(&document) != place {
            return Err(Error::invalid(
                "the edit changed its id, tenant, routing value or index; save it anew and delete the old one",
            ));
        }
        let guard = match (document.__external_version(), found.version()) {
            // A longer step would also pass over a write that came in between.
            (Some(raised), _) if raised.checked_sub(1) == external => Guard::External(raised),
            (Some(_), _) => {
                return Err(Error::invalid(
                    "the edit must raise its external version by exactly 1; for another number, use `save`",
                ));
            }
            (None, Some(version)) => Guard::Version(version),
            (None, None) => {
                return Err(Error::new(
                    ErrorKind::Unsupported,
                    "the index keeps no versions to lock by",
                ));
            }
        };
        let mut source = Vec::with_capacity(found.source().len() + 64);
        wire::encode_document(&document, &mut source)?;
        if let Some(unknown) = unknown {
            source = unknown
                .added_to::<D>(found.source(), &String::from_utf8_lossy(&source))?
                .into();
        }
        self.call.routing = found.routing.clone().or(self.call.routing.take());
        let write = Write::new(Action::Index, guard, source);
        Ok((document, Write { origin, ..write }))
    }
}

/// The fields of a stored document that its type lacks, and that an edit must therefore keep.
struct Unknown {
    paths: Vec<String>,
    /// The document as its type writes it.
    before: String,
}

impl Unknown {
    fn of<D: Model>(document: &D, id: &str, stored: &str) -> Result<Option<Self>> {
        let mut paths = wire::unknown_fields(D::__schema().root, stored);
        paths.retain(|path| path != INFERENCE_FIELDS);
        if paths.is_empty() {
            return Ok(None);
        }
        let before = wire::encode_unchecked(document)?;
        let mut unknown = Self { paths, before };
        // A former name that serde reads as an alias would be its field twice.
        let is_alias = |path: &String| {
            let one = Self {
                paths: vec![path.clone()],
                before: unknown.before.clone(),
            };
            let both = one.added_to::<D>(stored, &one.before).unwrap_or_default();
            wire::check_document::<D>(id, &both)
                .is_err_and(|fault| fault.why.starts_with("duplicate field"))
        };
        unknown.paths =
            Vec::from_iter(unknown.paths.iter().filter(|path| !is_alias(path)).cloned());
        Ok(Some(unknown))
    }

    fn added_to<D: Model>(&self, stored: &str, after: &str) -> Result<String> {
        let before = &self.before;
        let versions = wire::Versions {
            stored,
            before,
            after,
        };
        wire::with_unknown(D::__schema().root, versions, &self.paths).map(Into::into)
    }
}

fn place_of(document: &impl Model) -> [Option<String>; 4] {
    [
        document.__id().map(Into::into),
        document.__tenant().map(Into::into),
        document.__routing().map(Into::into),
        document.__index_name(),
    ]
}

await_as_write!(Modify<D> -> D);

debug_as_call!(Modify<D>);
