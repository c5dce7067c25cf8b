//! What a document type has in the cluster.

use chrono::{DateTime, Utc};
use serde::Serialize;

use super::live::{self, LiveIndex};
use super::lock::Pulse;
use super::marks::Marks;
use super::names::{self, Role};
use super::place::Place;
use super::plan::{Plan, Survey};
use super::progress::Progress;
use super::rollback::previous;
use crate::model::mapping::Schema;
use crate::{Client, Result};

/// A document type's indexes, how they differ from it, and any migration of them.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct IndexStatus {
    /// The differences, and the names of the type and of its alias.
    pub plan: Plan,
    /// Whether esodm may change its indexes.
    pub is_managed: bool,
    /// Its indexes, the live ones first.
    pub indexes: Vec<IndexInfo>,
    /// The retired index that a rollback would go back to.
    pub previous: Option<String>,
    /// A run that is under way, or was interrupted.
    pub migration: Option<MigrationStatus>,
}

/// One index of a document type.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct IndexInfo {
    /// Its name, with the client's prefix.
    pub name: String,
    /// What it is for.
    pub state: IndexState,
    /// The documents that a search finds. `None` if it cannot be searched, as when it is closed.
    pub documents: Option<u64>,
    /// Whether it has a write block. A retired index keeps one.
    pub is_write_blocked: bool,
}

/// What an index is for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum IndexState {
    /// Reads and writes go to it.
    Live,
    /// A run is filling it, or was.
    Filling,
    /// A swap has replaced it, and `prune` deletes it.
    Retired,
}

/// A migration, rollback or copy that has not finished.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct MigrationStatus {
    /// Its last heartbeat, by its own clock. One that is alive has one every second.
    pub last_seen: Option<DateTime<Utc>>,
    /// How far it had come then.
    pub progress: Option<Progress>,
}

pub(crate) async fn status(es: &Client, schema: &'static Schema) -> Result<IndexStatus> {
    let place = &Place::of(es, schema)?;
    read(place)
        .await
        .map_err(|error| place.failed("get the status of", error))
}

async fn read(place: &Place) -> Result<IndexStatus> {
    let survey = Survey::take(place).await?;
    let mut status = IndexStatus {
        plan: survey.plan(place),
        is_managed: place.schema.managed,
        indexes: Vec::new(),
        previous: None,
        migration: None,
    };
    for (index, _) in &survey.indexes {
        status
            .indexes
            .push(describe(place, index, IndexState::Live).await);
    }
    if place.is_templated() {
        return Ok(status);
    }
    let marks = Marks::read(place).await?;
    for mark in marks.of_runs() {
        if matches!(mark.role, Role::Fill | Role::Backup) {
            status
                .indexes
                .push(describe(place, mark.index, IndexState::Filling).await);
        }
    }
    for index in &marks.indexes {
        if marks.is_retired(index) {
            status
                .indexes
                .push(describe(place, index, IndexState::Retired).await);
        }
    }
    let way_back = survey
        .indexes
        .first()
        .and_then(|(live, _)| previous(live, &marks).ok());
    status.previous = way_back.map(|(previous, _)| previous.index);
    if marks.has_run() {
        let heartbeat = Pulse::read(place, &names::lock(&place.name)?)
            .await
            .and_then(Pulse::heartbeat);
        status.migration = Some(MigrationStatus {
            last_seen: heartbeat.as_ref().map(|heartbeat| heartbeat.at),
            progress: heartbeat.map(|heartbeat| heartbeat.progress),
        });
    }
    Ok(status)
}

async fn describe(place: &Place, index: &LiveIndex, state: IndexState) -> IndexInfo {
    IndexInfo {
        name: index.name.to_string(),
        state,
        documents: live::count(&place.es, index).await.ok(),
        is_write_blocked: index.is_write_blocked(),
    }
}
