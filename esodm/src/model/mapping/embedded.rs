//! The field that is marked `embed`, and its mapping. It is a stored format.
//!
//! A stored value is `{"esodm1_model": {MODEL: true}, "digest": …, "passages": [{"text": …, "vector": […]}]}`. The
//! model's name is a key, and the mapping is strict about it, so the engine refuses another model's vectors.

use percent_encoding::{AsciiSet, CONTROLS, percent_decode_str, utf8_percent_encode};
use serde_json::{Value, json};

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

/// What `#[es(embed(…))]` says.
#[derive(Debug, Clone, Copy)]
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
        Some(Self {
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

    /// The path of the field that is true in the documents which this model has embedded.
    pub(crate) fn path_of_model(&self, model: &str) -> String {
        format!("{}.{MODEL}.{}", self.node.path, key_of_model(model))
    }

    /// Makes a mapping take this model's vectors and no others.
    pub(crate) fn bind(&self, mapping: &mut Object, model: &str) {
        let names = Vec::from_iter(self.sources.iter().map(|source| source.name));
        // A value of `meta` has at most 50 characters.
        let from = format!("{:016x}", fingerprint(json!(names).to_string().bytes()));
        let mark = json!({ "type": "boolean", "meta": { "from": from } });
        let only = json!({ "type": "object", "dynamic": "strict", "properties": { key_of_model(model): mark } });
        if let Some(fields) = mapping.get_mut("properties") {
            fields[self.node.name]["properties"][MODEL] = only;
        }
    }

    /// The model that a mapping is bound to.
    pub(crate) fn model_of(&self, mapping: &Object) -> Option<String> {
        let field = mapping.get("properties")?.get(self.node.name)?;
        let models = field.get("properties")?.get(MODEL)?.as_object()?;
        model_in(models).map(|(name, _)| name)
    }
}

pub(crate) fn key_of_model(model: &str) -> String {
    utf8_percent_encode(model, ESCAPED).to_string()
}

pub(crate) fn model_of_key(key: &str) -> String {
    percent_decode_str(key).decode_utf8_lossy().into_owned()
}

/// The model that the mapping of a [`MODEL`] object names, and the mark of its source fields.
pub(super) fn model_in(models: &Object) -> Option<(String, &Value)> {
    let (key, mark) = models.get("properties")?.as_object()?.iter().next()?;
    Some((model_of_key(key), &mark["meta"]["from"]))
}

/// How two [`MODEL`] objects of the field at `path` differ. A client without an embedder wants no model in particular.
pub(super) fn difference(path: &str, live: Option<&Object>, wanted: &Object) -> Option<Difference> {
    let reindex = |reason| Difference::new(Remedy::Reindex, reason);
    let (parameter, reason, live, wanted) = match (live.and_then(model_in), model_in(wanted)) {
        (Some(_), None) => return None,
        (None, _) => return Some(reindex(NOT_EMBEDDED).at(path, "model")),
        (Some((live, _)), Some((wanted, _))) if live != wanted => {
            let reason = "the vectors of two models cannot be compared";
            ("model", reason, live.into(), wanted.into())
        }
        (Some((_, live)), Some((_, wanted))) => (
            "from",
            "it is made from other fields",
            live.clone(),
            wanted.clone(),
        ),
    };
    (live != wanted).then(|| {
        reindex(reason)
            .at(path, parameter)
            .between(Some(&live), Some(&wanted))
    })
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
