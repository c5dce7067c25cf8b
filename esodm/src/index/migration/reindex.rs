//! Building the next index from the live one, or going on with one that a stopped run began.

use std::sync::atomic::Ordering;

use serde_json::json;

use super::Options;
use super::copier::{Checkpoints, Copier, DroppedIds};
use super::fill::Filling;
use super::handover::{MarkedSource, check_alias_filters, numbers};
use super::next_index::NextIndex;
use super::swap::{Attempt, Origin, Swap};
use super::transform::{Chain, Conversion, Prefixes};
use crate::admin::calls::{AliasActions, Definition, StoredIndex};
use crate::fingerprint::fingerprint;
use crate::index::model_index::ModelIndex;
use crate::index::plan::Changes;
use crate::index::plan::meta::{Checkpoint, Meta};
use crate::index::report::{MigrationReport, stopped};
use crate::index::snapshot::Snapshot;
use crate::model::mapping::diff::Remedy;
use crate::target::names::{self, Mark, Role};
use crate::target::{Lock, hidden};
use crate::{Client, Result};

/// One move of one index, as it was decided under the lock.
pub(super) struct Move<'a> {
    pub(super) place: &'a ModelIndex,
    pub(super) wanted: Definition,
    pub(super) live: StoredIndex,
    pub(super) changes: Changes,
    pub(super) transform: Option<Chain>,
}

impl Move<'_> {
    fn keeps_fields(&self) -> bool {
        !self.transform.as_ref().is_some_and(Chain::reshapes_all)
    }

    /// The definition of the index that replaces the live one.
    pub(super) async fn definition(&self, is_filled: bool) -> Result<Definition> {
        let definition = self
            .wanted
            .clone()
            .succeeding(&self.live, self.keeps_fields());
        check_alias_filters(&self.live, &definition.mappings)?;
        self.with_history(definition, is_filled).await
    }

    pub(super) async fn with_history(
        &self,
        mut definition: Definition,
        is_filled: bool,
    ) -> Result<Definition> {
        let (keeps_fields, revision) = (self.keeps_fields(), self.place.schema.revision());
        let removed = self.changes.differences.iter();
        let removed = removed.filter(|found| !keeps_fields || found.remedy != Remedy::Tolerated);
        let mut history =
            self.changes
                .history
                .clone()
                .after(&self.live.definition, removed, revision, false);
        if is_filled || !keeps_fields {
            history.documents = revision;
        }
        history.store_in(&mut definition.mappings);
        definition.for_creation(self.place).await
    }

    /// In one shard a grandchild is stored with its parent's id for routing, which would scatter families.
    fn check_families(&self, definition: &Definition, options: &Options) -> Result<()> {
        let shards = definition.settings.get("index.number_of_shards");
        let has_several = shards.is_some_and(|count| count != "1" && count != 1);
        let splits = has_several && self.live.shard_count() == 1;
        let scatters = Prefixes::between(&self.live, self.place.schema)?.scatter_families();
        match self.place.schema.lineage.is_some() && (splits || scatters) && options.fill.is_none()
        {
            true => Err(stopped(
                "a copy into several shards, or with another routing, would part the grandchildren of its join from their families; \
                 add an `#[es(routing)]` field that a transform fills with the id of the family's head, or use `rebuild`",
            )),
            false => Ok(()),
        }
    }

    /// Only a run with the same source, definition and steps can go on from a checkpoint.
    fn work(&self, definition: &Definition) -> String {
        let restored = self.live.setting("index.history.uuid");
        let steps = self.transform.as_ref().map(Chain::description);
        let all = json!([self.live.uuid(), restored, definition, steps]);
        format!("{:016x}", fingerprint(all.to_string().bytes()))
    }

    /// `es` is the caller's client, which a rebuild writes through.
    pub(super) async fn run(
        self,
        es: &Client,
        lock: Lock,
        paused: Vec<StoredIndex>,
        options: &Options,
        attempt: &Attempt,
    ) -> Result<MigrationReport> {
        let definition = self.definition(options.fill.is_some()).await?;
        self.check_families(&definition, options)?;
        if let Some(gate) = &options.gate {
            gate.rehearse(es).await?;
        }
        let work = self.work(&definition);
        let Self {
            place,
            live,
            transform,
            ..
        } = self;
        let (number, backup) = numbers(&lock, &live).await?;
        let (target, list, checkpoint) =
            match adopt(&lock, paused, options.fill.is_none().then_some(&work)).await? {
                Some((index, list, checkpoint)) => (
                    NextIndex::adopt(&lock, index, &definition).await?,
                    list,
                    Some(checkpoint),
                ),
                None => (
                    NextIndex::create(&lock, number, &definition).await?,
                    None,
                    None,
                ),
            };
        target.outrank(&place.es, &live.name).await?;

        let conversion = Conversion::new(&live, (place, &definition.mappings), transform)?;
        let mut copier = Copier::new(
            &place.es,
            &target,
            conversion,
            DroppedIds::new(&lock, &live, list)?,
            options,
        );
        let filling = options
            .fill
            .clone()
            .map(|source| Filling::new(es, place, &target, source))
            .transpose()?;
        // What is stored lacks some fields, so a document that changes meanwhile is built again.
        copier.refill = filling.clone().filter(|_| !live.keeps_sources());
        copier.has_rerouted.store(
            checkpoint.as_ref().is_some_and(|reached| reached.rerouted),
            Ordering::Relaxed,
        );
        copier.checkpoint = checkpoint.clone().into();
        let swap = Swap {
            copier,
            source: MarkedSource::mark(&lock, live).await?,
            origin: if filling.is_some() {
                Origin::Filled
            } else {
                Origin::Copied
            },
            is_resumed: checkpoint.is_some(),
            gate: options.gate.as_ref().map(|gate| (gate, es)),
            place,
            lock,
            target,
            backup,
        };
        let mut snapshot = open_source(&place.es, &swap.source.index, options).await?;
        match (&filling, checkpoint) {
            (Some(filling), _) => snapshot = filling.fill(&swap, snapshot).await?,
            (None, Some(reached)) => {
                swap.copier
                    .resume(&snapshot, &reached.copied_up_to, Checkpoints(&work))
                    .await?
            }
            (None, None) => {
                swap.copier
                    .copy(&snapshot, Some(Checkpoints(&work)))
                    .await?
            }
        }
        swap.complete(snapshot, attempt).await
    }
}

/// The snapshot that a first pass reads.
pub(super) async fn open_source(
    es: &Client,
    index: &StoredIndex,
    options: &Options,
) -> Result<Snapshot> {
    let mut snapshot = Snapshot::open(es, index).await?;
    snapshot.check_whole(index, snapshot.unsettled()).await?;
    options.speed.size_pages_of(&mut snapshot);
    Ok(snapshot)
}

/// Gives this run the paused index of the same work and its list of dropped documents, or deletes them.
async fn adopt(
    lock: &Lock,
    paused: Vec<StoredIndex>,
    work: Option<&str>,
) -> Result<Option<(StoredIndex, Option<StoredIndex>, Checkpoint)>> {
    let is_list = |index: &&StoredIndex| {
        Mark::parse(index.name.as_str()).and_then(Mark::role) == Some(Role::Ids)
    };
    let (lists, fills): (Vec<_>, Vec<_>) = paused.iter().partition(is_list);
    let checkpoint = |index: &StoredIndex| Meta::of(&index.definition.mappings).ok()?.checkpoint;
    let reached = match (&fills[..], &lists[..]) {
        ([fill], [] | [_]) => {
            checkpoint(fill).filter(|reached| Some(reached.work.as_str()) == work)
        }
        _ => None,
    };
    let Some(reached) = reached else {
        return lock.delete(&paused).await.map(|()| None);
    };
    let mut actions = AliasActions::default();
    for (indexes, role) in [(&fills, Role::Fill), (&lists, Role::Dropped)] {
        for index in indexes {
            actions.add(&index.name, lock.alias(role)?.as_str(), hidden());
            actions.remove(&index.name, names::paused(lock.name())?.as_str());
        }
    }
    lock.apply(actions).await?;
    Ok(Some((
        fills[0].clone(),
        lists.first().copied().cloned(),
        reached,
    )))
}
