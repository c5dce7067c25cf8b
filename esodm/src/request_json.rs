//! Request JSON, built before the engine and the index prefix are known.
//!
//! Builders never fail: a bad value becomes [`Json::Invalid`] and surfaces when the request is
//! rendered. Values are kept as text, so an `f32` or a `u64` arrives as it was written.

use std::borrow::Cow;
use std::fmt;
use std::sync::Arc;

use serde::Serialize;
use serde_json::value::RawValue;

use crate::json::quote;
use crate::model::mapping::Schema;
use crate::model::mapping::tenancy::Address;
use crate::{Engine, Error, Result};

/// What is only known when a request is about to be sent.
pub(crate) trait RenderContext {
    fn engine(&self) -> Engine;

    /// For a part that can do without, so that a user who may not ask for the engine can send it.
    fn engine_if_allowed(&self) -> Option<Engine> {
        None
    }

    /// The index that reads of this document type go to, with the client's prefix.
    fn index(&self, schema: &'static Schema) -> Result<String>;

    /// Where the engine finds a document that a query reads. One that the client may not see has an
    /// address that nothing is stored at.
    fn address(&self, read: &ReadByQuery) -> Result<Address> {
        Ok((read.id.clone(), read.routing.clone()))
    }

    /// What the cluster has said. `None` has it asked, and the request rendered again.
    fn answer(&self, _question: Question) -> Option<&str> {
        None
    }
}

/// A stored document that the engine reads to run a query.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct ReadByQuery {
    pub(crate) schema: &'static Schema,
    pub(crate) id: String,
    pub(crate) routing: Option<String>,
    /// The query is a scope, which cannot depend on the scopes.
    pub(crate) ignores_scopes: bool,
}

/// What must be known of the documents before a request can be confined.
#[derive(Clone, PartialEq)]
pub(crate) enum Question {
    /// Whether the client sees it: `true` or `false`.
    IsShown(ReadByQuery),
    /// The keys, as a JSON list, of the innermost aggregation in this search of a type.
    Keys(&'static Schema, String),
}

/// Renders for no cluster in particular: Elasticsearch's spelling and declared index names.
pub(crate) struct Offline;

impl RenderContext for Offline {
    fn engine(&self) -> Engine {
        Engine::elasticsearch(9, 2)
    }

    fn index(&self, schema: &'static Schema) -> Result<String> {
        Ok(schema.index.to_owned())
    }
}

/// Writes a request, perhaps several times as more becomes known.
pub(crate) type Renderer<'a> = dyn Fn(&dyn RenderContext) -> Result<String> + Send + Sync + 'a;

type Deferred = dyn Fn(&dyn RenderContext) -> Result<Json> + Send + Sync;

#[derive(Clone)]
pub(crate) enum Json {
    /// Valid JSON text.
    Encoded(Cow<'static, str>),
    Array(Vec<Json>),
    Object(Vec<(Cow<'static, str>, Json)>),
    Late(Arc<Deferred>),
    Invalid(Error),
}

/// Builds a [`Json::Object`]: `object! { "term" => object! { path => value } }`.
macro_rules! object {
    ($($key:expr => $value:expr),* $(,)?) => {
        $crate::request_json::Json::Object(vec![
            $((::std::borrow::Cow::from($key), $crate::request_json::Json::from($value))),*
        ])
    };
}
pub(crate) use object;

impl Json {
    pub(crate) const NULL: Self = Self::Encoded(Cow::Borrowed("null"));

    /// As the value of a key, it leaves that key out.
    pub(crate) const ABSENT: Self = Self::Encoded(Cow::Borrowed(""));

    /// Any value as data. NaN and infinity are refused rather than written as null.
    pub(crate) fn data(value: &(impl Serialize + ?Sized)) -> Self {
        Self::from_text(crate::wire::encode_plain(value))
    }

    /// A user's raw JSON: a value such as `json!({…})`, or a string that holds JSON text.
    pub(crate) fn raw(json: &(impl Serialize + ?Sized)) -> Self {
        Self::from_text(crate::wire::encode_plain(json).and_then(unquote))
    }

    pub(crate) fn from_text(text: Result<String>) -> Self {
        text.map_or_else(Self::Invalid, |text| Self::Encoded(text.into()))
    }

    /// A part that depends on the engine or on an index name.
    pub(crate) fn late(
        build: impl Fn(&dyn RenderContext) -> Result<Self> + Send + Sync + 'static,
    ) -> Self {
        Self::Late(Arc::new(build))
    }

    pub(crate) fn array(items: impl IntoIterator<Item = impl Into<Self>>) -> Self {
        Self::Array(items.into_iter().map(Into::into).collect())
    }

    /// Sets a key of an object, replacing an earlier value. An invalid value stays invalid.
    pub(crate) fn set(&mut self, key: impl Into<Cow<'static, str>>, value: impl Into<Self>) {
        self.insert(key.into(), value.into());
    }

    /// The value of a key of an object.
    pub(crate) fn get(&self, key: &str) -> Option<&Self> {
        let Self::Object(entries) = self else {
            return None;
        };
        let entry = entries.iter().find(|(known, _)| known == key);
        entry.map(|(_, value)| value)
    }

    pub(crate) fn with(
        mut self,
        key: impl Into<Cow<'static, str>>,
        value: impl Into<Self>,
    ) -> Self {
        self.set(key, value);
        self
    }

    pub(crate) fn with_some(self, key: &'static str, value: Option<impl Into<Self>>) -> Self {
        match value {
            Some(value) => self.with(key, value),
            None => self,
        }
    }

    fn insert(&mut self, key: Cow<'static, str>, value: Self) {
        match self {
            Self::Object(entries) => match entries.iter_mut().find(|(known, _)| *known == key) {
                Some(entry) => entry.1 = value,
                None => entries.push((key, value)),
            },
            Self::Invalid(_) => {}
            _ => {
                *self = Self::Invalid(Error::invalid(format!(
                    "`{key}` can only be set on a JSON object"
                )))
            }
        }
    }

    pub(crate) fn render(&self, context: &dyn RenderContext) -> Result<String> {
        let mut text = String::new();
        self.write(context, &mut text)?;
        Ok(text)
    }

    pub(crate) fn write(&self, context: &dyn RenderContext, text: &mut String) -> Result<()> {
        match self {
            Self::Encoded(encoded) => text.push_str(encoded),
            Self::Array(items) => {
                text.push('[');
                for (position, item) in items.iter().enumerate() {
                    text.push_str(if position > 0 { "," } else { "" });
                    item.write(context, text)?;
                }
                text.push(']');
            }
            Self::Object(entries) => {
                text.push('{');
                let opened = text.len();
                for (key, value) in entries {
                    let before_key = text.len();
                    text.push_str(if before_key > opened { "," } else { "" });
                    text.push_str(&quote(key));
                    text.push(':');
                    let before_value = text.len();
                    value.write(context, text)?;
                    if text.len() == before_value {
                        text.truncate(before_key);
                    }
                }
                text.push('}');
            }
            Self::Late(build) => build(context)?.write(context, text)?,
            Self::Invalid(error) => return Err(error.clone()),
        }
        Ok(())
    }
}

fn unquote(json: String) -> Result<String> {
    let Ok(text) = serde_json::from_str::<String>(&json) else {
        return Ok(json);
    };
    match serde_json::from_str::<&RawValue>(&text) {
        // Line breaks can only lie between tokens, and would split a line of NDJSON.
        Ok(valid) => Ok(valid.get().replace(['\n', '\r'], " ")),
        Err(error) => Err(Error::invalid(format!(
            "the raw JSON is not valid: {error}"
        ))),
    }
}

impl fmt::Debug for Json {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.render(&Offline) {
            Ok(text) => f.write_str(&text),
            Err(error) => write!(f, "<invalid: {error}>"),
        }
    }
}

macro_rules! from_data {
    ($($data:ty),*) => {$(
        impl From<$data> for Json {
            fn from(value: $data) -> Self {
                Self::data(&value)
            }
        }
    )*};
}

from_data!(&str, String, &String, Cow<'_, str>, bool, serde_json::Value);
from_data!(u8, u16, u32, u64, usize, i32, i64, f32, f64);

impl<T: Into<Json>> From<Vec<T>> for Json {
    fn from(items: Vec<T>) -> Self {
        Self::array(items)
    }
}

impl<T: Into<Json>> From<Result<T>> for Json {
    fn from(result: Result<T>) -> Self {
        result.map_or_else(Self::Invalid, Into::into)
    }
}
