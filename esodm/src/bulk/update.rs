//! Patches as operations.

use std::sync::Arc;

use super::intake::Intake;
use super::key::{Identifies, Identity, InputError};
use super::line::{Action, Guard};
use super::operation::{Effect, Operation};
use super::{Bulk, Source};
use crate::mapping::{Metadata, Model};
use crate::patch::{self, Changes};
use crate::{Client, Patch, Result, wire};

pub(crate) fn update_all<'a, D: Model, M, K, KM, P>(
    es: &Client,
    updates: impl Source<'a, M, Item = (K, P)>,
) -> Bulk<'a>
where
    K: Identifies<D, KM> + 'a,
    P: IntoIterator<Item = Patch<D>> + 'a,
{
    let feed = updates
        .__feed(|(key, patches), intake| add(key.__identify(), Changes::new(patches), intake));
    Bulk::new(es, feed)
}

pub(crate) fn upsert_all<'a, D: Model, M, P>(
    es: &Client,
    upserts: impl Source<'a, M, Item = (D, P)>,
) -> Bulk<'a>
where
    P: IntoIterator<Item = Patch<D>> + 'a,
{
    let feed = upserts
        .__feed(|(document, patches), intake| add_upsert(document, Changes::new(patches), intake));
    Bulk::new(es, feed)
}

pub(super) fn add<D: Model>(
    identity: Result<Identity<'_, D>, InputError>,
    changes: Result<Changes>,
    intake: &mut Intake<'_>,
) {
    let identity = match identity {
        Ok(identity) => identity,
        Err(error) => return intake.stop(error),
    };
    match changes.and_then(|changes| operation(&identity, changes.body(), changes.is_repeatable()))
    {
        Ok(operation) => _ = intake.push(operation),
        Err(error) => intake.refuse(identity.id(), None, error),
    }
}

pub(super) fn add_upsert<D: Model>(
    mut document: D,
    changes: Result<Changes>,
    intake: &mut Intake<'_>,
) {
    match changes.and_then(|changes| upsert(&mut document, &changes)) {
        Ok(operation) => _ = intake.push(operation),
        Err(error) => intake.refuse(
            document.__id().map(Into::into),
            Some(Arc::new(document)),
            error,
        ),
    }
}

fn upsert<D: Model>(document: &mut D, changes: &Changes) -> Result<Operation> {
    wire::prepare(document)?;
    // The document is what to store if there is none, so its version says nothing.
    document.__fill(Metadata {
        version: Some(None),
        ..Metadata::default()
    });
    let mut source = Vec::new();
    wire::encode_document(document, &mut source)?;
    let body = patch::with_upsert(changes.body(), &String::from_utf8_lossy(&source));
    // A second attempt would patch the document that the first one stored.
    operation(&Identity::of(document), body, false)
}

fn operation<D: Model>(
    identity: &Identity<'_, D>,
    body: String,
    is_repeatable: bool,
) -> Result<Operation> {
    let mut operation = identity.operation(Action::Update, body.into_bytes())?;
    if operation.guard == Guard::None {
        operation.guard = Guard::RetryOnConflict(patch::CONFLICT_RETRIES);
    }
    if !is_repeatable {
        operation.effect = Effect::Cumulative;
    }
    Ok(operation)
}
