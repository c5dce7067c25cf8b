//! What esodm keeps under `_meta.esodm` in a mapping. It is a stored format.

use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::json::object_of;
use crate::model::mapping::diff::Object;
use crate::{Error, ErrorKind, Result};

const KEY: &str = "esodm";
const FORMAT: u32 = 1;

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Meta {
    /// Fields that are mapped, and that older documents are not yet indexed for.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) backfill: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) previous: Option<Previous>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) checkpoint: Option<Checkpoint>,
}

/// How far the run that filled this index had come.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Checkpoint {
    /// A fingerprint of the source, the definition and the transform. Only the same work goes on from here.
    pub(crate) work: String,
    /// For each shard of the source, the sequence number up to which its documents are here.
    pub(crate) copied_up_to: Vec<i64>,
    /// Whether any of them changed its routing.
    pub(crate) rerouted: bool,
}

/// The index that this one replaced, for a rollback.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Previous {
    pub(crate) index: String,
    /// Whether documents changed their shape or routing on the way.
    pub(crate) transformed: bool,
    /// For each shard of this index, the sequence number up to which `index` has the same
    /// documents. Empty if it has none of them for sure.
    pub(crate) copied_up_to: Vec<i64>,
    /// The index that those numbers belong to. A restored or cloned copy has another.
    pub(crate) uuid: String,
    /// The index that lists the documents which the transform dropped.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) dropped: Option<String>,
}

#[derive(Serialize)]
struct Stored<'a> {
    format: u32,
    #[serde(flatten)]
    meta: &'a Meta,
}

impl Meta {
    pub(crate) fn of(mapping: &Object) -> Result<Self> {
        let Some(stored) = mapping.get("_meta").and_then(|meta| meta.get(KEY)) else {
            return Ok(Self::default());
        };
        let known = (stored["format"] == FORMAT).then(|| Self::deserialize(stored).ok());
        known.flatten().ok_or_else(|| {
            let message = format!(
                "the index's `_meta.{KEY}` is not in format {FORMAT}; if a newer esodm wrote it, use that version"
            );
            Error::new(ErrorKind::Unsupported, message)
        })
    }

    /// A mapping update that stores this. It replaces all of `_meta`, so the user's part is kept.
    pub(crate) fn update_of(&self, mapping: &Object) -> Object {
        let mut whole = mapping
            .get("_meta")
            .and_then(Value::as_object)
            .cloned()
            .unwrap_or_default();
        whole.remove(KEY);
        if *self != Self::default() {
            whole.insert(
                KEY.into(),
                serde_json::json!(Stored {
                    format: FORMAT,
                    meta: self
                }),
            );
        }
        object_of([("_meta".to_owned(), whole.into())])
    }
}
