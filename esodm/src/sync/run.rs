//! What the calls of an indexer have in common.

use std::fmt;
use std::sync::Arc;

use futures_util::future::BoxFuture;

use super::SourceResult;
use super::loader::{Loader, guarded, parse, texts};
use super::stored::SyncedIndex;
use crate::index::Reporter;
use crate::model::mapping::Id;
use crate::{Client, Error, ErrorKind, Refresh, Result};

/// Below SQLite's oldest limit of 999 parameters, for a loader that binds each id.
pub(super) const DEFAULT_BATCH: usize = 500;
const LARGEST_BATCH: usize = 10_000;

/// Lists the ids that follow one.
pub(super) type Lister =
    Arc<dyn Fn(Option<String>, usize) -> BoxFuture<'static, Result<Vec<String>>> + Send + Sync>;

pub(super) fn lister<I: Id, Page>(
    ids: impl Fn(Option<I>, usize) -> Page + Send + Sync + 'static,
) -> Lister
where
    Page: Future<Output = SourceResult<Vec<I>>> + Send + 'static,
{
    Arc::new(move |after, limit| {
        let page = after
            .as_deref()
            .map(parse)
            .transpose()
            .map(|after| ids(after, limit));
        Box::pin(guarded("list ids", async move { Ok(texts(&page?.await?)) }))
    })
}

#[derive(Clone)]
pub(super) struct Run {
    pub(super) es: Client,
    pub(super) loader: Arc<dyn Loader>,
    pub(super) batch_size: usize,
    pub(super) reporter: Reporter,
}

impl Run {
    pub(super) fn new(es: &Client, loader: &Arc<dyn Loader>) -> Self {
        Self {
            es: es.clone(),
            loader: loader.clone(),
            batch_size: DEFAULT_BATCH,
            reporter: Reporter::default(),
        }
    }

    pub(super) fn name(&self) -> &'static str {
        self.loader.schema().name
    }

    pub(super) async fn index(&self) -> Result<SyncedIndex> {
        check_batch_size(self.batch_size)?;
        SyncedIndex::of(&self.es, self.loader.schema()).await
    }

    /// For a long run, which refreshes once, in [`finish`](Self::finish).
    pub(super) async fn unrefreshed_index(&self) -> Result<SyncedIndex> {
        let mut index = self.index().await?;
        index.es = index.es.with_refresh_policy(Refresh::No);
        Ok(index)
    }

    pub(super) async fn finish(&self, index: &SyncedIndex) -> Result<()> {
        match self.es.refresh_policy() {
            Refresh::No => Ok(()),
            _ => index.refresh().await,
        }
    }

    pub(super) fn pages(&self) -> Pages<'_> {
        Pages {
            run: self,
            lister: None,
            after: None,
        }
    }

    pub(super) fn failed(&self, verb: &str, error: Error) -> Error {
        error.context(format_args!("cannot {verb} {}", self.name()))
    }
}

impl fmt::Debug for Run {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} in batches of {}", self.name(), self.batch_size)
    }
}

pub(super) fn check_batch_size(size: usize) -> Result<()> {
    match size {
        1..=LARGEST_BATCH => Ok(()),
        _ => Err(Error::new(
            ErrorKind::Config,
            format!("`batch_size` is {size}; it must be 1 to {LARGEST_BATCH}"),
        )),
    }
}

/// A walk through a source's ids.
pub(super) struct Pages<'a> {
    run: &'a Run,
    /// Takes the place of the source's own list.
    pub(super) lister: Option<Lister>,
    pub(super) after: Option<String>,
}

impl Pages<'_> {
    pub(super) async fn next(&mut self) -> Result<Option<Vec<String>>> {
        let (after, limit) = (self.after.clone(), self.run.batch_size);
        let page = match &self.lister {
            Some(lister) => lister(after, limit).await?,
            None => self.run.loader.ids(after, limit).await?,
        };
        if let Some(after) = self.after.as_ref().filter(|after| page.contains(after)) {
            let message = format!(
                "the page after the id {after:?} holds that id again; list only the ids that follow `after`"
            );
            return Err(Error::new(ErrorKind::External, message));
        }
        let Some(last) = page.last() else {
            return Ok(None);
        };
        self.after = Some(last.clone());
        Ok(Some(page))
    }
}

/// Setters for a builder with a `run`.
macro_rules! setters {
    () => {
        /// How many rows are read at once: 1 to 10,000, and 500 by default.
        pub fn batch_size(mut self, rows: usize) -> Self {
            self.run.batch_size = rows;
            self
        }

        /// Calls this at each step and after each batch, on the caller's task.
        pub fn on_progress(
            mut self,
            callback: impl FnMut($crate::index::Progress) + Send + 'static,
        ) -> Self {
            self.run.reporter = $crate::index::Reporter::new(Box::new(callback));
            self
        }
    };
    (writing) => {
        $crate::sync::run::setters!();

        /// Makes the changes visible to searches before returning.
        pub fn refresh(mut self) -> Self {
            self.run.es = self.run.es.with_refresh_policy($crate::Refresh::Immediate);
            self
        }
    };
}
pub(super) use setters;
