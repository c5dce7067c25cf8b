//! Indexes as the cluster has them.

use std::collections::BTreeMap;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::admin::if_found;
use crate::client::{IndexName, Request};
use crate::json::Entries;
use crate::json::object_of;
use crate::model::mapping::diff::Object;
use crate::ordering::inserted;
use crate::{Client, Result};

pub(crate) const WRITE_BLOCK: &str = "index.blocks.write";
pub(crate) const HIDDEN: &str = "index.hidden";

/// The mapping and the flat settings of an index or template.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Definition {
    pub(crate) mappings: Object,
    pub(crate) settings: Object,
}

/// Alias definitions by name.
pub(crate) type Aliases = BTreeMap<String, Object>;

#[derive(Debug, Clone)]
pub(crate) struct StoredIndex {
    pub(crate) name: IndexName,
    pub(crate) aliases: Aliases,
    pub(crate) definition: Definition,
    pub(crate) data_stream: Option<String>,
}

impl StoredIndex {
    pub(crate) fn setting(&self, name: &str) -> Option<&str> {
        self.definition.settings.get(name).and_then(Value::as_str)
    }

    /// Tells it from an earlier or later index of the same name.
    pub(crate) fn uuid(&self) -> &str {
        self.setting("index.uuid").unwrap_or(self.name.as_str())
    }

    /// In milliseconds since 1970.
    pub(crate) fn created(&self) -> Option<i64> {
        self.setting("index.creation_date")?.parse().ok()
    }

    /// By this machine's clock; zero if the engine does not tell.
    pub(crate) fn age(&self) -> Duration {
        let now = chrono::Utc::now().timestamp_millis();
        let millis = self
            .created()
            .map_or(0, |created| now.saturating_sub(created));
        Duration::from_millis(millis.try_into().unwrap_or(0))
    }

    /// How deep one search may reach, if that is set.
    pub(crate) fn result_window(&self) -> Option<u64> {
        self.setting("index.max_result_window")?.parse().ok()
    }

    /// Whether it is so new that its shards may still be starting.
    pub(crate) fn is_new(&self) -> bool {
        self.created().is_some() && self.age() < Duration::from_secs(60)
    }

    pub(crate) fn shard_count(&self) -> usize {
        self.setting("index.number_of_shards")
            .and_then(|count| count.parse().ok())
            .unwrap_or(1)
    }

    pub(crate) fn is_write_blocked(&self) -> bool {
        self.setting(WRITE_BLOCK) == Some("true")
    }

    /// Whether wildcards pass over it. They still reach it through an alias that is not hidden.
    pub(crate) fn is_hidden(&self) -> bool {
        self.setting(HIDDEN) == Some("true")
    }

    pub(crate) fn alias_names(&self) -> impl Iterator<Item = &str> + Clone {
        self.aliases.keys().map(String::as_str)
    }

    /// Whether this alias shows only some of its documents.
    pub(crate) fn is_filtered_by(&self, alias: &IndexName) -> bool {
        let definition = self.aliases.get(alias.as_str());
        definition.is_some_and(|definition| definition.contains_key("filter"))
    }

    /// Whether `_source` has all of each document, so that it can be written again.
    pub(crate) fn keeps_sources(&self) -> bool {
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
pub(crate) async fn read(es: &Client, name: &IndexName) -> Result<Vec<StoredIndex>> {
    read_with(es, Request::get("indices.get").index(name)).await
}

/// The same, with hidden and closed indexes.
pub(crate) async fn read_all(es: &Client, pattern: &IndexName) -> Result<Vec<StoredIndex>> {
    let request = Request::get("indices.get").index(pattern);
    read_with(es, request.param("expand_wildcards", "all")).await
}

async fn read_with(es: &Client, request: Request) -> Result<Vec<StoredIndex>> {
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
    let entries: Entries<Entry> = reply.read()?;
    let index = |(name, entry): (String, Entry)| {
        Ok(StoredIndex {
            name: IndexName::exact(&name)?,
            aliases: entry.aliases,
            definition: entry.definition,
            data_stream: entry.data_stream,
        })
    };
    entries.into_iter().map(index).collect()
}

/// An alias that takes writes. No second index can have it so, which settles races.
pub(crate) fn write_alias(name: &IndexName) -> Aliases {
    let definition = object_of([("is_write_index".to_owned(), true.into())]);
    inserted([(name.to_string(), definition)])
}
