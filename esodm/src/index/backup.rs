//! Snapshots of a type's indexes, and restoring them.

use std::fmt;

use chrono::{DateTime, Utc};
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::migration::cloning::replace_with;
use super::migration::run::exclusively;
use super::migration::swap::Attempt;
use super::migration::{Options, timed};
use super::model_index::{ModelIndex, sole_index};
use super::plan::Survey;
use super::plan::history::History;
use super::report::{MigrationReport, Outcome, stopped};
use super::synonyms;
use crate::admin::calls::snapshots::{self, StoredSnapshot};
use crate::admin::calls::{HIDDEN, StoredIndex, WRITE_BLOCK};
use crate::json::object_of;
use crate::model::mapping::Schema;
use crate::ordering::Order;
use crate::target::names::{self, Role};
use crate::target::{Lock, live_indexes};
use crate::{Client, Error, ErrorKind, Result};

/// A whole snapshot of one type's indexes.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct IndexSnapshot {
    /// Its repository.
    pub repository: String,
    /// Its name there.
    pub name: String,
    /// When it started, by the cluster's clock. It has every write that was acknowledged before.
    pub taken_at: DateTime<Utc>,
    /// The indexes that it holds.
    pub indexes: Vec<String>,
    /// Their highest revision.
    pub revision: u32,
}

impl fmt::Display for IndexSnapshot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{}  {}  revision {}",
            self.name, self.taken_at, self.revision
        )
    }
}

/// A snapshot's `metadata.esodm`. It is a stored format.
#[derive(Serialize, Deserialize)]
struct Label {
    format: u32,
    /// The type's alias, data stream or pattern.
    name: String,
    revision: u32,
}

/// `None` for one that is not whole, or not of this type.
fn describe(place: &ModelIndex, repository: &str, stored: StoredSnapshot) -> Option<IndexSnapshot> {
    let label = Label::deserialize(stored.metadata.as_ref()?.get("esodm")?).ok()?;
    (label.name == place.name.as_str() && stored.state == "SUCCESS").then(|| IndexSnapshot {
        repository: repository.to_owned(),
        name: stored.snapshot,
        taken_at: DateTime::from_timestamp_millis(stored.start_time_in_millis).unwrap_or_default(),
        indexes: stored.indices,
        revision: label.revision,
    })
}

pub(crate) async fn snapshot(
    es: &Client,
    schema: &'static Schema,
    repository: &str,
    name: Option<&str>,
) -> Result<IndexSnapshot> {
    let place = &ModelIndex::of(es, schema)?.riding_out_outages();
    take(place, repository, name)
        .await
        .map_err(|error| place.failed("take a snapshot of", error))
}

pub(super) async fn take(
    place: &ModelIndex,
    repository: &str,
    name: Option<&str>,
) -> Result<IndexSnapshot> {
    let own = place.name.as_str();
    let made_up = format!(
        "{}-{}-{}",
        own.replace('*', "any"),
        Utc::now().format("%Y%m%d-%H%M%S"),
        &names::new_run()[..6]
    );
    let name = name.unwrap_or(&made_up);
    let live = live_indexes(&place.es, &place.name).await?;
    check_unfiltered(place, &live)?;
    let revisions = live
        .iter()
        .map(|index| History::of(&index.definition.mappings).map(|history| history.revision));
    let Some(revision) = revisions.collect::<Result<Vec<_>>>()?.into_iter().max() else {
        return Err(Error::new(ErrorKind::IndexNotFound, "it has no index"));
    };
    let indexes = match place.is_stream() {
        true => vec![own],
        false => live.iter().map(|index| index.name.as_str()).collect(),
    };
    let label = json!({ "esodm": Label { format: 1, name: own.to_owned(), revision } });
    let stored = snapshots::take(&place.es, repository, name, &indexes, &label).await?;
    describe(place, repository, stored).ok_or_else(|| {
        Error::new(
            ErrorKind::Conflict,
            format!("another snapshot has the name {name:?}"),
        )
    })
}

fn check_unfiltered(place: &ModelIndex, live: &[StoredIndex]) -> Result<()> {
    match live.iter().any(|index| index.is_filtered_by(&place.name)) {
        true => Err(stopped(
            "it is a filtered alias, so its index may hold other documents; name all of it with `with_index`",
        )),
        false => Ok(()),
    }
}

/// The oldest comes first.
pub(crate) async fn list(
    es: &Client,
    schema: &'static Schema,
    repository: &str,
) -> Result<Vec<IndexSnapshot>> {
    let place = &ModelIndex::of(es, schema)?;
    find(place, repository, None)
        .await
        .map_err(|error| place.failed("list the snapshots of", error))
}

async fn find(
    place: &ModelIndex,
    repository: &str,
    name: Option<&str>,
) -> Result<Vec<IndexSnapshot>> {
    let stored = snapshots::list(&place.es, repository, name).await?;
    let mut found = Vec::from_iter(
        stored
            .into_iter()
            .filter_map(|stored| describe(place, repository, stored)),
    );
    found.order_by_key(|snapshot| snapshot.taken_at);
    Ok(found)
}

pub(crate) async fn restore(
    es: &Client,
    schema: &'static Schema,
    repository: &str,
    name: &str,
    options: &Options,
) -> Result<MigrationReport> {
    let place = &ModelIndex::of(&options.client(es), schema)?;
    let run =
        async {
            let snapshot = &find(place, repository, Some(name)).await?.pop().ok_or_else(|| {
            Error::new(
                ErrorKind::NotFound,
                format!(
                    "{name:?} is no whole snapshot of this type; `index_snapshots` lists those"
                ),
            )
        })?;
            if place.is_templated() || snapshot.indexes.len() > 1 {
                return restore_several(place, snapshot).await;
            }
            let attempt = &Attempt::default();
            let work = |lock, paused| Box::pin(restore_one(place, snapshot, lock, paused, attempt));
            let outcome = exclusively(&place.es, &place.name, &options.reporter, work).await;
            let report = attempt.settle(place, outcome).await?;
            synonyms::catch_up(place).await.map(|()| report)
        };
    timed(place, "restore", options, Box::pin(run)).await
}

const DROP_FIRST: &str =
    "several indexes cannot be swapped at once, and it has some now; call `drop_index` first";

async fn restore_one(
    place: &ModelIndex,
    snapshot: &IndexSnapshot,
    lock: Lock,
    paused: Vec<StoredIndex>,
    attempt: &Attempt,
) -> Result<MigrationReport> {
    let mut live = live_indexes(&place.es, &place.name).await?;
    check_unfiltered(place, &live)?;
    if live.len() > 1 {
        return Err(stopped(DROP_FIRST));
    }
    lock.delete(&paused).await?;
    // A restore cannot give an index an alias, so its name marks it as the run's.
    let staged = lock.alias(Role::Staged)?;
    let settings = object_of([HIDDEN, WRITE_BLOCK].map(|name| (name.to_owned(), true.into())));
    snapshots::restore(
        &place.es,
        &snapshot.repository,
        &snapshot.name,
        &snapshot.indexes,
        Some(&staged),
        settings,
    )
    .await?;
    let outcome = if live.is_empty() {
        Outcome::Created
    } else {
        Outcome::Swapped
    };
    let (staged, report) = (
        sole_index(&place.es, &staged).await?,
        MigrationReport::new(place, outcome),
    );
    replace_with(&lock, live.pop(), &staged, report, |report, index| {
        attempt.note(report, index)
    })
    .await
}

async fn restore_several(place: &ModelIndex, snapshot: &IndexSnapshot) -> Result<MigrationReport> {
    let survey = Survey::take(place).await?;
    if !survey.indexes.is_empty() {
        return Err(stopped(DROP_FIRST));
    }
    // A snapshot has no template, and a stream cannot roll over without one.
    super::lifecycle::update::update(place, &survey, &Default::default()).await?;
    let stream = [place.name.to_string()];
    let indexes = if place.is_stream() {
        &stream[..]
    } else {
        &snapshot.indexes
    };
    // It may have been taken while a swap held writes.
    let settings = object_of([(WRITE_BLOCK.to_owned(), false.into())]);
    snapshots::restore(
        &place.es,
        &snapshot.repository,
        &snapshot.name,
        indexes,
        None,
        settings,
    )
    .await?;
    live_indexes(&place.es, &place.name).await?;
    Ok(MigrationReport::new(place, Outcome::Created))
}
