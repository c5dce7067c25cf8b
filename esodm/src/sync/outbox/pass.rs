//! Carrying one batch of entries over.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::time::Duration;

use super::code_version::CodeVersion;
use super::feeds::type_name;
use super::queue::{Claim, Entry};
use super::{Relay, RelayReport, partitions};
use crate::sync::converge::{Cause, Fate, converge};
use crate::sync::loader::Loader;
use crate::sync::stored::SyncedIndex;
use crate::target::waiting_only_for_migrations;
use crate::{Error, Result};

/// A batch that hangs is left to other relays after this many renewals, which make ten leases.
const MOST_RENEWALS: u32 = 27;
const LONGEST_RETRY_DELAY: Duration = Duration::from_secs(3600);

/// By entry, why it failed.
type Failures = HashMap<u64, Error>;

/// The entries whose index takes no writes, which must hold up no others of their type.
#[derive(Default)]
pub(super) struct Held {
    /// How long they wait for their next turn.
    pub(super) delay: Duration,
    pub(super) entries: HashSet<u64>,
    pub(super) cause: Option<Error>,
}

pub(super) struct Pass<'a> {
    relay: &'a Relay,
    loader: &'a (dyn Loader + 'static),
    claim: Claim<'a>,
}

impl<'a> Pass<'a> {
    pub(super) fn new(relay: &'a Relay, loader: &'a (dyn Loader + 'static)) -> Self {
        Self {
            relay,
            loader,
            claim: Claim::new(
                &*relay.outbox.store,
                relay
                    .outbox
                    .feeds
                    .documents(type_name(loader.schema()))
                    .swap_remove(0),
            ),
        }
    }

    pub(super) async fn retry_what_older_code_set_aside(&self) -> Result<()> {
        let code = CodeVersion::of(self.loader.schema());
        let retried = self.claim.retry_those_of_other_code(&code).await;
        retried.map_err(|error| {
            error.context(format_args!("cannot relay {}", self.loader.schema().name))
        })
    }

    /// Returns whether any entry was due that was not held already.
    pub(super) async fn run(&self, report: &mut RelayReport, held: &mut Held) -> Result<bool> {
        let carried = async {
            let entries = self
                .claim
                .take(self.relay.batch_size, self.relay.lease)
                .await?;
            if entries.is_empty() {
                return Ok(false);
            }
            let entries = Vec::from_iter(&entries);
            let (again, entries): (Vec<_>, Vec<_>) = entries
                .into_iter()
                .partition(|entry| held.entries.contains(&entry.id));
            self.claim.postpone(&again, held.delay).await?;
            if entries.is_empty() {
                return Ok(false);
            }
            // No row is indexed from a partition that could still be truncated unseen.
            // `Relay::watch_partitions` reports a failure, and not for every batch.
            _ = partitions::watch(&*self.relay.outbox.store).await;
            let outcome = tokio::select! {
                outcome = self.apply(&entries, report, held) => outcome,
                never = self.keep_claim(&entries) => match never {},
            };
            match outcome {
                Ok(failures) => {
                    let (later, ended): (Vec<_>, Vec<_>) = entries
                        .into_iter()
                        .partition(|entry| held.entries.contains(&entry.id));
                    self.claim.postpone(&later, held.delay).await?;
                    self.settle(&ended, &failures, report).await.map(|()| true)
                }
                Err(error) => {
                    // If this fails too, the lease runs out.
                    _ = self.claim.release(&entries).await;
                    Err(error)
                }
            }
        };
        carried.await.map_err(|error| {
            error.context(format_args!("cannot relay {}", self.loader.schema().name))
        })
    }

    async fn keep_claim(&self, entries: &[&Entry]) -> std::convert::Infallible {
        for _ in 0..MOST_RENEWALS {
            tokio::time::sleep(self.relay.lease / 3).await;
            // A claim that is lost is noticed when the entries are settled.
            _ = self.claim.renew(entries, self.relay.lease).await;
        }
        std::future::pending().await
    }

    async fn apply(
        &self,
        entries: &[&Entry],
        report: &mut RelayReport,
        held: &mut Held,
    ) -> Result<Failures> {
        let mut failures = Failures::new();
        let (mut by_id, mut by_relation) =
            (BTreeMap::<_, Vec<_>>::new(), BTreeMap::<_, Vec<_>>::new());
        for &entry in entries {
            if !entry.relation.is_empty() {
                by_relation.entry(&entry.relation).or_default().push(entry);
                continue;
            }
            match self.loader.parse_id(&entry.key) {
                Ok(id) => by_id.entry(id).or_default().push(entry.id),
                Err(error) => _ = failures.insert(entry.id, error),
            }
        }
        let mut index = SyncedIndex::of(&self.relay.es, self.loader.schema()).await?;
        if index.has_several() {
            index.es = waiting_only_for_migrations(&index.es);
        }
        let ids = Vec::from_iter(by_id.keys().cloned());
        for (id, fate) in converge(&index, self.loader, &ids, Cause::Change).await? {
            match fate {
                Fate::Written => report.written += 1,
                Fate::Deleted => report.deleted += 1,
                Fate::Absent | Fate::Unchanged => {}
                Fate::Held(error) => {
                    held.entries.extend(&by_id[&id]);
                    let name = self.loader.schema().name;
                    held.cause.get_or_insert_with(|| {
                        error.context(format_args!("cannot relay some of {name}"))
                    });
                }
                Fate::Failed(error) => {
                    failures.extend(by_id[&id].iter().map(|&entry| (entry, error.clone())))
                }
            }
        }
        for (relation, entries) in by_relation {
            self.expand(relation, &entries, &mut failures).await?;
        }
        Ok(failures)
    }

    /// Records an entry for each document that embeds these rows, so that each succeeds or fails alone.
    async fn expand(
        &self,
        relation: &str,
        entries: &[&Entry],
        failures: &mut Failures,
    ) -> Result<()> {
        let mut parts = vec![entries];
        while let Some(part) = parts.pop() {
            let mut keys = Vec::from_iter(part.iter().map(|entry| entry.key.clone()));
            keys.sort();
            keys.dedup();
            match self.loader.related(relation, &keys).await {
                Ok(ids) => {
                    for ids in ids.chunks(10_000) {
                        self.claim.record(ids.to_vec()).await?;
                    }
                }
                Err(error) if !self.loader.answers().await => return Err(error),
                Err(error) if keys.len() == 1 => {
                    failures.extend(part.iter().map(|entry| (entry.id, error.clone())))
                }
                Err(_) => parts.extend(part.chunks(part.len().div_ceil(2))),
            }
        }
        Ok(())
    }

    async fn settle(
        &self,
        entries: &[&Entry],
        failures: &Failures,
        report: &mut RelayReport,
    ) -> Result<()> {
        let (mut certain, mut doubtful) = (Vec::new(), Vec::new());
        for &entry in entries {
            match failures.get(&entry.id) {
                Some(error) => self.fail(entry, error, report).await?,
                None if entry.is_in_doubt && entry.relation.is_empty() => doubtful.push(entry),
                None => certain.push(entry),
            }
        }
        let done = [&certain[..], &doubtful].concat();
        self.claim.pardon(&done).await?;
        let held = self
            .claim
            .recheck(&doubtful, self.relay.recheck_after)
            .await?
            + self.claim.delete(&certain).await?;
        report.entries += held;
        // Another relay took over, perhaps so long ago that the tombstones it left are forgotten.
        if held < done.len() as u64 {
            let own = done.iter().filter(|entry| entry.relation.is_empty());
            self.claim
                .record(own.map(|entry| entry.key.clone()).collect())
                .await?;
        }
        Ok(())
    }

    async fn fail(&self, entry: &Entry, error: &Error, report: &mut RelayReport) -> Result<()> {
        let is_last = entry.attempts.saturating_add(1) >= self.relay.max_attempts;
        let delay = self
            .relay
            .retry_delay
            .saturating_mul(2_u32.saturating_pow(entry.attempts));
        let delay = delay.min(LONGEST_RETRY_DELAY.max(self.relay.retry_delay));
        let count = self
            .claim
            .fail(
                entry,
                error,
                (!is_last).then_some(delay),
                &CodeVersion::of(self.loader.schema()),
            )
            .await?;
        report.failed += count;
        let key = &entry.key[..entry.key.floor_char_boundary(80)];
        let error = error.clone().context(format_args!(
            "cannot relay {} {key:?}",
            self.loader.schema().name
        ));
        if is_last {
            report.set_aside += count;
            self.relay.tell(&error.hint("it is set aside"));
        } else {
            self.relay.tell(&error);
        }
        Ok(())
    }
}
