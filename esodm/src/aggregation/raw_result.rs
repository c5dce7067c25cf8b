//! One object of a reply. Values stay text until their type is known, so no digit is lost.

use std::borrow::Cow;

use serde::{Deserialize, Deserializer};

use crate::json::{RawObject, parse};
use crate::{Error, Result};

/// Reads an aggregation's result from the bucket that holds it.
pub(crate) type ResultReader<T> = Box<dyn Fn(&RawResult<'_>) -> Result<T> + Send + Sync>;

/// An aggregation's result, or one of its buckets.
pub(crate) struct RawResult<'a>(Option<RawObject<'a>>);

impl<'a> RawResult<'a> {
    /// Stands for every result of a search of no shards: no documents, values or buckets.
    pub(super) const NOTHING: Self = Self(None);

    pub(super) fn parse(json: &'a str) -> Result<Self> {
        parse(json)
    }

    /// A value's JSON, unless it is absent or null.
    pub(crate) fn get(&self, key: &str) -> Option<&'a str> {
        self.0.as_ref()?.get(key).filter(|json| *json != "null")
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
    pub(super) fn buckets(&self) -> Result<Vec<(Cow<'a, str>, Self)>> {
        self.expected("buckets", Vec::new(), |json| {
            if json.starts_with('{') {
                let keyed = parse::<RawObject<'_>>(json)?.into_iter();
                return keyed.map(|(key, json)| Ok((key, parse(json)?))).collect();
            }
            let keyed = |bucket: Self| Ok((bucket.require("key")?.into(), bucket));
            parse::<Vec<Self>>(json)?.into_iter().map(keyed).collect()
        })
    }
}

/// Unlike serde_json's default parser, this one always finds the nearest double.
pub(super) fn number(json: &str) -> Result<f64> {
    let number = json.trim_matches('"').parse();
    number.map_err(|_| Error::decode(format!("{json:.40} is not a number")))
}

impl<'de> Deserialize<'de> for RawResult<'de> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        RawObject::deserialize(deserializer).map(Some).map(Self)
    }
}
