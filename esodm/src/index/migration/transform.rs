//! What a document becomes on its way to another index.

use std::borrow::Cow;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use serde::de::DeserializeOwned;

use crate::index::report::stopped;
use crate::index::snapshot::Row;
use crate::json::{self, RawObject};

use crate::model::mapping::{Metadata, Model, Schema};
use crate::wire::{self, Stored};
use crate::{Error, Result, Version};

/// The new source and routing.
type Reshaped = (Vec<u8>, Option<String>);

type Reshape = dyn Fn(Stored<'_>, &str) -> Result<Reshaped> + Send + Sync;

/// A user's function from one shape of a document to another, without its types.
#[derive(Clone)]
pub(crate) struct Transform(Arc<Reshape>);

impl Transform {
    pub(crate) fn of_document<Old: Model, New: Model>(
        change: impl Fn(Old) -> Result<New> + Send + Sync + 'static,
    ) -> Self {
        Self(Arc::new(move |stored, source| {
            let old: Old = wire::decode_document(stored, source)?;
            let routing = old.__routing().map(Cow::into_owned);
            encode(change(old)?, stored, routing)
        }))
    }

    pub(crate) fn of_source<Old: DeserializeOwned, New: Model>(
        change: impl Fn(Old) -> Result<New> + Send + Sync + 'static,
    ) -> Self {
        Self(Arc::new(move |stored, source| {
            let old =
                serde_path_to_error::deserialize(&mut serde_json::Deserializer::from_str(source));
            encode(
                change(old.map_err(|error| Error::decode(error.to_string()))?)?,
                stored,
                None,
            )
        }))
    }
}

/// The stored routing stays unless the document's own has changed: it may have been given by hand.
fn encode<New: Model>(
    mut new: New,
    stored: Stored<'_>,
    old_routing: Option<String>,
) -> Result<Reshaped> {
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
    wire::encode_document(&new, &mut source)?;
    let routing = new.__routing().map(Cow::into_owned);
    Ok((
        source,
        if routing == old_routing {
            stored.routing.map(str::to_owned)
        } else {
            routing
        },
    ))
}

pub(crate) enum Conversion {
    /// Sources pass as they are.
    Verbatim,
    /// Likewise, but a document without routing takes it from this field.
    RoutedBy(&'static str, AtomicBool),
    Transformed(Transform),
    /// There is no way back to the older shape.
    Impossible,
}

impl Conversion {
    pub(crate) fn to(schema: &'static Schema, transform: Option<Transform>) -> Self {
        match (transform, schema.routing) {
            (Some(transform), _) => Self::Transformed(transform),
            (None, Some(field)) => Self::RoutedBy(field.name, AtomicBool::new(false)),
            (None, None) => Self::Verbatim,
        }
    }

    /// Whether a document's new routing may depend on its source.
    pub(crate) fn reroutes(&self) -> bool {
        matches!(self, Self::RoutedBy(..) | Self::Transformed(_))
    }

    /// Whether any document so far may have come out differently.
    pub(crate) fn has_changed_documents(&self) -> bool {
        match self {
            Self::RoutedBy(_, was_used) => was_used.load(Ordering::Relaxed),
            other => matches!(other, Self::Transformed(_)),
        }
    }

    /// A row's source and routing in the other index.
    pub(crate) fn apply(&self, index: &str, row: &Row) -> Result<Reshaped> {
        let source = row
            .source
            .as_deref()
            .ok_or_else(|| stopped("it has no `_source`"))?
            .get();
        Ok(match self {
            Self::Transformed(Transform(reshape)) => {
                let version = Some(Version::new(row.seq_no.unsigned_abs(), row.primary_term));
                reshape(
                    Stored {
                        index,
                        id: &row.id,
                        routing: row.routing.as_deref(),
                        version,
                    },
                    source,
                )?
            }
            Self::RoutedBy(field, was_used) if row.routing.is_none() => {
                let routing = field_text(source, field);
                was_used.fetch_or(routing.is_some(), Ordering::Relaxed);
                (source.into(), routing)
            }
            Self::Verbatim | Self::RoutedBy(..) => (source.into(), row.routing.clone()),
            Self::Impossible => {
                return Err(stopped(
                    "it was written after a migration that changed the documents' shape or routing",
                ));
            }
        })
    }

    /// The routing that a row has in the other index.
    pub(crate) fn routing(&self, index: &str, row: &Row) -> Option<String> {
        let converted = self
            .reroutes()
            .then(|| self.apply(index, row).ok())
            .flatten();
        converted.map_or_else(|| row.routing.clone(), |(_, routing)| routing)
    }
}

fn field_text(source: &str, field: &str) -> Option<String> {
    json::scalar_text(RawObject::parse(source).ok()?.get(field)?).map(Cow::into_owned)
}
