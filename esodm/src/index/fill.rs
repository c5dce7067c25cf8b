//! Filling the next index from somewhere other than the live one.

use futures_util::future::BoxFuture;

use super::live::LiveIndex;
use super::mirror::Mirror;
use super::progress::{Phase, Reporter};
use super::snapshot::Snapshot;
use super::swap::Swap;
use super::writer::Write;
use crate::client::Access;
use crate::{Client, Result};

/// The source of a rebuild. Changes that reach the live index meanwhile are caught up with as usual.
pub(crate) trait Fill: Send + Sync {
    /// Saves every document through `target`, a client that sends the type to the new index.
    /// Returns how many there were.
    fn fill<'a>(&'a self, target: &'a Client, reporter: &'a Reporter)
    -> BoxFuture<'a, Result<u64>>;

    /// Those of these ids that the source no longer has. It is asked about documents that the live
    /// index lacks, since one that came and went during the fill leaves no trace there.
    fn gone<'a>(&'a self, ids: Vec<String>) -> BoxFuture<'a, Result<Vec<String>>>;
}

/// Fills the target, and returns the snapshot that it has caught up with.
pub(super) async fn fill(
    es: &Client,
    swap: &Swap,
    source: &dyn Fill,
    first: Snapshot,
) -> Result<Snapshot> {
    let (place, mirror) = (&swap.lock.place, &swap.mirror);
    let redirect = |name: &str| {
        es.without_first_use()
            .with_index_of(place.schema.type_id, name)
    };
    // `with_index_of` takes a name without the prefixes, which a route may add to.
    let prefix_length = redirect("x")
        .locate(place.schema, Access::Write, None)?
        .index()
        .as_str()
        .len()
        - 1;
    let target = redirect(&swap.target.alias.as_str()[prefix_length..])
        .with_refresh_policy(crate::Refresh::No);

    mirror.reporter.enter(Phase::Copying, None);
    mirror.count_copied(
        first
            .keep_during(source.fill(&target.with_write_guard(true), &mirror.reporter))
            .await?,
    );
    let snapshot = mirror
        .catch_up(&place.es, &swap.source.index, first)
        .await?;
    drop_the_gone(mirror, source, &swap.target.index, &snapshot).await?;
    Ok(snapshot)
}

async fn drop_the_gone(
    mirror: &Mirror,
    source: &dyn Fill,
    target: &LiveIndex,
    live: &Snapshot,
) -> Result<()> {
    let filled = Snapshot::open_last(&mirror.writer.es, target).await?;
    let recheck = |mut deletes: Vec<Write>| async move {
        let ids = deletes.iter().map(|delete| delete.id.clone()).collect();
        let gone: std::collections::HashSet<String> = source.gone(ids).await?.into_iter().collect();
        deletes.retain(|delete| gone.contains(&delete.id));
        mirror.writer.apply(deletes).await.map(drop)
    };
    Mirror::for_each_stray(&filled, live, recheck).await
}
