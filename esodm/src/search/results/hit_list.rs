//! Reading hits and their sources in one pass.

use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;

use serde::de::{self, DeserializeSeed, IgnoredAny, MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer};

use super::hit::{Extras, HitMetadata};
use crate::search::Hit;
use crate::wire::Stored;
use crate::{Result, Version};

/// A way to read `_source` while the reply around it is read.
pub(super) trait SourceReader {
    type Value;

    /// Whether each `_id` starts with a tenant.
    #[inline]
    fn has_tenant_in_ids() -> bool {
        false
    }

    fn read<'de, De: Deserializer<'de>>(source: De, id: &str) -> Result<Self::Value, De::Error>;

    /// Completes the value once the whole hit is known. `None` gives up on the pass.
    fn finish(value: Option<Self::Value>, stored: Stored<'_>) -> Option<Self::Value>;
}

pub(super) struct HitList<S: SourceReader>(pub(crate) Vec<Hit<S::Value>>);

impl<'de, S: SourceReader> Deserialize<'de> for HitList<S> {
    fn deserialize<De: Deserializer<'de>>(list: De) -> Result<Self, De::Error> {
        list.deserialize_seq(Self(Vec::new()))
    }
}

impl<'de, S: SourceReader> Visitor<'de> for HitList<S> {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a list of hits")
    }

    fn visit_seq<A: SeqAccess<'de>>(mut self, mut list: A) -> Result<Self, A::Error> {
        let mut index = Arc::from("");
        while let Some(()) = list.next_element_seed(NextHit {
            list: &mut self,
            index: &mut index,
        })? {}
        Ok(self)
    }
}

/// Appends to the list itself, so a large document is not moved through serde's layers.
struct NextHit<'a, S: SourceReader> {
    list: &'a mut HitList<S>,
    /// The previous hit's index, which is nearly always this one's too.
    index: &'a mut Arc<str>,
}

#[derive(Deserialize)]
#[serde(field_identifier)]
enum HitKey {
    #[serde(rename = "_index")]
    Index,
    #[serde(rename = "_id")]
    Id,
    #[serde(rename = "_score")]
    Score,
    #[serde(rename = "_source")]
    Source,
    #[serde(rename = "_seq_no")]
    SeqNo,
    #[serde(rename = "_primary_term")]
    PrimaryTerm,
    #[serde(rename = "_routing")]
    Routing,
    #[serde(rename = "_nested")]
    Nested,
    #[serde(rename = "_explanation")]
    Explanation,
    #[serde(rename = "sort")]
    Sort,
    #[serde(rename = "highlight")]
    Highlight,
    #[serde(rename = "fields")]
    Fields,
    #[serde(rename = "inner_hits")]
    InnerHits,
    #[serde(rename = "matched_queries")]
    MatchedQueries,
    #[serde(rename = "text")]
    Text,
    #[serde(other)]
    Other,
}

impl<'de, S: SourceReader> DeserializeSeed<'de> for NextHit<'_, S> {
    type Value = ();

    fn deserialize<De: Deserializer<'de>>(self, hit: De) -> Result<(), De::Error> {
        hit.deserialize_map(self)
    }
}

impl<'de, S: SourceReader> Visitor<'de> for NextHit<'_, S> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a hit")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut hit: A) -> Result<(), A::Error> {
        let (mut id, mut score, mut sort, mut extras) = (String::new(), None, None, None);
        let (mut seq_no, mut primary_term, mut value) = (None, None, None);
        while let Some(key) = hit.next_key()? {
            match key {
                HitKey::Index => hit.next_value_seed(SharedName(self.index))?,
                HitKey::Id => id = hit.next_value::<Option<String>>()?.unwrap_or_default(),
                HitKey::Score => score = hit.next_value::<Score>()?.0,
                HitKey::Source => {
                    value = Some(hit.next_value_seed(HitSourceSeed::<S>(&id, PhantomData))?)
                }
                HitKey::SeqNo => seq_no = hit.next_value()?,
                HitKey::PrimaryTerm => primary_term = hit.next_value()?,
                HitKey::Sort => sort = hit.next_value()?,
                HitKey::Other => _ = hit.next_value::<IgnoredAny>()?,
                rare => read_extra(rare, &mut hit, extras.get_or_insert_default())?,
            }
        }
        let version = Version::of_reply(seq_no, primary_term);
        let mut head = HitMetadata {
            index: self.index.clone(),
            id,
            prefix: 0,
            score,
            version,
            sort,
            extras,
        };
        if S::has_tenant_in_ids() {
            head.split_id();
        }
        let doc = S::finish(value, head.stored())
            .ok_or_else(|| de::Error::custom("unreadable source"))?;
        self.list.0.push(Hit { head, doc });
        Ok(())
    }
}

#[inline(never)]
fn read_extra<'de, A: MapAccess<'de>>(
    key: HitKey,
    hit: &mut A,
    extras: &mut Box<Extras>,
) -> Result<(), A::Error> {
    match key {
        HitKey::Routing => extras.routing = hit.next_value()?,
        HitKey::Nested => extras.offset = Some(hit.next_value::<NestedOffset>()?.innermost()),
        HitKey::Explanation => extras.explanation = hit.next_value()?,
        HitKey::Highlight => extras.highlight = hit.next_value()?,
        HitKey::Fields => extras.fields = hit.next_value()?,
        HitKey::InnerHits => extras.inner_hits = hit.next_value()?,
        HitKey::MatchedQueries => extras.matched_queries = hit.next_value()?,
        _ => extras.text = hit.next_value()?,
    }
    Ok(())
}

#[derive(Deserialize)]
struct NestedOffset {
    offset: usize,
    #[serde(rename = "_nested")]
    inner: Option<Box<NestedOffset>>,
}

impl NestedOffset {
    fn innermost(&self) -> usize {
        self.inner
            .as_ref()
            .map_or(self.offset, |inner| inner.innermost())
    }
}

struct HitSourceSeed<'a, S>(&'a str, PhantomData<S>);

impl<'de, S: SourceReader> DeserializeSeed<'de> for HitSourceSeed<'_, S> {
    type Value = S::Value;

    #[inline]
    fn deserialize<De: Deserializer<'de>>(self, source: De) -> Result<S::Value, De::Error> {
        S::read(source, self.0)
    }
}

struct SharedName<'a>(&'a mut Arc<str>);

impl<'de> DeserializeSeed<'de> for SharedName<'_> {
    type Value = ();

    fn deserialize<De: Deserializer<'de>>(self, name: De) -> Result<(), De::Error> {
        name.deserialize_str(self)
    }
}

impl Visitor<'_> for SharedName<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an index name")
    }

    #[inline]
    fn visit_str<E>(self, name: &str) -> Result<(), E> {
        if **self.0 != *name {
            *self.0 = name.into();
        }
        Ok(())
    }
}

/// A number, null, or one of the words that the engines write for NaN and infinity.
pub(super) struct Score(pub(crate) Option<f32>);

impl<'de> Deserialize<'de> for Score {
    fn deserialize<De: Deserializer<'de>>(score: De) -> Result<Self, De::Error> {
        score.deserialize_any(Self(None))
    }
}

impl Visitor<'_> for Score {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a score")
    }

    #[inline]
    fn visit_f64<E>(self, score: f64) -> Result<Self, E> {
        Ok(Self(Some(score as f32)))
    }

    fn visit_u64<E>(self, score: u64) -> Result<Self, E> {
        Ok(Self(Some(score as f32)))
    }

    fn visit_i64<E>(self, score: i64) -> Result<Self, E> {
        Ok(Self(Some(score as f32)))
    }

    fn visit_str<E>(self, word: &str) -> Result<Self, E> {
        Ok(Self(
            word.parse().ok().filter(|score: &f32| !score.is_nan()),
        ))
    }

    fn visit_unit<E>(self) -> Result<Self, E> {
        Ok(self)
    }
}
