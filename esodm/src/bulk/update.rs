//! Patches and scripts as operations.

use std::sync::Arc;

use super::intake::Intake;
use super::key::{Identifies, Identity, InputError};
use super::line::{Action, Guard};
use super::operation::{Effect, Operation};
use super::{Bulk, Input, save};
use crate::model::mapping::{Metadata, Model};
use crate::patch::{self, Changes};
use crate::request_json::{Json, Offline};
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
    effect: Effect,
}

#[diagnostic::do_not_recommend]
impl<D: Model, P: IntoIterator<Item = Patch<D>>> Edit<D> for P {
    fn __encode(self) -> Result<UpdateBody> {
        let changes = Changes::new(self)?;
        Ok(UpdateBody {
            json: changes.body(),
            effect: if changes.is_repeatable() {
                Effect::Idempotent
            } else {
                Effect::Cumulative
            },
        })
    }
}

#[diagnostic::do_not_recommend]
impl<D: Model> Edit<D> for Script {
    fn __encode(self) -> Result<UpdateBody> {
        Guard::check_script(D::__schema())?;
        Ok(UpdateBody {
            json: format!(r#"{{"script":{}}}"#, Json::from(self).render(&Offline)?),
            effect: Effect::Cumulative,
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
    fn __split(self, intake: &mut Intake<'_>) -> Option<(Self::Key, Self::Edit)>;
}

impl<K, E> Pair for (K, E) {
    type Key = K;
    type Edit = E;

    fn __split(self, _: &mut Intake<'_>) -> Option<Self> {
        Some(self)
    }
}

impl<K, E, Failure: Into<InputError>> Pair for Result<(K, E), Failure> {
    type Key = K;
    type Edit = E;

    fn __split(self, intake: &mut Intake<'_>) -> Option<(K, E)> {
        self.map_err(|error| intake.stop(error.into())).ok()
    }
}

pub(crate) fn update_all<'a, D: Model, M, K>(
    es: &Client,
    updates: impl Input<'a, M, Item: Pair<Key: Identifies<D, K>, Edit: Edit<D>>>,
) -> Bulk<'a> {
    let feed = updates.__feed(|update, intake| {
        if let Some((key, edit)) = update.__split(intake) {
            add(key.__identify(), edit.__encode(), intake);
        }
    });
    Bulk::new(es, feed)
}

pub(crate) fn upsert_all<'a, D: Model, M>(
    es: &Client,
    upserts: impl Input<'a, M, Item: Pair<Key = D, Edit: Edit<D>>>,
) -> Bulk<'a> {
    let feed = upserts.__feed(|upsert, intake| {
        if let Some((document, edit)) = upsert.__split(intake) {
            add_upsert(document, edit.__encode(), intake);
        }
    });
    Bulk::new(es, feed)
}

pub(super) fn add<D: Model>(
    identity: Result<Identity<'_, D>, InputError>,
    body: Result<UpdateBody>,
    intake: &mut Intake<'_>,
) {
    let identity = match identity {
        Ok(identity) => identity,
        Err(error) => return intake.stop(error),
    };
    match body.and_then(|body| operation(&identity, body)) {
        Ok(operation) => _ = intake.push(operation),
        Err(error) => intake.refuse(identity.id(), None, error),
    }
}

pub(super) fn add_upsert<D: Model>(
    mut document: D,
    body: Result<UpdateBody>,
    intake: &mut Intake<'_>,
) {
    match body.and_then(|body| upsert(&mut document, body)) {
        Ok(operation) => {
            if intake.push(operation) && D::__HAS_HOOKS {
                save::follow::<D>(document, |applied| applied.is_created, intake);
            }
        }
        Err(error) => intake.refuse(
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
        effect: Effect::Cumulative,
    };
    operation(&Identity::of(document), body)
}

fn operation<D: Model>(identity: &Identity<'_, D>, body: UpdateBody) -> Result<Operation> {
    let mut operation = identity.operation(Action::Update, body.json.into_bytes())?;
    if operation.guard == Guard::None {
        operation.guard = Guard::RetryOnConflict(patch::CONFLICT_RETRIES);
    }
    operation.effect = body.effect;
    Ok(operation)
}
