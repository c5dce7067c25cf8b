//! Picking values out of a stored source, with their text untouched.

use std::borrow::Cow;
use std::collections::BTreeMap;

use serde_json::value::RawValue;

use crate::request_json::quote;
use crate::{Error, Result};

/// The keys of one object.
#[derive(Debug)]
pub(crate) struct Source<'a> {
    json: &'a str,
    entries: BTreeMap<String, &'a RawValue>,
}

impl<'a> Source<'a> {
    /// Null has no keys. A list of one object stands for that object, as it does to the engine.
    pub(crate) fn parse(json: &'a str) -> Result<Self> {
        let unreadable = |_| Error::decode("expected one object");
        let json = match json.starts_with('[') {
            true => match serde_json::from_str::<Vec<&RawValue>>(json).map_err(unreadable)?[..] {
                [] => "null",
                [only] => only.get(),
                _ => json,
            },
            false => json,
        };
        let entries: Option<_> = serde_json::from_str(json).map_err(unreadable)?;
        Ok(Self {
            json,
            entries: entries.unwrap_or_default(),
        })
    }

    /// The value under these keys, whether they are nested or were written as dotted keys.
    pub(crate) fn find(&self, path: &[&str]) -> Result<Option<Cow<'a, str>>> {
        let Some((name, rest)) = path.split_first() else {
            return Ok(Some(self.json.into()));
        };
        match self.child(name)? {
            Some(Cow::Borrowed(json)) if !rest.is_empty() => Source::parse(json)?.find(rest),
            Some(Cow::Owned(json)) if !rest.is_empty() => Ok(Source::parse(&json)?
                .find(rest)?
                .map(|found| found.into_owned().into())),
            found => Ok(found),
        }
    }

    fn child(&self, name: &str) -> Result<Option<Cow<'a, str>>> {
        let whole = self.entries.get(name).map(|json| json.get());
        let member = |key: &str, json: &RawValue| format!("{}:{json}", quote(key));
        let mut members: Vec<String> = (self.entries.iter())
            .filter_map(|(key, json)| {
                Some(member(key.strip_prefix(name)?.strip_prefix('.')?, json))
            })
            .collect();
        if members.is_empty() {
            return Ok(whole.map(Cow::Borrowed));
        }
        let nested = Source::parse(whole.unwrap_or("null"))?;
        members.extend(nested.entries.iter().map(|(key, json)| member(key, json)));
        Ok(Some(format!("{{{}}}", members.join(",")).into()))
    }
}
