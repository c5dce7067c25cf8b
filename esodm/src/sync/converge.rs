//! Making some documents equal to their rows, whoever else is doing the same.
//!
//! Each round notes what the index holds, *then* reads the rows, then writes on the condition that
//! the index still holds what was noted. So every write that is applied read its row after the write
//! before it was applied, and a slow writer or a late request meets a conflict.
//!
//! An absent document has no sequence number. Its condition is an external version of one above the
//! tombstone's, and a writer that finds the row gone leaves a tombstone to stop slower ones. The
//! engine forgets tombstones, so where that could matter the id gets one more round.
//!
//! The write of a row that has changed and changed back also stops a slower writer of the state between. So
//! where such writes are skipped, whoever replaces a document reads its row once more.

use std::collections::{BTreeMap, HashMap};
use std::time::Duration;

use tokio::time::Instant;

use super::loader::{Built, Loader};
use super::sameness::Sameness;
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
    /// The index had the same document.
    Unchanged,
    Deleted,
    /// There was neither a row nor a document.
    Absent,
    Failed(Error),
    /// Its index takes no writes for now, while others of its type may.
    Held(Error),
}

#[derive(Default)]
struct Open {
    /// By stored id, the version that a conflict told of.
    tombstones: HashMap<String, u64>,
    is_confirming: bool,
    /// What an earlier round has done and written, while its row is read once more.
    done: Option<(Fate, Vec<Vec<u8>>)>,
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
        sameness: loader
            .skips_unchanged()
            .then(|| Sameness::of(index))
            .flatten(),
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
    /// Set if unchanged documents are not written.
    sameness: Option<Sameness>,
    open: BTreeMap<String, Open>,
    fates: HashMap<String, Fate>,
}

/// What a round does for one id.
struct Step {
    fate: Fate,
    /// The stored ids of the writes that only a tombstone would have stopped.
    blind: Vec<String>,
    /// The sources of its rows, if it changes a stored document.
    replacing: Option<Vec<Vec<u8>>>,
}

struct Refusal {
    stored_id: String,
    blame: Blame,
    error: Error,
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
        let wanted = if self.sameness.is_some() {
            Wanted::Whole
        } else {
            Wanted::Nothing
        };
        let mut stored = self.index.find(&ids, &wanted).await?;
        let mut rows = loader.load(&ids, self.index.view()).await?;

        let (mut writes, mut steps) = (Writes::default(), Vec::with_capacity(ids.len()));
        for id in &ids {
            let copies = stored.remove(id).unwrap_or_default();
            let step = rows
                .remove(id)
                .unwrap_or(Ok(Vec::new()))
                .and_then(|rows| self.plan(id, rows, &copies, &mut writes));
            steps.push(step.unwrap_or_else(|error| Step {
                fate: Fate::Failed(error),
                blind: Vec::new(),
                replacing: None,
            }));
        }
        // Deletes go first: an old and a new routing value may share a shard.
        let mut refusals = send(self.index, writes.deletes).await?;
        // While its old copy stays, a new one would show twice.
        writes
            .others
            .retain(|write| !refusals.contains_key(write.own_id()));
        refusals.extend(send(self.index, writes.others).await?);

        // A migration leaves the tombstones behind.
        let may_miss_tombstone = self.index.is_scattered()
            || started.elapsed() > TOMBSTONE_IS_SURE
            || known != self.index.target.known_indexes();
        for (id, step) in ids.into_iter().zip(steps) {
            let Some(open) = self.open.get_mut(&id) else {
                continue;
            };
            let refused = refusals.remove(&id).unwrap_or_default();
            for conflict in refused.iter().filter(|one| one.blame == Blame::Conflict) {
                match conflict.error.current_version() {
                    Some(version) => open.tombstones.insert(conflict.stored_id.clone(), version),
                    None => open.tombstones.remove(&conflict.stored_id),
                };
            }
            let worst = refused
                .into_iter()
                .min_by_key(|one| one.blame == Blame::Conflict);
            let fate = match worst.map(|one| (one.blame, one.error)) {
                Some((Blame::Conflict, _)) => continue,
                Some((Blame::Document, error)) => Fate::Failed(error),
                Some((_, error)) => Fate::Held(error),
                None if !step.blind.is_empty()
                    && !open.is_confirming
                    && (may_miss_tombstone || !open.tombstones.is_empty()) =>
                {
                    open.is_confirming = true;
                    for stored_id in step.blind {
                        *open.tombstones.entry(stored_id).or_default() += 1;
                    }
                    continue;
                }
                None if self.sameness.is_some() && step.replacing.is_some() => {
                    open.done = step.replacing.map(|sources| (step.fate, sources));
                    continue;
                }
                None => match (step.fate, open.done.take()) {
                    (Fate::Unchanged | Fate::Absent, Some((fate, _))) => fate,
                    (fate, _) => fate,
                },
            };
            self.open.remove(&id);
            self.fates.insert(id, fate);
        }
        Ok(())
    }

    fn plan(
        &self,
        id: &str,
        rows: Vec<Built>,
        copies: &[StoredCopy],
        writes: &mut Writes,
    ) -> Result<Step> {
        let index = self.index;
        let (mut homes, deletes) = (vec![None; rows.len()], writes.deletes.len());
        for copy in copies {
            let mut each = rows.iter().zip(&mut homes);
            match each.find(|(built, home)| home.is_none() && index.is_home(copy, built)) {
                Some((_, home)) => *home = Some(copy),
                None => writes.deletes.push(index.deletion(copy)),
            }
        }
        let if_still_absent = |stored_id: &str| {
            let tombstone = (self.open.get(id)).and_then(|open| open.tombstones.get(stored_id));
            Guard::External(tombstone.map_or(1, |version| version.saturating_add(1)))
        };
        let mut replaces = writes.deletes.len() > deletes;
        let (mut fate, mut blind) = (
            if replaces {
                Fate::Written
            } else {
                Fate::Unchanged
            },
            Vec::new(),
        );
        let sources = Vec::from_iter(
            rows.iter()
                .filter(|_| self.sameness.is_some() && !copies.is_empty())
                .map(|built| built.json.clone()),
        );
        let written = self.open.get(id).and_then(|open| open.done.as_ref());
        if rows.is_empty() {
            fate = if copies.is_empty() {
                Fate::Absent
            } else {
                Fate::Deleted
            };
            if copies.is_empty() && self.cause == Cause::Change && !index.is_scattered() {
                let (id, routing) = index.address(id)?;
                let delete = Operation::delete(Destination::Typed(index.schema, None), &id);
                writes
                    .others
                    .push(delete.routing(routing).guard(if_still_absent(&id)));
                blind.push(id);
            }
        }
        for (built, home) in rows.into_iter().zip(homes) {
            if let Some(error) = built.fault {
                fate = Fate::Failed(error);
                continue;
            }
            if let (Some(sameness), Some(copy)) = (&self.sameness, home) {
                let is_written = written.is_some_and(|(_, sources)| {
                    sources
                        .iter()
                        .any(|source| sameness.are_alike(&built.json, source))
                });
                if is_written || sameness.is_stored(&built, copy) {
                    continue;
                }
                replaces = true;
            }
            if !matches!(fate, Fate::Failed(_)) {
                fate = Fate::Written;
            }
            let guard = (built.external_version.map(Guard::ExternalOrEqual))
                .or(home.map(|copy| Guard::Version(copy.version)))
                .unwrap_or_else(|| if_still_absent(&built.id));
            blind.extend(home.is_none().then(|| built.id.clone()));
            let to = Destination::Typed(index.schema, built.index);
            let write = Operation::index(to, built.id, built.json);
            writes
                .others
                .push(write.routing(built.routing).guard(guard));
        }
        let replacing = replaces.then_some(sources);
        Ok(Step {
            fate,
            blind,
            replacing,
        })
    }
}

/// By id, the writes that were refused for a reason that stops no other.
async fn send(
    index: &SyncedIndex,
    operations: Vec<Operation>,
) -> Result<HashMap<String, Vec<Refusal>>> {
    let (report, stopped) = index.es.bulk(operations).run().await;
    stopped.map_or(Ok(()), Err)?;
    let mut refusals = HashMap::<_, Vec<_>>::new();
    for failure in report.failures() {
        let (blame, error) = (failure.blame, failure.error().clone());
        let is_held = blame == Blame::Index
            && index.has_several()
            && !matches!(
                error.kind(),
                ErrorKind::IndexNotFound | ErrorKind::OutcomeUnknown
            );
        match failure.operation() {
            // A conflict after a lost reply may be with the write itself. Another round settles it.
            Some(write) if blame.is_about_one_document() || is_held => {
                let stored_id = write.id.clone();
                let own = refusals.entry(write.own_id().to_owned()).or_default();
                own.push(Refusal {
                    stored_id,
                    blame,
                    error,
                });
            }
            _ => return Err(error),
        }
    }
    Ok(refusals)
}
