//! Deleting retired indexes, or all that a type has.

use std::cmp::Reverse;

use serde::Serialize;

use super::policy;
use crate::admin::calls::{self, AliasActions};
use crate::client::{IndexName, outcome_unknown};
use crate::index::migration::rollback::previous;
use crate::index::migration::run::exclusively;
use crate::index::model_index::ModelIndex;
use crate::index::progress::Reporter;
use crate::model::mapping::Schema;
use crate::ordering::Order;
use crate::target::names::{self, Mark, Role};
use crate::target::{Lock, Marks, live_indexes};
use crate::{Client, Error, Result};

/// What was deleted or, in a dry run, would be.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Removed {
    /// The indexes, with the client's prefix.
    pub indexes: Vec<String>,
    /// The data stream.
    pub data_stream: Option<String>,
    /// The index template.
    pub template: Option<String>,
}

impl Removed {
    /// Whether there was nothing to delete.
    pub fn is_empty(&self) -> bool {
        *self == Self::default()
    }

    fn of(indexes: &[IndexName]) -> Self {
        Self {
            indexes: indexes.iter().map(IndexName::to_string).collect(),
            ..Self::default()
        }
    }
}

pub(crate) async fn prune(
    es: &Client,
    schema: &'static Schema,
    keep: usize,
    dry_run: bool,
) -> Result<Removed> {
    let place = &ModelIndex::of(es, schema)?.riding_out_outages();
    let run = async {
        place.check_managed()?;
        let mut removed = Removed::default();
        // For a pattern, these are its members that have been migrated.
        for name in Marks::read(&place.es, &place.name).await?.owners()? {
            let member = &place.member(name);
            removed
                .indexes
                .extend(prune_alias(member, keep, dry_run).await?.indexes);
        }
        Ok(removed)
    };
    run.await.map_err(|error| place.failed("prune", error))
}

async fn prune_alias(place: &ModelIndex, keep: usize, dry_run: bool) -> Result<Removed> {
    let found = prunable(place, keep).await?;
    if dry_run || found.is_empty() {
        return Ok(Removed::of(&found));
    }
    // Under the lock, no rollback is making one of them live.
    let work = |lock: Lock, _| async move {
        let indexes = prunable(place, keep).await?;
        let mut actions = AliasActions::default();
        indexes.iter().for_each(|index| actions.remove_index(index));
        if let Err(error) = lock.finish(actions).await {
            if !error.follows_lost_attempt() {
                return Err(error);
            }
            // The attempt whose reply was lost may have deleted them, and the lock with them.
            let marks = Marks::read(&place.es, &place.name).await;
            match marks.map(|marks| {
                marks
                    .indexes
                    .iter()
                    .any(|index| indexes.contains(&index.name))
            }) {
                Ok(false) => _ = lock.release().await?,
                Ok(true) => return Err(error),
                Err(_) => return Err(outcome_unknown(error)),
            }
        }
        Ok(Removed::of(&indexes))
    };
    exclusively(&place.es, &place.name, &Reporter::default(), work).await
}

async fn prunable(place: &ModelIndex, keep: usize) -> Result<Vec<IndexName>> {
    let marks = Marks::read(&place.es, &place.name).await?;
    let live = live_indexes(&place.es, &place.name).await?;
    let way_back = live
        .first()
        .and_then(|live| previous(live, &marks).ok())
        .map(|(previous, _)| previous.index);
    let mut retired = Vec::from_iter(marks.retired().filter(|index| !marks.is_in_use(index)));
    retired.order_by_key(|index| {
        Reverse((
            way_back.as_deref() == Some(index.name.as_str()),
            index.created(),
        ))
    });
    let doomed = retired.split_off(keep.min(retired.len()));
    // A list of dropped documents serves only the way back to the index that has them.
    let ways_back = live.iter().chain(retired.iter().copied());
    let needed = Vec::from_iter(ways_back.filter_map(|index| {
        let (previous, target) = previous(index, &marks).ok()?;
        previous
            .dropped
            .filter(|_| doomed.iter().all(|gone| gone.name != target.name))
    }));
    let lists = marks
        .with_lasting("dropped")
        .filter(|list| !needed.contains(&list.name.to_string()));
    let all = doomed
        .iter()
        .rev()
        .copied()
        .chain(lists)
        .chain(marks.paused());
    Ok(all.map(|index| index.name.clone()).collect())
}

pub(crate) async fn drop_index(
    es: &Client,
    schema: &'static Schema,
    dry_run: bool,
) -> Result<Removed> {
    let place = &ModelIndex::of(es, schema)?;
    drop_all(place, dry_run)
        .await
        .map_err(|error| place.failed("drop", error))
}

async fn drop_all(place: &ModelIndex, dry_run: bool) -> Result<Removed> {
    place.check_managed()?;
    let es = &place.es;
    let live = live_indexes(es, &place.name).await?;
    if live.iter().any(|index| index.is_filtered_by(&place.name)) {
        return Err(Error::invalid(
            "it is a filtered alias, so its index may hold other documents; delete the alias or the index by name",
        ));
    }
    let marks = Marks::read(es, &place.name).await?;
    let mut marked = Vec::from_iter(marks.indexes.iter().filter(|index| !marks.is_in_use(index)));
    // A lock goes first, which stops its run.
    marked.order_by_key(|index| {
        Mark::parse(index.name.as_str()).and_then(Mark::role) != Some(Role::Lock)
    });
    let plain = live.iter().filter(|index| index.data_stream.is_none());
    let indexes = Vec::from_iter(
        marked
            .into_iter()
            .chain(plain)
            .map(|index| index.name.clone()),
    );

    let mut removed = Removed::of(&indexes);
    if live
        .iter()
        .any(|index| index.data_stream.as_deref() == Some(place.name.as_str()))
    {
        removed.data_stream = Some(place.name.to_string());
    }
    let template = names::template(&place.name);
    if place.is_templated() && es.index_template(&template).get().await?.is_some() {
        removed.template = Some(template);
    }
    if dry_run {
        return Ok(removed);
    }
    for index in &indexes {
        calls::delete(es, index).await?;
    }
    if removed.data_stream.is_some() {
        calls::delete_stream(es, &place.name).await?;
    }
    if let Some(template) = &removed.template {
        calls::delete_template(es, template).await?;
        policy::remove(place, &live).await?;
    }
    Ok(removed)
}
