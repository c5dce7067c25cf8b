//! One object of a reply. Values stay text until their type is known, so no digit is lost.

use std::fmt;

use serde::de::{MapAccess, Visitor};
use serde::{Deserialize, Deserializer};
use serde_json::value::RawValue;

use crate::{Error, Result};

/// Reads an aggregation's result from the bucket that holds it.
pub(crate) type Reader<T> = Box<dyn Fn(&Reply<'_>) -> Result<T> + Send + Sync>;

/// An object's entries in order. Its keys are the engine's or ours, so none has an escape.
pub(crate) struct Reply<'a>(Option<Vec<(&'a str, &'a RawValue)>>);

impl<'a> Reply<'a> {
    /// Stands for every result of a search of no shards: no documents, values or buckets.
    pub(super) const NOTHING: Self = Self(None);

    pub(super) fn parse(json: &'a str) -> Result<Self> {
        parse(json)
    }

    fn entries(&self) -> &[(&'a str, &'a RawValue)] {
        self.0.as_deref().unwrap_or_default()
    }

    /// A value's JSON, unless it is absent or null.
    pub(crate) fn get(&self, key: &str) -> Option<&'a str> {
        let (_, value) = self.entries().iter().find(|(known, _)| *known == key)?;
        Some(value.get()).filter(|json| *json != "null")
    }

    pub(super) fn require(&self, key: &str) -> Result<&'a str> {
        self.get(key)
            .ok_or_else(|| Error::decode(format!("the reply lacks `{key}`")))
    }

    /// A value that only [`NOTHING`](Self::NOTHING) may lack.
    fn expected<T>(&self, key: &str, nothing: T, read: fn(&'a str) -> Result<T>) -> Result<T> {
        match self.0 {
            Some(_) => read(self.require(key)?),
            None => Ok(nothing),
        }
    }

    pub(crate) fn child(&self, name: &str) -> Result<Self> {
        self.expected(name, Self::NOTHING, parse)
    }

    pub(super) fn count(&self, key: &str) -> Result<u64> {
        self.expected(key, 0, parse)
    }

    pub(super) fn optional<T: Deserialize<'a>>(&self, key: &str) -> Result<Option<T>> {
        self.get(key).map(parse).transpose()
    }

    /// A number, unless it is absent, null or NaN. The engine quotes those that JSON lacks.
    pub(super) fn number(&self, key: &str) -> Result<Option<f64>> {
        let number = self.get(key).map(number).transpose()?;
        Ok(number.filter(|number| !number.is_nan()))
    }

    /// The buckets, from a list or from an object whose keys are theirs.
    pub(super) fn buckets(&self) -> Result<Vec<(&'a str, Self)>> {
        self.expected("buckets", Vec::new(), |json| {
            if json.starts_with('{') {
                let keyed = Self::parse(json)?;
                let bucket = |&(key, json): &(&'a str, &'a RawValue)| Ok((key, parse(json.get())?));
                return keyed.entries().iter().map(bucket).collect();
            }
            let keyed = |bucket: Self| Ok((bucket.require("key")?, bucket));
            parse::<Vec<Self>>(json)?.into_iter().map(keyed).collect()
        })
    }
}

pub(super) fn parse<'a, T: Deserialize<'a>>(json: &'a str) -> Result<T> {
    serde_json::from_str(json).map_err(|error| Error::decode(error.to_string()))
}

/// Unlike serde_json's default parser, this one always finds the nearest double.
pub(super) fn number(json: &str) -> Result<f64> {
    let number = json.trim_matches('"').parse();
    number.map_err(|_| Error::decode(format!("{json:.40} is not a number")))
}

impl<'de> Deserialize<'de> for Reply<'de> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Entries)
    }
}

struct Entries;

impl<'de> Visitor<'de> for Entries {
    type Value = Reply<'de>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an aggregation's result")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Reply<'de>, A::Error> {
        let entries = std::iter::from_fn(|| map.next_entry().transpose());
        Ok(Reply(Some(entries.collect::<Result<_, _>>()?)))
    }
}
