//! Trying a migration on a sample, in an index that is deleted afterwards.

use std::fmt;

use serde::Serialize;
use serde_json::json;

use super::Options;
use super::decision::{due, movable};
use super::migrate::{check_rolling, members, report_in_place};
use super::reindex::Move;
use super::transform::Conversion;
use super::writer::Writer;
use crate::admin::calls::{self, HIDDEN};
use crate::index::model_index::ModelIndex;
use crate::index::plan::{Plan, Survey};
use crate::index::report::{Outcome, Rejection};
use crate::index::snapshot::Row;
use crate::model::mapping::Schema;
use crate::search::Search;
use crate::target::names::{self, Role};
use crate::write::{Destination, Operation};
use crate::{Client, Error, ErrorKind, Result};

pub(crate) const DEFAULT_SAMPLE: usize = 1000;
const MOST_SAMPLED: usize = 10_000;

/// What a [dry run](crate::index::Migrate::dry_run) found.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct DryRunReport {
    /// The differences between the type and its index.
    pub plan: Plan,
    /// What the migration would come to.
    pub outcome: Outcome,
    /// Whether it would run the transform.
    pub transforms: bool,
    /// The documents that were tried, drawn at random from the indexes that would be moved.
    pub sampled: u64,
    /// Those of them that the transform left out.
    pub dropped: u64,
    /// Those of them that the transform or the new mapping refused. Any would stop the migration.
    pub rejections: Vec<Rejection>,
}

impl fmt::Display for DryRunReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.plan.fmt(f)?;
        if self.sampled > 0 {
            let way = if self.transforms {
                "the transform and the new mapping"
            } else {
                "the new mapping"
            };
            let (sampled, dropped, rejected) = (self.sampled, self.dropped, self.rejections.len());
            write!(
                f,
                "\nOf {sampled} documents tried with {way}, {dropped} were dropped and {rejected} rejected."
            )?;
        }
        let mut shown = self.rejections.iter().take(10);
        shown.try_for_each(|found| write!(f, "\n  {:?}: {}", found.id, found.reason))
    }
}

pub(crate) async fn dry_run(
    es: &Client,
    schema: &'static Schema,
    options: &Options,
    sample: usize,
) -> Result<DryRunReport> {
    let place = &ModelIndex::of(es, schema)?;
    Box::pin(run(place, options, sample))
        .await
        .map_err(|error| place.failed("try the migration of", error))
}

async fn run(place: &ModelIndex, options: &Options, sample: usize) -> Result<DryRunReport> {
    options.check(place)?;
    if !(1..=MOST_SAMPLED).contains(&sample) {
        return Err(Error::new(
            ErrorKind::Config,
            format!("`sample` must be from 1 to {MOST_SAMPLED}"),
        ));
    }
    let survey = Survey::take(place).await?;
    let mut report = DryRunReport {
        outcome: report_in_place(place, &survey.plan(place)).outcome,
        plan: match options.check {
            Some(check) => survey.whole_plan(place, check).await?,
            None => survey.plan(place),
        },
        transforms: false,
        sampled: 0,
        dropped: 0,
        rejections: Vec::new(),
    };
    let is_rolling = place.is_stream() || place.rolls_over() && survey.indexes.len() > 1;
    if is_rolling {
        check_rolling(place, &survey, options).await?;
    }
    let due = due(place, &survey, options, options.force).await?;
    if due.is_empty() {
        return Ok(report);
    }
    report.outcome = if is_rolling {
        Outcome::RolledOver
    } else {
        Outcome::Swapped
    };
    let owner = match place.name.is_pattern() {
        _ if is_rolling => return Ok(report),
        true => members(place, &survey, &due)?.swap_remove(0),
        false => movable(
            &place.name,
            &Vec::from_iter(survey.indexes.iter().map(|(index, _)| index)),
            true,
        )
        .map(|_| place.clone())?,
    };
    let share = sample.div_ceil(due.len());
    let mut indexes = Vec::from_iter(survey.indexes.into_iter().map(Some));
    for due in due {
        if let Some((live, changes)) = indexes[due.position].take() {
            report.transforms |= due.transform.is_some();
            let next = Move {
                place: &owner,
                wanted: survey.wanted.clone(),
                live,
                changes,
                transform: due.transform,
            };
            try_move(next, share, &mut report).await?;
        }
    }
    Ok(report)
}

async fn try_move(next: Move<'_>, sample: usize, report: &mut DryRunReport) -> Result<()> {
    let (place, mut definition) = (next.place, next.definition(false).await?);
    let (es, live) = (&place.es, &next.live);
    let size = live
        .result_window()
        .map_or(sample, |window| sample.min(window as usize));
    let at_random = json!({ "function_score": { "random_score": {} } });
    let hits = Search::erased_scoring(live.name.clone(), at_random.into())
        .of_type(place.schema)
        .size(size)
        .fetch(es)
        .await?;
    let rows = Vec::from_iter(hits.iter().map(Row::of_hit));
    report.sampled += rows.len() as u64;
    let converted = Conversion::new(live, (place, &definition.mappings), next.transform)?
        .apply(live.name.as_str(), rows, None)
        .await?;
    report.dropped += converted.dropped.len() as u64;
    report.rejections.extend(converted.rejections);

    definition.settings.retain(|name, _| {
        !name.starts_with("index.lifecycle") && name != "index.auto_expand_replicas"
    });
    definition.settings.insert(HIDDEN.into(), "true".into());
    definition
        .settings
        .insert("index.number_of_replicas".into(), "0".into());
    let name = Role::Trial.name(&place.name, &names::new_run())?;
    let writer = Writer::new(es, Destination::Index(name.clone()));
    let tried = async {
        calls::create(es, &name, &definition, calls::Aliases::new()).await?;
        let writes = converted.kept.into_iter();
        let writes = writes.map(|one| {
            Operation::index(writer.to.clone(), one.id, one.source).routing(one.routing)
        });
        match writer.apply(Vec::from_iter(writes)).await {
            Err(error) if !error.rejections().is_empty() => Ok(error.rejections().to_vec()),
            outcome => outcome.map(|_| Vec::new()),
        }
    };
    let (tried, deleted) = (tried.await, calls::delete(es, &name).await);
    report.rejections.extend(tried?);
    deleted.map(drop)
}
