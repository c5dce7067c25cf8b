//! Deletes all that lies under some prefixes, each thing by its exact name.

use std::collections::BTreeMap;

use esodm::{Client, Result};
use http::Method;
use serde::Deserialize;
use serde::de::{DeserializeOwned, IgnoredAny};
use serde_json::json;

use super::{STEM, is_own};
use crate::admin::{call, encode, found, send};

/// A request line may have 4 KB.
const LONGEST_LIST: usize = 3000;

#[derive(Default, Deserialize)]
#[serde(default)]
struct Listing {
    indices: Vec<Named>,
    aliases: Vec<Alias>,
    data_streams: Vec<Named>,
    index_templates: Vec<Named>,
    component_templates: Vec<Named>,
    policies: Vec<Named>,
    /// Sets of synonyms.
    results: Vec<Named>,
}

#[derive(Deserialize)]
struct Named {
    #[serde(alias = "_id", alias = "synonyms_set")]
    name: String,
}

#[derive(Deserialize)]
struct Alias {
    name: String,
    indices: Vec<String>,
}

type ByName = BTreeMap<String, IgnoredAny>;

#[derive(Default, Deserialize)]
#[serde(default)]
struct ClusterState {
    metadata: Metadata,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Metadata {
    stored_scripts: ByName,
}

struct Eraser<'a> {
    es: &'a Client,
    prefixes: Vec<&'a str>,
}

pub(super) async fn erase(es: &Client, prefixes: &[String]) -> Result<()> {
    let prefixes = prefixes
        .iter()
        .map(String::as_str)
        .filter(|prefix| is_own(prefix))
        .collect();
    let eraser = Eraser { es, prefixes };
    let mut attempts = 1;
    // Another machine may be clearing the same expired run, and delete things midway.
    while let Err(error) = eraser.data().await {
        if error.status().is_none() || attempts == 3 {
            return Err(error);
        }
        attempts += 1;
    }
    eraser.definitions().await
}

impl Eraser<'_> {
    async fn data(&self) -> Result<()> {
        let path = format!("/_resolve/index/{STEM}*?expand_wildcards=all");
        let listing: Listing = call(self.es, Method::GET, &path).await?.json()?;
        self.delete_each("_data_stream", names(listing.data_streams))
            .await?;
        for list in lists(names(listing.indices).filter(|name| self.owns(name))) {
            self.delete_indexes(&list).await?;
        }
        // Other aliases went with their indexes; these lead to shared data sets.
        let mut removals = Vec::new();
        for alias in listing
            .aliases
            .iter()
            .filter(|alias| self.owns(&alias.name))
        {
            let shared = alias
                .indices
                .iter()
                .filter(|index| is_own(index) && !self.owns(index));
            removals.extend(
                shared.map(|index| json!({"remove": {"index": index, "alias": alias.name}})),
            );
        }
        if !removals.is_empty() {
            found(
                send(
                    self.es,
                    Method::POST,
                    "/_aliases",
                    &json!({"actions": removals}),
                )
                .await,
            )?;
        }
        Ok(())
    }

    async fn delete_indexes(&self, list: &str) -> Result<()> {
        let path = format!("/{list}?ignore_unavailable=true");
        match call(self.es, Method::DELETE, &path).await {
            Err(error) if error.server_type() == Some("cluster_block_exception") => {
                // A blocked index takes these settings only one at a time.
                let settings = format!("/{list}/_settings?ignore_unavailable=true");
                for block in ["index.blocks.read_only", "index.blocks.metadata"] {
                    send(self.es, Method::PUT, &settings, &json!({block: false})).await?;
                }
                call(self.es, Method::DELETE, &path).await.map(drop)
            }
            outcome => outcome.map(drop),
        }
    }

    /// In an order where nothing is deleted before what uses it.
    async fn definitions(&self) -> Result<()> {
        let listing: Listing = self
            .list(&format!("/_index_template/{STEM}*?filter_path=*.name"))
            .await?;
        self.delete_each("_index_template", names(listing.index_templates))
            .await?;
        let listing: Listing = self
            .list(&format!("/_component_template/{STEM}*?filter_path=*.name"))
            .await?;
        self.delete_each("_component_template", names(listing.component_templates))
            .await?;
        for kind in [
            "_template",
            "_ingest/pipeline",
            "_search/pipeline",
            "_snapshot",
        ] {
            let listing: ByName = self.list(&format!("/{kind}/{STEM}*")).await?;
            self.delete_each(kind, listing.into_keys()).await?;
        }
        let policies: ByName = self.list("/_ilm/policy?filter_path=*.version").await?;
        self.delete_each("_ilm/policy", policies.into_keys())
            .await?;
        let listing: Listing = self
            .list(&format!(
                "/_plugins/_ism/policies?size=1000&queryString={STEM}*"
            ))
            .await?;
        self.delete_each("_plugins/_ism/policies", names(listing.policies))
            .await?;
        let listing: Listing = self.list("/_synonyms?size=10000").await?;
        self.delete_each("_synonyms", names(listing.results))
            .await?;
        let path = format!(
            "/_cluster/state/metadata/{STEM}none?filter_path=metadata.stored_scripts.*.lang"
        );
        let state: ClusterState = self.list(&path).await?;
        self.delete_each("_scripts", state.metadata.stored_scripts.into_keys())
            .await
    }

    /// A kind that the engine lacks, or that this user may not see, has nothing of ours.
    async fn list<T: DeserializeOwned + Default>(&self, path: &str) -> Result<T> {
        match call(self.es, Method::GET, path).await {
            Err(error) if matches!(error.status(), Some(400 | 403..=405 | 410)) => Ok(T::default()),
            reply => reply?.json(),
        }
    }

    async fn delete_each(&self, kind: &str, names: impl Iterator<Item = String>) -> Result<()> {
        for name in names {
            if self.owns(&name) {
                found(
                    call(
                        self.es,
                        Method::DELETE,
                        &format!("/{kind}/{}", encode(&name)),
                    )
                    .await,
                )?;
            }
        }
        Ok(())
    }

    fn owns(&self, name: &str) -> bool {
        self.prefixes.iter().any(|prefix| name.starts_with(prefix))
    }
}

fn names(named: Vec<Named>) -> impl Iterator<Item = String> {
    named.into_iter().map(|named| named.name)
}

/// Joins names into as few lists as fit in a URL.
fn lists(names: impl Iterator<Item = String>) -> Vec<String> {
    let mut lists: Vec<String> = Vec::new();
    for name in names.map(|name| encode(&name)) {
        match lists.last_mut() {
            Some(list) if list.len() + name.len() < LONGEST_LIST => list.extend([",", &name]),
            _ => lists.push(name),
        }
    }
    lists
}
