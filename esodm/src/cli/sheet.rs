//! Documents as the rows of a table that `import` and a spreadsheet both read.

use std::io::Write;

use super::losses;
use crate::files::guard_formula;
use crate::json::{self, RawObject};
use crate::model::mapping::description::Repr;
use crate::model::mapping::{Node, Schema, flag};
use crate::{Error, Result, wire};

pub(super) struct Sheet<W: Write> {
    writer: csv::Writer<W>,
    schema: &'static Schema,
    fields: Vec<&'static Node>,
    /// Whether it has the columns `_id` and `_routing`.
    has: [bool; 2],
}

impl<W: Write> Sheet<W> {
    pub(super) fn new(mut output: W, schema: &'static Schema, separator: u8) -> Result<Self> {
        // Excel takes a file without the mark for its own code page.
        output
            .write_all("\u{feff}".as_bytes())
            .map_err(Error::external)?;
        let mut fields = Vec::new();
        add_columns(schema.root, &mut fields);
        let is_stored =
            |field: Option<&Node>| field.is_some_and(|field| !field.has(flag::UNWRITTEN));
        let has = [
            !is_stored(schema.id),
            schema.is_routed && !is_stored(schema.routing),
        ];
        let mut builder = csv::WriterBuilder::new();
        builder
            .delimiter(separator)
            .quote_style(csv::QuoteStyle::Never);
        let mut sheet = Self {
            writer: builder.from_writer(output),
            schema,
            fields,
            has,
        };
        let paths = sheet.fields.iter().map(|field| text_cell(field.path));
        sheet.write(["_id", "_routing"], paths.collect())?;
        Ok(sheet)
    }

    pub(super) fn add(&mut self, id: &str, routing: Option<&str>, source: &str) -> Result<()> {
        let object = RawObject::parse(source)?;
        let unknown = losses::check(self.schema.root, &object, false)
            .err()
            .map(|error| error.to_string());
        let is_open = |key: &&str| {
            self.schema.root.child(key, &mut 0).is_none()
                && wire::dotted_child(self.schema.root, key).is_none()
        };
        let stray = object
            .iter()
            .map(|(key, _)| key)
            .find(is_open)
            .map(|key| format!("`{key}`"));
        if let Some(stray) = stray.or(unknown
            .filter(|why| why.contains(losses::NO_FIELD))
            .map(|_| "an inner field".into()))
        {
            return Err(Error::invalid(format!(
                "the document {id:?} has {stray}, for which the model has no column; export NDJSON"
            )));
        }
        let mut cells = Vec::new();
        for field in &self.fields {
            cells.push(
                object
                    .find(&field.segments)?
                    .map(|json| cell(field, &json))
                    .unwrap_or_default(),
            );
        }
        self.write([id, routing.unwrap_or_default()], cells)
    }

    fn write(&mut self, address: [&str; 2], cells: Vec<String>) -> Result<()> {
        let address = address
            .into_iter()
            .zip(self.has)
            .filter(|(_, has)| *has)
            .map(|(text, _)| text_cell(text));
        self.writer
            .write_record(address.chain(cells))
            .map_err(Error::external)
    }

    pub(super) fn finish(mut self) -> Result<()> {
        self.writer.flush().map_err(Error::external)
    }
}

fn add_columns(object: &'static Node, fields: &mut Vec<&'static Node>) {
    for &field in &object.properties {
        match field.mapping() {
            mapping if mapping.embedded.is_some() || field.has(flag::UNWRITTEN) => {}
            mapping
                if mapping.repr == Repr::Struct
                    && field.depth == 0
                    && !field.properties.is_empty() =>
            {
                add_columns(field, fields)
            }
            _ => fields.push(field),
        }
    }
}

/// Every text is in quotes, so that none is parted at another separator or loses its spaces.
fn text_cell(text: &str) -> String {
    match text {
        "" => String::new(),
        text => format!("\"{}\"", guard_formula(text).replace('"', "\"\"")),
    }
}

fn cell(field: &Node, json: &str) -> String {
    let json = if field.depth == 0 && field.mapping().repr != Repr::Point {
        json::single(json)
    } else {
        json
    };
    let instant = || {
        field
            .date_format
            .as_ref()?
            .read(json)
            .ok()
            .filter(|_| !field.parameters.contains_key("format"))
    };
    match (json.as_bytes().first(), json::scalar_text(json)) {
        _ if json == "null" => String::new(),
        // Another program may have stored one item alone, which must not be read as several.
        (Some(b'"'), _) if field.depth > 0 => text_cell(&format!("[{json}]")),
        (Some(b'"'), Some(text)) => text_cell(&text),
        (_, Some(_)) => instant().map_or_else(|| json.to_owned(), |instant| instant.to_rfc3339()),
        (_, None) => text_cell(json),
    }
}
