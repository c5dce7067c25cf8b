//! Applying a type's rollover and retention from the client.

use std::fmt;
use std::time::Duration;

use serde::Serialize;

use crate::admin::calls::{self, Definition, StoredIndex};
use crate::dialect::lifecycle::rollover_conditions;
use crate::index::migration::next_index::{free_name, next_number};
use crate::index::model_index::ModelIndex;
use crate::index::plan::{SUPERSEDED, Survey};
use crate::index::report::stopped;
use crate::model::mapping::{Limits, Schema};
use crate::ordering::Order;
use crate::target::names::{self, Mark};
use crate::target::{Marks, clear_dead_runs, live_indexes};
use crate::{Client, Error, ErrorKind, Result};

/// What [`maintain`](crate::Document::maintain) did.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct MaintenanceReport {
    /// The document type's name.
    pub document: &'static str,
    /// Its alias or data stream, with the client's prefix.
    pub name: String,
    /// The index that it started.
    pub rolled_over_to: Option<String>,
    /// The indexes whose retention had ended, the oldest first.
    pub deleted: Vec<String>,
    /// Newer code has changed the index, so this type's limits were not applied.
    pub is_superseded: bool,
}

impl fmt::Display for MaintenanceReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} in {:?} ", self.document, self.name)?;
        match &self.rolled_over_to {
            _ if self.is_superseded => f.write_str(SUPERSEDED),
            Some(index) => write!(f, "was rolled over to {index:?}"),
            None => f.write_str("needs no rollover"),
        }?;
        self.deleted
            .iter()
            .try_for_each(|index| write!(f, "\n  deleted {index}"))
    }
}

pub(crate) async fn maintain(es: &Client, schema: &'static Schema) -> Result<MaintenanceReport> {
    let place = &ModelIndex::of(es, schema)?;
    Box::pin(run(place))
        .await
        .map_err(|error| place.failed("maintain", error))
}

async fn run(place: &ModelIndex) -> Result<MaintenanceReport> {
    let mut report = MaintenanceReport {
        document: place.schema.name,
        name: place.name.to_string(),
        rolled_over_to: None,
        deleted: Vec::new(),
        is_superseded: false,
    };
    let Some(rollover) = place.schema.declaration.rollover else {
        return Ok(report);
    };
    let survey = Survey::take(place).await?;
    report.is_superseded = survey.superseded_by.is_some();
    if report.is_superseded {
        return Ok(report);
    }
    let indexes = in_order(
        place,
        survey.indexes.into_iter().map(|(index, _)| index).collect(),
    )
    .await?;
    report.rolled_over_to = roll_over_if_due(place, &indexes, rollover).await?;
    if let Some(retain) = place.schema.declaration.retain {
        let indexes = in_order(place, live_indexes(&place.es, &place.name).await?).await?;
        let usage = calls::usage(&place.es, &place.name).await?;
        let facts = indexes.iter().map(|index| Generation {
            age: index.age(),
            bytes: usage
                .get(index.name.as_str())
                .map_or(0, |usage| usage.bytes),
            is_own: is_own(place, index),
        });
        for at in expired(&Vec::from_iter(facts), retain) {
            calls::delete(&place.es, &indexes[at].name).await?;
            report.deleted.push(indexes[at].name.to_string());
        }
    }
    Ok(report)
}

/// The name's indexes from the oldest. The last takes the writes.
async fn in_order(place: &ModelIndex, mut indexes: Vec<StoredIndex>) -> Result<Vec<StoredIndex>> {
    if indexes.is_empty() {
        let message = format!(
            "it does not exist; call `{}::init` first",
            place.schema.name
        );
        return Err(Error::new(ErrorKind::IndexNotFound, message));
    }
    if place.is_stream() {
        let order = calls::backing_indexes(&place.es, &place.name).await?;
        indexes.order_by_key(|index| order.iter().position(|name| name == index.name.as_str()));
    } else {
        indexes.order_by_key(|index| (takes_writes(place, index), index.created()));
        check_alias(place, &indexes[indexes.len() - 1])?;
    }
    Ok(indexes)
}

fn takes_writes(place: &ModelIndex, index: &StoredIndex) -> bool {
    let alias = index.aliases.get(place.name.as_str());
    alias.is_some_and(|alias| {
        alias
            .get("is_write_index")
            .is_some_and(|takes| takes == true)
    })
}

fn check_alias(place: &ModelIndex, last: &StoredIndex) -> Result<()> {
    Err(stopped(match takes_writes(place, last) {
        _ if last.name == place.name => {
            "it is a plain index, which cannot roll over; run `migrate` first"
        }
        _ if last.is_filtered_by(&place.name) => {
            "it is a filtered alias, so its indexes may hold other documents"
        }
        true => return Ok(()),
        false => {
            "a rollover would take the alias off its index; give it `is_write_index: true` there"
        }
    }))
}

/// An index that someone has added by hand, or that has another alias, may serve others too.
fn is_own(place: &ModelIndex, index: &StoredIndex) -> bool {
    let (name, own) = (index.name.as_str(), place.name.as_str());
    let is_made = match &index.data_stream {
        Some(stream) => stream == own && name.starts_with(&format!(".ds-{own}-")),
        None => names::generation(own, name).is_some() && !index.is_filtered_by(&place.name),
    };
    is_made
        && index
            .alias_names()
            .all(|alias| Mark::parse(alias).map_or(alias, |mark| mark.owner) == own)
}

async fn roll_over_if_due(
    place: &ModelIndex,
    indexes: &[StoredIndex],
    limits: Limits,
) -> Result<Option<String>> {
    let (es, last) = (&place.es, &indexes[indexes.len() - 1]);
    // The engine counts only what a search finds, and would roll an empty index over for its age.
    calls::refresh(es, &last.name).await?;
    if calls::count(es, last).await? == 0 {
        return Ok(None);
    }
    if place.is_stream() {
        return calls::roll_over_if(es, &place.name, rollover_conditions(limits), None).await;
    }
    clear_dead_runs(es, &place.name).await?;
    if Marks::read(es, &place.name).await?.has_run() {
        return Ok(None);
    }
    roll_alias_over(
        place,
        last,
        &Definition::default().succeeding(last, true),
        Some(limits),
    )
    .await
}

/// Starts the generation after `last`, if it has reached one of the limits or there are none.
pub(crate) async fn roll_alias_over(
    place: &ModelIndex,
    last: &StoredIndex,
    definition: &Definition,
    limits: Option<Limits>,
) -> Result<Option<String>> {
    check_alias(place, last)?;
    let (_, next) = free_name(&place.es, &place.name, next_number(&place.name, last)).await?;
    // Another copy of the program has made the index that this one found taken.
    let now = live_indexes(&place.es, &place.name).await?;
    if !now
        .iter()
        .any(|index| index.name == last.name && takes_writes(place, index))
    {
        return Ok(None);
    }
    let conditions = limits.map(rollover_conditions).unwrap_or_default();
    let started = calls::roll_over_if(
        &place.es,
        &place.name,
        conditions,
        Some((&next, definition)),
    )
    .await?;
    // It teaches the client that the name has several indexes.
    live_indexes(&place.es, &place.name).await?;
    Ok(started)
}

#[derive(Clone, Copy)]
struct Generation {
    age: Duration,
    bytes: u64,
    is_own: bool,
}

/// The places of the generations to delete. One's age counts from the start of the next.
fn expired(generations: &[Generation], retain: Limits) -> Vec<usize> {
    let own = || generations.iter().filter(|generation| generation.is_own);
    let (mut count, mut bytes) = (
        own().count() as u64,
        own().map(|generation| generation.bytes).sum::<u64>(),
    );
    let mut expired = Vec::new();
    for (at, pair) in generations
        .windows(2)
        .enumerate()
        .filter(|(_, pair)| pair[0].is_own)
    {
        if retain
            .seconds
            .is_some_and(|most| pair[1].age >= Duration::from_secs(most))
            || retain.count.is_some_and(|most| count > most)
            || retain.bytes.is_some_and(|most| bytes > most)
        {
            expired.push(at);
            (count, bytes) = (count - 1, bytes - pair[0].bytes);
        }
    }
    expired
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_oldest_expire_but_never_the_last_or_a_foreign_one() {
        let generations = [(90, true), (60, false), (40, true), (20, true), (10, true)];
        let generations = generations.map(|(seconds, is_own)| Generation {
            age: Duration::from_secs(seconds),
            bytes: 100,
            is_own,
        });
        let with = |seconds, bytes, count| {
            expired(
                &generations,
                Limits {
                    seconds,
                    bytes,
                    count,
                },
            )
        };
        assert_eq!(with(Some(61), None, None), [0; 0]);
        assert_eq!(with(Some(20), None, None), [0, 2]);
        assert_eq!(with(None, Some(300), None), [0]);
        assert_eq!(with(None, None, Some(2)), [0, 2]);
        assert_eq!(with(Some(1), Some(1), Some(1)), [0, 2, 3]);
    }
}
