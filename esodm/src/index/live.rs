//! Indexes as the cluster has them.

use std::collections::BTreeMap;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::definition::Definition;
use super::place::acknowledged;
use crate::admin::{self, if_found, send_complete};
use crate::client::{IndexName, Request};
use crate::model::mapping::diff::Object;
use crate::{Client, Result};

const WRITE_BLOCK: &str = "index.blocks.write";

/// Alias definitions by name.
pub(super) type Aliases = BTreeMap<String, Object>;

#[derive(Debug, Clone)]
pub(super) struct LiveIndex {
    pub(super) name: IndexName,
    pub(super) aliases: Aliases,
    pub(super) definition: Definition,
    pub(super) data_stream: Option<String>,
}

impl LiveIndex {
    pub(super) fn setting(&self, name: &str) -> Option<&str> {
        self.definition.settings.get(name).and_then(Value::as_str)
    }

    /// Tells it from an earlier or later index of the same name.
    pub(super) fn uuid(&self) -> &str {
        self.setting("index.uuid").unwrap_or(self.name.as_str())
    }

    /// In milliseconds since 1970.
    pub(super) fn created(&self) -> Option<i64> {
        self.setting("index.creation_date")?.parse().ok()
    }

    /// Whether it is so new that its shards may still be starting.
    pub(super) fn is_new(&self) -> bool {
        self.created().is_some_and(|created| {
            chrono::Utc::now()
                .timestamp_millis()
                .saturating_sub(created)
                < 60_000
        })
    }

    pub(super) fn shard_count(&self) -> usize {
        self.setting("index.number_of_shards")
            .and_then(|count| count.parse().ok())
            .unwrap_or(1)
    }

    pub(super) fn is_write_blocked(&self) -> bool {
        self.setting(WRITE_BLOCK) == Some("true")
    }

    /// Whether `_source` has all of each document, so that it can be written again.
    pub(super) fn keeps_sources(&self) -> bool {
        let source = self
            .definition
            .mappings
            .get("_source")
            .unwrap_or(&Value::Null);
        let is_filtered = |list| {
            source[list]
                .as_array()
                .is_some_and(|fields| !fields.is_empty())
        };
        source["enabled"] != false && !is_filtered("includes") && !is_filtered("excludes")
    }
}

/// The indexes behind a name or pattern, in the order of their names. None is no error.
pub(super) async fn read(es: &Client, name: &IndexName) -> Result<Vec<LiveIndex>> {
    read_with(es, Request::get("indices.get").index(name)).await
}

pub(super) async fn read_with(es: &Client, request: Request) -> Result<Vec<LiveIndex>> {
    #[derive(Deserialize)]
    struct Entry {
        #[serde(default)]
        aliases: Aliases,
        #[serde(flatten)]
        definition: Definition,
        data_stream: Option<String>,
    }
    let Some(reply) = if_found(es.send(request.param("flat_settings", true)).await)? else {
        return Ok(Vec::new());
    };
    let entries: BTreeMap<String, Entry> = reply.json()?;
    let index = |(name, entry): (String, Entry)| {
        Ok(LiveIndex {
            name: IndexName::exact(&name)?,
            aliases: entry.aliases,
            definition: entry.definition,
            data_stream: entry.data_stream,
        })
    };
    entries.into_iter().map(index).collect()
}

pub(super) async fn create(
    es: &Client,
    name: &IndexName,
    definition: &Definition,
    aliases: Aliases,
) -> Result<()> {
    #[derive(Serialize)]
    struct Body<'a> {
        #[serde(flatten)]
        definition: &'a Definition,
        aliases: Aliases,
    }
    let request = Request::put("indices.create").index(name);
    acknowledged(
        es,
        request.json(&Body {
            definition,
            aliases,
        }),
    )
    .await
    .map(drop)
}

/// An alias that takes writes. No second index can have it so, which settles races.
pub(super) fn write_alias(name: &IndexName) -> Aliases {
    let definition = Object::from_iter([("is_write_index".to_owned(), true.into())]);
    Aliases::from([(name.to_string(), definition)])
}

pub(super) async fn put_settings(
    es: &Client,
    name: &IndexName,
    settings: &(impl Serialize + Sync),
) -> Result<()> {
    let request = Request::put("indices.put_settings")
        .index(name)
        .path("_settings");
    acknowledged(es, request.json(settings)).await.map(drop)
}

pub(super) async fn put_mapping(es: &Client, name: &IndexName, update: &Object) -> Result<()> {
    let request = Request::put("indices.put_mapping")
        .index(name)
        .path("_mapping");
    acknowledged(es, request.json(update)).await.map(drop)
}

/// Waits for an index that another process is creating, since a search of it fails until then.
pub(super) async fn await_shards(es: &Client, name: &IndexName, primaries: usize) -> Result<()> {
    let request = Request::get("cluster.health")
        .path("_cluster/health")
        .index(name);
    let request = request
        // A new index is yellow before its primaries have started, and replicas count as active too.
        .param("wait_for_active_shards", primaries)
        .param("wait_for_no_initializing_shards", true)
        .param("timeout", "10s");
    match es.send(request).await {
        // The wait is a courtesy, and the credentials may not allow it.
        Err(error) if matches!(error.status(), Some(403 | 404 | 408 | 410)) => Ok(()),
        outcome => outcome.map(drop),
    }
}

pub(super) async fn open(es: &Client, name: &IndexName) -> Result<()> {
    let request = Request::post("indices.open").index(name).path("_open");
    acknowledged(es, request.param("wait_for_active_shards", 1))
        .await
        .map(drop)
}

/// Returns once the writes in flight have ended.
pub(super) async fn block_writes(es: &Client, name: &IndexName) -> Result<()> {
    acknowledged(
        es,
        Request::put("indices.add_block")
            .index(name)
            .path("_block/write"),
    )
    .await
    .map(drop)
}

pub(super) async fn lift_block(es: &Client, name: &IndexName) -> Result<()> {
    put_settings(es, name, &serde_json::json!({ WRITE_BLOCK: false })).await
}

/// It may take long, since a run's index has not been refreshed while it was filled.
pub(super) async fn refresh(es: &Client, name: &IndexName) -> Result<()> {
    admin::refresh(&es.with_timeout(Duration::MAX), name).await
}

pub(super) async fn count(es: &Client, index: &LiveIndex) -> Result<u64> {
    #[derive(Deserialize)]
    struct Reply {
        count: u64,
    }
    let preference = es.engine().await?.freshest_copy(&index.definition.settings);
    let request = Request::get("count")
        .index(&index.name)
        .path("_count")
        .param_opt("preference", preference);
    Ok(send_complete(es, request).await?.json::<Reply>()?.count)
}

/// The one index that has this alias.
pub(super) async fn only(es: &Client, alias: &IndexName) -> Result<LiveIndex> {
    let gone = || super::report::stopped(format!("the index behind {:?} is gone", alias.as_str()));
    read(es, alias).await?.pop().ok_or_else(gone)
}

/// The indexes of a pattern that a migration made, each with the computed name that leads to it.
pub(crate) async fn migrated_members(
    es: &Client,
    pattern: &IndexName,
) -> Result<BTreeMap<String, IndexName>> {
    let member = |index: LiveIndex| {
        let mut aliases = index
            .aliases
            .keys()
            .filter_map(|alias| IndexName::exact(alias).ok());
        let own = aliases.find(|alias| alias.number_of(&index.name).is_some())?;
        Some((index.name.to_string(), own))
    };
    Ok(read(es, pattern)
        .await?
        .into_iter()
        .filter_map(member)
        .collect())
}
