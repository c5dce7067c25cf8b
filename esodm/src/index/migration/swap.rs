//! The end of a migration or rollback: catch up, hold writes, verify, and move the aliases.

use std::sync::{Arc, OnceLock};

use futures_util::future::try_join3;
use tokio::time::Instant;

use super::copier::Copier;
use super::handover::{MarkedSource, alias_moves, clone_marked};
use super::next_index::NextIndex;
use crate::admin::calls::{self, AliasActions, Positions, StoredIndex};
use crate::client::{IndexName, outcome_unknown};
use crate::index::model_index::ModelIndex;
use crate::index::plan::meta::{Meta, Previous};
use crate::index::progress::Phase;
use crate::index::report::{MigrationReport, Outcome, stopped};
use crate::index::snapshot::Snapshot;
use crate::model::mapping::diff::Object;
use crate::relevance::Gate;
use crate::target::names::{self, Role};
use crate::target::{Lock, live_indexes};
use crate::{Client, Result};

/// The report of a swap that has been sent, and may have happened even if it seemed to fail.
#[derive(Clone, Default)]
pub(crate) struct Attempt(Arc<OnceLock<(MigrationReport, String)>>);

impl Attempt {
    pub(crate) fn note(&self, report: &MigrationReport, target: &StoredIndex) {
        _ = self.0.set((report.clone(), target.uuid().to_owned()));
    }

    /// Turns a failure into success if it was only the reply to the swap that was lost.
    pub(crate) async fn settle(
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
    pub(super) is_resumed: bool,
    /// With the caller's client, which it searches through.
    pub(super) gate: Option<(&'a Gate, &'a Client)>,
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
        // Writes may have hidden a few unseen documents from the first check.
        let may_be_partial = snapshot.unsettled() > 0;
        let snapshot = self.copier.catch_up(es, source, snapshot).await?;
        self.copier.reporter.enter(Phase::Verifying, None);
        let prepare = async {
            // A primary of the source may have failed over since.
            self.target.outrank(es, &source.name).await?;
            self.verify(&snapshot).await?;
            self.target.finalize(es).await?;
            let Some((gate, live)) = self.gate else {
                return Ok(None);
            };
            let next = self.target.client_of(live, place.schema)?;
            Box::pin(gate.judge(live, &next, self.target.index.name.as_str()))
                .await
                .map(Some)
        };
        let relevance = snapshot.keep_during(prepare).await?;
        let snapshot = self.copier.catch_up(es, source, snapshot).await?;

        self.copier.reporter.enter(Phase::Swapping, None);
        // Each change of the cluster's state takes tens of milliseconds, so this one is made before writes are held.
        self.source.hide(&self.lock).await?;
        let alias = self.source.claim_block(&self.lock).await?;
        let held_since = Instant::now();
        calls::block_writes(es, &alias).await?;
        let last = Snapshot::open_last(es, source).await?;
        self.copier.advance(&snapshot, &last).await?;
        let verify = async {
            if may_be_partial {
                last.check_whole(source, 0).await?;
            }
            self.verify(&last).await
        };
        let (_, _, source) =
            try_join3(verify, self.record_previous(), self.source_at_rest(&last)).await?;
        if let Some(backup) = &self.backup {
            clone_marked(
                &self.lock,
                &self.source.index,
                backup,
                Role::Backup,
                Object::new(),
            )
            .await?;
        }

        let mut report = MigrationReport::new(place, Outcome::Swapped);
        self.copier.count_in(&mut report);
        (report.resumed, report.relevance) = (self.is_resumed, relevance);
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
            Origin::Copied | Origin::Restored => self.copier.verify(snapshot).await,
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
            transformed: self.copier.has_changed_documents(),
            copied_up_to,
            uuid: index.uuid().to_owned(),
            dropped: self.copier.dropped.name(),
        };
        let meta = Meta {
            previous: Some(previous),
            checkpoint: self.copier.last_checkpoint(),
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

    fn actions(&self, source: &StoredIndex) -> Result<AliasActions> {
        let target = &self.target.index.name;
        let mut actions = alias_moves(&self.lock, source, target, self.backup.as_ref())?;
        if self.origin == Origin::Restored {
            actions.remove(target, names::retired(&self.place.name)?.as_str());
        }
        self.copier
            .dropped
            .settle(self.origin != Origin::Restored, &mut actions)?;
        Ok(actions)
    }
}
