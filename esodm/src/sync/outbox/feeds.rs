//! The readers of one outbox. Each has entries of its own, so that none waits for another.

use std::sync::Arc;

use crate::model::mapping::Schema;
use crate::{Error, Result};

/// No index's name has it.
const MARK: char = '#';
const LONGEST_NAME: usize = 64;

/// The feeds that a handle records for. The main one has an empty name.
#[derive(Debug, Clone)]
pub(super) struct Feeds(Arc<[String]>);

impl Feeds {
    pub(super) fn main() -> Self {
        Self([String::new()].into())
    }

    pub(super) fn only(name: &str) -> Result<Self> {
        let is_plain = name.bytes().all(|byte| {
            byte.is_ascii_lowercase() || byte.is_ascii_digit() || b"-_".contains(&byte)
        });
        match is_plain && (1..=LONGEST_NAME).contains(&name.len()) {
            true => Ok(Self([name.to_owned()].into())),
            false => Err(Error::invalid(format!(
                "a feed cannot be called {name:?}; use 1 to {LONGEST_NAME} small letters, digits, `-` and `_`"
            ))),
        }
    }

    pub(super) fn and(&self, others: &Self) -> Self {
        let new = others.0.iter().filter(|name| !self.0.contains(name));
        Self(self.0.iter().chain(new).cloned().collect())
    }

    /// For each feed, what the entries of a type are filed under. A relay reads the first.
    pub(super) fn documents(&self, type_name: &str) -> Vec<String> {
        let filed = |feed: &String| match feed.is_empty() {
            true => type_name.to_owned(),
            false => format!("{type_name}{MARK}{feed}"),
        };
        self.0.iter().map(filed).collect()
    }

    /// The SQL condition for the entries that it looks after. The main feed's handle has those of all.
    pub(super) fn condition(&self) -> String {
        let ends_with = |feed: &String| {
            format!(
                "document LIKE '%{MARK}{}' ESCAPE '!'",
                feed.replace('_', "!_")
            )
        };
        match self.0[0].is_empty() {
            true => "1 = 1".to_owned(),
            false => format!(
                "({})",
                Vec::from_iter(self.0.iter().map(ends_with)).join(" OR ")
            ),
        }
    }
}

/// An index's name outlives a type's.
pub(super) fn type_name(schema: &Schema) -> &'static str {
    if schema.index.is_empty() {
        schema.name
    } else {
        schema.index
    }
}

/// The type's name and the feed of what an entry is filed under.
pub(super) fn split(document: &str) -> (&str, Option<&str>) {
    document
        .split_once(MARK)
        .map_or((document, None), |(name, feed)| (name, Some(feed)))
}
