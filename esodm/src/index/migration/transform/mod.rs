//! What a document becomes on its way to another index.

mod chain;
mod embedding;
mod step;
mod tenants;

use std::borrow::Cow;

use serde_json::value::RawValue;
use tokio::sync::oneshot;

pub(crate) use self::chain::Chain;
use self::embedding::Embedding;
pub(crate) use self::step::{Converted, Passing, Step};
pub(crate) use self::tenants::Prefixes;
use crate::Result;
use crate::admin::calls::StoredIndex;
use crate::client::IndexName;
use crate::index::model_index::ModelIndex;
use crate::index::report::{Rejection, stopped};
use crate::index::snapshot::Row;
use crate::json::{self, RawObject};
use crate::model::mapping::diff::Object;

pub(crate) struct Conversion {
    reshaping: Reshaping,
    embedding: Embedding,
    pub(crate) prefixes: Prefixes,
}

enum Reshaping {
    /// Sources pass as they are.
    Verbatim,
    /// Likewise, but a document without routing takes it from this field.
    RoutedBy(&'static str),
    Transformed(Chain),
    /// There is no way back to the older shape.
    Impossible,
}

impl Conversion {
    /// From the documents of `source` to those of a type, in an index that has this mapping.
    pub(crate) fn new(
        source: &StoredIndex,
        (place, mapping): (&ModelIndex, &Object),
        transform: Option<Chain>,
    ) -> Result<Self> {
        let schema = place.schema;
        let reshaping = match (transform, schema.routing) {
            (Some(chain), _) => Reshaping::Transformed(chain),
            (None, Some(field)) => Reshaping::RoutedBy(field.name),
            (None, None) => Reshaping::Verbatim,
        };
        Ok(Self {
            reshaping,
            embedding: Embedding::new(&place.es, schema, mapping),
            prefixes: Prefixes::between(source, schema)?,
        })
    }

    /// Back to a retired index, whose documents had another shape if it `was_transformed`.
    pub(crate) fn back(
        source: &StoredIndex,
        (place, mapping): (&ModelIndex, &Object),
        transform: Option<Chain>,
        was_transformed: bool,
    ) -> Result<Self> {
        let schema = transform.as_ref().map_or(place.schema, Chain::to_type);
        let (prefixes, reshaping) = match transform {
            Some(chain) => (
                Prefixes::between(source, chain.to_type())?,
                Reshaping::Transformed(chain),
            ),
            None if was_transformed => (Prefixes::NONE, Reshaping::Impossible),
            None => (Prefixes::NONE, Reshaping::Verbatim),
        };
        Ok(Self {
            reshaping,
            embedding: Embedding::new(&place.es, schema, mapping),
            prefixes,
        })
    }

    pub(crate) fn is_transform(&self) -> bool {
        matches!(self.reshaping, Reshaping::Transformed(_))
    }

    /// `copied_to` is an index that may have earlier copies of these documents.
    pub(crate) async fn apply(
        &self,
        index: &str,
        rows: Vec<Row>,
        copied_to: Option<&IndexName>,
    ) -> Result<Converted> {
        // A type does not read its vectors, so a transform would lose them.
        let mut known = self.embedding.stored_in(&rows);
        let mut converted = self.reshape(index, rows).await?;
        if let Some(to) = copied_to {
            self.embedding
                .add_copied(&converted.kept, to, &mut known)
                .await;
        }
        self.embedding.apply(&mut converted, known).await?;
        Ok(converted)
    }

    /// All but the embedding, which is enough to tell where the documents go.
    pub(crate) async fn reshape(&self, index: &str, rows: Vec<Row>) -> Result<Converted> {
        let moves = self.is_transform() || !self.prefixes.are_same();
        let mut converted = Converted::default();
        for mut row in rows {
            let why = match (row.source.take(), &self.reshaping) {
                (None, _) => "it has no `_source`",
                (_, Reshaping::Impossible) => {
                    "it was written after a migration that changed the documents' shape or routing"
                }
                (Some(source), _) => {
                    converted.kept.push(self.passing(row, source, moves));
                    continue;
                }
            };
            converted
                .rejections
                .push(Rejection::new(&row.id, &stopped(why)));
        }
        if let Reshaping::Transformed(chain) = &self.reshaping
            && !converted.kept.is_empty()
        {
            let earlier = converted.rejections;
            converted = on_own_thread(chain.clone(), index.to_owned(), converted.kept).await?;
            converted.rejections.extend(earlier);
        }
        let Converted {
            kept, rejections, ..
        } = &mut converted;
        kept.retain_mut(|one| {
            let fault = moves.then(|| self.prefixes.put_on(one).err()).flatten();
            rejections.extend(fault.iter().map(|error| Rejection::new(&one.row.id, error)));
            fault.is_none()
        });
        Ok(converted)
    }

    fn passing(&self, row: Row, source: Box<RawValue>, moves: bool) -> Passing {
        let mut document = Passing {
            id: row.id.clone(),
            routing: row.routing.clone(),
            source: String::from(Box::<str>::from(source)),
            row,
        };
        if moves {
            self.prefixes.take_off(&mut document);
        }
        if let (Reshaping::RoutedBy(field), None) = (&self.reshaping, &document.routing) {
            document.routing = field_text(&document.source, field);
        }
        document
    }
}

/// A transform that blocks would otherwise stop the heartbeat, and the program's other tasks.
async fn on_own_thread(chain: Chain, index: String, documents: Vec<Passing>) -> Result<Converted> {
    let cancelled = || stopped("the transform was cancelled");
    let (_is_awaited, is_dropped) = oneshot::channel::<()>();
    let (runtime, span) = (tokio::runtime::Handle::current(), tracing::Span::current());
    let work = move || {
        let _entered = span.enter();
        runtime.block_on(async {
            tokio::select! {
                converted = chain.apply(&index, documents) => converted,
                _ = is_dropped => Err(cancelled()),
            }
        })
    };
    match tokio::task::spawn_blocking(work).await {
        Ok(converted) => converted,
        Err(error) => match error.try_into_panic() {
            Ok(panic) => std::panic::resume_unwind(panic),
            Err(_) => Err(cancelled()),
        },
    }
}

fn field_text(source: &str, field: &str) -> Option<String> {
    json::scalar_text(RawObject::parse(source).ok()?.get(field)?).map(Cow::into_owned)
}
