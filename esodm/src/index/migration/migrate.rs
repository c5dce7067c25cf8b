//! What `migrate` does for an alias, for a name that rolls over, and for a pattern.

use std::collections::BTreeMap;
use std::sync::OnceLock;
use std::time::Duration;

use super::decision::{Due, Immovable, due, movable};
use super::embed_in_place::{embed_in_place, stale_after};
use super::mend::{may_mend_in_place, mend_in_place};
use super::reindex::Move;
use super::run::{exclusively, is_shard_trouble};
use super::swap::Attempt;
use super::transform::Chain;
use super::{Options, timed};
use crate::admin::calls::{AliasActions, StoredIndex};
use crate::client::{Access, IndexName, backoff, matches_pattern};
use crate::index::lifecycle::{init, maintain, update};
use crate::index::model_index::ModelIndex;
use crate::index::plan::{Plan, SUPERSEDED, Survey, reads, template};
use crate::index::report::{MigrationReport, Outcome, stopped};
use crate::index::{backup, synonyms};
use crate::model::mapping::Schema;
use crate::model::mapping::diff::Remedy;
use crate::target::{Lock, Marks, names};
use crate::{Client, ErrorKind, Result};

/// How often a run starts again from its checkpoint after a shard was lost under it.
const MOST_RESTARTS: u32 = 6;

pub(crate) async fn migrate(
    es: &Client,
    schema: &'static Schema,
    options: &Options,
) -> Result<MigrationReport> {
    let es = &options.client(es);
    // Without these, it shows the caller no document and changes none.
    let place = &match options.transform.is_some()
        || options.fill.is_some()
        || options.gate.is_some()
        || options.snapshot_in.is_some()
    {
        true => ModelIndex::of(es, schema)?,
        false => ModelIndex::for_access(es, schema, Access::Write)?,
    };
    let migration = Migration {
        es,
        options,
        whole: place,
        snapshot: OnceLock::new(),
    };
    let run = async {
        Box::pin(migration.run()).await.map_err(|error| match error.kind() {
            // Such an error may quote any document.
            ErrorKind::Migration if es.narrows(schema) && error.detail::<Immovable>().is_none() => stopped(
                "it has stopped, for a reason that a client with a tenant or a scope is not told; run it with one that has neither",
            ),
            _ => error,
        })
    };
    timed(place, "migrate", options, run).await
}

struct Migration<'a> {
    /// The caller's client.
    es: &'a Client,
    options: &'a Options,
    /// The type's own name, which may be a pattern.
    whole: &'a ModelIndex,
    snapshot: OnceLock<String>,
}

impl Migration<'_> {
    async fn run(&self) -> Result<MigrationReport> {
        let (place, options) = (self.whole, self.options);
        let mut survey = Survey::take(place).await?;
        if options.fill.is_some() {
            check_rebuild(place, &survey)?;
            if survey.is_missing(place) {
                init::create_or_update(place, &options.reporter).await?;
                survey = Survey::take(place).await?;
            }
        }
        let mut report = if place.name.is_pattern() {
            Box::pin(self.pattern(survey)).await?
        } else if place.is_stream() || place.rolls_over() && survey.indexes.len() > 1 {
            Box::pin(self.rolling(&survey)).await?
        } else {
            self.alias(place, &survey, options.force).await?
        };
        if let Some((stale, survey)) = Box::pin(stale_after(place, report.outcome)).await? {
            self.before_change(&survey).await?;
            Box::pin(embed_in_place(place, stale, &mut report)).await?;
        }
        report.snapshot = self.snapshot.get().cloned();
        let has_changed = matches!(
            report.outcome,
            Outcome::UpdatedInPlace | Outcome::RolledOver | Outcome::Swapped
        );
        if let Some(check) = options
            .check
            .filter(|_| has_changed && options.transform.is_none())
        {
            // The migration has happened, whether or not this can be counted.
            let count =
                async { reads::differences(place, &Survey::take(place).await?, check).await };
            for found in Box::pin(count).await.unwrap_or_default() {
                tracing::warn!(target: "esodm", document = place.schema.name, "{found}");
                report.unreadable += found.documents.unwrap_or(0);
            }
        }
        Ok(report)
    }

    /// Takes the snapshot that was asked for, once.
    async fn before_change(&self, survey: &Survey) -> Result<()> {
        if let Some(repository) = &self.options.snapshot_in
            && self.snapshot.get().is_none()
            && !survey.indexes.is_empty()
        {
            let taken = Box::pin(backup::take(self.whole, repository, None)).await;
            _ = self.snapshot.set(
                taken
                    .map_err(|error| error.context("cannot take the snapshot"))?
                    .name,
            );
        }
        Ok(())
    }

    async fn in_place(&self, place: &ModelIndex, survey: &Survey) -> Result<MigrationReport> {
        if !survey.plan(place).is_empty() {
            self.before_change(survey).await?;
        }
        let plan = init::clear_and_update(place, &self.options.reporter).await?;
        Ok(report_in_place(place, &plan))
    }

    async fn alias(
        &self,
        place: &ModelIndex,
        seen: &Survey,
        is_forced: bool,
    ) -> Result<MigrationReport> {
        let is_due = !due(place, seen, self.options, is_forced).await?.is_empty();
        if is_due {
            place.es.engine().await?.require_shard_positions()?;
            movable(&place.name, &indexes(seen), self.options.fill.is_none())?;
        }
        // A change in place would be lost in the swap of a run that is under way.
        let must_wait = is_due
            || !seen.plan(place).is_empty() && Marks::read(&place.es, &place.name).await?.has_run();
        if !must_wait {
            return self.in_place(place, seen).await;
        }
        let mut restarts = 0;
        let report = loop {
            let attempt = &Attempt::default();
            let work =
                |lock, paused| Box::pin(self.locked(place, seen, is_forced, lock, paused, attempt));
            let outcome = exclusively(&place.es, &place.name, &self.options.reporter, work).await;
            match attempt.settle(place, outcome).await {
                Err(error)
                    if is_shard_trouble(&error)
                        && error.kind() != ErrorKind::OutcomeUnknown
                        && restarts < MOST_RESTARTS =>
                {
                    tracing::warn!(target: "esodm", %error, "the migration goes on from its checkpoint");
                    tokio::time::sleep(backoff(
                        restarts,
                        Duration::from_millis(500),
                        Duration::from_secs(15),
                    ))
                    .await;
                    restarts += 1;
                }
                outcome => break outcome?,
            }
        };
        synonyms::catch_up(place).await?;
        Ok(report)
    }

    async fn locked(
        &self,
        place: &ModelIndex,
        seen: &Survey,
        is_forced: bool,
        lock: Lock,
        paused: Vec<StoredIndex>,
        attempt: &Attempt,
    ) -> Result<MigrationReport> {
        let options = self.options;
        let mut survey = Survey::take(place).await?;
        if options.fill.is_some() {
            check_rebuild(place, &survey)?;
        }
        // A run that this one waited for has done what `force` asks.
        let uuids = |survey| Vec::from_iter(indexes(survey).into_iter().map(StoredIndex::uuid));
        let is_forced = is_forced && uuids(seen) == uuids(&survey);
        let due = due(place, &survey, options, is_forced).await?.pop();
        if due.is_some() || !survey.plan(place).is_empty() {
            self.before_change(&survey).await?;
        }
        let Some(due) = due else {
            let plan = init::create_or_update(place, &options.reporter).await?;
            lock.finish(AliasActions::default()).await?;
            return Ok(report_in_place(place, &plan));
        };
        movable(&place.name, &indexes(&survey), options.fill.is_none())?;
        if let Some(copied) = self.mended(place, &survey, &due).await? {
            lock.finish(AliasActions::default()).await?;
            return Ok(MigrationReport {
                copied,
                ..MigrationReport::new(place, Outcome::UpdatedInPlace)
            });
        }
        let (live, changes) = survey.indexes.swap_remove(due.position);
        let next = Move {
            place,
            wanted: survey.wanted,
            live,
            changes,
            transform: due.transform,
        };
        next.run(self.es, lock, paused, options, attempt).await
    }

    /// How many late writes of older code were transformed in place, if that is all that is due.
    async fn mended(&self, place: &ModelIndex, survey: &Survey, due: &Due) -> Result<Option<u64>> {
        let (index, changes) = &survey.indexes[due.position];
        match (&due.transform, self.options.check) {
            (Some(chain), Some(check))
                if due.only_mends && may_mend_in_place(place, index, changes)? =>
            {
                mend_in_place(place, survey, index, chain, check).await
            }
            _ => Ok(None),
        }
    }

    async fn rolling(&self, survey: &Survey) -> Result<MigrationReport> {
        let (place, options) = (self.whole, self.options);
        check_rolling(place, survey, options).await?;
        let is_due = options.force || survey.plan(place).needs_reindex();
        let Some((last, changes)) = survey
            .indexes
            .last()
            .filter(|_| is_due && survey.superseded_by.is_none())
        else {
            return self.in_place(place, survey).await;
        };
        if place.is_stream() && survey.template.is_none() {
            return Err(stopped(
                "the data stream follows a template that esodm did not make; change that template and roll the stream over",
            ));
        }
        self.before_change(survey).await?;
        if place.is_stream() {
            update::update(place, survey, &options.reporter).await?;
            template::roll_over(place, Some(last)).await?;
        } else {
            let history = changes.history.clone();
            let mut history = history.after(
                &last.definition,
                changes.pending(),
                place.schema.revision(),
                false,
            );
            history.documents = place.schema.revision();
            let mut definition = survey.wanted.clone().succeeding(last, true);
            history.store_in(&mut definition.mappings);
            maintain::roll_alias_over(place, last, &definition.for_creation(place).await?, None)
                .await?;
            init::clear_and_update(place, &options.reporter).await?;
        }
        Ok(MigrationReport::new(place, Outcome::RolledOver))
    }

    async fn pattern(&self, mut survey: Survey) -> Result<MigrationReport> {
        let (place, options) = (self.whole, self.options);
        let mut report = MigrationReport::new(place, Outcome::Unchanged);
        // The second round is for a member that the old template shaped meanwhile.
        for is_forced in [options.force, false] {
            let due = due(place, &survey, options, is_forced).await?;
            if due.is_empty() {
                break;
            }
            let members = members(place, &survey, &due)?;
            self.before_change(&survey).await?;
            let keeps_fields = !due
                .iter()
                .filter_map(|due| due.transform.as_ref())
                .any(Chain::reshapes_all);
            if let Some(template) = &survey.template {
                template.update(place, &survey.wanted, keeps_fields).await?;
            }
            for member in members {
                let moved = async {
                    self.alias(&member, &Survey::take(&member).await?, is_forced)
                        .await
                };
                let moved = moved.await.map_err(|error| {
                    error.context(format_args!("its member {:?}", member.name.as_str()))
                })?;
                report.add_member(moved);
            }
            survey = Survey::take(place).await?;
        }
        let rest = self.in_place(place, &survey).await?;
        if report.outcome == Outcome::Unchanged {
            report.outcome = rest.outcome;
        }
        Ok(report)
    }
}

fn indexes(survey: &Survey) -> Vec<&StoredIndex> {
    survey.indexes.iter().map(|(index, _)| index).collect()
}

fn check_rebuild(place: &ModelIndex, survey: &Survey) -> Result<()> {
    Err(stopped(match survey.superseded_by {
        _ if place.is_stream() => NEVER_REWRITTEN.to_owned(),
        _ if place.name.is_pattern() => {
            "it is a pattern; rebuild each of its indexes, naming it with `with_index`".to_owned()
        }
        _ if survey.indexes.len() > 1 => {
            return movable(&place.name, &indexes(survey), false).map(drop);
        }
        Some(_) => format!("the type {SUPERSEDED}"),
        None => return Ok(()),
    }))
}

const NEVER_REWRITTEN: &str =
    "a data stream's documents are never rewritten; write them to a new stream instead";

pub(super) async fn check_rolling(
    place: &ModelIndex,
    survey: &Survey,
    options: &Options,
) -> Result<()> {
    let moves_ids = survey
        .indexes
        .iter()
        .any(|(_, changes)| changes.moves_ids());
    if moves_ids && survey.superseded_by.is_none() {
        return Err(stopped(
            "the indexes that have rolled over are never rewritten, so their ids must stay as they are; \
             use `tenant(keep_ids)` where the ids have no tenant, or start under a new name",
        ));
    }
    if options.transform.is_none() {
        return Ok(());
    }
    if place.is_stream() {
        return Err(stopped(NEVER_REWRITTEN));
    }
    match due(place, survey, options, options.force)
        .await?
        .iter()
        .any(|due| due.transform.is_some())
    {
        true => movable(&place.name, &indexes(survey), true).map(drop),
        false => Ok(()),
    }
}

/// The names by which a pattern's due indexes are written. It fails if any of them cannot be moved.
pub(super) fn members(place: &ModelIndex, survey: &Survey, due: &[Due]) -> Result<Vec<ModelIndex>> {
    let mut members = BTreeMap::new();
    for index in due.iter().map(|due| &survey.indexes[due.position].0) {
        let is_matched = |name: &&str| matches_pattern(place.name.as_str(), name);
        let own = index
            .alias_names()
            .find(|alias| names::generation(alias, index.name.as_str()).is_some());
        let name = own
            .into_iter()
            .chain([index.name.as_str()])
            .chain(index.alias_names())
            .find(is_matched);
        let name = IndexName::exact(name.unwrap_or(index.name.as_str()))?;
        let mut behind = indexes(survey);
        behind.retain(|other| other.name == name || other.aliases.contains_key(name.as_str()));
        movable(&name, &behind, true)
            .map_err(|error| error.context(format_args!("its member {:?}", name.as_str())))?;
        members.insert(name.clone(), place.member(name));
    }
    Ok(members.into_values().collect())
}

pub(super) fn report_in_place(place: &ModelIndex, plan: &Plan) -> MigrationReport {
    let outcome = match (plan.is_empty(), plan.has(Remedy::Create)) {
        _ if plan.superseded_by.is_some() => Outcome::Superseded,
        (true, _) => Outcome::Unchanged,
        (_, true) => Outcome::Created,
        _ => Outcome::UpdatedInPlace,
    };
    MigrationReport::new(place, outcome)
}
