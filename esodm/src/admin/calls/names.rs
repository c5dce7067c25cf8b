//! Asking what a name stands for, or what an index of that name would be given.

use std::collections::{BTreeMap, HashMap};

use serde::Deserialize;
use serde::de::IgnoredAny;

use crate::admin::if_found;
use crate::client::{IndexName, Request};
use crate::ordering::inserted;
use crate::{Client, Result};

/// Everything that has a name, or matches a pattern.
#[derive(Default, Deserialize)]
#[serde(default)]
pub(crate) struct Resolution {
    pub(crate) indices: Vec<ResolvedIndex>,
    pub(crate) aliases: Vec<ResolvedGroup>,
    pub(crate) data_streams: Vec<ResolvedGroup>,
}

#[derive(Deserialize)]
pub(crate) struct ResolvedIndex {
    pub(crate) name: String,
    /// All of them, hidden ones too.
    #[serde(default)]
    pub(crate) aliases: Vec<String>,
}

/// An alias or a data stream.
#[derive(Deserialize)]
pub(crate) struct ResolvedGroup {
    #[serde(default)]
    pub(crate) name: String,
    #[serde(default, alias = "backing_indices")]
    pub(crate) indices: Vec<String>,
}

/// A name that stands for nothing is no error.
pub(crate) async fn resolve(es: &Client, name: &IndexName) -> Result<Resolution> {
    let request = Request::get("indices.resolve_index").path("_resolve/index");
    let reply = if_found(es.send(request.index(name)).await)?;
    reply.map_or(Ok(Resolution::default()), |reply| reply.read())
}

/// The keys of a mapping.
#[derive(Default, Deserialize)]
#[serde(default)]
pub(crate) struct MappedNames {
    pub(crate) properties: HashMap<String, IgnoredAny>,
    #[serde(rename = "_meta")]
    pub(crate) meta: HashMap<String, IgnoredAny>,
}

/// The mapping that templates would give a new index of this name.
pub(crate) async fn simulate_mapping(es: &Client, name: &IndexName) -> Result<Option<MappedNames>> {
    #[derive(Deserialize)]
    struct Simulated {
        template: Option<SimulatedTemplate>,
    }
    #[derive(Deserialize)]
    struct SimulatedTemplate {
        mappings: Option<MappedNames>,
    }
    let request = Request::post("indices.simulate_index_template")
        .path("_index_template/_simulate_index")
        .index(name)
        .repeatable(true)
        .accept_error(404);
    let simulated: Simulated = es.send(request).await?.read()?;
    Ok(simulated.template.and_then(|template| template.mappings))
}

/// Those of these fields that none of a name's indexes has. A pattern without indexes lacks none.
pub(crate) async fn lacking_fields<'a>(
    es: &Client,
    name: &IndexName,
    paths: &[&'a str],
) -> Result<Vec<&'a str>> {
    // A long list would not fit in a URL.
    let list = Some(paths.join(",")).filter(|list| list.len() < 1000);
    let request = Capabilities::request(name, list.as_deref().unwrap_or("*"));
    let found: Capabilities = es.send(request).await?.read()?;
    let is_lacking = |path: &&str| !found.indices.is_empty() && !found.fields.contains_key(*path);
    Ok(paths.iter().copied().filter(is_lacking).collect())
}

/// Some fields of a name's indexes.
pub(crate) struct SomeFields {
    pub(crate) is_of_no_index: bool,
    /// By path, whether every index has it.
    pub(crate) fields: BTreeMap<String, bool>,
}

/// It needs no privilege beyond reading.
pub(crate) async fn fields_starting_with(
    es: &Client,
    name: &IndexName,
    prefix: &str,
) -> Result<SomeFields> {
    let request =
        Capabilities::request(name, &format!("{prefix}*")).param("include_unmapped", true);
    let found: Capabilities = es.send(request).await?.read()?;
    let fields = found.fields.into_iter();
    Ok(SomeFields {
        is_of_no_index: found.indices.is_empty(),
        fields: inserted(fields.map(|(path, types)| (path, !types.contains_key("unmapped")))),
    })
}

#[derive(Deserialize)]
struct Capabilities {
    indices: Vec<IgnoredAny>,
    /// The types of each field.
    fields: HashMap<String, HashMap<String, IgnoredAny>>,
}

impl Capabilities {
    fn request(name: &IndexName, fields: &str) -> Request {
        let request = Request::get("field_caps").index(name).path("_field_caps");
        request.param("fields", fields)
    }
}

/// The mapping of each index behind a name, with little more than its `_meta`.
pub(crate) async fn mapping_meta(
    es: &Client,
    name: &IndexName,
) -> Result<Vec<(String, serde_json::Map<String, serde_json::Value>)>> {
    #[derive(Deserialize)]
    struct Index {
        #[serde(default)]
        mappings: serde_json::Map<String, serde_json::Value>,
    }
    // An index with no `_meta` would be left out altogether, if it were not for its fields' types.
    let request = Request::get("get_mapping").index(name).path("_mapping");
    let request = request.param(
        "filter_path",
        "*.mappings._meta,*.mappings.properties.*.type",
    );
    let found: HashMap<String, Index> = es.send(request).await?.read()?;
    Ok(found
        .into_iter()
        .map(|(name, index)| (name, index.mappings))
        .collect())
}
