//! Making some documents equal to their rows, whoever else is doing the same.
//!
//! Each round notes what the index holds, *then* reads the rows, then writes on the condition that
//! the index still holds what was noted. So every write that is applied read its row after the write
//! before it was applied, and a slow writer or a late request meets a conflict.
//!
//! An absent document has no sequence number. Its condition is an external version of one above the
//! tombstone's, and a writer that finds the row gone leaves a tombstone to stop slower ones. The
//! engine forgets tombstones, so where that could matter the id gets one more round.

use std::collections::{BTreeMap, HashMap};
use std::time::Duration;

use tokio::time::Instant;

use super::loader::{Built, Loader};
use super::stored::{StoredCopy, SyncedIndex};
use crate::client::{backoff, check_id};
use crate::target::fetch::Wanted;
use crate::write::{Blame, Destination, Guard, Operation};
use crate::{Error, ErrorKind, Result};

const MOST_ROUNDS: u32 = 10;
/// Half of the time for which an index keeps a tombstone by default.
const TOMBSTONE_IS_SURE: Duration = Duration::from_secs(30);

/// Why ids are synced.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Cause {
    /// Their rows changed, so another writer may hold a state that is now old.
    Change,
    /// They were listed. An absent document needs no tombstone.
    Listing,
}

pub(super) enum Fate {
    Written,
    Deleted,
    /// There was neither a row nor a document.
    Absent,
    Failed(Error),
    /// Its index takes no writes for now, while others of its type may.
    Held(Error),
}

#[derive(Default)]
struct Open {
    /// The version that a conflict told of.
    tombstone: Option<u64>,
    is_confirming: bool,
}

/// An error is trouble with the cluster or the database. One with a row is that row's [`Fate`].
pub(super) async fn converge(
    index: &SyncedIndex,
    loader: &(dyn Loader + 'static),
    ids: &[String],
    cause: Cause,
) -> Result<HashMap<String, Fate>> {
    let mut work = Work {
        index,
        cause,
        open: BTreeMap::new(),
        fates: HashMap::new(),
    };
    for id in ids {
        match check_id(id) {
            Ok(()) => _ = work.open.insert(id.clone(), Open::default()),
            Err(error) => _ = work.fates.insert(id.clone(), Fate::Failed(error)),
        }
    }
    for round in 0..MOST_ROUNDS {
        if work.open.is_empty() {
            break;
        }
        if round > 2 {
            tokio::time::sleep(backoff(
                round - 3,
                Duration::from_millis(5),
                Duration::from_millis(200),
            ))
            .await;
        }
        work.round(loader).await?;
    }
    let message = "the index kept refusing it: other writers keep changing it, or it has a higher external version";
    let outdone = work
        .open
        .into_keys()
        .map(|id| (id, Fate::Failed(Error::new(ErrorKind::Conflict, message))));
    work.fates.extend(outdone);
    Ok(work.fates)
}

struct Work<'a> {
    index: &'a SyncedIndex,
    cause: Cause,
    open: BTreeMap<String, Open>,
    fates: HashMap<String, Fate>,
}

/// What a round does for one id.
struct Step {
    fate: Fate,
    /// Whether only a tombstone would have stopped the write.
    is_blind: bool,
}

#[derive(Default)]
struct Writes {
    deletes: Vec<Operation>,
    others: Vec<Operation>,
}

impl Work<'_> {
    async fn round(&mut self, loader: &(dyn Loader + 'static)) -> Result<()> {
        let ids: Vec<String> = self.open.keys().cloned().collect();
        let (started, known) = (Instant::now(), self.index.target.known_indexes());
        let mut stored = self.index.find(&ids, &Wanted::Nothing).await?;
        let mut rows = loader.load(&ids).await?;

        let (mut writes, mut steps) = (Writes::default(), Vec::with_capacity(ids.len()));
        for id in &ids {
            let copies = stored.remove(id).unwrap_or_default();
            let step = rows
                .remove(id)
                .transpose()
                .map(|row| self.plan(id, row, &copies, &mut writes));
            steps.push(step.unwrap_or_else(|error| Step {
                fate: Fate::Failed(error),
                is_blind: false,
            }));
        }
        // Deletes go first: an old and a new routing value may share a shard.
        let mut refusals = send(self.index, writes.deletes).await?;
        // While its old copy stays, a new one would show twice.
        writes
            .others
            .retain(|write| !refusals.contains_key(&write.id));
        refusals.extend(send(self.index, writes.others).await?);

        // A migration leaves the tombstones behind.
        let may_miss_tombstone = self.index.is_scattered()
            || started.elapsed() > TOMBSTONE_IS_SURE
            || known != self.index.target.known_indexes();
        for (id, step) in ids.into_iter().zip(steps) {
            let Some(open) = self.open.get_mut(&id) else {
                continue;
            };
            let fate = match refusals.remove(&id) {
                Some((Blame::Conflict, error)) => {
                    open.tombstone = error.current_version();
                    continue;
                }
                Some((Blame::Document, error)) => Fate::Failed(error),
                Some((_, error)) => Fate::Held(error),
                None if step.is_blind
                    && !open.is_confirming
                    && (may_miss_tombstone || open.tombstone.is_some()) =>
                {
                    open.is_confirming = true;
                    open.tombstone = Some(open.tombstone.unwrap_or(0) + 1);
                    continue;
                }
                None => step.fate,
            };
            self.open.remove(&id);
            self.fates.insert(id, fate);
        }
        Ok(())
    }

    fn plan(
        &self,
        id: &str,
        row: Option<Built>,
        copies: &[StoredCopy],
        writes: &mut Writes,
    ) -> Step {
        let index = self.index;
        let mut home = None;
        for copy in copies {
            match &row {
                Some(built) if home.is_none() && index.is_home(copy, built) => {
                    home = Some(copy.version)
                }
                _ => writes.deletes.push(index.deletion(id, copy)),
            }
        }
        let tombstone = self.open.get(id).and_then(|open| open.tombstone);
        let if_still_absent = Guard::External(tombstone.unwrap_or(0).saturating_add(1));
        let (fate, is_blind) = match row {
            Some(built) => {
                let guard = built
                    .external_version
                    .map(Guard::ExternalOrEqual)
                    .or(home.map(Guard::Version));
                let write = Operation::index(
                    Destination::Typed(index.schema, built.index),
                    id,
                    built.json,
                );
                writes.others.push(
                    write
                        .routing(built.routing)
                        .guard(guard.unwrap_or(if_still_absent)),
                );
                (Fate::Written, home.is_none())
            }
            None if !copies.is_empty() => (Fate::Deleted, false),
            None if self.cause == Cause::Listing || index.is_scattered() => (Fate::Absent, false),
            None => {
                let delete = Operation::delete(Destination::Typed(index.schema, None), id);
                writes.others.push(delete.guard(if_still_absent));
                (Fate::Absent, true)
            }
        };
        Step { fate, is_blind }
    }
}

/// By id, the writes that were refused for a reason that stops no other.
async fn send(
    index: &SyncedIndex,
    operations: Vec<Operation>,
) -> Result<HashMap<String, (Blame, Error)>> {
    let (report, stopped) = index.es.bulk(operations).run().await;
    stopped.map_or(Ok(()), Err)?;
    let mut refusals = HashMap::new();
    for failure in report.failures() {
        let (blame, error) = (failure.blame, failure.error().clone());
        let is_held = blame == Blame::Index
            && index.has_several()
            && !matches!(
                error.kind(),
                ErrorKind::IndexNotFound | ErrorKind::OutcomeUnknown
            );
        match failure.id() {
            // A conflict after a lost reply may be with the write itself. Another round settles it.
            Some(id) if blame.is_about_one_document() || is_held => {
                refusals.insert(id.to_owned(), (blame, error));
            }
            _ => return Err(error),
        }
    }
    Ok(refusals)
}
