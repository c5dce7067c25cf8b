//! The end of a migration or rollback: catch up, hold writes, verify, and move the aliases.

use std::sync::{Arc, OnceLock};

use futures_util::future::try_join3;

use tokio::time::Instant;

use super::copier::Copier;
use super::next_index::NextIndex;
use crate::Result;
use crate::admin::calls::{self, AliasActions, HIDDEN, Positions, StoredIndex};
use crate::client::{IndexName, outcome_unknown};
use crate::index::model_index::ModelIndex;
use crate::index::plan::meta::{Meta, Previous};
use crate::index::progress::Phase;
use crate::index::report::{MigrationReport, Outcome, stopped};
use crate::index::snapshot::Snapshot;
use crate::target::names::{self, Mark, Role};
use crate::target::{Lock, hidden, live_indexes, marked};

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
    alias: IndexName,
    /// The alias through which to hide it, if wildcards would still find it once it is retired.
    hiding: Option<IndexName>,
}

impl MarkedSource {
    pub(super) async fn mark(lock: &Lock, name: &IndexName, index: StoredIndex) -> Result<Self> {
        let role = if index.is_write_blocked() {
            Role::Frozen
        } else {
            Role::Source
        };
        // The swap deletes a plain index.
        let hiding = (!index.is_hidden() && index.name != *name).then_some(Role::Hidden);
        lock.mark(
            &index.name,
            &Vec::from_iter(hiding.into_iter().chain([role])),
        )
        .await?;
        Ok(Self {
            index,
            alias: lock.alias(role)?,
            hiding: hiding.map(|role| lock.alias(role)).transpose()?,
        })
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
        // Wildcards now reach it through its alias alone, so the swap changes what they see in one step.
        if let Some(alias) = &self.source.hiding {
            calls::put_setting(es, alias, HIDDEN, Some("true")).await?;
        }
        let snapshot = self.copier.catch_up(es, source, snapshot).await?;

        self.copier.reporter.enter(Phase::Swapping, None);
        let held_since = Instant::now();
        calls::block_writes(es, &self.source.alias).await?;
        let last = Snapshot::open_last(es, source).await?;
        self.copier.advance(&snapshot, &last).await?;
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
