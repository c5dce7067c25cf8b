//! One record of a file as a write: a line of an export, a search hit, or a plain document.

use std::borrow::Cow;

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::value::RawValue;

use super::losses::{self, Keys};
use crate::json::{self, RawObject};
use crate::model::mapping::{Model, Naming, Schema};
use crate::records::Record;
use crate::wire::{self, Stored};
use crate::write::{Destination, Guard, Operation};
use crate::{Error, Result};

pub(super) const FORMAT: u32 = 1;

/// A line of an export. The engine refuses these names in a source, so no document looks like one.
#[derive(Serialize)]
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
    #[serde(rename = "_source")]
    pub(super) source: &'a RawValue,
}

impl<'a> Envelope<'a> {
    /// `None` for a plain document.
    fn of(entries: &RawObject<'a>) -> Result<Option<Self>> {
        fn part<T: DeserializeOwned>(
            entries: &RawObject<'_>,
            key: &str,
            sort: &str,
        ) -> Result<Option<T>> {
            let json = entries.get(key).unwrap_or("null");
            serde_json::from_str(json).map_err(|_| Error::decode(format!("`{key}` is not {sort}")))
        }
        let Some(source) = entries.get("_source") else {
            return Ok(None);
        };
        let text = |key| part(entries, key, "a string");
        let Some(id) = text("_id")? else {
            return Ok(None);
        };
        Ok(Some(Self {
            format: part(entries, "_esodm", "a format's number")?,
            index: text("_index")?,
            id,
            routing: text("_routing")?,
            source: json::parse(source)?,
        }))
    }

    fn fields(&self) -> Result<RawObject<'a>> {
        serde_json::from_str(self.source.get())
            .map_err(|_| Error::decode("`_source` is not an object"))
    }
}

/// Reads a source as a document type and makes its save.
pub(super) type Reader = fn(Stored<'_>, &str, Keys) -> Result<Operation>;

pub(super) fn read_as<D: Model>(stored: Stored<'_>, source: &str, keys: Keys) -> Result<Operation> {
    // A file may spell dates as the index does or as serde does.
    let mut document: D = wire::decode_plain(stored, source).or_else(|error| {
        let plain = (keys == Keys::Plain).then(|| serde_json::from_str(source).ok());
        let mut document = plain.flatten().ok_or(error)?;
        wire::finish_plain(&mut document, stored).map(|()| document)
    })?;
    let operation = Operation::save(&mut document)?;
    if stored.id.is_empty() {
        let routing = operation.routing.clone();
        return Ok(operation.routing(routing.as_deref().or(stored.routing)));
    }
    if document.__id().is_some_and(|id| id != stored.id) {
        return Err(Error::invalid(
            "the id field differs from `_id`; make them equal, or drop one",
        ));
    }
    Ok(operation.at(stored.id, stored.routing))
}

/// The record is checked as JSON once. Only a document is then read again, by its type.
pub(super) fn operation(
    schema: &'static Schema,
    read: Reader,
    record: &Record,
    ignore_unknown: bool,
) -> Result<Operation> {
    let (entries, text): (RawObject<'_>, _) = (record.parse()?, record.text()?);
    let save = |id, routing, entries: &RawObject<'_>, source| {
        let keys = losses::check(schema.root, entries, ignore_unknown)?;
        read(
            Stored {
                index: "",
                id,
                routing,
                version: None,
            },
            source,
            keys,
        )
    };
    let envelope = Envelope::of(&entries).map_err(|error| record.locate(error))?;
    let made = match &envelope {
        None => save("", None, &entries, text),
        Some(line) if line.format.is_some() => restore(schema, line),
        Some(hit) => hit
            .fields()
            .and_then(|fields| save(&hit.id, hit.routing.as_deref(), &fields, hit.source.get())),
    };
    made.map_err(|error| record.locate(error))
}

/// An exported source goes back byte for byte, whatever the model now says about it.
fn restore(schema: &'static Schema, line: &Envelope<'_>) -> Result<Operation> {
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
    let version = match schema.external_version {
        Some(field) => line
            .fields()?
            .get(field.name)
            .and_then(|json| json::scalar_text(json)?.parse().ok()),
        None => None,
    };
    // An export has no tenant's prefixes, so it suits the type with any tenancy or none.
    let (mut source, mut owner) = (Cow::Borrowed(line.source.get()), None);
    if let Some(tenancy) = &schema.tenancy {
        let tenant = tenancy.tenant_in(&source)?;
        source = (tenancy.stored_source(&tenant.prefix, &source)).map_or(source, Cow::Owned);
        owner = Some(tenant.text);
    }
    let operation = match schema.naming {
        Naming::DataStream => Operation::create(to, &*line.id, &*source),
        _ => Operation::index(to, &*line.id, &*source),
    };
    Ok(operation
        .of(owner)
        .routing(line.routing.as_deref())
        .guard(version.map_or(Guard::None, Guard::ExternalOrEqual)))
}
