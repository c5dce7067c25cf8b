//! Bringing an index to its type's mapping, in a new index if need be.

use std::sync::Arc;
use std::time::Duration;

use tokio::time::Instant;

use super::fill::{self, Fill};
use super::live::LiveIndex;
use super::lock::{DEFAULT_PATIENCE, Lock};
use super::marks::{Actions, Marks};
use super::mirror::{GC_DELETES, Mirror};
use super::place::Place;
use super::plan::Survey;
use super::progress::Reporter;
use super::report::{MigrationReport, Outcome, stopped};
use super::shards::outrank;
use super::snapshot::Snapshot;
use super::swap::{Attempt, Origin, Source, Swap};
use super::target::{Target, free_name};
use super::transform::{Conversion, Transform};
use super::{init, template};
use crate::model::mapping::Schema;
use crate::model::mapping::diff::Remedy;
use crate::{Client, Result};

/// The options of a migration, rollback or copy.
#[derive(Clone)]
pub(crate) struct Options {
    pub(crate) transform: Option<Transform>,
    /// Takes the place of the copy, and makes a migration build a new index in any case.
    pub(crate) fill: Option<Arc<dyn Fill>>,
    pub(crate) force: bool,
    pub(crate) take_over_after: Duration,
    pub(crate) reporter: Reporter,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            transform: None,
            fill: None,
            force: false,
            take_over_after: DEFAULT_PATIENCE,
            reporter: Reporter::default(),
        }
    }
}

/// Times a run, and names it in its error.
pub(super) async fn timed(
    place: &Place,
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
    let place = &Place::of(es, schema)?;
    timed(place, "migrate", Box::pin(choose_way(es, place, options))).await
}

async fn choose_way(es: &Client, place: &Place, options: &Options) -> Result<MigrationReport> {
    let mut seen = Survey::take(place).await?;
    if place.is_templated() {
        return migrate_templated(place, &seen, options).await;
    }
    if seen.is_missing(place) && options.fill.is_some() {
        init::create_or_update(place, &options.reporter).await?;
        seen = Survey::take(place).await?;
    }
    let is_due = options.force || options.fill.is_some() || needs_new_index(place, &seen, options);
    if is_due && !seen.indexes.is_empty() || Marks::read(place).await?.has_run() {
        let attempt = &Attempt::default();
        let seen = &seen;
        let work = |lock: Lock| async move {
            let survey = Survey::take(place).await?;
            // A run that this one waited for has done what `force` asks.
            let is_forced = options.force && uuids(seen) == uuids(&survey);
            let is_due =
                is_forced || options.fill.is_some() || needs_new_index(place, &survey, options);
            if is_due && !survey.indexes.is_empty() {
                return Box::pin(reindex(es, lock, survey, options, attempt)).await;
            }
            let report = in_place(place, options).await?;
            lock.finish(Actions::default()).await?;
            Ok(report)
        };
        let outcome = Lock::run(place, options.take_over_after, &options.reporter, work).await;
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

fn needs_new_index(place: &Place, survey: &Survey, options: &Options) -> bool {
    let plan = survey.plan(place);
    survey.indexes.iter().any(|(index, changes)| {
        let is_reshaped =
            options.transform.is_some() && (!plan.is_empty() || changes.has_removed_fields);
        plan.needs_reindex() || is_reshaped || index.name == place.name
    })
}

async fn in_place(place: &Place, options: &Options) -> Result<MigrationReport> {
    let plan = init::create_or_update(place, &options.reporter).await?;
    let outcome = match (plan.is_empty(), plan.has(Remedy::Create)) {
        (true, _) => Outcome::Unchanged,
        (_, true) => Outcome::Created,
        _ => Outcome::UpdatedInPlace,
    };
    Ok(MigrationReport::new(place, outcome))
}

async fn migrate_templated(
    place: &Place,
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
    template::roll_over(place).await?;
    Ok(MigrationReport::new(place, Outcome::RolledOver))
}

/// The one index behind a name, if its documents can be copied.
pub(super) fn movable(mut indexes: Vec<LiveIndex>, needs_sources: bool) -> Result<LiveIndex> {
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

async fn reindex(
    es: &Client,
    lock: Lock,
    survey: Survey,
    options: &Options,
    attempt: &Attempt,
) -> Result<MigrationReport> {
    let place = &lock.place.clone();
    let live = movable(
        survey.indexes.into_iter().map(|(index, _)| index).collect(),
        true,
    )?;
    let definition = survey.wanted.succeeding(&live, options.transform.is_none());
    let mut number = place.name.number_of(&live.name).unwrap_or(0) + 1;
    let mut backup = None;
    if live.name == place.name {
        let (free, name) = free_name(place, number).await?;
        (number, backup) = (free + 1, Some(name));
    }
    let target = Target::create(&lock, number, definition.for_creation(place).await?).await?;
    outrank(&place.es, &target.alias, &live.name).await?;

    let conversion = Conversion::to(place.schema, options.transform.clone());
    let swap = Swap {
        mirror: Mirror::new(
            &place.es,
            target.alias.clone(),
            target.index.setting(GC_DELETES),
            conversion,
            &options.reporter,
        ),
        source: Source::mark(&lock, live).await?,
        origin: if options.fill.is_some() {
            Origin::Filled
        } else {
            Origin::Copied
        },
        lock,
        target,
        backup,
    };
    let mut snapshot = Snapshot::open(&place.es, &swap.source.index).await?;
    match &options.fill {
        Some(source) => snapshot = fill::fill(es, &swap, &**source, snapshot).await?,
        None => swap.mirror.copy(&snapshot).await?,
    }
    swap.complete(snapshot, attempt).await
}
