//! One match.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::de::DeserializeOwned;
use serde::ser::SerializeStruct;
use serde::{Serialize, Serializer};
use serde_json::value::RawValue;

use crate::admin::Explanation;
use crate::json;
use crate::model::mapping::tenancy;
use crate::query::hidden_keys;
use crate::search::Passage;
use crate::wire::Stored;
use crate::{Error, Result, Version};

/// A document that matched, with what the engine says about it.
///
/// It serialises as `{"id": …, "score": …, "doc": …, "highlights": {path: [fragment]}}`, and with its
/// `passage` if it has one.
#[derive(Debug, Clone)]
pub struct Hit<T> {
    pub(crate) head: HitMetadata,
    pub(crate) doc: T,
}

/// A hit without its source.
#[derive(Debug, Clone)]
pub(crate) struct HitMetadata {
    pub(crate) index: Arc<str>,
    /// As it is stored.
    pub(crate) id: String,
    /// The length of the tenant's prefix in it.
    pub(crate) prefix: u16,
    pub(crate) score: Option<f32>,
    pub(crate) version: Option<Version>,
    pub(crate) sort: Option<Box<RawValue>>,
    pub(crate) extras: Option<Box<Extras>>,
}

/// The parts that most hits lack.
#[derive(Debug, Clone, Default)]
pub(crate) struct Extras {
    pub(crate) routing: Option<String>,
    pub(crate) offset: Option<usize>,
    pub(crate) highlight: BTreeMap<String, Vec<String>>,
    pub(crate) fields: BTreeMap<String, Box<RawValue>>,
    pub(crate) inner_hits: BTreeMap<String, Box<RawValue>>,
    pub(crate) matched_queries: Vec<String>,
    pub(super) explanation: Option<Explanation>,
    pub(crate) passage: Option<Passage>,
    /// What a completion suggester completed to.
    pub(crate) text: Option<String>,
}

impl HitMetadata {
    #[inline]
    pub(crate) fn stored(&self) -> Stored<'_> {
        Stored {
            index: &self.index,
            id: &self.id,
            routing: self
                .extras
                .as_ref()
                .and_then(|extras| extras.routing.as_deref()),
            version: self.version,
        }
    }

    /// Notes that the id starts with a tenant.
    #[inline]
    pub(crate) fn split_id(&mut self) {
        self.prefix = tenancy::split(&self.id).0.len().try_into().unwrap_or(0);
    }

    pub(crate) fn sort_text(&self) -> &str {
        self.sort.as_deref().map_or("[]", RawValue::get)
    }
}

impl<T> Hit<T> {
    /// The document's id. It is its `_id`, without any tenant that this starts with.
    pub fn id(&self) -> &str {
        &self.head.id[self.head.prefix.into()..]
    }

    /// The concrete index that holds the document, never an alias.
    pub fn index(&self) -> &str {
        &self.head.index
    }

    /// The routing value, if the document was written with one.
    pub fn routing(&self) -> Option<&str> {
        let (routing, prefix) = (
            self.head.stored().routing?,
            &self.head.id[..self.head.prefix.into()],
        );
        Some(routing.strip_prefix(prefix).unwrap_or(routing))
    }

    /// How well it matched. `None` when sorted by a field, unless `track_scores` is set.
    pub fn score(&self) -> Option<f32> {
        self.head.score
    }

    /// The lock token, for a type that has a version field.
    pub fn version(&self) -> Option<Version> {
        self.head.version
    }

    /// The document.
    pub fn doc(&self) -> &T {
        &self.doc
    }

    /// The document, to change it.
    pub fn doc_mut(&mut self) -> &mut T {
        &mut self.doc
    }

    /// The document alone.
    pub fn into_doc(self) -> T {
        self.doc
    }

    /// The values that it was sorted by, as a tuple or a list. Dates are numbers, and a
    /// distance is in the sort's unit.
    ///
    /// Paging and streams sort by further values of their own, which are left out.
    ///
    /// # Errors
    /// [`Decode`](crate::ErrorKind::Decode) if the values cannot be read as a `V`.
    pub fn sort_values<V: DeserializeOwned>(&self) -> Result<V> {
        let values = hidden_keys::visible_values(json::items(self.head.sort_text())?);
        self.read("the sort values", &format!("[{}]", values.join(",")))
    }

    /// The values of a runtime field, or of any other entry of the hit's `fields`.
    ///
    /// # Errors
    /// [`Decode`](crate::ErrorKind::Decode) if a value cannot be read as a `V`. A name that the hit lacks
    /// gives an empty list.
    pub fn field_values<V: DeserializeOwned>(&self, name: &str) -> Result<Vec<V>> {
        let values = self.extras().and_then(|extras| extras.fields.get(name));
        self.read(name, values.map_or("[]", |values| values.get()))
    }

    /// The names of the named queries that it matched.
    pub fn matched_queries(&self) -> &[String] {
        self.extras().map_or(&[], |extras| &extras.matched_queries)
    }

    /// How its score came about, if the search was asked to `explain`.
    pub fn explanation(&self) -> Option<&Explanation> {
        self.extras()?.explanation.as_ref()
    }

    /// For an inner hit of a nested field, the object's position in its list.
    pub fn offset(&self) -> Option<usize> {
        self.extras()?.offset
    }

    pub(crate) fn extras(&self) -> Option<&Extras> {
        self.head.extras.as_deref()
    }

    fn read<V: DeserializeOwned>(&self, what: &str, json: &str) -> Result<V> {
        serde_json::from_str(json).map_err(|cause| {
            Error::decode(format!(
                "cannot read {what} of hit {:?}: {cause}",
                self.id()
            ))
        })
    }
}

impl<T: Serialize> Serialize for Hit<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut hit =
            serializer.serialize_struct("Hit", 4 + usize::from(self.passage().is_some()))?;
        hit.serialize_field("id", self.id())?;
        hit.serialize_field("score", &self.score())?;
        hit.serialize_field("doc", &self.doc)?;
        hit.serialize_field("highlights", &self.highlights())?;
        if let Some(passage) = self.passage() {
            hit.serialize_field("passage", passage)?;
        }
        hit.end()
    }
}
