//! What a document type wants of an index, in the connected engine's spelling.

use crate::admin::calls::{Definition, StoredIndex};
use serde_json::Value;

use crate::embed::embedder_of;
use crate::index::lifecycle::policy;
use crate::index::model_index::ModelIndex;
use crate::index::plan::history::History;
use crate::index::plan::meta::Meta;
use crate::index::synonyms;
use crate::model::mapping::Vectors;
use crate::model::mapping::diff::settings::{flatten, is_among, redefines};
use crate::model::mapping::diff::{self, Object};
use crate::{Engine, Result};

const SHARDS: &str = "index.number_of_shards";

impl Definition {
    pub(crate) async fn wanted(place: &ModelIndex) -> Result<Self> {
        if let Some(tenancy) = &place.schema.tenancy {
            tenancy.check()?;
        }
        let engine: Engine = place.es.engine().await?;
        let mut settings = flatten(&place.schema.settings());
        let mut mappings = match place.schema.mapping() {
            Value::Object(mappings) => mappings,
            _ => Object::new(),
        };
        if let Some(field) = &place.schema.embedded {
            field.check(place.schema)?;
            if let Ok(embedder) = embedder_of(&place.es) {
                field.bind(&mut mappings, embedder.model());
            }
        }
        engine.translate_mapping(&mut mappings, &mut settings)?;
        synonyms::complete(place, &mut settings).await?;
        policy::declare(place.schema, &mut mappings);
        Ok(Self { mappings, settings })
    }

    /// Adds what a new index is given, and an existing one is not asked for.
    pub(crate) async fn for_creation(mut self, place: &ModelIndex) -> Result<Self> {
        let embedded = place.schema.embedded.as_ref();
        if embedded.is_some_and(|field| field.key_in(&self.mappings).is_none()) {
            embedder_of(&place.es)?;
        }
        if History::of(&self.mappings)? == History::default() {
            History::starting_at(place.schema.revision()).store_in(&mut self.mappings);
        }
        synonyms::create_sets(place, &self.settings).await?;
        if place.schema.embeddings.vectors == Vectors::Mapped {
            place
                .es
                .engine()
                .await?
                .keep_vectors_in_source(&mut self.settings);
        }
        Ok(self)
    }

    /// The definition of the index that replaces `live`. What the type does not declare stays as
    /// it is, and so do the fields that only `live` has, unless a transform leaves them behind.
    pub(crate) fn succeeding(mut self, live: &StoredIndex, keeps_fields: bool) -> Self {
        self = self.with_mapping_of(live, keeps_fields);
        let inherited = &live.definition.settings;
        let declared = self.settings.clone();
        let is_resharded = declared
            .get(SHARDS)
            .is_some_and(|shards| Some(shards) != inherited.get(SHARDS));
        let sorted_by = inherited
            .get("index.sort.field")
            .map(|fields| match fields {
                Value::Array(fields) => fields.clone(),
                field => vec![field.clone()],
            });
        let has_field = |field: &Value| {
            field
                .as_str()
                .is_some_and(|path| diff::has_field(&self.mappings, path))
        };
        let keeps_sort =
            !declared.contains_key("index.sort.field") && sorted_by.iter().flatten().all(has_field);
        for (name, value) in inherited {
            let is_stale = redefines(&declared, name)
                || (is_resharded && name == "index.number_of_routing_shards")
                || (!keeps_sort && is_among(name, &["index.sort"]));
            if !is_stale && Engine::is_inheritable(name, value) {
                self.settings.entry(name).or_insert_with(|| value.clone());
            }
        }
        self
    }

    /// Adds what the documents of `live` need of a mapping, and the analysis that this may name.
    pub(crate) fn with_mapping_of(mut self, live: &StoredIndex, keeps_fields: bool) -> Self {
        let merge = if keeps_fields {
            diff::with_tolerated
        } else {
            diff::with_root_parameters
        };
        self.mappings = merge(&live.definition.mappings, &self.mappings);
        if self.mappings.contains_key("_meta") {
            self.mappings
                .extend(Meta::default().update_of(&self.mappings));
        }
        let mut analysis = live.definition.settings.clone();
        analysis.retain(|name, _| {
            is_among(name, &["index.analysis"]) && !redefines(&self.settings, name)
        });
        self.settings.extend(analysis);
        self
    }
}
