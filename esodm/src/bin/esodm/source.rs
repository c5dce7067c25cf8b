//! Reads an index's definition and some of its documents, from a file or a cluster.

use std::path::Path;

use esodm::__private::Input;
use esodm::http::Method;
use esodm::{Client, Error, Result};
use serde::Deserialize;
use serde_json::{Map, Value, json};

pub type Object = Map<String, Value>;

pub struct Source {
    pub index: String,
    pub mapping: Object,
    pub settings: Object,
    pub documents: Vec<Value>,
}

/// No mapping is longer.
const LONGEST_MAPPING: u64 = 16 << 20;

/// `None` if the file holds documents.
pub fn in_file(input: &mut Input, path: &str) -> Result<Option<Source>> {
    let text = input.whole_text(LONGEST_MAPPING)?.unwrap_or_default();
    if !text.contains("\"properties\"") && !text.contains("\"mappings\"")
        || text
            .trim_start_matches('\u{feff}')
            .trim_start()
            .starts_with('[')
    {
        return Ok(None);
    }
    let mut bodies = crate::pasted::bodies(&text).peekable();
    let mut is_first = true;
    while let Some(body) = bodies.next() {
        let body =
            body.map_err(|why| Error::external(format!("{path} is not valid JSON in {why}")))?;
        let is_requested = body.index.is_some();
        // Several objects are documents, unless they are the bodies of requests.
        let is_alone = std::mem::take(&mut is_first)
            && bodies
                .peek()
                .is_none_or(|next| next.as_ref().is_ok_and(|next| next.index.is_some()));
        let is_data = body
            .json
            .get("hits")
            .or(body.json.get("geometry"))
            .or(body.json.get("_source").and(body.json.get("_id")))
            .is_some();
        let source = definition(body.json, body.index.unwrap_or_else(|| index_of(path)));
        if let Some(source) = source.filter(|_| (is_requested || is_alone) && !is_data) {
            return Ok(Some(source));
        }
        if !is_requested {
            break;
        }
    }
    Ok(None)
}

/// The index that a file is named after.
pub fn index_of(path: &str) -> String {
    let path = Path::new(path.trim_end_matches(".gz"));
    crate::names::index_name(&path.file_stem().unwrap_or_default().to_string_lossy())
}

pub fn no_mapping(source: &str) -> Error {
    Error::external(format!(
        "{source} holds no mapping; it needs an object with `properties` or `mappings`, \
         such as the reply to `GET /INDEX`"
    ))
}

pub fn documents(input: &mut Input, sample: u16) -> Result<Vec<Value>> {
    // A search hit, or a line of an export, holds its document.
    let document = |mut json: Value| json.get_mut("_source").map(Value::take).unwrap_or(json);
    let texts = esodm::__private::documents(input, sample.into())?;
    texts
        .iter()
        .map(|text| {
            serde_json::from_str(text)
                .map(document)
                .map_err(Error::external)
        })
        .collect()
}

pub async fn live(address: &str, sample: u16) -> Result<Source> {
    let unusable =
        || Error::external("the URL must end in an index, as in http://localhost:9200/books");
    let mut url = url::Url::parse(address).map_err(|_| unusable())?;
    let path = url
        .path()
        .trim_end_matches('/')
        .trim_end_matches("/_mapping")
        .to_owned();
    let (prefix, index) = path.rsplit_once('/').ok_or_else(unusable)?;
    let name = percent_encoding::percent_decode_str(index)
        .decode_utf8_lossy()
        .into_owned();
    url.set_path(prefix);
    url.set_query(None);
    // The environment's credentials are for the environment's cluster only.
    let configured = std::env::var("ESODM_URL")
        .ok()
        .and_then(|known| url::Url::parse(&known).ok());
    let es = match configured {
        Some(known) if known.origin() == url.origin() => Client::from_env()?,
        _ => Client::new(url.as_str())?,
    };

    let reply = es.request(Method::GET, format!("/{index}")).await?.json()?;
    let mut source = definition(reply, name.clone()).ok_or_else(|| no_mapping(&name))?;
    source.index = name;
    let query = json!({ "size": sample, "query": { "function_score": { "random_score": {} } } });
    let search = es
        .request(Method::POST, format!("/{index}/_search"))
        .json(&query)
        .repeatable(true);
    let Found { hits } = search.await?.json()?;
    source.documents = hits
        .hits
        .into_iter()
        .filter_map(|hit| hit._source)
        .collect();
    Ok(source)
}

#[derive(Deserialize)]
struct Found {
    hits: Hits,
}

#[derive(Deserialize)]
struct Hits {
    hits: Vec<Hit>,
}

#[derive(Deserialize)]
struct Hit {
    _source: Option<Value>,
}

/// Finds the mapping in a create-index body, a template, a reply about indexes, or on its own.
fn definition(json: Value, index: String) -> Option<Source> {
    let Value::Object(mut outer) = json else {
        return None;
    };
    let mut take = |key: &str| match outer.remove(key) {
        Some(Value::Object(object)) => Some(object),
        _ => None,
    };
    let (mapping, settings) = if let Some(mapping) = take("mappings") {
        (without_type(mapping), take("settings").unwrap_or_default())
    } else if outer.contains_key("properties") {
        (outer, Object::new())
    } else {
        // Of several indexes, the last by name is most likely the newest.
        let (key, inner) = outer.into_iter().rfind(|(_, inner)| holds_mapping(inner))?;
        let inner = inner
            .as_array()
            .and_then(|list| list.last().cloned())
            .unwrap_or(inner);
        let is_wrapper = key.contains("template");
        return definition(inner, if is_wrapper { index } else { key });
    };
    Some(Source {
        index,
        mapping: without_bookkeeping(mapping),
        settings: own_settings(settings),
        documents: Vec::new(),
    })
}

fn holds_mapping(json: &Value) -> bool {
    match json {
        Value::Object(object) => {
            object.contains_key("mappings") || object.values().any(holds_mapping)
        }
        Value::Array(items) => items.iter().any(holds_mapping),
        _ => false,
    }
}

/// Before version 7, a mapping lay under the name of a type.
fn without_type(mapping: Object) -> Object {
    let is_typed = mapping.len() == 1 && !mapping.contains_key("properties");
    let inner = mapping.values().next().and_then(Value::as_object);
    match inner.filter(|inner| is_typed && inner.contains_key("properties")) {
        Some(inner) => inner.clone(),
        None => mapping,
    }
}

fn without_bookkeeping(mut mapping: Object) -> Object {
    if let Some(Value::Object(meta)) = mapping.get_mut("_meta") {
        meta.remove("esodm");
        if meta.is_empty() {
            mapping.remove("_meta");
        }
    }
    mapping
}

/// Drops the settings that the engine wrote, which it would refuse on a new index.
fn own_settings(mut settings: Object) -> Object {
    const WRITTEN_BY_THE_ENGINE: [&str; 9] = [
        "blocks",
        "creation_date",
        "history",
        "provided_name",
        "resize",
        "routing",
        "uuid",
        "verified_before_close",
        "version",
    ];
    if let Some(Value::Object(index)) = settings.get_mut("index") {
        index.retain(|name, _| !WRITTEN_BY_THE_ENGINE.contains(&name.as_str()));
    }
    settings.retain(|name, _| {
        let family = name
            .strip_prefix("index.")
            .and_then(|rest| rest.split('.').next());
        !family.is_some_and(|family| WRITTEN_BY_THE_ENGINE.contains(&family))
    });
    settings
}
