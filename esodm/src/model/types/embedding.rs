//! The field that stands for a document's vectors.

use std::collections::BTreeMap;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::model::mapping::embedded::model_of_key;

/// The type of a field that is marked `#[es(embed(…))]`.
///
/// Every write makes the stored embedding from the document's texts, whatever this value is, so give
/// a new document `Embedding::default()`. The vectors stay in the index. A document that was read
/// only knows which model made them.
#[derive(Debug, Clone, Default, PartialEq, Eq, Hash)]
pub struct Embedding {
    model: Option<String>,
    stamp: Stamp,
}

/// The part of a stored embedding that says what it was made from.
#[derive(Debug, Clone, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Stamp {
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    esodm1_model: BTreeMap<String, bool>,
    /// Of the texts.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    digest: String,
}

impl Stamp {
    pub(crate) fn new(key_of_model: &str, digest: &str) -> Self {
        Self {
            esodm1_model: [(key_of_model.to_owned(), true)].into(),
            digest: digest.to_owned(),
        }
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
        self.stamp.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Embedding {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let stamp = Option::<Stamp>::deserialize(deserializer)?.unwrap_or_default();
        let model = stamp.esodm1_model.keys().next();
        Ok(Self {
            model: model.map(|key| model_of_key(key)),
            stamp,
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
