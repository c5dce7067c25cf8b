//! The builder of saves.

use super::amend::Origin;
use super::call::{Call, await_as_write, debug_as_call, setters};
use super::write::Write;
use super::written::Written;
use crate::client::Access;
use crate::field::Field;
use crate::model::mapping::{Metadata, Model, Node};
use crate::patch::{CONFLICT_RETRIES, Changes};
use crate::write::{Action, Guard, erasure};
use crate::{Client, Error, ErrorKind, Result, Version, wire};

/// A write of a whole document. Awaiting it gives `Result<Written>`.
#[must_use = "nothing is written until this is awaited"]
pub struct Save<'a, D> {
    call: Call<'a>,
    document: &'a mut D,
    guard: Option<Guard>,
    only: Option<Vec<&'static Node>>,
}

impl<'a, D: Model> Save<'a, D> {
    pub(crate) fn new(es: &'a Client, document: &'a mut D) -> Self {
        Self {
            call: Call::new::<D>(es, "save", String::new()),
            document,
            guard: None,
            only: None,
        }
    }

    setters!(refresh, routing, timeout);

    /// Writes only these fields, and `updated_at`, into the stored document, which must exist.
    /// Give one handle or a tuple of them.
    pub fn only(mut self, fields: impl FieldList<D>) -> Self {
        fields.collect(self.only.get_or_insert_default());
        self
    }

    /// Writes only if the stored document still has this version, whatever the version field holds.
    pub fn if_version(mut self, version: Version) -> Self {
        self.guard = Some(Guard::Version(version));
        self
    }

    /// Writes only if `version`, which another system keeps, is above the stored document's.
    pub fn external_version(mut self, version: u64) -> Self {
        self.guard = Some(Guard::External(version));
        self
    }

    /// Writes over whatever is stored, even if it changed after this copy was read.
    pub fn overwrite(mut self) -> Self {
        self.guard = Some(Guard::None);
        self
    }

    async fn run(&mut self) -> Result<Written> {
        let Self { call, document, .. } = self;
        let document = &mut **document;
        if self.only.is_some() && document.__id().is_none() {
            call.aim_at(document)?;
        }
        let (source, has_new_id) = call.encode(document)?;
        let guard = match (self.guard, Guard::of(document, Guard::External)) {
            (Some(Guard::None | Guard::Version(_)), Guard::External(_)) => {
                return Err(Error::invalid(
                    "its external version decides whether it is written; raise that",
                ));
            }
            (given, own) => given.unwrap_or(own),
        };
        let written = match &self.only {
            Some(fields) => Box::pin(call.save_fields(&source, fields, guard)).await?,
            None if call.is_data_stream() && guard == Guard::None => {
                Box::pin(call.create(source, has_new_id)).await?
            }
            None => {
                let write = Write {
                    has_new_id,
                    origin: match self.guard {
                        Some(Guard::None) => Origin::Complete,
                        _ => Origin::Unknown,
                    },
                    ..Write::new(Action::Index, guard, source)
                };
                match call.es.checks_fields() && !has_new_id {
                    true => Box::pin(call.write_unless_erasing(write)).await?,
                    false => call.write(&write).await?.written,
                }
            }
        };
        // After an unguarded save of some fields, the others may be stale.
        let is_current = self.only.is_none() || guard != Guard::None;
        document.__fill(Metadata {
            version: is_current.then_some(written.version),
            ..Metadata::default()
        });
        document.after_save();
        Ok(written)
    }
}

impl Call<'_> {
    /// Readies a document and aims at it. Gives its source, and whether its id was made just now.
    pub(super) fn encode<D: Model>(&mut self, document: &mut D) -> Result<(Vec<u8>, bool)> {
        // A hook may fill the id with one that other writers can have too.
        let has_new_id = document.__id().is_none() && !(D::__HAS_HOOKS && D::__HAS_ID);
        wire::prepare(document)?;
        if document.__id().is_none() {
            self.id = wire::new_id();
        }
        self.aim_at(document)?;
        let mut source = Vec::with_capacity(1024);
        wire::encode_document(document, &mut source)?;
        Ok((source, has_new_id))
    }

    /// Replaces only the version that was checked, so no field can arrive in between.
    async fn write_unless_erasing(&self, write: Write) -> Result<Written> {
        let target = self.target(Access::Write).await?;
        let header = [write.header(&self.id, self.routing.as_deref())];
        let mut retries = 0;
        loop {
            let seen = erasure::check(&target, &header)
                .await?
                .pop()
                .transpose()?
                .flatten();
            let guarded = match (write.guard, seen) {
                (Guard::None, Some(version)) => {
                    Write::new(Action::Index, Guard::Version(version), write.body.clone())
                }
                (Guard::None, None) => Write::new(Action::Create, Guard::None, write.body.clone()),
                _ => return Ok(self.write(&write).await?.written),
            };
            let guarded = Write {
                origin: write.origin.clone(),
                ..guarded
            };
            match self.write(&guarded).await {
                Err(error) if error.kind() == ErrorKind::Conflict && retries < CONFLICT_RETRIES => {
                    retries += 1
                }
                outcome => return Ok(outcome?.written),
            }
        }
    }

    async fn save_fields(
        &self,
        source: &[u8],
        fields: &[&'static Node],
        guard: Guard,
    ) -> Result<Written> {
        if guard.is_external() {
            return Err(Error::invalid(
                "an external version belongs to the whole document; leave out `.only(…)`",
            ));
        }
        let changes = Changes::copied(self.schema, &String::from_utf8_lossy(source), fields)?;
        let guard = if guard == Guard::None {
            Guard::RetryOnConflict(CONFLICT_RETRIES)
        } else {
            guard
        };
        Ok(self.patch(&changes, guard, false).await?.written)
    }
}

await_as_write!(Save<D> -> Written);

debug_as_call!(Save<D>);

/// One handle of a `D`, or a tuple of them.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a field of `{D}`",
    label = "expected a handle from `{D}::fields()`, or a tuple of them"
)]
pub trait FieldList<D>: sealed::Nodes {}

mod sealed {
    pub trait Nodes {
        fn collect(self, nodes: &mut Vec<&'static crate::model::mapping::Node>);
    }
}

#[diagnostic::do_not_recommend]
impl<D, T, K> FieldList<D> for Field<D, T, K> {}

impl<D, T, K> sealed::Nodes for Field<D, T, K> {
    fn collect(self, nodes: &mut Vec<&'static Node>) {
        nodes.push(self.node);
    }
}

macro_rules! tuples {
    () => {};
    ($first:ident $($rest:ident)*) => {
        #[diagnostic::do_not_recommend]
        impl<D, $first: FieldList<D>, $($rest: FieldList<D>),*> FieldList<D> for ($first, $($rest,)*) {}

        impl<$first: sealed::Nodes, $($rest: sealed::Nodes),*> sealed::Nodes for ($first, $($rest,)*) {
            #[expect(non_snake_case)]
            fn collect(self, nodes: &mut Vec<&'static Node>) {
                let ($first, $($rest,)*) = self;
                $first.collect(nodes);
                $($rest.collect(nodes);)*
            }
        }
        tuples!($($rest)*);
    };
}

tuples!(F1 F2 F3 F4 F5 F6 F7 F8);
