//! Indexing rows: all that a source lists, or some that changed.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::marker::PhantomData;

use futures_util::future::{BoxFuture, join};

use super::converge::{Cause, converge};
use super::indexer::id_text;
use super::run::{Lister, Pages, Run, lister, setters};
use super::{SourceResult, SyncReport};
use crate::index::Phase;
use crate::model::mapping::Model;
use crate::{Arg, Result};

/// A call of [`Indexer::populate`](super::Indexer::populate). Awaiting it gives a [`SyncReport`].
///
/// A row that fails stops no other. The call then ends with an error of the kind
/// [`Bulk`](crate::ErrorKind::Bulk), whose [`sync_report`](crate::Error::sync_report) lists them.
#[must_use = "nothing is indexed until this is awaited"]
pub struct Populate<D> {
    run: Run,
    lister: Option<Lister>,
    after: Option<String>,
    document: PhantomData<fn() -> D>,
}

impl<D> Populate<D> {
    pub(super) fn new(run: Run) -> Self {
        Self {
            run,
            lister: None,
            after: None,
            document: PhantomData,
        }
    }

    setters!(writing);

    pub(crate) fn after_text(self, id: impl Into<String>) -> Self {
        Self {
            after: Some(id.into()),
            ..self
        }
    }
}

impl<D: Model> Populate<D> {
    /// Starts after this id, in the source's order.
    pub fn after(self, id: impl Arg<D::Id>) -> Self {
        self.after_text(id_text::<D>(id))
    }

    /// Indexes only the rows that `ids` lists. It takes the place of [`Source::ids`](super::Source::ids).
    pub fn subset<Page>(
        self,
        ids: impl Fn(Option<D::Id>, usize) -> Page + Send + Sync + 'static,
    ) -> Self
    where
        Page: Future<Output = SourceResult<Vec<D::Id>>> + Send + 'static,
    {
        Self {
            lister: Some(lister(ids)),
            ..self
        }
    }
}

impl<D> IntoFuture for Populate<D> {
    type Output = Result<SyncReport>;
    type IntoFuture = BoxFuture<'static, Self::Output>;

    fn into_future(self) -> Self::IntoFuture {
        start(self.run, self.lister, self.after)
    }
}

fn start(
    run: Run,
    lister: Option<Lister>,
    after: Option<String>,
) -> BoxFuture<'static, Result<SyncReport>> {
    Box::pin(async move {
        let mut pages = run.pages();
        (pages.lister, pages.after) = (lister, after);
        run.reporter.enter(Phase::Copying, None);
        populate(&run, pages)
            .await
            .map_err(|error| run.failed("populate", error))
    })
}

impl<D> fmt::Debug for Populate<D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Populate").field(&self.run).finish()
    }
}

pub(super) async fn populate(run: &Run, mut pages: Pages<'_>) -> Result<SyncReport> {
    let mut report = SyncReport::new(run.name());
    let outcome = async {
        let index = run.unrefreshed_index().await?;
        let mut ahead = pages.next().await?;
        while let Some(first) = ahead {
            // Two pages at once, so that the database and the engine work side by side.
            let second = pages.next().await?.unwrap_or_default();
            let sync = |ids| converge(&index, &*run.loader, ids, Cause::Listing);
            let (one, other) = join(sync(&first), sync(&second)).await;
            for (fates, ids) in [(one, &first), (other, &second)] {
                report.add(fates?)?;
                run.reporter.advance(ids.len());
            }
            ahead = if second.is_empty() {
                None
            } else {
                pages.next().await?
            };
        }
        run.finish(&index).await
    };
    let outcome = outcome.await;
    report.conclude(outcome)
}

/// Rows that changed, each named once.
#[derive(Debug, Clone, Default)]
pub(super) struct Changed {
    pub(super) ids: BTreeSet<String>,
    /// The keys of each relation.
    pub(super) related: BTreeMap<String, BTreeSet<String>>,
}

/// A call of [`Indexer::sync`](super::Indexer::sync) or [`sync_related`](super::Indexer::sync_related).
/// Awaiting it gives a [`SyncReport`], or an error as [`Populate`] does.
#[derive(Debug)]
#[must_use = "nothing is indexed until this is awaited"]
pub struct SyncIds {
    run: Run,
    changed: Changed,
}

impl SyncIds {
    pub(super) fn new(run: Run, changed: Changed) -> Self {
        Self { run, changed }
    }

    setters!(writing);
}

impl IntoFuture for SyncIds {
    type Output = Result<SyncReport>;
    type IntoFuture = BoxFuture<'static, Self::Output>;

    fn into_future(self) -> Self::IntoFuture {
        let Self { run, changed } = self;
        Box::pin(async move {
            let mut report = SyncReport::new(run.name());
            let outcome = sync(&run, changed, &mut report).await;
            report
                .conclude(outcome)
                .map_err(|error| run.failed("sync", error))
        })
    }
}

pub(super) async fn sync(
    run: &Run,
    Changed { mut ids, related }: Changed,
    report: &mut SyncReport,
) -> Result<()> {
    let index = run.index().await?;
    for (relation, keys) in related {
        for keys in Vec::from_iter(keys).chunks(run.batch_size) {
            ids.extend(run.loader.related(&relation, keys).await?);
        }
    }
    run.reporter.enter(Phase::Copying, Some(ids.len() as u64));
    for ids in Vec::from_iter(ids).chunks(run.batch_size) {
        report.add(converge(&index, &*run.loader, ids, Cause::Change).await?)?;
        run.reporter.advance(ids.len());
    }
    Ok(())
}
