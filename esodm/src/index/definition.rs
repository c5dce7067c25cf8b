//! What a document type wants of an index, in the connected engine's spelling.

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::place::Place;
use crate::mapping::diff::Object;
use crate::mapping::diff_settings::flatten;
use crate::{Engine, Result};

/// The mapping and the flat settings of an index or template.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Definition {
    pub(super) mappings: Object,
    pub(super) settings: Object,
}

impl Definition {
    pub(super) async fn wanted(place: &Place) -> Result<Self> {
        let engine: Engine = place.es.engine().await?;
        let mut settings = flatten(&place.schema.settings());
        let mut mappings = match place.schema.mapping() {
            Value::Object(mappings) => mappings,
            _ => Object::new(),
        };
        engine.translate_mapping(&mut mappings, &mut settings)?;
        Ok(Self { mappings, settings })
    }

    /// Adds what a new index is given, and an existing one is not asked for.
    pub(super) async fn for_creation(mut self, place: &Place) -> Result<Self> {
        if place.schema.has_vectors {
            place
                .es
                .engine()
                .await?
                .keep_vectors_in_source(&mut self.settings);
        }
        Ok(self)
    }
}
