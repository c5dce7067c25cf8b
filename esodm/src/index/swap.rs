//! The end of a migration or rollback: catch up, hold writes, verify, and move the aliases.

use std::sync::{Arc, OnceLock};

use futures_util::future::try_join3;
use serde::Deserialize;
use serde_json::json;
use tokio::time::Instant;

use super::live::{self, LiveIndex};
use super::lock::Lock;
use super::marks::{self, Actions, Marks};
use super::meta::{Meta, Previous};
use super::mirror::Mirror;
use super::names::{self, Role};
use super::place::{Place, acknowledged};
use super::progress::Phase;
use super::report::{MigrationReport, Outcome, stopped};
use super::shards::{Positions, outrank};
use super::snapshot::Snapshot;
use super::target::{HIDDEN, Target};
use crate::Result;
use crate::client::{IndexName, Request};
use crate::model::mapping::Naming;

/// The report of a swap that has been sent, and may have happened even if it seemed to fail.
#[derive(Clone, Default)]
pub(super) struct Attempt(Arc<OnceLock<(MigrationReport, String)>>);

impl Attempt {
    pub(super) fn note(&self, report: &MigrationReport, target: &LiveIndex) {
        _ = self.0.set((report.clone(), target.uuid().to_owned()));
    }

    /// Turns a failure into success if it was only the reply to the swap that was lost.
    pub(super) async fn settle(
        &self,
        place: &Place,
        outcome: Result<MigrationReport>,
    ) -> Result<MigrationReport> {
        let (Err(_), Some((report, uuid))) = (&outcome, self.0.get()) else {
            return outcome;
        };
        match live::read(&place.es, &place.name).await {
            Ok(live) if live.iter().any(|index| index.uuid() == uuid) => Ok(report.clone()),
            _ => outcome,
        }
    }
}

/// The live index, marked for one run.
pub(super) struct Source {
    pub(super) index: LiveIndex,
    alias: IndexName,
}

impl Source {
    pub(super) async fn mark(lock: &Lock, index: LiveIndex) -> Result<Self> {
        let role = if index.is_write_blocked() {
            Role::Frozen
        } else {
            Role::Source
        };
        Ok(Self {
            alias: lock.mark(&index.name, role).await?,
            index,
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

pub(super) struct Swap {
    pub(super) lock: Lock,
    pub(super) source: Source,
    pub(super) target: Target,
    pub(super) mirror: Mirror,
    pub(super) origin: Origin,
    /// The name under which to keep a plain index, whose own name becomes the alias.
    pub(super) backup: Option<IndexName>,
}

impl Swap {
    /// `snapshot` is the one that the target was filled from.
    pub(super) async fn complete(
        &self,
        snapshot: Snapshot,
        attempt: &Attempt,
    ) -> Result<MigrationReport> {
        let (place, source) = (&self.lock.place, &self.source.index);
        let es = &place.es;
        let snapshot = self.mirror.catch_up(es, source, snapshot).await?;
        self.mirror.reporter.enter(Phase::Verifying, None);
        let prepare = async {
            // A primary of the source may have failed over since.
            outrank(es, &self.target.alias, &source.name).await?;
            self.verify(&snapshot).await?;
            self.target.reveal(place).await
        };
        snapshot.keep_during(prepare).await?;
        let snapshot = self.mirror.catch_up(es, source, snapshot).await?;

        self.mirror.reporter.enter(Phase::Swapping, None);
        let held_since = Instant::now();
        live::block_writes(es, &self.source.alias).await?;
        let last = Snapshot::open_last(es, source).await?;
        self.mirror.advance(&snapshot, &last).await?;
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
        (report.copied, report.caught_up) = self.mirror.counts();
        report.retired = Some(self.retired().to_string());
        report.live = Some(self.target.index.name.to_string());
        report.held = held_since.elapsed();
        attempt.note(&report, &self.target.index);
        self.lock.finish(self.actions(&source)?).await?;
        report.held = held_since.elapsed();

        // The type's pattern would find every document twice.
        if place.schema.naming == Naming::Computed {
            live::put_settings(es, self.retired(), &json!({ HIDDEN: true })).await?;
        }
        Ok(report)
    }

    fn retired(&self) -> &IndexName {
        self.backup.as_ref().unwrap_or(&self.source.index.name)
    }

    async fn verify(&self, snapshot: &Snapshot) -> Result<()> {
        match self.origin {
            Origin::Filled => live::refresh(&self.lock.place.es, &self.target.alias).await,
            Origin::Copied | Origin::Restored => {
                self.mirror.verify(snapshot, &self.target.index).await
            }
        }
    }

    async fn record_previous(&self) -> Result<()> {
        let (es, index) = (&self.lock.place.es, &self.target.index);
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
            transformed: self.mirror.conversion.has_changed_documents(),
            copied_up_to,
            uuid: index.uuid().to_owned(),
        };
        let meta = Meta {
            previous: Some(previous),
            ..Meta::default()
        };
        live::put_mapping(
            es,
            &self.target.alias,
            &meta.update_of(&index.definition.mappings),
        )
        .await
    }

    /// The source as it is now, if nobody has lifted the block or moved the alias by hand.
    async fn source_at_rest(&self, last: &Snapshot) -> Result<LiveIndex> {
        let (place, source) = (&self.lock.place, &self.source.index);
        let positions = Positions::read(&place.es, &source.name, source.shard_count()).await?;
        match <[LiveIndex; 1]>::try_from(live::read(&place.es, &place.name).await?) {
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
        #[derive(Deserialize)]
        struct Reply {
            shards_acknowledged: bool,
        }
        let source = &self.source.index;
        let replicas = ["index.number_of_replicas", "index.auto_expand_replicas"];
        let mut settings = source.definition.settings.clone();
        // A clone inherits all but these.
        settings.retain(|name, _| replicas.contains(&name.as_str()));
        let body = json!({ "aliases": marks::marked(&self.lock.alias(Role::Backup)?), "settings": settings });
        let request = Request::put("indices.clone")
            .index(&source.name)
            .path("_clone")
            .index(backup);
        let reply = acknowledged(
            &self.lock.place.es,
            request.param("wait_for_active_shards", 1).json(&body),
        )
        .await?;
        match reply.json::<Reply>()?.shards_acknowledged {
            true => Ok(()),
            false => Err(stopped(format!(
                "the clone {:?}, which keeps the old index, did not start",
                backup.as_str()
            ))),
        }
    }

    /// Every alias of the source moves with its filter and routing. The source keeps its block, so
    /// that a write which found it before the swap is refused.
    fn actions(&self, source: &LiveIndex) -> Result<Actions> {
        let (name, target) = (&self.lock.place.name, &self.target.index.name);
        let retired = names::retired(name)?;
        let mut actions = Actions::default();
        let mut aliases = source.aliases.clone();
        match &self.backup {
            Some(backup) => {
                actions.remove_index(&source.name);
                actions.remove(backup, self.lock.alias(Role::Backup)?.as_str());
                aliases.extend(live::write_alias(name));
            }
            None => aliases
                .keys()
                .for_each(|alias| actions.remove(&source.name, alias)),
        }
        for (alias, definition) in aliases
            .into_iter()
            .filter(|(alias, _)| !Marks::is_mark(name, alias))
        {
            actions.add(target, &alias, definition);
        }
        actions.add(self.retired(), retired.as_str(), marks::hidden());
        actions.remove(target, self.target.alias.as_str());
        if self.origin == Origin::Restored {
            actions.remove(target, retired.as_str());
        }
        Ok(actions)
    }
}
