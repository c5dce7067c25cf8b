//! One record of a file as a write: a line of an export, a search hit, or a plain document.

use std::borrow::Cow;

use serde::{Deserialize, Serialize};
use serde_json::Value;
use serde_json::value::RawValue;

use crate::bulk::{Destination, Guard, Operation};
use crate::mapping::description::Repr;
use crate::mapping::{Metadata, Model, Naming, Node, Schema, overlap};
use crate::records::Record;
use crate::wire::{self, Stored};
use crate::{Error, Result, Violations};

pub(super) const FORMAT: u32 = 1;

/// A line of an export. The engine refuses these names in a source, so no document looks like one.
#[derive(Serialize, Deserialize)]
pub(super) struct Envelope<'a> {
    #[serde(rename = "_esodm")]
    pub(super) format: Option<u32>,
    /// Only for computed names, and without the client's prefix.
    #[serde(rename = "_index", skip_serializing_if = "Option::is_none")]
    pub(super) index: Option<Cow<'a, str>>,
    #[serde(rename = "_id")]
    pub(super) id: Cow<'a, str>,
    #[serde(rename = "_routing", skip_serializing_if = "Option::is_none")]
    pub(super) routing: Option<Cow<'a, str>>,
    #[serde(rename = "_source", borrow)]
    pub(super) source: &'a RawValue,
}

/// Reads a source as a document type and makes its save.
pub(super) type Reader = fn(Stored<'_>, &str) -> Result<Operation>;

pub(super) fn read_as<D: Model>(stored: Stored<'_>, source: &str) -> Result<Operation> {
    // A file may spell dates as the index does or as serde does.
    let mut document: D = wire::decode_document(stored, source)
        .or_else(|error| serde_json::from_str(source).map_err(|_| error))?;
    document.__fill(Metadata {
        id: Some(stored.id).filter(|id| !id.is_empty()),
        routing: stored.routing,
        version: Some(None),
    });
    let operation = Operation::save(&mut document)?;
    if stored.id.is_empty() {
        return Ok(operation);
    }
    if document.__id().is_some_and(|id| id != stored.id) {
        return Err(Error::invalid(
            "the id field differs from `_id`; make them equal, or drop one",
        ));
    }
    Ok(operation.at(stored.id, stored.routing))
}

pub(super) fn operation(
    schema: &'static Schema,
    read: Reader,
    record: &Record,
    ignore_unknown: bool,
) -> Result<Operation> {
    let whole: Value = record.parse()?;
    let is_hit = whole.get("_source").is_some() && whole.get("_id").is_some();
    let envelope: Option<Envelope<'_>> = is_hit.then(|| record.parse()).transpose()?;
    let made = match &envelope {
        Some(envelope) if envelope.format.is_some() => restore(schema, envelope, &whole["_source"]),
        _ => {
            let stored = Stored {
                index: "",
                id: envelope.as_ref().map_or("", |hit| &hit.id),
                routing: envelope.as_ref().and_then(|hit| hit.routing.as_deref()),
                version: None,
            };
            let source = envelope
                .as_ref()
                .map_or(record.text()?, |hit| hit.source.get());
            let mut losses = Violations::new();
            find_losses(
                schema.root,
                if is_hit { &whole["_source"] } else { &whole },
                ignore_unknown,
                &mut losses,
            );
            losses
                .into_result()
                .map_err(Error::from)
                .and_then(|()| read(stored, source))
        }
    };
    made.map_err(|error| record.locate(error))
}

/// An exported source goes back byte for byte, whatever the model now says about it.
fn restore(schema: &'static Schema, line: &Envelope<'_>, source: &Value) -> Result<Operation> {
    if line.format != Some(FORMAT) {
        return Err(Error::invalid(
            "the export has a newer format; import it with the release that wrote it",
        ));
    }
    let computed = line
        .index
        .as_deref()
        .filter(|_| schema.naming == Naming::Computed);
    let to = Destination::Typed(schema, computed.map(str::to_owned));
    let version = schema
        .external_version
        .and_then(|field| source[field.name].as_u64());
    let operation = match schema.naming {
        Naming::DataStream => Operation::create(to, &*line.id, line.source.get()),
        _ => Operation::index(to, &*line.id, line.source.get()),
    };
    Ok(operation
        .routing(line.routing.as_deref())
        .guard(version.map_or(Guard::None, Guard::ExternalOrEqual)))
}

/// What reading would drop without a word: a field that the model lacks, or an integer's fraction.
fn find_losses(node: &Node, value: &Value, ignore_unknown: bool, losses: &mut Violations) {
    let mapping = node.mapping();
    match value {
        _ if node.property.reader.is_some() => {}
        Value::Array(items) => {
            for (position, item) in items.iter().enumerate() {
                let earlier = losses.len();
                find_losses(node, item, ignore_unknown, losses);
                losses.nest_item(earlier, position);
            }
        }
        Value::Object(entries) if mapping.repr == Repr::Struct => {
            for (key, entry) in entries {
                let earlier = losses.len();
                match descend(node, key) {
                    Some(child) => find_losses(child, entry, ignore_unknown, losses),
                    None if ignore_unknown || overlap::has_open_keys(mapping) => {}
                    None => losses.add(
                        "",
                        "unknown",
                        "is not a field of the model; pass `--ignore-unknown` to drop it",
                    ),
                }
                losses.nest(earlier, key);
            }
        }
        _ if mapping.repr == Repr::Integer => {
            let number = value
                .as_f64()
                .or_else(|| value.as_str()?.trim().parse().ok());
            if number.is_some_and(|number| number.fract() != 0.0) {
                losses.add("", "integer", "is not an integer");
            }
        }
        _ => {}
    }
}

/// The field that a key names, which may be a dotted path.
fn descend(node: &Node, key: &str) -> Option<&'static Node> {
    node.child(key, &mut 0).or_else(|| {
        let (inner, rest) = wire::dotted_child(node, key)?;
        descend(inner, rest).or((inner.mapping().repr != Repr::Struct).then_some(inner))
    })
}
