//! What a document becomes on its way to another index.

mod chain;
mod step;

use std::borrow::Cow;

use tokio::sync::oneshot;

pub(crate) use self::chain::Chain;
pub(crate) use self::step::{Converted, Passing, Step};
use crate::Result;
use crate::index::report::{Rejection, stopped};
use crate::index::snapshot::Row;
use crate::json::{self, RawObject};
use crate::model::mapping::Schema;

pub(crate) enum Conversion {
    /// Sources pass as they are.
    Verbatim,
    /// Likewise, but a document without routing takes it from this field.
    RoutedBy(&'static str),
    Transformed(Chain),
    /// There is no way back to the older shape.
    Impossible,
}

impl Conversion {
    pub(crate) fn to(schema: &'static Schema, transform: Option<Chain>) -> Self {
        match (transform, schema.routing) {
            (Some(chain), _) => Self::Transformed(chain),
            (None, Some(field)) => Self::RoutedBy(field.name),
            (None, None) => Self::Verbatim,
        }
    }

    pub(crate) async fn apply(&self, index: &str, rows: Vec<Row>) -> Result<Converted> {
        let mut converted = Converted::default();
        for mut row in rows {
            let why = match (row.source.take(), self) {
                (None, _) => "it has no `_source`",
                (_, Self::Impossible) => {
                    "it was written after a migration that changed the documents' shape or routing"
                }
                (Some(source), _) => {
                    let source = String::from(Box::<str>::from(source));
                    let routing = match self {
                        Self::RoutedBy(field) if row.routing.is_none() => {
                            field_text(&source, field)
                        }
                        _ => row.routing.clone(),
                    };
                    converted.kept.push(Passing {
                        row,
                        source,
                        routing,
                    });
                    continue;
                }
            };
            converted
                .rejections
                .push(Rejection::new(&row.id, &stopped(why)));
        }
        match self {
            Self::Transformed(chain) if !converted.kept.is_empty() => {
                let mut made =
                    on_own_thread(chain.clone(), index.to_owned(), converted.kept).await?;
                made.rejections.extend(converted.rejections);
                Ok(made)
            }
            _ => Ok(converted),
        }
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
