//! The end of a migration or rollback: catch up, hold writes, verify, and move the aliases.

use std::sync::{Arc, OnceLock};

use futures_util::future::{try_join, try_join3};
use tokio::time::Instant;

use super::copier::Copier;
use super::next_index::NextIndex;
use crate::admin::calls::{self, AliasActions, HIDDEN, Positions, StoredIndex};
use crate::client::{IndexName, outcome_unknown};
use crate::index::model_index::{ModelIndex, sole_index};
use crate::index::plan::meta::{Meta, Previous};
use crate::index::progress::Phase;
use crate::index::report::{MigrationReport, Outcome, stopped};
use crate::index::snapshot::Snapshot;
use crate::target::names::{self, Mark, Role};
use crate::target::{Lock, hidden, live_indexes, marked};
use crate::{Client, Result};

/// The report of a swap that has been sent, and may have happened even if it seemed to fail.
#[derive(Clone, Default)]
pub(super) struct Attempt(Arc<OnceLock<(MigrationReport, String)>>);

impl Attempt {
    pub(super) fn note(&self, report: &MigrationReport, target: &StoredIndex) {
        _ = self.0.set((report.clone(), target.uuid().to_owned()));
    }

    /// Turns a failure into success if it was only the reply to the swap that was lost.
    pub(super) async fn settle(
        &self,
        place: &ModelIndex,
        outcome: Result<MigrationReport>,
    ) -> Result<MigrationReport> {
        let (Err(_), Some((report, uuid))) = (&outcome, self.0.get()) else {
            return outcome;
        };
        match live_indexes(&place.es, &place.name).await {
            Ok(live) if live.iter().any(|index| index.uuid() == uuid) => Ok(report.clone()),
            Ok(_) => outcome,
            Err(_) => outcome.map_err(outcome_unknown),
        }
    }
}

/// The live index, marked for one run.
pub(super) struct MarkedSource {
    pub(super) index: StoredIndex,
}

impl MarkedSource {
    /// The mark does not claim a write block yet, so one that someone sets meanwhile is never lifted.
    pub(super) async fn mark(lock: &Lock, index: StoredIndex) -> Result<Self> {
        lock.mark(&index.name, Role::Frozen, None).await?;
        Ok(Self { index })
    }

    /// The alias through which to block it. The block is the run's unless there is one already.
    async fn claim_block(&self, es: &Client, lock: &Lock) -> Result<IndexName> {
        let unclaimed = lock.alias(Role::Frozen)?;
        if sole_index(es, &unclaimed).await?.is_write_blocked() {
            return Ok(unclaimed);
        }
        lock.mark(&self.index.name, Role::Source, Some(Role::Frozen))
            .await?;
        lock.alias(Role::Source)
    }

    /// Wildcards then reach it through its alias alone, so the swap changes what they see in one step.
    async fn hide(&self, place: &ModelIndex, lock: &Lock) -> Result<()> {
        // The swap deletes a plain index.
        if self.index.is_hidden() || self.index.name == place.name {
            return Ok(());
        }
        lock.mark(&self.index.name, Role::Hidden, None).await?;
        calls::put_setting(&place.es, &lock.alias(Role::Hidden)?, HIDDEN, Some("true")).await
    }
}

/// How the target came by its documents.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Origin {
    Copied,
    /// From elsewhere, so that it need not have as many as the source.
    Filled,
    /// It is a retired index, brought up to date.
    Restored,
}

pub(super) struct Swap<'a> {
    pub(super) place: &'a ModelIndex,
    pub(super) lock: Lock,
    pub(super) source: MarkedSource,
    pub(super) target: NextIndex,
    pub(super) copier: Copier,
    pub(super) origin: Origin,
    /// The name under which to keep a plain index, whose own name becomes the alias.
    pub(super) backup: Option<IndexName>,
}

impl Swap<'_> {
    /// `snapshot` is the one that the target was filled from.
    pub(super) async fn complete(
        &self,
        snapshot: Snapshot,
        attempt: &Attempt,
    ) -> Result<MigrationReport> {
        let (place, source) = (self.place, &self.source.index);
        let es = &place.es;
        let snapshot = self.copier.catch_up(es, source, snapshot).await?;
        self.copier.reporter.enter(Phase::Verifying, None);
        let prepare = async {
            // A primary of the source may have failed over since.
            self.target.outrank(es, &source.name).await?;
            self.verify(&snapshot).await?;
            self.target.finalize(es).await
        };
        snapshot.keep_during(prepare).await?;
        let snapshot = self.copier.catch_up(es, source, snapshot).await?;

        self.copier.reporter.enter(Phase::Swapping, None);
        let alias = self.source.claim_block(es, &self.lock).await?;
        let held_since = Instant::now();
        calls::block_writes(es, &alias).await?;
        let copy_the_rest = async {
            let last = Snapshot::open_last(es, source).await?;
            self.copier.advance(&snapshot, &last).await.map(|_| last)
        };
        let (last, ()) = try_join(copy_the_rest, self.source.hide(place, &self.lock)).await?;
        let (_, _, source) = try_join3(
            self.verify(&last),
            self.record_previous(),
            self.source_at_rest(&last),
        )
        .await?;
        if let Some(backup) = &self.backup {
            self.keep_as(backup).await?;
        }

        let mut report = MigrationReport::new(place, Outcome::Swapped);
        (report.copied, report.caught_up) = self.copier.counts();
        report.retired = Some(self.retired().to_string());
        report.live = Some(self.target.index.name.to_string());
        report.held = held_since.elapsed();
        attempt.note(&report, &self.target.index);
        self.target
            .go_live(&self.lock, self.actions(&source)?)
            .await?;
        report.held = held_since.elapsed();

        self.target.reveal(&self.lock).await;
        Ok(report)
    }

    fn retired(&self) -> &IndexName {
        self.backup.as_ref().unwrap_or(&self.source.index.name)
    }

    async fn verify(&self, snapshot: &Snapshot) -> Result<()> {
        match self.origin {
            Origin::Filled => calls::refresh(&self.place.es, &self.target.alias).await,
            Origin::Copied | Origin::Restored => {
                self.copier.verify(snapshot, &self.target.index).await
            }
        }
    }

    async fn record_previous(&self) -> Result<()> {
        let (es, index) = (&self.place.es, &self.target.index);
        let copied_up_to = match self.origin {
            Origin::Restored => return Ok(()),
            Origin::Filled => Vec::new(),
            Origin::Copied => {
                Positions::read(es, &index.name, index.shard_count())
                    .await?
                    .highest
            }
        };
        let previous = Previous {
            index: self.retired().to_string(),
            transformed: self.copier.conversion.has_changed_documents(),
            copied_up_to,
            uuid: index.uuid().to_owned(),
        };
        let meta = Meta {
            previous: Some(previous),
            ..Meta::default()
        };
        calls::put_mapping(
            es,
            &self.target.alias,
            &meta.update_of(&index.definition.mappings),
        )
        .await
    }

    /// The source as it is now, if nobody has lifted the block or moved the alias by hand.
    async fn source_at_rest(&self, last: &Snapshot) -> Result<StoredIndex> {
        let (place, source) = (self.place, &self.source.index);
        let positions = Positions::read(&place.es, &source.name, source.shard_count()).await?;
        match <[StoredIndex; 1]>::try_from(live_indexes(&place.es, &place.name).await?) {
            Ok([now]) if now.uuid() == source.uuid() => {
                match now.is_write_blocked() && positions.highest == last.positions.highest {
                    true => Ok(now),
                    false => Err(stopped(
                        "someone lifted the write block before the swap; run it again",
                    )),
                }
            }
            _ => Err(stopped("someone moved the alias meanwhile; run it again")),
        }
    }

    /// A clone shares the files of its source, so it is quick at any size.
    async fn keep_as(&self, backup: &IndexName) -> Result<()> {
        let source = &self.source.index;
        let replicas = ["index.number_of_replicas", "index.auto_expand_replicas"];
        let mut settings = source.definition.settings.clone();
        // A clone inherits all but these.
        settings.retain(|name, _| replicas.contains(&name.as_str()));
        settings.insert(HIDDEN.into(), true.into());
        let (es, alias) = (&self.place.es, self.lock.alias(Role::Backup)?);
        let has_started =
            match calls::clone_index(es, &source.name, backup, settings, marked(&alias)).await {
                // An attempt whose reply was lost may have made it.
                Err(error) if error.lost_creation_race() => {
                    match calls::read(es, &alias).await?.pop() {
                        Some(clone) => {
                            calls::await_shards(es, backup, clone.shard_count()).await?;
                            Positions::read(es, backup, clone.shard_count())
                                .await
                                .map(|_| true)?
                        }
                        None => return Err(error),
                    }
                }
                outcome => outcome?,
            };
        match has_started {
            true => Ok(()),
            false => Err(stopped(format!(
                "the clone {:?}, which keeps the old index, did not start",
                backup.as_str()
            ))),
        }
    }

    /// Every alias of the source moves with its filter and routing. The source keeps its block, so
    /// that a write which found it before the swap is refused.
    fn actions(&self, source: &StoredIndex) -> Result<AliasActions> {
        let (name, target) = (&self.place.name, &self.target.index.name);
        let retired = names::retired(name)?;
        let mut actions = AliasActions::default();
        let mut aliases = source.aliases.clone();
        match &self.backup {
            Some(backup) => {
                actions.remove_index(&source.name);
                actions.remove(backup, self.lock.alias(Role::Backup)?.as_str());
                aliases.extend(calls::write_alias(name));
            }
            None => aliases
                .keys()
                .for_each(|alias| actions.remove(&source.name, alias)),
        }
        for (alias, definition) in aliases
            .into_iter()
            .filter(|(alias, _)| Mark::parse(alias).is_none_or(|mark| mark.owner != name.as_str()))
        {
            actions.add(target, &alias, definition);
        }
        actions.add(self.retired(), retired.as_str(), hidden());

        if self.origin == Origin::Restored {
            actions.remove(target, retired.as_str());
        }
        Ok(actions)
    }
}
