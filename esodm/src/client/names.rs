//! Checks on index names, ids, task ids and routing values, so that none can mean more than itself.

use std::fmt;
use std::sync::Arc;

use serde::{Serialize, Serializer};

use crate::model::mapping::LONGEST_ID;
pub(crate) use crate::model::mapping::matches_pattern;
use crate::{Error, Result};

const MAX_INDEX_NAME_BYTES: usize = 255;

/// A checked name of an index, alias or data stream, or a checked list of patterns.
#[derive(Debug, Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct IndexName(Arc<str>);

impl IndexName {
    /// Exactly one index. No prefix is added.
    pub(crate) fn exact(name: &str) -> Result<Self> {
        Self::checked(name, false)
    }

    /// A name that may hold `*`. No prefix is added.
    pub(crate) fn pattern(pattern: &str) -> Result<Self> {
        Self::checked(pattern, true)
    }

    /// Several names as one target.
    pub(crate) fn join<'a>(names: impl IntoIterator<Item = &'a Self>) -> Result<Self> {
        let names: Vec<&str> = names.into_iter().map(Self::as_str).collect();
        if names.is_empty() {
            return Err(Error::invalid(
                "the list of indexes is empty; name at least one",
            ));
        }
        Ok(Self(names.join(",").into()))
    }

    pub(crate) fn as_str(&self) -> &str {
        &self.0
    }

    /// Whether it can stand for more than one name.
    pub(crate) fn is_pattern(&self) -> bool {
        self.0.contains(['*', ','])
    }

    fn checked(name: &str, wildcards: bool) -> Result<Self> {
        // Every call checks its name, and nearly all names are this plain.
        let is_plain = |byte: u8| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'-' | b'_');
        if name.len() <= MAX_INDEX_NAME_BYTES
            && name.as_bytes().first().is_some_and(u8::is_ascii_lowercase)
            && name.bytes().all(is_plain)
        {
            return Ok(Self(name.into()));
        }
        let forbidden = |c: char| match c {
            '*' => !wildcards,
            '\\' | '/' | '?' | '"' | '<' | '>' | '|' | ',' | '#' | ':' | ' ' => true,
            _ => c.is_control(),
        };
        let fault = if name.is_empty() {
            "is empty".to_owned()
        } else if name.len() > MAX_INDEX_NAME_BYTES {
            format!(
                "is {} bytes long, and the limit is {MAX_INDEX_NAME_BYTES}",
                name.len()
            )
        } else if !fits_in_path(name) {
            "is only dots".to_owned()
        } else if name.starts_with(['_', '-', '+']) {
            "must not start with `_`, `-` or `+`".to_owned()
        } else if let Some(found) = name.chars().find(|&c| forbidden(c)) {
            format!("must not contain {found:?}")
        } else if name
            .chars()
            .any(|c| c.is_uppercase() && c.to_lowercase().ne([c]))
        {
            "must be lowercase".to_owned()
        } else {
            return Ok(Self(name.into()));
        };
        Err(Error::invalid(format!(
            "the index name {:?} {fault}",
            excerpt(name, 80)
        )))
    }
}

impl fmt::Display for IndexName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl Serialize for IndexName {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&self.0)
    }
}

/// Refuses an id that the engine cannot store.
pub(crate) fn check_id(id: &str) -> Result<()> {
    match id.len() {
        0 => Err(Error::invalid("the id is empty")),
        1..=LONGEST_ID => Ok(()),
        length => Err(Error::invalid(format!(
            "the id is {length} bytes long, and the limit is {LONGEST_ID}; use a hash of it"
        ))),
    }
}

/// Refuses what could name an endpoint or several tasks. The node's part is random Base64, so it
/// may start with `_` or `-`.
pub(super) fn check_task_id(id: &str) -> Result<()> {
    if id.contains(':') && !id.contains(['*', ',']) {
        return Ok(());
    }
    Err(Error::invalid(format!(
        "{:?} is not one task's id; give it as `node:number`, as `Client::tasks` lists it",
        excerpt(id, 80)
    )))
}

/// Refuses a routing value that the engine would drop, or split in a search.
pub(crate) fn check_routing(routing: &str) -> Result<()> {
    if routing.is_empty() {
        return Err(Error::invalid(
            "the routing value is empty, which the engine takes for none",
        ));
    }
    if routing.contains(',') {
        return Err(Error::invalid(format!(
            "the routing value {:?} contains a comma, which a search takes for a list",
            excerpt(routing, 80)
        )));
    }
    Ok(())
}

/// URL parsers and proxies resolve `.` and `..`, however they are encoded.
pub(crate) fn fits_in_path(segment: &str) -> bool {
    !matches!(segment, "." | "..")
}

/// At most `most` bytes of the text, for a message.
pub(super) fn excerpt(text: &str, most: usize) -> String {
    let kept = &text[..text.floor_char_boundary(most)];
    format!("{kept}{}", if kept.len() < text.len() { "…" } else { "" })
}
