//! Files of documents as people have them: tables, JSON and the engines' dumps, told by their content.

mod columns;
mod containers;
mod input;
mod profile;
mod spelling;
mod table;
#[cfg(test)]
mod tests;

use std::sync::Arc;

pub(crate) use self::columns::Columns;
pub use self::columns::loose_name;
use self::containers::JsonEntries;
pub use self::input::Input;
pub use self::profile::{FieldKind, FieldRole, InferredField, Profile};
pub use self::spelling::Conventions;
pub(crate) use self::spelling::{Speller, cells::text as cell_text, guard_formula};
use self::table::Rows;
pub(crate) use self::table::Table;
use crate::model::mapping::Node;
use crate::records::Record;
use crate::{Error, Result};

/// What should become one document.
pub(crate) struct Entry {
    /// Its place in the file, and its JSON unless it is a row.
    pub(crate) record: Record,
    /// A row's cells, or why it is no document.
    pub(crate) cells: Result<Option<Vec<String>>>,
    /// What a file of rejects holds in place of the record, as it is.
    pub(crate) original: Option<Vec<u8>>,
}

/// The entries of a file, in constant memory. The first error ends them.
pub(crate) struct Entries {
    pub(crate) table: Option<Arc<Table>>,
    entries: Box<dyn Iterator<Item = Result<Entry>> + Send>,
}

impl Entry {
    fn of(record: Record) -> Self {
        Self {
            record,
            cells: Ok(None),
            original: None,
        }
    }
}

impl Entries {
    /// The fields of `root` help to find a table's header.
    pub(crate) fn open(input: &mut Input, root: Option<&'static Node>) -> Result<Self> {
        Ok(match input.open()? {
            input::Text::Json(records) => Self {
                table: None,
                entries: Box::new(JsonEntries::new(records, root)),
            },
            input::Text::Table(text) => {
                let rows = Rows::new(text, input.name(), &input.conventions, root)?;
                Self {
                    table: Some(rows.table.clone()),
                    entries: Box::new(rows),
                }
            }
        })
    }
}

impl Iterator for Entries {
    type Item = Result<Entry>;

    fn next(&mut self) -> Option<Self::Item> {
        self.entries.next()
    }
}

/// The documents of a file as JSON objects, which for a table have its cells as texts.
pub fn documents(input: &mut Input, most: usize) -> Result<Vec<String>> {
    let entries = Entries::open(input, None)?;
    let table = entries.table.clone();
    let json = |entry: Result<Entry>| {
        let Entry { record, cells, .. } = entry?;
        match (cells.map_err(|error| record.locate(error))?, &table) {
            (Some(cells), Some(table)) => {
                let filled = table
                    .header
                    .iter()
                    .zip(&cells)
                    .filter(|(_, cell)| !cell.is_empty());
                let object = std::collections::BTreeMap::from_iter(filled);
                serde_json::to_string(&object).map_err(Error::external)
            }
            _ => record
                .parse::<serde::de::IgnoredAny>()
                .and(record.text().map(str::to_owned)),
        }
    };
    entries.take(most).map(json).collect()
}
