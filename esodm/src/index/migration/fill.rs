//! Filling the next index from somewhere other than the live one.

use std::collections::HashSet;
use std::sync::Arc;

use futures_util::future::BoxFuture;

use super::copier::{Address, for_each_stray};
use super::next_index::NextIndex;
use super::swap::Swap;
use crate::embed::LiveIndex;
use crate::index::model_index::ModelIndex;
use crate::index::progress::{Phase, Reporter};
use crate::index::snapshot::Snapshot;
use crate::{Client, Refresh, Result};

/// The source of a rebuild. Changes that reach the live index meanwhile are caught up with as usual.
pub(crate) trait Fill: Send + Sync {
    /// Saves every document through `target`, a client that sends the type to the new index.
    /// Returns how many there were.
    fn fill<'a>(&'a self, target: &'a Client, reporter: &'a Reporter)
    -> BoxFuture<'a, Result<u64>>;

    /// Gives these ids, which have no tenant's prefix, the state that they have in the source now, through the same client.
    fn refill<'a>(&'a self, target: &'a Client, ids: Vec<String>) -> BoxFuture<'a, Result<()>>;

    /// Those of these stored ids that the source no longer has. It is asked about documents that the live
    /// index lacks, since one that came and went during the fill leaves no trace there.
    fn gone<'a>(&'a self, ids: Vec<String>) -> BoxFuture<'a, Result<Vec<String>>>;
}

/// A source, and the client that sends its type to the new index.
#[derive(Clone)]
pub(super) struct Filling {
    source: Arc<dyn Fill>,
    target: Client,
}

impl Filling {
    pub(super) fn new(
        es: &Client,
        place: &ModelIndex,
        next: &NextIndex,
        source: Arc<dyn Fill>,
    ) -> Result<Self> {
        let target = next
            .client_of(es, place.schema)?
            .with_refresh_policy(Refresh::No)
            .with_write_guard(true)
            .with_extension(LiveIndex(place.name.clone()));
        Ok(Self { source, target })
    }

    /// Fills the new index, and returns the snapshot that it has caught up with.
    pub(super) async fn fill(&self, swap: &Swap<'_>, first: Snapshot) -> Result<Snapshot> {
        let (es, copier) = (&swap.place.es, &swap.copier);
        copier.reporter.enter(Phase::Copying, None);
        let filled = self.source.fill(&self.target, &copier.reporter);
        copier.count_copied(first.keep_during(filled).await?);
        let live = copier.catch_up(es, &swap.source.index, first).await?;

        let drop_the_gone = |mut strays: Vec<Address>| async move {
            let ids = strays.iter().map(|(id, _)| id.clone()).collect();
            let gone = HashSet::<String>::from_iter(self.source.gone(ids).await?);
            strays.retain(|(id, _)| gone.contains(id));
            copier.delete(strays).await
        };
        let filled = Snapshot::open_last(es, &swap.target.index).await?;
        for_each_stray(&filled, &live, drop_the_gone).await?;
        Ok(live)
    }

    pub(super) async fn refill(&self, ids: Vec<String>) -> Result<()> {
        self.source.refill(&self.target, ids).await
    }
}
