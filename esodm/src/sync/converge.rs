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
use super::stored::{Shelf, Stored};
use crate::bulk::{Destination, Guard, Operation};
use crate::client::{backoff, check_id};
use crate::document::fetch::Wanted;
use crate::{Client, Error, ErrorKind, Result};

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
}

#[derive(Default)]
struct Open {
    /// The version that a conflict told of.
    tombstone: Option<u64>,
    is_confirming: bool,
}

/// An error is trouble with the cluster or the database. One with a row is that row's [`Fate`].
pub(super) async fn converge(
    shelf: &Shelf,
    loader: &(dyn Loader + 'static),
    ids: &[String],
    cause: Cause,
) -> Result<HashMap<String, Fate>> {
    let mut work = Work {
        shelf,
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
    shelf: &'a Shelf,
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
        let started = Instant::now();
        let mut stored = self.shelf.find(&ids, &Wanted::Nothing).await?;
        let mut rows = loader.load(&ids).await?;

        let (mut writes, mut steps) = (Writes::default(), Vec::with_capacity(ids.len()));
        for id in &ids {
            let copies = stored.remove(id).unwrap_or_default();
            let step = rows
                .remove(id)
                .transpose()
                .and_then(|row| self.plan(id, row, &copies, &mut writes));
            steps.push(step.unwrap_or_else(|error| Step {
                fate: Fate::Failed(error),
                is_blind: false,
            }));
        }
        // Deletes go first: an old and a new routing value may share a shard.
        let mut refusals = send(self.shelf.deleter(), writes.deletes).await?;
        refusals.extend(send(&self.shelf.es, writes.others).await?);

        let may_miss_tombstone = self.shelf.is_scattered() || started.elapsed() > TOMBSTONE_IS_SURE;
        for (id, step) in ids.into_iter().zip(steps) {
            let Some(open) = self.open.get_mut(&id) else {
                continue;
            };
            let fate = match refusals.remove(&id) {
                Some(error) if error.kind() == ErrorKind::Conflict => {
                    open.tombstone = current_version(&error);
                    continue;
                }
                Some(error) => Fate::Failed(error),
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
        copies: &[Stored],
        writes: &mut Writes,
    ) -> Result<Step> {
        let shelf = self.shelf;
        let mut home = None;
        for copy in copies {
            match &row {
                Some(built) if home.is_none() && shelf.is_home(copy, built) => {
                    home = Some(copy.version)
                }
                _ => writes.deletes.push(shelf.deletion(id, copy)?),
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
                    Destination::Typed(shelf.schema, built.index),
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
            None if self.cause == Cause::Listing || shelf.is_scattered() => (Fate::Absent, false),
            None => {
                let delete = Operation::delete(Destination::Typed(shelf.schema, None), id);
                writes.others.push(delete.guard(if_still_absent));
                (Fate::Absent, true)
            }
        };
        Ok(Step { fate, is_blind })
    }
}

/// The writes that were refused for a conflict or for their content, by id.
async fn send(es: &Client, operations: Vec<Operation>) -> Result<HashMap<String, Error>> {
    let mut refusals = HashMap::new();
    if operations.is_empty() {
        return Ok(refusals);
    }
    let (report, stopped) = es.bulk(operations).max_failures(usize::MAX).run().await;
    stopped.map_or(Ok(()), Err)?;
    for failure in report.failures() {
        let mut error = failure.error().clone();
        // A conflict after a lost reply may be with the write itself. Another round settles it.
        if error.status() == Some(409) {
            error = error.with_kind(ErrorKind::Conflict);
        }
        match failure.id() {
            Some(id) if is_about_one_document(&error) => _ = refusals.insert(id.to_owned(), error),
            _ => return Err(error),
        }
    }
    Ok(refusals)
}

fn is_about_one_document(error: &Error) -> bool {
    // A closed index is a 400, and a cluster that is full of shards too.
    let is_about_the_index = matches!(
        error.server_type(),
        Some("index_closed_exception" | "validation_exception")
    );
    match error.kind() {
        ErrorKind::Conflict | ErrorKind::Validation | ErrorKind::LimitExceeded => true,
        ErrorKind::BadRequest => error.server_type().is_some() && !is_about_the_index,
        // An ingest processor that fails on a document.
        ErrorKind::Server => error.server_type() == Some("fail_processor_exception"),
        _ => false,
    }
}

/// A tombstone's version is told nowhere but in the words of a conflict.
fn current_version(conflict: &Error) -> Option<u64> {
    let (_, rest) = conflict.reason()?.rsplit_once("current version [")?;
    rest.split_once(']')?.0.parse().ok()
}
