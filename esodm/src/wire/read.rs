//! Decoding documents, fields and reply values.

use std::marker::PhantomData;

use serde::de::{DeserializeOwned, DeserializeSeed, Deserializer};

use super::decoder::{Guided, ReadState, converted, without_position};
use super::lenient;
use crate::model::mapping::{Metadata, Model, Node, tenancy};
use crate::{Error, Result, Version};

/// Where a document was found, and what the engine keeps beside it.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Stored<'a> {
    pub(crate) index: &'a str,
    /// Empty if the source has no `_id` yet, as a record of a file has none.
    pub(crate) id: &'a str,
    pub(crate) routing: Option<&'a str>,
    pub(crate) version: Option<Version>,
}

/// Reads a `_source` in the same pass as the reply around it, which must be borrowed JSON text.
/// Follow it with [`finish`]. If it fails, [`decode_document`] mends the source or says why not.
pub(crate) struct SourceSeed<'a, D> {
    id: &'a str,
    document: PhantomData<fn() -> D>,
}

impl<'a, D> SourceSeed<'a, D> {
    pub(crate) fn new(id: &'a str) -> Self {
        Self {
            id,
            document: PhantomData,
        }
    }
}

impl<'de, D: Model> DeserializeSeed<'de> for SourceSeed<'_, D> {
    type Value = D;

    #[inline]
    fn deserialize<De: Deserializer<'de>>(self, source: De) -> Result<D, De::Error> {
        D::deserialize(Guided {
            inner: source,
            node: D::__schema().root,
            reading: &reading::<D>(split_id::<D>(self.id).1),
        })
    }
}

#[inline]
fn split_id<D: Model>(stored_id: &str) -> (&str, &str) {
    match D::__HAS_TENANT {
        true => D::__schema().split_id(stored_id),
        false => ("", stored_id),
    }
}

impl Stored<'_> {
    /// The same as its document knows it, without the tenant that its `_id` starts with.
    #[inline]
    pub(crate) fn without_tenant(self) -> Self {
        let (prefix, id) = tenancy::split(self.id);
        Self {
            id,
            routing: self.routing.and_then(|value| value.strip_prefix(prefix)),
            ..self
        }
    }
}

fn reading<D: Model>(id: &str) -> ReadState<'_> {
    ReadState {
        id: D::__schema()
            .id
            .filter(|_| !id.is_empty())
            .map(|node| (node, id)),
        ..ReadState::default()
    }
}

/// Gives a freshly read document its id, routing and version, and runs its hook.
#[inline]
pub(crate) fn finish<D: Model>(document: &mut D, stored: Stored<'_>) -> Result<()> {
    if !D::__HAS_TENANT || !D::__schema().root.has_tenant_in_ids {
        return fill(document, stored, "");
    }
    let mut plain = stored.without_tenant();
    let prefix = &stored.id[..stored.id.len() - plain.id.len()];
    let own = document.__tenant().unwrap_or_default();
    let is_spelt_otherwise = || {
        let tenancy = D::__schema().tenancy.as_ref();
        tenancy.is_some_and(|tenancy| tenancy.tenant(&own).is_ok_and(|own| own.prefix == prefix))
    };
    if !tenancy::is_prefix_for(prefix, &own) && !is_spelt_otherwise() {
        return Err(misplaced(D::__schema().name, stored));
    }
    // An optional routing field stays `None` in a document that its id routes.
    if D::__schema().routing.is_some_and(Node::may_lack) {
        plain.routing = tenancy::own_routing(stored.id, stored.routing);
    }
    fill(document, plain, prefix)
}

/// [`finish`] for a document whose id and source have no tenant's prefix, as those of a file.
pub(crate) fn finish_plain<D: Model>(document: &mut D, stored: Stored<'_>) -> Result<()> {
    fill(document, stored, "")
}

#[cold]
fn misplaced(name: &str, stored: Stored<'_>) -> Error {
    let message = "its `_id` does not start with its tenant; run `migrate`, and stop any older code that writes to the index";
    locate(Error::decode(message), name, stored)
}

#[inline]
fn fill<D: Model>(document: &mut D, stored: Stored<'_>, prefix: &str) -> Result<()> {
    document.__fill(Metadata {
        id: Some(stored.id).filter(|id| !id.is_empty()),
        routing: stored.routing,
        version: Some(stored.version),
        prefix,
    });
    document
        .after_load()
        .map_err(|error| locate(error, D::__schema().name, stored))
}

/// Reads a whole document, however its writer spelled it.
pub(crate) fn decode_document<D: Model>(stored: Stored<'_>, source: &str) -> Result<D> {
    let id = split_id::<D>(stored.id).1;
    let mut document = unfinished(Stored { id, ..stored }, source)?;
    finish(&mut document, stored)?;
    Ok(document)
}

/// The same for one whose id and source have no tenant's prefix.
pub(crate) fn decode_plain<D: Model>(stored: Stored<'_>, source: &str) -> Result<D> {
    let mut document = unfinished(stored, source)?;
    finish_plain(&mut document, stored)?;
    Ok(document)
}

fn unfinished<D: Model>(stored: Stored<'_>, source: &str) -> Result<D> {
    let schema = D::__schema();
    decode(schema.root, 0, source, &reading::<D>(stored.id))
        .map_err(|error| locate(error, schema.name, stored))
}

/// Why a type cannot read a document.
#[derive(Debug, Clone)]
pub(crate) struct Unreadable {
    /// The dotted path, without places in lists. Empty if it is not known.
    pub(crate) field: String,
    pub(crate) why: String,
}

/// Whether a source can be read, with or without a tenant at the start of its id. It runs no hook.
pub(crate) fn check_document<D: Model>(id: &str, source: &str) -> Result<(), Unreadable> {
    let read = |id| decode::<D>(D::__schema().root, 0, source, &reading::<D>(id));
    let (prefix, own) = tenancy::split(id);
    match read(id) {
        Ok(_) => Ok(()),
        Err(_) if D::__HAS_TENANT && !prefix.is_empty() && read(own).is_ok() => Ok(()),
        Err(error) => Err(error.detail().cloned().unwrap_or_else(|| Unreadable {
            field: String::new(),
            why: error.to_string(),
        })),
    }
}

#[cold]
fn locate(error: Error, name: &str, Stored { index, id, .. }: Stored<'_>) -> Error {
    if index.is_empty() {
        return error.context(format_args!("cannot read {name}"));
    }
    error.context(format_args!("cannot read {name} {id:?} in index {index:?}"))
}

/// A field's whole value.
pub(crate) fn decode_field<T: DeserializeOwned>(node: &'static Node, json: &str) -> Result<T> {
    decode(node, node.depth, json, &ReadState::default())
}

/// One of a field's values.
pub(crate) fn decode_leaf<T: DeserializeOwned>(node: &'static Node, json: &str) -> Result<T> {
    decode(node, 0, json, &ReadState::default())
}

/// The whole value of a field that has its own deserializer, from that value or from one item.
pub(crate) fn decode_custom<T: 'static>(node: &'static Node, json: &str) -> Result<T> {
    let fail = |why: &dyn std::fmt::Display| Error::decode(format!("`{}`: {why}", node.path));
    let read = node
        .property
        .reader
        .ok_or_else(|| fail(&"it has no deserializer"))?;
    let depth = usize::from(node.depth);
    let wrapped = || read(&format!("{}{json}{}", "[".repeat(depth), "]".repeat(depth)));
    let value =
        read(json).or_else(|error| wrapped().map_err(|_| fail(&without_position(&error))))?;
    value
        .downcast()
        .map(|value| *value)
        .map_err(|_| fail(&"it has another type"))
}

fn decode<T: DeserializeOwned>(
    node: &'static Node,
    depth: u8,
    json: &str,
    reading: &ReadState<'_>,
) -> Result<T> {
    let attempt = |json: &str| match node.conversion {
        Some(conversion) => converted(node, conversion, depth, json)
            .and_then(|value| T::deserialize(value).map_err(|error| error.to_string())),
        None => {
            let inner = &mut serde_json::Deserializer::from_str(json);
            T::deserialize(Guided {
                inner,
                node,
                reading,
            })
            .map_err(|error| without_position(&error))
        }
    };
    if let Ok(value) = attempt(json) {
        return Ok(value);
    }
    reading.failed_at.take();
    let mended = lenient::mend(node, depth, json).map_err(Error::decode)?;
    attempt(&mended).map_err(|why| explain(node, reading, why))
}

#[cold]
fn explain(node: &Node, reading: &ReadState<'_>, why: String) -> Error {
    let path = format!("{}{}", node.path, reading.failed_at.take());
    let absent = why.starts_with("missing field") || why.starts_with("invalid type: null");
    let missing = why
        .strip_prefix("missing field `")
        .map(|rest| rest.trim_end_matches('`'));
    let names = path.split('.').filter_map(|part| part.split('[').next());
    let names = Vec::from_iter(names.chain(missing).filter(|name| !name.is_empty()));
    let field = names.join(".");
    let mut error = Error::decode(&why).with_detail(Unreadable { field, why });
    if !path.is_empty() {
        error = error.context(format_args!("`{}`", path.trim_start_matches('.')));
    }
    if absent {
        error = error.hint("make the field an `Option` or give it `#[serde(default)]`");
    }
    error
}
