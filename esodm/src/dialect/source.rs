//! Asking for sources with their vectors, which Elasticsearch 9.2 and newer leaves out.
//!
//! It has a switch for that, and it also keeps a vector that a filter names. A filter rounds numbers
//! to 64 bits, so it is used only where the switch cannot be. Either brings `_inference_fields` along,
//! which no type knows, and which would keep the engine from embedding an edited text again.

use serde_json::{Map, Value, json};

use super::{Engine, Since};
use crate::json::object_of;
use crate::model::mapping::diff::Object;
use crate::model::mapping::{Embeddings, Vectors};
use crate::request_json::{Json, RenderContext};
use crate::{Error, Result};

const HIDES_VECTORS: Since = Since {
    elasticsearch: Some((9, 2)),
    opensearch: None,
};

/// What a stated `elasticsearch:9` is. It may hide vectors, or be too old to know the switch.
const ANY_NINE: Engine = Engine::elasticsearch(9, 0);

/// The key of a source under which the engine gives the embeddings that it has made.
pub(crate) const INFERENCE_FIELDS: &str = "_inference_fields";

/// Where a request's `_source` stands.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum HitsOf {
    Search,
    /// The engine drops the switch on its way to a collapsed group.
    Group,
}

impl Engine {
    pub(crate) fn may_hide_vectors(self) -> bool {
        self.has(HIDES_VECTORS) || self == ANY_NINE
    }

    /// A setting for new indexes with vectors. An existing index can do without it.
    pub(crate) fn keep_vectors_in_source(self, settings: &mut Object) {
        // This mode refuses it.
        let is_for_vectors = settings
            .get("index.mode")
            .is_some_and(|mode| mode == "vectordb_document");
        if self.has(HIDES_VECTORS) && !is_for_vectors {
            settings
                .entry("index.mapping.exclude_source_vectors")
                .or_insert("false".into());
        }
    }

    /// The parameters of a get or multi-get of whole sources.
    pub(crate) fn whole_source_params(
        self,
        embeddings: Embeddings,
    ) -> &'static [(&'static str, &'static str)] {
        const SWITCH: (&str, &str) = ("_source_exclude_vectors", "false");
        const NO_INFERENCE: (&str, &str) = ("_source_excludes", INFERENCE_FIELDS);
        match embeddings.vectors {
            Vectors::None => &[],
            _ if self == ANY_NINE => &[("_source_includes", "*"), NO_INFERENCE],
            _ if !self.has(HIDES_VECTORS) => &[],
            _ if embeddings.has_inferred => &[SWITCH, NO_INFERENCE],
            _ => &[SWITCH],
        }
    }

    /// The value of `_source` that applies a filter and keeps vectors, or the filter as it is.
    pub(crate) fn source_with_vectors(
        self,
        embeddings: Embeddings,
        hits: HitsOf,
        filter: Value,
    ) -> Value {
        if embeddings.vectors == Vectors::None || !self.may_hide_vectors() {
            return filter;
        }
        let has_switch = self != ANY_NINE && hits == HitsOf::Search;
        let mut options = match filter {
            Value::Bool(true) => Map::new(),
            // Inner hits are cut from the source that the outer hit has loaded.
            Value::Bool(false) if embeddings.has_nested_vectors && has_switch => {
                return json!({ "excludes": ["*"], "exclude_vectors": false });
            }
            Value::Object(options) if !options.contains_key("exclude_vectors") => options,
            Value::Array(paths) if paths.is_empty() => Map::new(),
            Value::Array(_) | Value::String(_) => object_of([("includes".into(), filter)]),
            _ => return filter,
        };
        let has_paths = options.contains_key("includes") || options.contains_key("include");
        if has_switch {
            options.insert("exclude_vectors".into(), false.into());
        } else if !has_paths {
            options.insert("includes".into(), json!(["*"]));
        }
        if !has_paths && (embeddings.has_inferred || !has_switch) {
            let stated = options.remove("excludes").or(options.remove("exclude"));
            let mut excludes = match stated {
                Some(Value::Array(paths)) => paths,
                path => Vec::from_iter(path),
            };
            excludes.push(INFERENCE_FIELDS.into());
            options.insert("excludes".into(), excludes.into());
        }
        options.into()
    }
}

/// Sets the `_source` of a request for hits, so that it applies a filter and keeps vectors.
pub(crate) fn with_source(
    request: Json,
    embeddings: Embeddings,
    hits: HitsOf,
    filter: Option<Json>,
) -> Json {
    let source = move |filter: Option<&Json>, context: &dyn RenderContext| -> Result<Json> {
        let engine = match embeddings.vectors {
            Vectors::Mapped => Some(context.engine()),
            _ => context.engine_if_allowed(),
        };
        let Some(engine) = engine.filter(|engine| engine.may_hide_vectors()) else {
            // Where OpenSearch leaves vectors out, it is enough to ask for the source.
            let unfiltered = engine.map_or(Json::ABSENT, |_| true.into());
            return Ok(filter.cloned().unwrap_or(unfiltered));
        };
        let filter = match filter {
            Some(filter) => serde_json::from_str(&filter.render(context)?)
                .map_err(|cause| Error::invalid(format!("`_source` is not valid: {cause}")))?,
            None => Value::Bool(true),
        };
        Ok(engine.source_with_vectors(embeddings, hits, filter).into())
    };
    match embeddings.vectors {
        Vectors::None => request.with_some("_source", filter),
        _ => {
            let late = Json::late(move |context| source(filter.as_ref(), context));
            request.with("_source", late)
        }
    }
}
