//! Reading the usual reply to a get, and its source, in one pass.

use std::fmt;
use std::marker::PhantomData;

use serde::Deserializer;
use serde::de::{Error as _, IgnoredAny, MapAccess, Visitor};

use crate::client::Response;
use crate::model::mapping::Model;
use crate::wire::{self, SourceSeed, Stored};
use crate::{Result, Version};

/// The document, or `None` for any other reply: a miss, an error, a source that needs mending.
pub(super) fn read<D: Model>(response: &Response, id: &str) -> Option<Result<D>> {
    let mut reader = response.reader().ok()?;
    let (mut document, stored) = reader.deserialize_map(GetReply(id, PhantomData)).ok()?;
    reader.end().ok()?;
    Some(wire::finish(&mut document, stored).map(|()| document))
}

struct GetReply<'a, D>(&'a str, PhantomData<D>);

impl<'de, D: Model> Visitor<'de> for GetReply<'de, D> {
    type Value = (D, Stored<'de>);

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a document")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut reply: A) -> Result<Self::Value, A::Error> {
        let (id, mut index, mut routing) = (self.0, "", None);
        let (mut seq_no, mut primary_term, mut document, mut found) = (None, None, None, false);
        while let Some(key) = reply.next_key()? {
            match key {
                "_index" => index = reply.next_value()?,
                "_routing" => routing = reply.next_value()?,
                "_seq_no" => seq_no = reply.next_value()?,
                "_primary_term" => primary_term = reply.next_value()?,
                "found" => found = reply.next_value()?,
                "_source" => document = Some(reply.next_value_seed(SourceSeed::new(id))?),
                _ => _ = reply.next_value::<IgnoredAny>()?,
            }
        }
        let stored = Stored {
            index,
            id,
            routing,
            version: Version::of_reply(seq_no, primary_term),
        };
        let document = document.filter(|_| found);
        Ok((
            document.ok_or_else(|| A::Error::custom("no source"))?,
            stored,
        ))
    }
}
