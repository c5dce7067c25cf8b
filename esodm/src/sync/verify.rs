//! Comparing an index with its source, a batch at a time.

use std::collections::BTreeSet;
use std::fmt;

use futures_util::future::BoxFuture;

use super::converge::{Cause, converge};
use super::difference::SourceComparer;
use super::loader::{Built, without_faults};
use super::run::{Run, setters};
use super::stored::{StoredCopy, SyncedIndex};
use super::{Drift, DriftKind, RepairReport, SyncReport, VerifyReport};
use crate::Result;
use crate::index::Phase;
use crate::target::fetch::Wanted;

type OnDrift = Box<dyn FnMut(&Drift) + Send>;

macro_rules! comparisons {
    ($($(#[$doc:meta])* $builder:ident -> $report:ty, $verb:literal, $finish:expr;)*) => {$(
        $(#[$doc])*
        #[must_use = "nothing is compared until this is awaited"]
        pub struct $builder {
            run: Run,
            on_drift: Option<OnDrift>,
        }

        impl $builder {
            pub(super) fn new(run: Run) -> Self {
                Self { run, on_drift: None }
            }

            /// Calls this with each drift as it is found.
            pub fn on_drift(self, callback: impl FnMut(&Drift) + Send + 'static) -> Self {
                Self { on_drift: Some(Box::new(callback)), ..self }
            }
        }

        impl IntoFuture for $builder {
            type Output = Result<$report>;
            type IntoFuture = BoxFuture<'static, Self::Output>;

            fn into_future(self) -> Self::IntoFuture {
                let Self { run, on_drift } = self;
                Box::pin(async move {
                    let report = async { $finish(Comparison::new(&run, on_drift).await?).await };
                    report.await.map_err(|error| run.failed($verb, error))
                })
            }
        }

        impl fmt::Debug for $builder {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.debug_tuple(stringify!($builder)).field(&self.run).finish()
            }
        }
    )*};
}

comparisons! {
    /// A call of [`Indexer::verify`](super::Indexer::verify). Awaiting it gives a [`VerifyReport`].
    ///
    /// A change that is still on its way to the index counts as a drift.
    Verify -> VerifyReport, "verify", Comparison::verify;
    /// A call of [`Indexer::repair`](super::Indexer::repair). Awaiting it gives a [`RepairReport`], or
    /// an error as [`Populate`](super::Populate) does.
    Repair -> RepairReport, "repair", Comparison::repair;
}

impl Verify {
    setters!();
}

impl Repair {
    setters!(writing);
}

pub(super) struct Comparison<'a> {
    run: &'a Run,
    index: SyncedIndex,
    sources: SourceComparer,
    on_drift: Option<OnDrift>,
    found: VerifyReport,
    mends: bool,
    mended: SyncReport,
}

impl<'a> Comparison<'a> {
    pub(super) async fn new(run: &'a Run, on_drift: Option<OnDrift>) -> Result<Self> {
        let (found, mended) = (VerifyReport::new(run.name()), SyncReport::new(run.name()));
        Ok(Self {
            run,
            sources: SourceComparer::new(run.loader.schema()),
            index: run.unrefreshed_index().await?,
            on_drift,
            found,
            mends: false,
            mended,
        })
    }

    async fn verify(mut self) -> Result<VerifyReport> {
        self.walk_source().await?;
        self.walk_index().await?;
        Ok(self.found)
    }

    async fn repair(mut self) -> Result<RepairReport> {
        self.mends = true;
        let outcome = async {
            self.walk_source().await?;
            self.walk_index().await?;
            self.run.finish(&self.index).await
        };
        let outcome = outcome.await;
        Ok(RepairReport {
            found: self.found,
            mended: self.mended.conclude(outcome)?,
        })
    }

    pub(super) async fn delete_surplus(mut self) -> Result<()> {
        self.mends = true;
        self.walk_index().await?;
        self.index.refresh().await?;
        self.mended.conclude(Ok(())).map(drop)
    }

    /// Finds the missing and the stale.
    async fn walk_source(&mut self) -> Result<()> {
        let run = self.run;
        run.reporter.enter(Phase::Verifying, None);
        let mut pages = run.pages();
        while let Some(ids) = pages.next().await? {
            let mut rows = run.loader.load(&ids, self.index.view()).await?;
            let stored = self.index.find(&ids, &Wanted::Whole).await?;
            let mut drifts = Vec::new();
            for id in &ids {
                let Some(row) = rows.remove(id) else { continue };
                self.found.checked += row.as_ref().map_or(1, Vec::len) as u64;
                let drift = match (row.and_then(without_faults), stored.get(id)) {
                    (Err(error), _) => Some((DriftKind::Failed, Some(format!("{error:#}")))),
                    (Ok(_), None) => Some((DriftKind::Missing, None)),
                    (Ok(built), Some(copies)) if copies.len() < built.len() => {
                        Some((DriftKind::Missing, None))
                    }
                    (Ok(built), Some(copies)) => self
                        .staleness(&built, copies)
                        .map(|how| (DriftKind::Stale, Some(how))),
                };
                drifts.extend(drift.map(|(kind, detail)| Drift {
                    id: id.clone(),
                    kind,
                    detail,
                }));
            }
            self.note(drifts).await?;
            run.reporter.advance(ids.len());
        }
        Ok(())
    }

    /// Finds the surplus.
    async fn walk_index(&mut self) -> Result<()> {
        let run = self.run;
        run.reporter.enter(Phase::Verifying, None);
        let mut hits = self.index.scan(run.batch_size).await?;
        loop {
            let mut ids = BTreeSet::new();
            while ids.len() < run.batch_size
                && let Some(hit) = hits.try_next().await?
            {
                ids.insert(self.index.schema.split_id(hit.id()).1.to_owned());
            }
            let mut ids = Vec::from_iter(ids);
            let count = ids.len();
            let rows = run.loader.load(&ids, self.index.view()).await?;
            ids.retain(|id| !rows.contains_key(id));
            self.note(
                ids.into_iter()
                    .map(|id| Drift {
                        id,
                        kind: DriftKind::Surplus,
                        detail: None,
                    })
                    .collect(),
            )
            .await?;
            run.reporter.advance(count);
            if count < run.batch_size {
                return Ok(());
            }
        }
    }

    async fn note(&mut self, drifts: Vec<Drift>) -> Result<()> {
        let ids: Vec<_> = drifts.iter().map(|drift| drift.id.clone()).collect();
        for drift in drifts {
            if let Some(callback) = &mut self.on_drift {
                callback(&drift);
            }
            self.found.add(drift);
        }
        if !self.mends {
            return Ok(());
        }
        // The rows are read again: those that were compared may be out of date by now.
        self.mended
            .add(converge(&self.index, &*self.run.loader, &ids, Cause::Listing).await?)
    }

    fn staleness(&self, rows: &[Built], copies: &[StoredCopy]) -> Option<String> {
        rows.iter().find_map(|built| {
            let home = copies.iter().find(|copy| self.index.is_home(copy, built));
            match home.filter(|_| copies.len() == rows.len()) {
                Some(copy) => (self.sources).differing_fields(&built.json, copy.json.as_bytes()),
                None if copies.iter().all(|copy| copy.id == built.id) => {
                    Some("it is stored under another routing value or in another index".into())
                }
                None => Some("it is stored for other tenants than the source has it for".into()),
            }
        })
    }
}
