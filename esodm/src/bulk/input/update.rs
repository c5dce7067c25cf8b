//! Patches and scripts as operations.

use std::sync::Arc;

use crate::bulk::batch_builder::BatchBuilder;
use crate::bulk::input::key::{Identifies, Identity, InputError};
use crate::bulk::input::save;
use crate::bulk::{Bulk, Input};
use crate::model::mapping::{Metadata, Model};
use crate::patch::{self, Changes};
use crate::request_json::Offline;
use crate::write::{Action, Effect, Guard};
use crate::write::{Operation, Repetition};
use crate::{Client, Patch, Result, Script, wire};

/// What an update in bulk does to a `D`: a list of [`Patch`]es, or a [`Script`].
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a change to a `{D}`",
    note = "pass a list of patches from `{D}::fields()`, such as `[f.year.set(2001)]`, or a `Script`"
)]
pub trait Edit<D> {
    #[doc(hidden)]
    fn __encode(self) -> Result<UpdateBody>;
}

/// An [`Edit`] as the engine takes it.
pub struct UpdateBody {
    json: String,
    repetition: Repetition,
}

#[diagnostic::do_not_recommend]
impl<D: Model, P: IntoIterator<Item = Patch<D>>> Edit<D> for P {
    fn __encode(self) -> Result<UpdateBody> {
        let changes = Changes::new(self)?;
        Ok(UpdateBody {
            json: changes.body(),
            repetition: if changes.is_repeatable() {
                Repetition::Idempotent
            } else {
                Repetition::Cumulative
            },
        })
    }
}

#[diagnostic::do_not_recommend]
impl<D: Model> Edit<D> for Script {
    fn __encode(self) -> Result<UpdateBody> {
        Guard::check_script(D::__schema())?;
        let script = self.for_update(D::__schema()).render(&Offline)?;
        Ok(UpdateBody {
            json: format!(r#"{{"script":{script}}}"#),
            repetition: Repetition::Cumulative,
        })
    }
}

/// An item of [`update_all`](crate::Document::update_all): a pair, or a `Result` of one.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not an update",
    note = "the items must be pairs, such as `(id, [f.year.set(2001)])`"
)]
pub trait Pair {
    /// Says which document is meant.
    type Key;

    /// Says what to do to it.
    type Edit;

    #[doc(hidden)]
    fn __split(self, builder: &mut BatchBuilder<'_>) -> Option<(Self::Key, Self::Edit)>;
}

impl<K, E> Pair for (K, E) {
    type Key = K;
    type Edit = E;

    fn __split(self, _: &mut BatchBuilder<'_>) -> Option<Self> {
        Some(self)
    }
}

impl<K, E, Failure: Into<InputError>> Pair for Result<(K, E), Failure> {
    type Key = K;
    type Edit = E;

    fn __split(self, builder: &mut BatchBuilder<'_>) -> Option<(K, E)> {
        self.map_err(|error| builder.stop(error.into())).ok()
    }
}

pub(crate) fn update_all<'a, D: Model, M, K>(
    es: &Client,
    updates: impl Input<'a, M, Item: Pair<Key: Identifies<D, K>, Edit: Edit<D>>>,
) -> Bulk<'a> {
    let feed = updates.__feed(|update, builder| {
        if let Some((key, edit)) = update.__split(builder) {
            add(key.__identify(), edit.__encode(), builder);
        }
    });
    Bulk::new(es, feed)
}

pub(crate) fn upsert_all<'a, D: Model, M>(
    es: &Client,
    upserts: impl Input<'a, M, Item: Pair<Key = D, Edit: Edit<D>>>,
) -> Bulk<'a> {
    let feed = upserts.__feed(|upsert, builder| {
        if let Some((document, edit)) = upsert.__split(builder) {
            add_upsert(document, edit.__encode(), builder);
        }
    });
    Bulk::new(es, feed)
}

pub(crate) fn add<D: Model>(
    identity: Result<Identity<'_, D>, InputError>,
    body: Result<UpdateBody>,
    builder: &mut BatchBuilder<'_>,
) {
    let identity = match identity {
        Ok(identity) => identity,
        Err(error) => return builder.stop(error),
    };
    match body.and_then(|body| operation(&identity, body)) {
        Ok(operation) => _ = builder.push(operation),
        Err(error) => builder.refuse(identity.id(), None, error),
    }
}

pub(crate) fn add_upsert<D: Model>(
    mut document: D,
    body: Result<UpdateBody>,
    builder: &mut BatchBuilder<'_>,
) {
    match body.and_then(|body| upsert(&mut document, body)) {
        Ok(operation) => {
            if builder.push(operation) && D::__HAS_HOOKS {
                save::follow::<D>(
                    document,
                    |applied| applied.effect == Effect::Created,
                    builder,
                );
            }
        }
        Err(error) => builder.refuse(
            document.__id().map(Into::into),
            Some(Arc::new(document)),
            error,
        ),
    }
}

fn upsert<D: Model>(document: &mut D, body: UpdateBody) -> Result<Operation> {
    wire::prepare(document)?;
    // The document is what to store if there is none, so its version says nothing.
    document.__fill(Metadata {
        version: Some(None),
        ..Metadata::default()
    });
    let mut source = Vec::new();
    wire::encode_document(document, &mut source)?;
    let body = UpdateBody {
        json: patch::with_upsert(body.json, &String::from_utf8_lossy(&source)),
        // A second attempt would patch the document that the first one stored.
        repetition: Repetition::Cumulative,
    };
    operation(&Identity::of(document), body)
}

fn operation<D: Model>(identity: &Identity<'_, D>, body: UpdateBody) -> Result<Operation> {
    let mut operation = identity.operation(Action::Update, body.json.into_bytes())?;
    if operation.guard == Guard::None {
        operation.guard = Guard::RetryOnConflict(patch::CONFLICT_RETRIES);
    }
    operation.repetition = body.repetition;
    Ok(operation)
}
