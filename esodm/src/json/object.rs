//! An object whose values are still text.

use std::borrow::Cow;
use std::fmt;

use serde::de::{Deserialize, DeserializeSeed, Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use super::{parse, quote, single};
use crate::{Error, Result};

/// An object's entries, in order.
#[derive(Debug, Clone, Default)]
pub(crate) struct RawObject<'a>(Vec<(Cow<'a, str>, &'a str)>);

impl<'a> RawObject<'a> {
    /// Null has no keys. A list of one object stands for that object, as it does to the engine.
    pub(crate) fn parse(json: &'a str) -> Result<Self> {
        let object: Result<Option<Self>> = parse(single(json));
        Ok(object
            .map_err(|_| Error::decode("expected one object"))?
            .unwrap_or_default())
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (&str, &'a str)> {
        self.0.iter().map(|(key, json)| (&**key, *json))
    }

    #[cfg(feature = "cli")]
    pub(crate) fn push(&mut self, key: &'a str, json: &'a str) {
        self.0.push((key.into(), json));
    }

    /// Of two entries with one key, the later counts.
    pub(crate) fn get(&self, key: &str) -> Option<&'a str> {
        let entry = self.0.iter().rfind(|(known, _)| known == key);
        entry.map(|(_, json)| *json)
    }

    /// The value under these keys, whether they are nested or were written as dotted keys.
    pub(crate) fn find(&self, path: &[&str]) -> Result<Option<Cow<'a, str>>> {
        let Some((name, rest)) = path.split_first() else {
            return Ok(Some(written(self.iter()).into()));
        };
        match self.child(name)? {
            Some(Cow::Borrowed(json)) if !rest.is_empty() => Self::parse(json)?.find(rest),
            Some(Cow::Owned(json)) if !rest.is_empty() => Ok(RawObject::parse(&json)?
                .find(rest)?
                .map(|found| found.into_owned().into())),
            found => Ok(found),
        }
    }

    fn child(&self, name: &str) -> Result<Option<Cow<'a, str>>> {
        let whole = self.get(name);
        let mut dotted = self
            .iter()
            .filter_map(|(key, json)| Some((key.strip_prefix(name)?.strip_prefix('.')?, json)))
            .peekable();
        if dotted.peek().is_none() {
            return Ok(whole.map(Cow::Borrowed));
        }
        let nested = Self::parse(whole.unwrap_or("null"))?;
        Ok(Some(written(dotted.chain(nested.iter())).into()))
    }
}

fn written<'k, 'v>(entries: impl Iterator<Item = (&'k str, &'v str)>) -> String {
    let members = entries.map(|(key, json)| format!("{}:{json}", quote(key)));
    format!("{{{}}}", members.collect::<Vec<_>>().join(","))
}

impl<'a> IntoIterator for RawObject<'a> {
    type Item = (Cow<'a, str>, &'a str);
    type IntoIter = std::vec::IntoIter<Self::Item>;

    fn into_iter(self) -> Self::IntoIter {
        self.0.into_iter()
    }
}

impl<'de: 'a, 'a> Deserialize<'de> for RawObject<'a> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Self::default())
    }
}

impl<'de: 'a, 'a> Visitor<'de> for RawObject<'a> {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some(key) = map.next_key_seed(KeySeed)? {
            self.0.push((key, map.next_value::<&RawValue>()?.get()));
        }
        Ok(self)
    }
}

/// Reads a key, and copies it only if it has an escape.
pub(crate) struct KeySeed;

impl<'de> DeserializeSeed<'de> for KeySeed {
    type Value = Cow<'de, str>;

    #[inline]
    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<Self::Value, D::Error> {
        deserializer.deserialize_str(self)
    }
}

impl<'de> Visitor<'de> for KeySeed {
    type Value = Cow<'de, str>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a key")
    }

    #[inline]
    fn visit_borrowed_str<E>(self, key: &'de str) -> Result<Self::Value, E> {
        Ok(Cow::Borrowed(key))
    }

    fn visit_str<E>(self, key: &str) -> Result<Self::Value, E> {
        Ok(Cow::Owned(key.to_owned()))
    }
}
