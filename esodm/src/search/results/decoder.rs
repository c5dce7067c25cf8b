//! What a hit's source becomes.

use std::collections::BTreeMap;
use std::marker::PhantomData;
use std::sync::Arc;

use serde::de::DeserializeSeed;
use serde::{Deserialize, Deserializer};
use serde_json::value::RawValue;

use super::hit_list::SourceReader;
use super::reply::{HitsObject, SearchReply};
use crate::Result;
use crate::client::Response;
use crate::model::mapping::Model;
use crate::query::options::clone_fields;
use crate::search::{Hit, Hits};
use crate::wire::{self, SourceSeed, Stored};

/// A `_source` as it is stored.
#[derive(Debug, Clone)]
pub(crate) struct RawSource(Option<Box<RawValue>>);

impl RawSource {
    /// The JSON text; `{}` if the hit has no source.
    pub(crate) fn get(&self) -> &str {
        self.0.as_deref().map_or("{}", RawValue::get)
    }
}

impl SourceReader for RawSource {
    type Value = Self;

    fn read<'de, De: Deserializer<'de>>(source: De, _: &str) -> Result<Self, De::Error> {
        Option::deserialize(source).map(Self)
    }

    fn finish(value: Option<Self>, _: Stored<'_>) -> Option<Self> {
        value.or(Some(Self(None)))
    }
}

struct WholeDocument<D>(PhantomData<D>);

impl<D: Model> SourceReader for WholeDocument<D> {
    type Value = D;

    #[inline]
    fn has_tenant_in_ids() -> bool {
        D::__HAS_TENANT && D::__schema().root.has_tenant_in_ids
    }

    #[inline]
    fn read<'de, De: Deserializer<'de>>(source: De, id: &str) -> Result<D, De::Error> {
        SourceSeed::<D>::new(id).deserialize(source)
    }

    #[inline]
    fn finish(mut document: Option<D>, stored: Stored<'_>) -> Option<D> {
        wire::finish(document.as_mut()?, stored).ok()?;
        document
    }
}

type Fields = BTreeMap<String, Box<RawValue>>;

type Decode<T> = dyn Fn(Stored<'_>, &str, &Fields) -> Result<T> + Send + Sync;

/// Reads the hits of a reply as `T`.
pub(crate) struct Decoder<T> {
    /// Reads a reply in one pass, or gives up at the first source that needs more care.
    single_pass: fn(&Response) -> Option<Hits<T>>,
    decode: Arc<Decode<T>>,
    has_tenant_in_ids: bool,
}

clone_fields!(Decoder<T> { single_pass, decode, has_tenant_in_ids });

fn single_pass<S: SourceReader>(response: &Response) -> Option<Hits<S::Value>> {
    let mut reader = response.reader().ok()?;
    let reply = SearchReply::<S>::deserialize(&mut reader).ok()?;
    reader.end().ok().map(|()| reply.into_hits())
}

impl<D: Model> Decoder<D> {
    pub(crate) fn document() -> Self {
        Self {
            single_pass: single_pass::<WholeDocument<D>>,
            decode: Arc::new(|stored, source, _| wire::decode_document(stored, source)),
            has_tenant_in_ids: WholeDocument::<D>::has_tenant_in_ids(),
        }
    }
}

impl Decoder<RawSource> {
    pub(crate) fn raw() -> Self {
        let decode = |_: Stored<'_>, source: &str, _: &Fields| Ok(RawSource(Some(parse(source)?)));
        Self {
            single_pass: single_pass::<RawSource>,
            has_tenant_in_ids: false,
            decode: Arc::new(decode),
        }
    }
}

impl<T> Decoder<T> {
    /// Reads each source from its text, which is `{}` if the hit has none.
    pub(crate) fn new(
        has_tenant_in_ids: bool,
        decode: impl Fn(Stored<'_>, &str) -> Result<T> + Send + Sync + 'static,
    ) -> Self {
        Self::with_fields(has_tenant_in_ids, move |stored, source, _| {
            decode(stored, source)
        })
    }

    /// Like [`new`](Self::new), with the hit's `fields` too.
    pub(crate) fn with_fields(
        has_tenant_in_ids: bool,
        decode: impl Fn(Stored<'_>, &str, &Fields) -> Result<T> + Send + Sync + 'static,
    ) -> Self {
        Self {
            single_pass: |_| None,
            decode: Arc::new(decode),
            has_tenant_in_ids,
        }
    }

    pub(crate) fn has_tenant_in_ids(&self) -> bool {
        self.has_tenant_in_ids
    }

    /// Makes each failure a value.
    pub(crate) fn fallible(self) -> Decoder<Result<T>>
    where
        T: 'static,
    {
        Decoder::with_fields(self.has_tenant_in_ids, move |stored, source, fields| {
            Ok((self.decode)(stored, source, fields))
        })
    }

    pub(crate) fn read_reply(&self, response: &Response) -> Result<Hits<T>> {
        match (self.single_pass)(response) {
            Some(hits) => Ok(hits),
            None => self.convert(raw_reply(response)?),
        }
    }

    /// Reads a `{"total": …, "hits": […]}` object, as inner and top hits have.
    pub(crate) fn read_hits(&self, json: &str) -> Result<Hits<T>> {
        self.convert(raw_hits(json)?)
    }

    pub(crate) fn convert(&self, Hits { hits, summary }: Hits<RawSource>) -> Result<Hits<T>> {
        let mut decoded = Vec::with_capacity(hits.len());
        for hit in hits {
            decoded.push(self.convert_one(hit)?);
        }
        Ok(Hits {
            hits: decoded,
            summary,
        })
    }

    pub(crate) fn convert_one(&self, Hit { mut head, doc }: Hit<RawSource>) -> Result<Hit<T>> {
        static NONE: Fields = Fields::new();
        if self.has_tenant_in_ids {
            head.split_id();
        }
        let fields = head.extras.as_ref().map_or(&NONE, |extras| &extras.fields);
        let doc = (self.decode)(head.stored(), doc.get(), fields)?;
        Ok(Hit { head, doc })
    }
}

fn raw_reply(response: &Response) -> Result<Hits<RawSource>> {
    response.read().map(SearchReply::<RawSource>::into_hits)
}

pub(crate) fn raw_reply_text(json: &str) -> Result<Hits<RawSource>> {
    parse(json).map(SearchReply::<RawSource>::into_hits)
}

fn raw_hits(json: &str) -> Result<Hits<RawSource>> {
    parse(json).map(HitsObject::<RawSource>::into_hits)
}

/// Reads a part of a reply that was kept as text.
pub(crate) fn parse<'a, T: Deserialize<'a>>(json: &'a str) -> Result<T> {
    crate::json::parse(json).map_err(|error| error.context("cannot read the reply"))
}
