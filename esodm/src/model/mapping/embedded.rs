//! The field that is marked `embed`, and its mapping. It is a stored format.
//!
//! A stored value is `{"esodm1_model": {KEY: true}, "digest": …, "passages": [{"text": …, "vector": […]}]}`. The
//! mapping is strict about the [`ModelKey`], so the engine refuses vectors of another model or of other fields.

use percent_encoding::{AsciiSet, CONTROLS, percent_decode_str, utf8_percent_encode};
use serde_json::json;

use super::description::{Property, Repr};
use super::diff::{Difference, Object, Remedy};
use super::{Mapping, Node, Schema};
use crate::fingerprint::fingerprint;
use crate::{Error, ErrorKind, Result};

/// The object whose one key names the model.
pub(crate) const MODEL: &str = "esodm1_model";

pub(super) const NOT_EMBEDDED: &str = "the stored documents must be embedded";

/// What a field's name cannot hold, or what would have a meaning in a list of fields.
const ESCAPED: &AsciiSet = &CONTROLS.add(b'.').add(b'%').add(b'*').add(b',').add(b' ');

/// A model's escaped name, `~`, and a fingerprint of the fields that it reads.
#[derive(
    Debug, Clone, PartialEq, Eq, Hash, PartialOrd, Ord, serde::Serialize, serde::Deserialize,
)]
pub(crate) struct ModelKey(pub(crate) String);

impl ModelKey {
    pub(crate) fn model(&self) -> String {
        let model = self.0.rsplit_once('~').map_or(&*self.0, |(model, _)| model);
        percent_decode_str(model).decode_utf8_lossy().into_owned()
    }
}

/// What `#[es(embed(…))]` says.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Embedded {
    /// The stored names of the fields that it is made from.
    pub from: &'static [&'static str],
    /// The mapping parameters of its vectors, as a JSON object.
    pub vector: &'static str,
}

#[derive(Debug)]
pub(crate) struct EmbeddedField {
    /// As its type knows it.
    pub(crate) node: &'static Node,
    /// As the index knows it.
    pub(crate) stored: &'static Node,
    pub(crate) passages: &'static Node,
    pub(crate) text: &'static Node,
    pub(crate) vector: &'static Node,
    pub(crate) dims: usize,
    pub(crate) sources: Vec<&'static Node>,
    /// A filter on `_source` rounds numbers to 64 bits, and only an unmapped value can have more.
    pub(crate) may_filter_sources: bool,
    /// Whether flattened fields or variants bring another embedding.
    has_rival: bool,
}

impl EmbeddedField {
    pub(super) fn of(root: &'static Node) -> Option<Self> {
        let mut fields = root.properties.iter();
        let (node, declared) = fields.find_map(|&node| Some((node, node.mapping().embedded?)))?;
        let field = |name, mapping| Property::new(name, Box::leak(Box::new(mapping)));
        let object = |members: &[Property]| Mapping::__object(members.to_vec().leak());
        let passage = object(&[
            field(
                "text",
                Mapping::new("text").parameters(r#"{"index":false}"#),
            ),
            field(
                "vector",
                Mapping::new("dense_vector").parameters(declared.vector),
            ),
        ]);
        let whole = object(&[
            // An index that esodm makes is given its model. Any other learns it from its first document.
            field(
                MODEL,
                Mapping::new("object").parameters(r#"{"dynamic":true}"#),
            ),
            field("passages", passage.__as("nested")),
            field(
                "digest",
                Mapping::new("keyword").parameters(r#"{"index":false,"doc_values":false}"#),
            ),
        ]);
        let stored = Node::root(object(&[field(node.name, whole)]), false).properties[0];
        let passages = stored.properties[1];
        let (text, vector) = (passages.properties[0], passages.properties[1]);
        let is_unmapped = |other: &&Node| {
            other.mapping().repr == Repr::Unknown && other.mapping().embedded.is_none()
        };
        let is_rival = |other: &&Node| {
            let differs = |own: &Embedded| other.name != node.name || own != declared;
            other.mapping().embedded.is_some_and(differs)
        };
        Some(Self {
            has_rival: root.properties.iter().any(is_rival),
            node,
            stored,
            passages,
            text,
            vector,
            dims: vector.parameters.get("dims")?.as_u64()? as usize,
            sources: Vec::from_iter(
                declared
                    .from
                    .iter()
                    .filter_map(|name| root.child(name, &mut 0)),
            ),
            may_filter_sources: !root.descendants().iter().any(is_unmapped),
        })
    }

    /// Refuses a type whose `_source` lacks the texts or the vectors, which an update needs.
    pub(crate) fn check(&self, schema: &Schema) -> Result<()> {
        if self.has_rival {
            let message = "a type has one field that is marked `embed`, with its flattened fields and variants; remove the others";
            return Err(Error::new(ErrorKind::Config, message));
        }
        let is_needed = |node: &&Node| schema.embeds(node) || node.path == self.node.path;
        let excluded = schema.excluded.iter().map(|excluded| excluded.node);
        match { excluded }.find(is_needed) {
            Some(node) => Err(Error::new(
                ErrorKind::Config,
                format!(
                    "`embed` needs `{}` in `_source`; do not exclude it, since reads leave the vectors out anyway",
                    node.path
                ),
            )),
            None => Ok(()),
        }
    }

    pub(crate) fn key_of(&self, model: &str) -> ModelKey {
        let names = Vec::from_iter(self.sources.iter().map(|source| source.name));
        let from = fingerprint(json!(names).to_string().bytes());
        ModelKey(format!(
            "{}~{from:016x}",
            utf8_percent_encode(model, ESCAPED)
        ))
    }

    /// The path of the field that is true in the documents which have this key.
    pub(crate) fn path_of(&self, key: &ModelKey) -> String {
        format!("{}.{MODEL}.{}", self.node.path, key.0)
    }

    /// Makes a mapping take this model's vectors and no others.
    pub(crate) fn bind(&self, mapping: &mut Object, model: &str) {
        let key = json!({ self.key_of(model).0: { "type": "boolean" } });
        let only = json!({ "type": "object", "dynamic": "strict", "properties": key });
        if let Some(fields) = mapping.get_mut("properties") {
            fields[self.node.name]["properties"][MODEL] = only;
        }
    }

    /// What a mapping is bound to.
    pub(crate) fn key_in(&self, mapping: &Object) -> Option<ModelKey> {
        let field = mapping.get("properties")?.get(self.node.name)?;
        model_in(field.get("properties")?.get(MODEL)?.as_object()?)
    }
}

/// What the mapping of a [`MODEL`] object names.
pub(super) fn model_in(models: &Object) -> Option<ModelKey> {
    let key = models.get("properties")?.as_object()?.keys().next()?;
    Some(ModelKey(key.clone()))
}

/// How two [`MODEL`] objects of the field at `path` differ. A client without an embedder wants no model in particular.
pub(super) fn difference(path: &str, live: Option<&Object>, wanted: &Object) -> Option<Difference> {
    let reindex = |reason| Difference::new(Remedy::Reindex, reason);
    match (live.and_then(model_in), model_in(wanted)) {
        (None, _) => Some(reindex(NOT_EMBEDDED).at(path, "model")),
        (Some(live), Some(wanted)) if live.model() != wanted.model() => Some(
            reindex("the vectors of two models cannot be compared")
                .at(path, "model")
                .between(Some(&live.model().into()), Some(&wanted.model().into())),
        ),
        (Some(live), Some(wanted)) if live != wanted => {
            Some(reindex("it is made from other fields").at(path, "from"))
        }
        (Some(_), _) => None,
    }
}

/// Stops the compiler unless a field is marked `embed`.
pub(crate) const fn require_one(mapping: &Mapping) {
    const fn has_one(mapping: &Mapping) -> bool {
        let mut rest = mapping.members;
        while let [first, others @ ..] = rest {
            if first.mapping.embedded.is_some() || first.is_group() && has_one(first.mapping) {
                return true;
            }
            rest = others;
        }
        false
    }
    assert!(
        has_one(mapping),
        "a search by meaning needs vectors; add an `Embedding` field with `#[es(embed(from(…), dims = …))]`"
    );
}
