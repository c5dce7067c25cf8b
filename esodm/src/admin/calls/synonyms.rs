//! The calls that sets of synonyms need.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::admin::if_found;
use crate::client::{IndexName, Request};
use crate::model::mapping::analysis::SYNONYM_SET;
use crate::model::mapping::diff::Object;
use crate::{Client, Result};

/// All that Elasticsearch takes in one set.
pub(crate) const MOST_RULES: usize = 10_000;

#[derive(Serialize, Deserialize)]
struct Set {
    synonyms_set: Vec<Rule>,
}

#[derive(Serialize, Deserialize)]
struct Rule {
    id: String,
    synonyms: String,
}

/// The rules of a set that the engine keeps, if it exists.
pub(crate) async fn read(es: &Client, set: &str) -> Result<Option<Vec<String>>> {
    let request = Request::get("synonyms.get_synonym")
        .path("_synonyms")
        .segment(set);
    let Some(reply) = if_found(es.send(request.param("size", MOST_RULES)).await)? else {
        return Ok(None);
    };
    Ok(Some(
        reply
            .read::<Set>()?
            .synonyms_set
            .into_iter()
            .map(|rule| rule.synonyms)
            .collect(),
    ))
}

/// Replaces a set that the engine keeps, which reloads the analyzers that use it.
pub(crate) async fn put(es: &Client, set: &str, rules: &[String]) -> Result<()> {
    // It lists them by id.
    let rule = |(at, rule): (usize, &String)| Rule {
        id: format!("{at:05}"),
        synonyms: rule.clone(),
    };
    let body = Set {
        synonyms_set: rules.iter().enumerate().map(rule).collect(),
    };
    let request = Request::put("synonyms.put_synonym")
        .path("_synonyms")
        .segment(set);
    es.send(request.json(&body).repeatable(true).write())
        .await
        .map(drop)
}

/// The indexes that match a pattern and have a filter for this set.
pub(crate) async fn users(es: &Client, pattern: &IndexName, set: &str) -> Result<Vec<IndexName>> {
    #[derive(Deserialize)]
    struct Index {
        settings: Object,
    }
    let request = Request::get("indices.get_settings")
        .index(pattern)
        .path("_settings");
    let request = request.index(&IndexName::pattern(&format!(
        "index.analysis.filter.*.{SYNONYM_SET}"
    ))?);
    let request = request
        .param("flat_settings", true)
        .param("expand_wildcards", "open,hidden");
    let found: BTreeMap<String, Index> = es.send(request).await?.read()?;
    let uses = |index: &Index| index.settings.values().any(|value| value == set);
    found
        .iter()
        .filter(|(_, index)| uses(index))
        .map(|(name, _)| IndexName::exact(name))
        .collect()
}

/// Has the engine build an analyzer, which fails if a part of it is wrong.
pub(crate) async fn build_analyzer(
    es: &Client,
    index: Option<&IndexName>,
    mut parts: Object,
) -> Result<()> {
    parts.insert("text".into(), Value::from("a"));
    let request = index
        .into_iter()
        .fold(Request::post("indices.analyze"), Request::index);
    es.send(request.path("_analyze").json(&parts).repeatable(true))
        .await
        .map(drop)
}
