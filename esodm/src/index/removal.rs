//! Deleting retired indexes, or all that a type has.

use std::cmp::Reverse;

use serde::Serialize;

use super::live::{self, LiveIndex};
use super::lock::{DEFAULT_PATIENCE, Lock};
use super::marks::{Actions, Marks};
use super::names::{self, Role};
use super::place::{Place, acknowledged};
use super::progress::Reporter;
use super::rollback::previous;
use crate::admin::if_found;
use crate::client::{IndexName, Request};
use crate::model::mapping::Schema;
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
    let place = &Place::of(es, schema)?;
    let run = async {
        place.check_managed()?;
        let mut removed = Removed::default();
        for place in &aliases_of(place).await? {
            removed
                .indexes
                .extend(prune_alias(place, keep, dry_run).await?.indexes);
        }
        Ok(removed)
    };
    run.await.map_err(|error| place.failed("prune", error))
}

/// The places that can have retired indexes: for a pattern, its migrated members.
async fn aliases_of(place: &Place) -> Result<Vec<Place>> {
    if !place.name.is_pattern() {
        return Ok(vec![place.clone()]);
    }
    let members = live::migrated_members(&place.es, &place.name).await?;
    let at = |name| Place {
        name,
        ..place.clone()
    };
    Ok(members.into_values().map(at).collect())
}

async fn prune_alias(place: &Place, keep: usize, dry_run: bool) -> Result<Removed> {
    let found = prunable(place, keep).await?;
    if dry_run || found.is_empty() {
        return Ok(Removed::of(&found));
    }
    // Under the lock, no rollback is making one of them live.
    let work = |lock: Lock| async move {
        let indexes = prunable(place, keep).await?;
        let mut actions = Actions::default();
        indexes.iter().for_each(|index| actions.remove_index(index));
        lock.finish(actions).await?;
        Ok(Removed::of(&indexes))
    };
    Lock::run(place, DEFAULT_PATIENCE, &Reporter::default(), work).await
}

async fn prunable(place: &Place, keep: usize) -> Result<Vec<IndexName>> {
    let marks = Marks::read(place).await?;
    let live = live::read(&place.es, &place.name).await?;
    let way_back = live
        .first()
        .and_then(|live| previous(live, &marks).ok())
        .map(|(previous, _)| previous.index);
    let mut retired: Vec<_> = marks
        .indexes
        .iter()
        .filter(|index| marks.is_retired(index) && !is_in_use(place, index))
        .collect();
    retired.sort_by_key(|index| {
        Reverse((
            way_back.as_deref() == Some(index.name.as_str()),
            index.created(),
        ))
    });
    Ok(retired
        .iter()
        .skip(keep)
        .rev()
        .map(|index| index.name.clone())
        .collect())
}

/// Whether someone has given it an alias of their own.
fn is_in_use(place: &Place, index: &LiveIndex) -> bool {
    !index
        .aliases
        .keys()
        .all(|alias| Marks::is_mark(&place.name, alias))
}

pub(crate) async fn drop_index(
    es: &Client,
    schema: &'static Schema,
    dry_run: bool,
) -> Result<Removed> {
    let place = &Place::of(es, schema)?;
    drop_all(place, dry_run)
        .await
        .map_err(|error| place.failed("drop", error))
}

async fn drop_all(place: &Place, dry_run: bool) -> Result<Removed> {
    place.check_managed()?;
    let es = &place.es;
    let live = live::read(es, &place.name).await?;
    if live
        .iter()
        .filter_map(|index| index.aliases.get(place.name.as_str()))
        .any(|alias| alias.contains_key("filter"))
    {
        return Err(Error::invalid(
            "it is a filtered alias, so its index may hold other documents; delete the alias or the index by name",
        ));
    }
    let mut indexes = Vec::new();
    for place in &aliases_of(place).await? {
        let marks = Marks::read(place).await?;
        let mut marked: Vec<_> = marks
            .indexes
            .iter()
            .filter(|index| !is_in_use(place, index) && index.name != place.name)
            .collect();
        // The lock goes first, which stops a run.
        marked.sort_by_key(|index| {
            !matches!(
                Role::parse(&place.name, index.name.as_str()),
                Some((Role::Lock, _))
            )
        });
        indexes.extend(marked.iter().map(|index| index.name.clone()));
    }
    let plain = live.iter().filter(|index| index.data_stream.is_none());
    indexes.extend(plain.map(|index| index.name.clone()));

    let mut removed = Removed::of(&indexes);
    let mut requests: Vec<_> = indexes
        .iter()
        .map(|index| Request::delete("indices.delete").index(index))
        .collect();
    if live
        .iter()
        .any(|index| index.data_stream.as_deref() == Some(place.name.as_str()))
    {
        removed.data_stream = Some(place.name.to_string());
        requests.push(
            Request::delete("indices.delete_data_stream")
                .path("_data_stream")
                .index(&place.name),
        );
    }
    if place.is_templated() {
        let name = names::template(&place.name);
        let of_template = |request: Request| request.path("_index_template").segment(&name);
        if if_found(
            es.send(of_template(Request::get("indices.get_index_template")))
                .await,
        )?
        .is_some()
        {
            requests.push(of_template(Request::delete(
                "indices.delete_index_template",
            )));
            removed.template = Some(name);
        }
    }
    if !dry_run {
        for request in requests {
            if_found(acknowledged(es, request).await)?;
        }
    }
    Ok(removed)
}
