//! A file's entries as writes, with their values respelt where their fields cannot read them.

use indicatif::ProgressBar;

use super::args::Import;
use super::record::{self, Reader};
use crate::files::{Columns, Entries, Entry, Input, Speller, Table};
use crate::json::Tree;
use crate::model::mapping::Schema;
use crate::write::Operation;
use crate::{Error, Result};

/// A part's entries are kept until the engine has answered for all of them.
const PART_RECORDS: usize = 8000;
const PART_BYTES: usize = 8 << 20;

pub(super) struct Reading {
    input: Input,
    entries: Entries,
    columns: Option<Columns>,
    speller: Speller,
    schema: &'static Schema,
    read: Reader,
    ignore_unknown: bool,
}

/// Some entries with their writes, and the fault that ended the file after them, if one did.
pub(super) type Part = (Vec<(Entry, Result<Operation>)>, Option<Error>);

impl Reading {
    /// The bar follows the bytes read, since the number of records is not known.
    pub(super) fn open(
        options: &Import,
        schema: &'static Schema,
        read: Reader,
        bar: &ProgressBar,
    ) -> Result<Self> {
        let mut input = Input::new(&options.file, options.conventions.clone())?;
        let template = match input.length().inspect(|&length| bar.set_length(length)) {
            Some(_) => "{prefix} {wide_bar} {msg}  {bytes_per_sec}  {eta} left",
            None => "{prefix} {spinner} {bytes}  {bytes_per_sec}  {msg}",
        };
        bar.set_style(indicatif::ProgressStyle::with_template(template).map_err(Error::external)?);
        input.follow_with(bar.clone());
        let entries = Entries::open(&mut input, Some(schema.root))?;
        if let Some(note) = input.note_on_encoding() {
            bar.suspend(|| eprintln!("note: {note}"));
        }
        let table = entries.table.as_deref();
        let columns = table
            .map(|table| Columns::new(table, schema.root, options.ignore_unknown))
            .transpose();
        Ok(Self {
            columns: columns
                .map_err(|error| error.context(format_args!("cannot import {}", input.name())))?,
            speller: Speller::new(
                options.conventions.clone(),
                table.map(|table| table.separator),
            ),
            ignore_unknown: options.ignore_unknown,
            input,
            entries,
            schema,
            read,
        })
    }

    pub(super) fn table(&self) -> Option<&Table> {
        self.entries.table.as_deref()
    }

    pub(super) fn next_part(&mut self) -> Part {
        let (mut part, mut bytes) = (Vec::new(), 0);
        while part.len() < PART_RECORDS && bytes < PART_BYTES {
            let mut entry = match self.entries.next() {
                Some(Ok(entry)) => entry,
                ended => return (part, ended.and_then(Result::err)),
            };
            let mut operation = self.operation(&entry);
            if operation.is_err()
                && self.speller.has_doubts
                && !self.speller.has_seen_all
                && self.input.can_reopen()
            {
                if let Err(error) = self.see_all() {
                    return (part, Some(error));
                }
                operation = self.operation(&entry);
            }
            entry.cells = Ok(None);
            bytes += entry
                .original
                .as_deref()
                .unwrap_or(entry.record.bytes())
                .len();
            part.push((entry, operation));
        }
        (part, None)
    }

    /// Reads the file once more, only for what its columns show.
    fn see_all(&mut self) -> Result<()> {
        for entry in Entries::open(&mut self.input, Some(self.schema.root))?.map_while(Result::ok) {
            _ = self.respelt(&entry);
        }
        self.speller.has_seen_all = true;
        Ok(())
    }

    fn operation(&mut self, entry: &Entry) -> Result<Operation> {
        let (schema, read, ignore_unknown, own) =
            (self.schema, self.read, self.ignore_unknown, &entry.record);
        let as_it_is = match &entry.cells {
            Err(error) => return Err(own.locate(error.clone())),
            Ok(Some(_)) => None,
            Ok(None) => match record::operation(schema, read, own, ignore_unknown) {
                Ok(operation) => return Ok(operation),
                Err(error) => Some(error),
            },
        };
        match (
            self.respelt(entry).map_err(|error| own.locate(error))?,
            as_it_is,
        ) {
            (Some(json), _) => record::operation(
                schema,
                read,
                &own.with_bytes(json.into_bytes()),
                ignore_unknown,
            ),
            (None, error) => Err(error.unwrap_or_else(|| Error::decode("it is no document"))),
        }
    }

    /// `None` if it is not JSON, or if nothing in it could be mended.
    fn respelt(&mut self, entry: &Entry) -> Result<Option<String>> {
        let (mut tree, before) = match (&entry.cells, &self.columns) {
            (Ok(Some(cells)), Some(columns)) => (columns.object(cells), None),
            _ => match entry
                .record
                .text()
                .ok()
                .and_then(|text| Tree::parse(text).ok())
            {
                Some(tree) => {
                    let before = tree.to_string();
                    (tree, Some(before))
                }
                None => return Ok(None),
            },
        };
        let Some(source) = source_in(&mut tree) else {
            return Ok(None);
        };
        self.speller.respell(self.schema.root, source)?;
        Ok(Some(tree.to_string()).filter(|json| Some(json) != before.as_ref()))
    }
}

/// The document of a search hit. One that has an `_id` or a `_routing` among its fields becomes a hit.
fn source_in<'a, 'b>(tree: &'a mut Tree<'b>) -> Option<&'a mut Tree<'b>> {
    let Tree::Object(entries) = &*tree else {
        return None;
    };
    let has = |name: &str| entries.iter().any(|(key, _)| key == name);
    let (is_hit, has_id) = (has("_source"), has("_id"));
    match (has("_esodm"), is_hit || has_id || has("_routing")) {
        (true, _) => return None,
        (_, false) => return Some(tree),
        _ => {}
    }
    let Tree::Object(entries) = tree else {
        return None;
    };
    if !is_hit {
        let is_outside = |(key, _): &mut (String, Tree<'b>)| key == "_id" || key == "_routing";
        let mut outside = Vec::from_iter(entries.extract_if(.., is_outside));
        outside.push(("_source".into(), Tree::Object(std::mem::take(entries))));
        *entries = outside;
    }
    if !has_id {
        entries.push(("_id".into(), Tree::verbatim("\"\"".into())));
    }
    for (_, value) in entries
        .iter_mut()
        .filter(|(key, _)| key == "_id" || key == "_routing")
    {
        if let Some(text) = value
            .text()
            .map(|text| crate::json::quote(crate::files::cell_text(&text)))
        {
            *value = Tree::verbatim(text);
        }
    }
    entries
        .iter_mut()
        .find(|(key, _)| key == "_source")
        .map(|(_, source)| source)
}
