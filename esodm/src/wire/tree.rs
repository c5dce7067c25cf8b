//! JSON that can be edited while its numbers and strings keep their exact text.

use std::borrow::Cow;
use std::fmt;

use serde::de::{Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use crate::request_json::quote;

pub(super) const DEEPEST: usize = 128;

#[derive(Debug, Clone)]
pub(super) enum Tree<'a> {
    /// A string with its quotes, a number, a boolean or null.
    Scalar(Cow<'a, str>),
    List(Vec<Tree<'a>>),
    Object(Vec<(String, Tree<'a>)>),
}

impl<'a> Tree<'a> {
    pub(super) const NULL: Self = Self::Scalar(Cow::Borrowed("null"));

    pub(super) fn parse(json: &'a str) -> Result<Self, String> {
        Self::parse_at(json.trim(), 0).map_err(|error| error.to_string())
    }

    fn parse_at(json: &'a str, depth: usize) -> serde_json::Result<Self> {
        if depth > DEEPEST {
            return Err(serde::de::Error::custom(format!(
                "it is nested more than {DEEPEST} deep"
            )));
        }
        let child = |raw: &'a RawValue| Self::parse_at(raw.get(), depth + 1);
        match json.as_bytes().first() {
            Some(b'[') => {
                let items = serde_json::from_str::<Vec<&RawValue>>(json)?.into_iter();
                items.map(child).collect::<Result<_, _>>().map(Self::List)
            }
            Some(b'{') => {
                let entries =
                    serde_json::Deserializer::from_str(json).deserialize_map(RawEntries)?;
                let entries = entries.into_iter().map(|(key, raw)| Ok((key, child(raw)?)));
                entries.collect::<Result<_, _>>().map(Self::Object)
            }
            _ => Ok(Self::Scalar(json.into())),
        }
    }

    /// Valid JSON of any shape, to be written as it is.
    pub(super) fn verbatim(json: String) -> Self {
        Self::Scalar(json.into())
    }

    pub(super) fn is_null(&self) -> bool {
        matches!(self, Self::Scalar(text) if text == "null")
    }

    pub(super) fn is_string(&self) -> bool {
        matches!(self, Self::Scalar(text) if text.starts_with('"'))
    }

    pub(super) fn is_number(&self) -> bool {
        matches!(self, Self::Scalar(text) if text.starts_with(|first: char| first == '-' || first.is_ascii_digit()))
    }

    /// A string's content, or another scalar's spelling.
    pub(super) fn text(&self) -> Option<Cow<'_, str>> {
        match self {
            Self::Scalar(json) if self.is_string() => {
                serde_json::from_str(json).map(Cow::Owned).ok()
            }
            Self::Scalar(json) => Some(Cow::Borrowed(json)),
            _ => None,
        }
    }
}

impl fmt::Display for Tree<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let comma = |position| if position > 0 { "," } else { "" };
        match self {
            Self::Scalar(text) => f.write_str(text),
            Self::List(items) => {
                f.write_str("[")?;
                for (position, item) in items.iter().enumerate() {
                    write!(f, "{}{item}", comma(position))?;
                }
                f.write_str("]")
            }
            Self::Object(entries) => {
                f.write_str("{")?;
                for (position, (key, value)) in entries.iter().enumerate() {
                    write!(f, "{}{}:{value}", comma(position), quote(key))?;
                }
                f.write_str("}")
            }
        }
    }
}

struct RawEntries;

impl<'de> Visitor<'de> for RawEntries {
    type Value = Vec<(String, &'de RawValue)>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Self::Value, A::Error> {
        std::iter::from_fn(|| map.next_entry().transpose()).collect()
    }
}
