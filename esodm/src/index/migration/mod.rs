//! Bringing an index to its type's mapping, in a new index if need be.

mod copier;
pub(crate) mod copy;
pub(crate) mod fill;
mod next_index;
pub(crate) mod rollback;
pub(crate) mod run;
mod swap;
pub(crate) mod transform;
pub(crate) mod writer;

use std::sync::Arc;
use std::time::Duration;

use tokio::time::Instant;

use self::copier::{Copier, GC_DELETES};
use self::fill::Fill;
use self::next_index::{NextIndex, free_name};
use self::run::exclusively;
use self::swap::{Attempt, MarkedSource, Origin, Swap};
use self::transform::{Conversion, Transform};
use super::lifecycle::init;
use super::model_index::ModelIndex;
use super::plan::{Plan, Survey, template};
use super::progress::Reporter;
use super::report::{MigrationReport, Outcome, stopped};
use super::snapshot::Snapshot;
use crate::admin::calls::{AliasActions, StoredIndex};
use crate::client::IndexName;
use crate::model::mapping::Schema;
use crate::model::mapping::diff::Remedy;
use crate::target::{AllowedSilence, Lock, Marks, names};
use crate::{Client, Result};

/// The options of a migration, rollback or copy.
#[derive(Clone, Default)]
pub(crate) struct Options {
    pub(crate) transform: Option<Transform>,
    /// Takes the place of the copy, and makes a migration build a new index in any case.
    pub(crate) fill: Option<Arc<dyn Fill>>,
    pub(crate) force: bool,
    pub(crate) take_over_after: Option<Duration>,
    pub(crate) reporter: Reporter,
}

impl Options {
    /// The client that a run uses.
    fn client(&self, es: &Client) -> Client {
        let es = es.riding_out_outages();
        match self.take_over_after {
            Some(silence) => es
                .with_take_over_after(silence)
                .with_extension(AllowedSilence(silence)),
            None => es,
        }
    }
}

/// Times a run, and names it in its error.
pub(crate) async fn timed(
    place: &ModelIndex,
    verb: &str,
    run: impl Future<Output = Result<MigrationReport>>,
) -> Result<MigrationReport> {
    let started = Instant::now();
    let report = async {
        place.check_managed()?;
        run.await
    };
    let report = report.await.map_err(|error| place.failed(verb, error))?;
    Ok(MigrationReport {
        took: started.elapsed(),
        ..report
    })
}

pub(crate) async fn migrate(
    es: &Client,
    schema: &'static Schema,
    options: &Options,
) -> Result<MigrationReport> {
    let es = &options.client(es);
    let place = &ModelIndex::of(es, schema)?;
    timed(place, "migrate", Box::pin(choose_way(es, place, options))).await
}

async fn choose_way(es: &Client, place: &ModelIndex, options: &Options) -> Result<MigrationReport> {
    let mut seen = Survey::take(place).await?;
    if place.is_templated() {
        return migrate_templated(place, &seen, options).await;
    }
    if seen.is_missing(place) && options.fill.is_some() {
        init::create_or_update(place, &options.reporter).await?;
        seen = Survey::take(place).await?;
    }
    let is_due = options.force || options.fill.is_some() || needs_new_index(place, &seen, options);
    if is_due && !seen.indexes.is_empty() || Marks::read(&place.es, &place.name).await?.has_run() {
        let attempt = &Attempt::default();
        let seen = &seen;
        let work = |lock: Lock| async move {
            let survey = Survey::take(place).await?;
            // A run that this one waited for has done what `force` asks.
            let is_forced = options.force && uuids(seen) == uuids(&survey);
            let is_due =
                is_forced || options.fill.is_some() || needs_new_index(place, &survey, options);
            if is_due && !survey.indexes.is_empty() {
                return Box::pin(reindex(es, place, lock, survey, options, attempt)).await;
            }
            let plan = init::create_or_update(place, &options.reporter).await?;
            lock.finish(AliasActions::default()).await?;
            Ok(report_in_place(place, &plan))
        };
        let outcome = exclusively(place, &options.reporter, work).await;
        return attempt.settle(place, outcome).await;
    }
    in_place(place, options).await
}

fn uuids(survey: &Survey) -> Vec<&str> {
    survey
        .indexes
        .iter()
        .map(|(index, _)| index.uuid())
        .collect()
}

fn needs_new_index(place: &ModelIndex, survey: &Survey, options: &Options) -> bool {
    let plan = survey.plan(place);
    survey.indexes.iter().any(|(index, changes)| {
        let is_reshaped =
            options.transform.is_some() && (!plan.is_empty() || changes.has_removed_fields);
        plan.needs_reindex() || is_reshaped || index.name == place.name
    })
}

async fn in_place(place: &ModelIndex, options: &Options) -> Result<MigrationReport> {
    let plan = init::clear_and_update(place, &options.reporter).await?;
    Ok(report_in_place(place, &plan))
}

fn report_in_place(place: &ModelIndex, plan: &Plan) -> MigrationReport {
    let outcome = match (plan.is_empty(), plan.has(Remedy::Create)) {
        (true, _) => Outcome::Unchanged,
        (_, true) => Outcome::Created,
        _ => Outcome::UpdatedInPlace,
    };
    MigrationReport::new(place, outcome)
}

async fn migrate_templated(
    place: &ModelIndex,
    survey: &Survey,
    options: &Options,
) -> Result<MigrationReport> {
    if options.transform.is_some() || options.fill.is_some() || options.force && !place.is_stream()
    {
        return Err(stopped(match place.is_stream() {
            true => {
                "a data stream's documents are never rewritten; write them to a new stream instead"
            }
            false => "it is a pattern; migrate each of its indexes, naming it with `with_index`",
        }));
    }
    let is_due = options.force || survey.plan(place).needs_reindex();
    if !place.is_stream() || !is_due || survey.is_missing(place) {
        return in_place(place, options).await;
    }
    if survey.template.is_none() {
        return Err(stopped(
            "the data stream follows a template that esodm did not make; change that template and roll the stream over",
        ));
    }
    init::update(place, survey, &options.reporter).await?;
    template::roll_over(place, survey.indexes.last().map(|(index, _)| index)).await?;
    Ok(MigrationReport::new(place, Outcome::RolledOver))
}

/// The one index behind a name, if its documents can be copied.
fn movable(mut indexes: Vec<StoredIndex>, needs_sources: bool) -> Result<StoredIndex> {
    let count = indexes.len();
    match indexes.pop() {
        None => Err(stopped("there is no such index").with_kind(crate::ErrorKind::IndexNotFound)),
        Some(index) if index.data_stream.is_some() => Err(stopped(
            "it is a data stream, whose documents cannot be moved",
        )),
        Some(_) if count > 1 => Err(stopped(format!(
            "the name stands for {count} indexes; name one of them with `with_index`"
        ))),
        Some(index) if needs_sources && !index.keeps_sources() => Err(stopped(
            "the index's `_source` is disabled or filtered, so a copy would lose data; index the documents again from where they came",
        )),
        Some(index) => Ok(index),
    }
}

/// Only a copy of the whole index as it is leaves the documents outside an alias's filter unharmed.
fn check_unfiltered(name: &IndexName, index: &StoredIndex) -> Result<()> {
    match index.is_filtered_by(name) {
        true => Err(stopped(format!(
            "it is a filtered alias, so its index may hold other documents; name {:?} or an alias of all of it with `with_index`",
            index.name.as_str()
        ))),
        false => Ok(()),
    }
}

async fn reindex(
    es: &Client,
    place: &ModelIndex,
    lock: Lock,
    survey: Survey,
    options: &Options,
    attempt: &Attempt,
) -> Result<MigrationReport> {
    let live = survey.indexes.into_iter().map(|(index, _)| index).collect();
    let live = movable(live, options.fill.is_none())?;
    if options.fill.is_some() || options.transform.is_some() {
        check_unfiltered(&place.name, &live)?;
    }
    let definition = survey.wanted.succeeding(&live, options.transform.is_none());
    let mut number = names::generation(place.name.as_str(), live.name.as_str()).unwrap_or(0) + 1;
    let mut backup = None;
    if live.name == place.name {
        let (free, name) = free_name(place, number).await?;
        (number, backup) = (free + 1, Some(name));
    }
    let target =
        NextIndex::create(place, &lock, number, definition.for_creation(place).await?).await?;
    target.outrank(&place.es, &live.name).await?;

    let conversion = Conversion::to(place.schema, options.transform.clone());
    let gc_deletes = target.index.setting(GC_DELETES);
    let mut copier = Copier::new(
        &place.es,
        &target.alias,
        gc_deletes,
        conversion,
        &options.reporter,
    );
    let filling = options
        .fill
        .clone()
        .map(|source| fill::Filling::new(es, place, &target, source))
        .transpose()?;
    // What is stored lacks some fields, so a document that changes meanwhile is built again.
    copier.refill = filling.clone().filter(|_| !live.keeps_sources());
    let swap = Swap {
        copier,
        source: MarkedSource::mark(&lock, live).await?,
        origin: if filling.is_some() {
            Origin::Filled
        } else {
            Origin::Copied
        },
        place,
        lock,
        target,
        backup,
    };
    let mut snapshot = Snapshot::open(&place.es, &swap.source.index).await?;
    match &filling {
        Some(filling) => snapshot = filling.fill(&swap, snapshot).await?,
        None => swap.copier.copy(&snapshot).await?,
    }
    swap.complete(snapshot, attempt).await
}
