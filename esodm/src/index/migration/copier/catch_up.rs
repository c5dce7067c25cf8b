//! Applying the writes and deletes that the source has had since the first pass.

use std::collections::HashSet;
use std::sync::atomic::Ordering;

use futures_util::future::try_join;

use super::{Address, Copier, address, not_replaced};
use crate::admin::calls::StoredIndex;
use crate::index::progress::Phase;
use crate::index::snapshot::pages::Suspects;
use crate::index::snapshot::{Detail, Row, Selection, Snapshot};
use crate::{Client, Result};

/// A round of no more changes than this is short enough to hold writes for the next.
const FEW_CHANGES: u64 = 32;
const MOST_ROUNDS: usize = 10;

impl Copier {
    /// Follows the source until few changes are left, or until their number stops falling.
    pub(crate) async fn catch_up(
        &self,
        es: &Client,
        source: &StoredIndex,
        mut snapshot: Snapshot,
    ) -> Result<Snapshot> {
        self.reporter.enter(Phase::CatchingUp, None);
        let mut before = u64::MAX;
        for _ in 0..MOST_ROUNDS {
            let later = Snapshot::open(es, source).await?;
            let changes = self.advance(&snapshot, &later).await?;
            snapshot = later;
            if changes <= FEW_CHANGES || changes >= before - before / 8 {
                break;
            }
            before = changes;
        }
        Ok(snapshot)
    }

    /// Takes the target from one snapshot to a later one, and counts the changed documents.
    pub(crate) async fn advance(&self, earlier: &Snapshot, later: &Snapshot) -> Result<u64> {
        let mut suspects = Suspects::between(earlier, later).await?;
        let mut changes = 0;
        while let Some(numbers) = suspects.next().await? {
            let (before, after) = try_join(
                earlier.read(Selection::Numbers(numbers.clone()), Detail::Identity),
                later.read(Selection::Numbers(numbers), Detail::Identity),
            )
            .await?;
            let (gone, new) = (only_in(&before, &after), only_in(&after, &before));
            let count = self.bring_over([earlier, later], &gone, &new).await?;
            self.reporter.advance(count);
            changes += count as u64;
        }
        self.caught_up.fetch_add(changes, Ordering::Relaxed);
        Ok(changes)
    }

    /// Where the target has the documents that these ids had in an earlier snapshot, if that is not
    /// under the same ids. A transform that answers otherwise now leaves a copy that the final count finds.
    async fn former_copies(&self, earlier: &Snapshot, ids: &[String]) -> Result<Vec<Address>> {
        let rows = earlier
            .read(Selection::Ids(ids.to_vec()), Detail::Source)
            .await?;
        let converted = self.conversion.reshape(earlier.index.as_str(), rows);
        let kept = earlier.keep_during(converted).await?.kept;
        Ok(kept.into_iter().map(|one| (one.id, one.routing)).collect())
    }

    /// Gives the ids of these rows the state that they have in the later snapshot, whichever rows of the
    /// same ids were or will be seen on other pages.
    async fn bring_over(
        &self,
        [earlier, snapshot]: [&Snapshot; 2],
        gone: &[&Row],
        new: &[&Row],
    ) -> Result<usize> {
        let ids: HashSet<&String> = gone.iter().chain(new).map(|row| &row.id).collect();
        if ids.is_empty() {
            return Ok(0);
        }
        let ids = Vec::from_iter(ids.into_iter().cloned());
        if let Some(source) = &self.refill {
            let own = ids
                .iter()
                .map(|id| self.conversion.prefixes.own_id(id).to_owned());
            return source.refill(own.collect()).await.map(|()| ids.len());
        }

        let rows = snapshot
            .read(Selection::Ids(ids.clone()), Detail::Source)
            .await?;
        let (mut kept, dropped) = self.convert(snapshot, rows, Some(&self.alias)).await?;
        let former = || gone.iter().copied().chain(&dropped).map(address);
        let changes_ids = self.conversion.prefixes.change_ids();
        let written = match self.has_rerouted.load(Ordering::Relaxed) {
            _ if changes_ids => self.former_copies(earlier, &ids).await?,
            // Only the target knows, since a transform need not give the same answer twice.
            true => {
                let target = Snapshot::open_last(&self.writer.es, &self.target).await?;
                target
                    .read(Selection::Ids(ids), Detail::Identity)
                    .await?
                    .iter()
                    .map(address)
                    .collect()
            }
            false => Vec::from_iter(former()),
        };
        let deletes = not_replaced(written, &kept);
        let unlisted = deletes.iter().filter(|_| !changes_ids).cloned();
        self.dropped
            .update(former().chain(unlisted).collect(), &kept, &dropped)
            .await?;
        // A document that only moved to a higher number is written when that number's turn comes,
        // unless a delete under its former routing may have hit it.
        let due = new
            .iter()
            .map(|row| &row.id)
            .chain(deletes.iter().map(|(id, _)| id));
        let due: HashSet<String> = due.cloned().collect();
        kept.retain(|one| {
            due.contains(&one.row.id) || changes_ids || self.dropped.name().is_some()
        });
        self.delete(deletes).await?;
        self.put(kept).await?;
        Ok(due.len())
    }
}

fn only_in<'a>(rows: &'a [Row], others: &[Row]) -> Vec<&'a Row> {
    fn key(row: &Row) -> (&str, Option<&str>, i64, u64) {
        (
            &row.id,
            row.routing.as_deref(),
            row.seq_no,
            row.primary_term,
        )
    }
    let others: HashSet<_> = others.iter().map(key).collect();
    rows.iter()
        .filter(|row| !others.contains(&key(row)))
        .collect()
}
