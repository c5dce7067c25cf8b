//! One of a user's functions from one shape of a document to another, without its types.

use std::borrow::Cow;
use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use futures_util::future::LocalBoxFuture;
use serde::de::DeserializeOwned;

use crate::index::report::{Rejection, stopped};
use crate::index::snapshot::Row;
use crate::model::mapping::{Descent, Metadata, Model, Schema};
use crate::wire::{self, Stored};
use crate::{Error, Result};

/// A document on its way to another index.
pub(crate) struct Passing {
    /// As it is stored, without its source.
    pub(crate) row: Row,
    /// With the source and the routing value, it has no tenant's prefix while it goes through steps.
    pub(crate) id: String,
    pub(crate) source: String,
    pub(crate) routing: Option<String>,
}

impl Passing {
    fn stored<'a>(&'a self, index: &'a str) -> Stored<'a> {
        Stored {
            index,
            id: &self.id,
            routing: self.routing.as_deref(),
            version: Some(self.row.lock_token()),
        }
    }
}

/// What became of some documents.
#[derive(Default)]
pub(crate) struct Converted {
    pub(crate) kept: Vec<Passing>,
    pub(crate) dropped: Vec<Row>,
    pub(crate) rejections: Vec<Rejection>,
}

impl Converted {
    pub(super) fn add(&mut self, mut document: Passing, outcome: Result<(String, Option<String>)>) {
        match outcome {
            Ok(reshaped) => {
                (document.source, document.routing) = reshaped;
                self.kept.push(document);
            }
            Err(error) => self
                .rejections
                .push(Rejection::new(&document.row.id, &error)),
        }
    }
}

/// It takes the name of the documents' index, for messages.
type Run = dyn Fn(String, Vec<Passing>) -> LocalBoxFuture<'static, Result<Converted>> + Send + Sync;

#[derive(Clone)]
pub(crate) struct Step {
    /// `None` if it reads sources with serde alone.
    pub(crate) from: Option<&'static Schema>,
    pub(crate) to: &'static Schema,
    /// Whether it can read the source with this id.
    pub(crate) reads: fn(&str, &str) -> bool,
    pub(super) run: Arc<Run>,
}

impl Step {
    pub(crate) fn of_document<Old: Model, New: Model>(
        change: impl Fn(Old) -> Result<New> + Send + Sync + 'static,
    ) -> Self {
        Self::typed::<Old, New>(one_by_one(move |stored, source| {
            let old: Old = wire::decode_plain(stored, source)?;
            let routing = old.__routing().map(Cow::into_owned);
            encode(change(old)?, stored, routing)
        }))
    }

    pub(crate) fn of_source<Old: DeserializeOwned, New: Model>(
        change: impl Fn(Old) -> Result<New> + Send + Sync + 'static,
    ) -> Self {
        Self {
            from: None,
            to: New::__schema(),
            reads: |_, source| serde_json::from_str::<Old>(source).is_ok(),
            run: one_by_one(move |stored, source| {
                let old = serde_path_to_error::deserialize(
                    &mut serde_json::Deserializer::from_str(source),
                );
                encode(
                    change(old.map_err(|error| Error::decode(error.to_string()))?)?,
                    stored,
                    None,
                )
            }),
        }
    }

    pub(crate) fn of_batch<Old: Model, New: Model, Answer, E>(
        change: impl Fn(Vec<Old>) -> Answer + Send + Sync + 'static,
    ) -> Self
    where
        Answer: Future<Output = Result<Vec<New>, E>> + 'static,
        E: Into<Box<dyn std::error::Error + Send + Sync>>,
    {
        let change = Arc::new(change);
        Self::typed::<Old, New>(Arc::new(move |index, mut documents| {
            let change = change.clone();
            Box::pin(async move {
                let mut converted = Converted::default();
                // Answers are matched by id, and one id can be stored under several tenants or routing values.
                while !documents.is_empty() {
                    let mut ids = HashSet::new();
                    let (batch, later): (Vec<_>, _) = documents
                        .into_iter()
                        .partition(|one| ids.insert(one.id.clone()));
                    documents = later;
                    let (olds, asked) = decode_batch::<Old>(&index, batch, &mut converted);
                    if !olds.is_empty() {
                        let answers = change(olds).await.map_err(Error::external);
                        let answers =
                            answers.map_err(|error| error.context("the transform failed"))?;
                        match_answers(&index, asked, answers, &mut converted)?;
                    }
                }
                Ok(converted)
            })
        }))
    }

    fn typed<Old: Model, New: Model>(run: Arc<Run>) -> Self {
        Self {
            from: Some(Old::__schema()),
            to: New::__schema(),
            reads: |id, source| wire::check_document::<Old>(id, source).is_ok(),
            run,
        }
    }
}

fn one_by_one(
    reshape: impl Fn(Stored<'_>, &str) -> Result<(String, Option<String>)> + Send + Sync + 'static,
) -> Arc<Run> {
    Arc::new(move |index, documents| {
        let mut converted = Converted::default();
        for document in documents {
            let outcome = reshape(document.stored(&index), &document.source);
            converted.add(document, outcome);
        }
        Box::pin(async { Ok(converted) })
    })
}

/// By id, each document that was asked about, with the routing that its older shape computes.
type Asked = HashMap<String, (Passing, Option<String>)>;

fn decode_batch<Old: Model>(
    index: &str,
    batch: Vec<Passing>,
    converted: &mut Converted,
) -> (Vec<Old>, Asked) {
    let (mut olds, mut asked) = (Vec::with_capacity(batch.len()), Asked::new());
    for document in batch {
        match wire::decode_plain::<Old>(document.stored(index), &document.source) {
            Ok(old) => {
                let routing = old.__routing().map(Cow::into_owned);
                asked.insert(document.id.clone(), (document, routing));
                olds.push(old);
            }
            Err(error) => converted.add(document, Err(error)),
        }
    }
    (olds, asked)
}

fn match_answers<New: Model>(
    index: &str,
    mut asked: Asked,
    answers: Vec<New>,
    converted: &mut Converted,
) -> Result<()> {
    for new in answers {
        let id = new.__id().map(Cow::into_owned).ok_or_else(|| {
            stopped("the transform returned a document without its id; give both types an `#[es(id)]` field, and keep its value")
        })?;
        let (document, routing) = asked.remove(&id).ok_or_else(|| {
            stopped(format!(
                "the transform returned the id {id:?} twice, or was not given it; ids must stay"
            ))
        })?;
        let outcome = encode(new, document.stored(index), routing);
        converted.add(document, outcome);
    }
    converted
        .dropped
        .extend(asked.into_values().map(|(document, _)| document.row));
    Ok(())
}

/// The stored routing stays unless the document's own has changed: it may have been given by hand.
fn encode<New: Model>(
    mut new: New,
    stored: Stored<'_>,
    old_routing: Option<String>,
) -> Result<(String, Option<String>)> {
    if new.__id().is_none() {
        new.__fill(Metadata {
            id: Some(stored.id),
            ..Metadata::default()
        });
    }
    if let Some(id) = new.__id().filter(|id| id != stored.id) {
        return Err(Error::invalid(format!(
            "the transform changed the id to {id:?}, and ids must stay"
        )));
    }
    let mut source = Vec::new();
    wire::encode_plain_document(&new, &mut source)?;
    let routing = new.__routing().map(Cow::into_owned);
    // A grandchild's own is only its parent's id, and the copy has no way to its family's.
    let lineage = New::__schema().lineage.as_ref();
    let is_grandchild = lineage.is_some_and(|lineage| lineage.descent(&source) != Descent::Shallow);
    if is_grandchild && stored.routing.is_none() {
        return Err(Error::invalid(
            "the transform made it a grandchild, whose shard is not known; give the type an `#[es(routing)]` field",
        ));
    }
    let routing = if routing == old_routing || is_grandchild {
        stored.routing.map(str::to_owned).or(routing)
    } else {
        routing
    };
    Ok((String::from_utf8(source).map_err(Error::external)?, routing))
}
