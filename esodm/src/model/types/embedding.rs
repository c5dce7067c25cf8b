//! The field that stands for a document's vectors.

use std::collections::BTreeMap;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::model::mapping::embedded::ModelKey;

/// The type of a field that is marked `#[es(embed(…))]`.
///
/// Every write makes the stored embedding from the document's texts, whatever this value is, so give
/// a new document `Embedding::default()`. The vectors stay in the index. A document that was read
/// only knows which model made them. It serializes as `{}`, so no copy passes for an embedded one.
#[derive(Debug, Clone, Default, PartialEq, Eq, Hash)]
pub struct Embedding {
    model: Option<String>,
}

/// The part of a stored embedding that says what it was made from.
#[derive(Debug, Clone, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Stamp {
    #[serde(default)]
    esodm1_model: BTreeMap<ModelKey, bool>,
    /// Of the texts.
    #[serde(default)]
    pub(crate) digest: String,
}

impl Stamp {
    pub(crate) fn new(key: &ModelKey, digest: &str) -> Self {
        Self {
            esodm1_model: [(key.clone(), true)].into(),
            digest: digest.to_owned(),
        }
    }

    pub(crate) fn model(&self) -> Option<String> {
        self.esodm1_model.keys().next().map(ModelKey::model)
    }
}

impl Embedding {
    /// The name of the model that embedded the document, or `None` if it was not read from an index.
    pub fn model(&self) -> Option<&str> {
        self.model.as_deref()
    }
}

impl Serialize for Embedding {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        BTreeMap::<String, bool>::new().serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Embedding {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let stamp = Option::<Stamp>::deserialize(deserializer)?.unwrap_or_default();
        Ok(Self {
            model: stamp.model(),
        })
    }
}

/// The one type that `embed` takes.
#[diagnostic::on_unimplemented(
    message = "`embed` cannot fill a `{Self}`",
    label = "make this an `esodm::embed::Embedding`"
)]
pub trait IsEmbedding {}

#[diagnostic::do_not_recommend]
impl IsEmbedding for Embedding {}

/// Fails to compile for any other type.
pub fn is_embedding<T: IsEmbedding>() {}
