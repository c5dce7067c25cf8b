//! What a document type has in the cluster.

use chrono::{DateTime, Utc};
use serde::Serialize;

use crate::admin::calls::{self, StoredIndex};
use crate::client::IndexName;
use crate::index::migration::rollback::previous;
use crate::index::migration::run::Heartbeat;
use crate::index::model_index::ModelIndex;
use crate::index::plan::{Check, Plan, Survey};
use crate::index::progress::Progress;
use crate::model::mapping::Schema;
use crate::target::names::{self, Role};
use crate::target::{LockDocument, Marks};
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

pub(crate) async fn status(
    es: &Client,
    schema: &'static Schema,
    check: Check,
) -> Result<IndexStatus> {
    let place = &ModelIndex::of(es, schema)?;
    read(place, check)
        .await
        .map_err(|error| place.failed("get the status of", error))
}

async fn read(place: &ModelIndex, check: Check) -> Result<IndexStatus> {
    let survey = Survey::take(place).await?;
    let mut status = IndexStatus {
        // An index that cannot be searched still has a status.
        plan: (survey.whole_plan(place, check).await).unwrap_or_else(|_| survey.plan(place)),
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
    if place.is_stream() {
        return Ok(status);
    }
    let marks = Marks::read(&place.es, &place.name).await?;
    let filling = [Role::Fill, Role::Backup]
        .map(|role| marks.with_role(role))
        .concat();
    for index in Vec::from_iter(filling.into_iter().chain(marks.paused())) {
        status
            .indexes
            .push(describe(place, index, IndexState::Filling).await);
    }
    for index in Vec::from_iter(marks.retired()) {
        status
            .indexes
            .push(describe(place, index, IndexState::Retired).await);
    }
    let only = survey.indexes.first().filter(|_| !place.name.is_pattern());
    let way_back = only.and_then(|(live, _)| previous(live, &marks).ok());
    status.previous = way_back.map(|(previous, _)| previous.index);
    let running = marks.of_runs().find(|mark| mark.role != Role::Hidden);
    if let Some(mark) = running {
        let lock = names::lock(&IndexName::exact(mark.owner)?)?;
        let document = LockDocument::read(&place.es, &lock).await.ok();
        let heartbeat: Option<Heartbeat> =
            document.and_then(|document| serde_json::from_str(document.source?.get()).ok());
        status.migration = Some(MigrationStatus {
            last_seen: heartbeat.as_ref().map(|heartbeat| heartbeat.at),
            progress: heartbeat.map(|heartbeat| heartbeat.progress),
        });
    } else if marks.paused().next().is_some() {
        status.migration = Some(MigrationStatus {
            last_seen: None,
            progress: None,
        });
    }
    Ok(status)
}

async fn describe(place: &ModelIndex, index: &StoredIndex, state: IndexState) -> IndexInfo {
    IndexInfo {
        name: index.name.to_string(),
        state,
        documents: calls::count(&place.es, index).await.ok(),
        is_write_blocked: index.is_write_blocked(),
    }
}
