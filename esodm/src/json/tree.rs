//! JSON that can be edited while its numbers and strings keep their exact text.

use std::borrow::Cow;
use std::fmt;

use serde_json::Value;

use super::{DEEPEST, RawObject, exact_float, items, parse, quote, scalar_text, too_deep};
use crate::{Error, Result};

#[derive(Debug, Clone)]
pub(crate) enum Tree<'a> {
    /// A string with its quotes, a number, a boolean or null.
    Scalar(Cow<'a, str>),
    List(Vec<Tree<'a>>),
    Object(Vec<(String, Tree<'a>)>),
}

impl<'a> Tree<'a> {
    pub(crate) const NULL: Self = Self::Scalar(Cow::Borrowed("null"));

    pub(crate) fn parse(json: &'a str) -> Result<Self, String> {
        Self::parse_at(json.trim(), 0).map_err(|error| error.to_string())
    }

    fn parse_at(json: &'a str, depth: usize) -> Result<Self> {
        if depth > DEEPEST + 1 {
            return Err(Error::decode(too_deep()));
        }
        let child = |json| Self::parse_at(json, depth + 1);
        match json.as_bytes().first() {
            Some(b'[') => items(json)?
                .into_iter()
                .map(child)
                .collect::<Result<_>>()
                .map(Self::List),
            Some(b'{') => {
                let entries = parse::<RawObject<'_>>(json)?.into_iter();
                let entries = entries.map(|(key, json)| Ok((key.into_owned(), child(json)?)));
                entries.collect::<Result<_>>().map(Self::Object)
            }
            _ => Ok(Self::Scalar(json.into())),
        }
    }

    /// Valid JSON of any shape, to be written as it is.
    pub(crate) fn verbatim(json: String) -> Self {
        Self::Scalar(json.into())
    }

    #[cfg(feature = "cli")]
    pub(crate) fn into_owned(self) -> Tree<'static> {
        match self {
            Self::Scalar(json) => Tree::verbatim(json.into_owned()),
            Self::List(items) => Tree::List(items.into_iter().map(Self::into_owned).collect()),
            Self::Object(entries) => Tree::Object(Vec::from_iter(
                entries
                    .into_iter()
                    .map(|(key, tree)| (key, tree.into_owned())),
            )),
        }
    }

    pub(crate) fn is_null(&self) -> bool {
        matches!(self, Self::Scalar(text) if text == "null")
    }

    pub(crate) fn is_string(&self) -> bool {
        matches!(self, Self::Scalar(text) if text.starts_with('"'))
    }

    pub(crate) fn is_number(&self) -> bool {
        matches!(self, Self::Scalar(text) if text.starts_with(|first: char| first == '-' || first.is_ascii_digit()))
    }

    /// A string's content, or the spelling of a number or boolean.
    pub(crate) fn text(&self) -> Option<Cow<'_, str>> {
        match self {
            Self::Scalar(json) => scalar_text(json),
            _ => None,
        }
    }

    fn into_value(self) -> Result<Value> {
        match self {
            Self::Scalar(json) => match exact_float(&json) {
                Some(number) if json.contains(['.', 'e', 'E']) => Ok(number.into()),
                _ => parse(&json),
            },
            Self::List(items) => items.into_iter().map(Self::into_value).collect(),
            Self::Object(entries) => (entries.into_iter())
                .map(|(key, tree)| Ok((key, tree.into_value()?)))
                .collect::<Result<Vec<_>>>()
                .map(|entries| Value::Object(super::object_of(entries))),
        }
    }
}

/// A value whose floats are [exact](exact_float).
pub(crate) fn exact_value(json: &str) -> Result<Value, String> {
    Tree::parse(json)?
        .into_value()
        .map_err(|error| error.to_string())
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
