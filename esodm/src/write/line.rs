//! The line that comes before each operation's body.

use std::io::Write;

use serde::Deserialize;

use super::Guard;
use crate::Result;
use crate::client::{IndexName, check_id, check_routing};
use crate::json::{RawObject, write_quoted};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Action {
    Index,
    Create,
    Update,
    Delete,
}

impl Action {
    /// The whole source that a write with this body may store.
    pub(crate) fn source_in(self, body: &str) -> Option<&str> {
        match self {
            Self::Index | Self::Create => Some(body),
            Self::Update => RawObject::parse(body).ok()?.get("upsert"),
            Self::Delete => None,
        }
    }

    /// The header up to its first key.
    pub(crate) fn opening(self) -> &'static [u8] {
        match self {
            Self::Index => br#"{"index":{"#,
            Self::Create => br#"{"create":{"#,
            Self::Update => br#"{"update":{"#,
            Self::Delete => br#"{"delete":{"#,
        }
    }
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Header<'a> {
    pub(crate) action: Action,
    pub(crate) id: &'a str,
    pub(crate) routing: Option<&'a str>,
    pub(crate) guard: Guard,
}

/// A write with its body.
pub(crate) type Whole<'a> = (Header<'a>, &'a [u8]);

impl Header<'_> {
    /// Whether it needs no stored document to work on.
    pub(crate) fn adds(&self) -> bool {
        matches!(self.action, Action::Index | Action::Create)
            && !matches!(self.guard, Guard::Version(_))
    }

    /// Refuses what would make the engine turn away the whole request.
    #[inline]
    pub(crate) fn check(&self) -> Result<()> {
        check_id(self.id)?;
        self.routing.map_or(Ok(()), check_routing)?;
        self.guard.check()
    }

    /// Appends the line for a request whose path names the index.
    pub(crate) fn write(&self, out: &mut Vec<u8>) {
        out.extend_from_slice(self.action.opening());
        self.write_rest(out);
    }

    /// Appends what follows the opening.
    pub(crate) fn write_rest(&self, out: &mut Vec<u8>) {
        out.extend_from_slice(br#""_id":"#);
        write_quoted(self.id, out);
        if let Some(routing) = self.routing {
            out.extend_from_slice(br#","routing":"#);
            write_quoted(routing, out);
        }
        // Writing to a `Vec` cannot fail.
        _ = match self.guard {
            Guard::None => Ok(()),
            Guard::Version(version) => write!(
                out,
                r#","if_seq_no":{},"if_primary_term":{}"#,
                version.seq_no(),
                version.primary_term()
            ),
            Guard::External(number) => {
                write!(out, r#","version":{number},"version_type":"external""#)
            }
            Guard::ExternalOrEqual(number) => {
                write!(out, r#","version":{number},"version_type":"external_gte""#)
            }
            Guard::RetryOnConflict(times) => write!(out, r#","retry_on_conflict":{times}"#),
        };
        out.extend_from_slice(b"}}\n");
    }
}

/// What replaces [`Action::opening`] in a request for several indexes.
pub(crate) fn write_opening(
    action: Action,
    index: &IndexName,
    require_alias: bool,
    out: &mut Vec<u8>,
) {
    out.extend_from_slice(action.opening());
    out.extend_from_slice(br#""_index":"#);
    write_quoted(index.as_str(), out);
    out.push(b',');
    if require_alias && action != Action::Delete {
        out.extend_from_slice(br#""require_alias":true,"#);
    }
}

/// The texts of a written header. Only a failure or a look for its home needs them again.
#[derive(Default, Deserialize)]
pub(crate) struct Address {
    #[serde(rename = "_id")]
    pub(crate) id: String,
    pub(crate) routing: Option<String>,
}

impl Address {
    pub(crate) fn read(action: Action, header: &[u8]) -> Self {
        let inner = &header[action.opening().len() - 1..];
        Self::deserialize(&mut serde_json::Deserializer::from_slice(inner)).unwrap_or_default()
    }
}
