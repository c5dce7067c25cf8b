//! A migration whose new index is filled from the source.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use futures_util::future::BoxFuture;

use super::populate::{Changed, populate, sync};
use super::run::{Lister, Run, check_batch_size, lister, setters};
use super::stored::{check_reach, check_type};
use super::verify::Comparison;
use super::{SourceResult, SyncReport};
use crate::index::migrate;
use crate::index::migration::fill::Fill;
use crate::index::{MigrationReport, Options, Reporter};
use crate::model::mapping::Id;
use crate::ordering::inserted;
use crate::relevance::Gate;
use crate::{Client, ErrorKind, Result};

/// A call of [`Indexer::rebuild`](super::Indexer::rebuild). Awaiting it gives a [`MigrationReport`].
///
/// If a row fails, the live index stays as it is.
#[must_use = "nothing is rebuilt until this is awaited"]
pub struct Rebuild {
    run: Run,
    take_over_after: Option<Duration>,
    gate: Option<Gate>,
    lister: Option<Lister>,
}

impl Rebuild {
    pub(super) fn new(run: Run) -> Self {
        Self {
            run,
            take_over_after: None,
            gate: None,
            lister: None,
        }
    }

    setters!();

    /// As [`Migrate::take_over_after`](crate::index::Migrate::take_over_after).
    pub fn take_over_after(self, silence: Duration) -> Self {
        Self {
            take_over_after: Some(silence),
            ..self
        }
    }

    /// As [`Migrate::gate`](crate::index::Migrate::gate).
    pub fn gate(self, gate: Gate) -> Self {
        Self {
            gate: Some(gate),
            ..self
        }
    }

    /// Fills the new index with only the rows that `ids` lists, as [`Populate::subset`](super::Populate::subset) does. The other
    /// documents are gone after the swap, unless they change meanwhile.
    pub fn subset<I: Id, Page>(
        self,
        ids: impl Fn(Option<I>, usize) -> Page + Send + Sync + 'static,
    ) -> Self
    where
        Page: Future<Output = SourceResult<Vec<I>>> + Send + 'static,
    {
        Self {
            lister: Some(lister(ids)),
            ..self
        }
    }

    async fn rebuild(self) -> Result<MigrationReport> {
        let Self {
            run,
            take_over_after,
            gate,
            lister,
        } = self;
        let schema = run.loader.schema();
        check_type(schema)
            .and(check_batch_size(run.batch_size))
            .and(check_reach(&run.es, schema))
            .map_err(|error| run.failed("rebuild", error))?;
        let filler = Arc::new(Filler {
            run: run.clone(),
            lister,
            had_strays: AtomicBool::new(false),
        });
        let options = Options {
            fill: Some(filler.clone()),
            reporter: run.reporter.clone(),
            take_over_after,
            gate,
            ..Options::default()
        };
        let report = migrate(&run.es, schema, &options).await?;
        // The delete of a document that only the new index had left no trace to catch up with.
        if filler.had_strays.load(Ordering::Relaxed) {
            let run = Run {
                es: run.es.riding_out_outages(),
                ..run
            };
            let sweep = async { Comparison::new(&run, None).await?.delete_surplus().await };
            sweep.await.map_err(|error| {
                run.failed(
                    "finish the rebuild of",
                    error.with_kind(ErrorKind::OutcomeUnknown),
                )
                .hint("the new index is live; run `repair`")
            })?;
        }
        Ok(report)
    }
}

impl std::fmt::Debug for Rebuild {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Rebuild").field(&self.run).finish()
    }
}

impl IntoFuture for Rebuild {
    type Output = Result<MigrationReport>;
    type IntoFuture = BoxFuture<'static, Self::Output>;

    fn into_future(self) -> Self::IntoFuture {
        Box::pin(self.rebuild())
    }
}

struct Filler {
    run: Run,
    lister: Option<Lister>,
    /// Whether the new index had documents that the live one lacked.
    had_strays: AtomicBool,
}

impl Fill for Filler {
    fn fill<'a>(
        &'a self,
        target: &'a Client,
        reporter: &'a Reporter,
    ) -> BoxFuture<'a, Result<u64>> {
        Box::pin(async move {
            let run = Run {
                es: target.clone(),
                reporter: reporter.clone(),
                ..self.run.clone()
            };
            let mut pages = run.pages();
            pages.lister.clone_from(&self.lister);
            let report = populate(&run, pages).await?;
            Ok(report.written + report.unchanged)
        })
    }

    fn refill<'a>(&'a self, target: &'a Client, ids: Vec<String>) -> BoxFuture<'a, Result<()>> {
        Box::pin(async move {
            let run = Run {
                es: target.clone(),
                reporter: Reporter::default(),
                ..self.run.clone()
            };
            let changed = Changed {
                ids: ids.into_iter().collect(),
                ..Changed::default()
            };
            let mut report = SyncReport::new(run.name());
            let outcome = sync(&run, changed, &mut report).await;
            report.conclude(outcome).map(drop)
        })
    }

    fn gone<'a>(&'a self, ids: Vec<String>) -> BoxFuture<'a, Result<Vec<String>>> {
        self.had_strays.store(true, Ordering::Relaxed);
        Box::pin(async move {
            let (schema, mut gone) = (self.run.loader.schema(), Vec::new());
            let view = self.run.es.view(schema)?;
            for ids in ids.chunks(self.run.batch_size) {
                let own: BTreeSet<_> =
                    inserted(ids.iter().map(|id| schema.split_id(id).1.to_owned()));
                let rows = self
                    .run
                    .loader
                    .load(&Vec::from_iter(own), view.as_deref())
                    .await?;
                let is_gone = |id: &&String| match rows.get(schema.split_id(id).1) {
                    Some(Ok(rows)) => rows.iter().all(|row| row.id != **id),
                    found => found.is_none(),
                };
                gone.extend(ids.iter().filter(is_gone).cloned());
            }
            Ok(gone)
        })
    }
}
