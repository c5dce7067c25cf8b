//! Keys of several parts, and the aggregation that pages through every one.

use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;

use super::grouping::{Grouping, KeyReader, position_key, read_bucket};
use crate::aggregation::codec::{is_date, is_integer};
use crate::aggregation::family::KeyPart;
use crate::aggregation::level::{AggregationPlan, Level};
use crate::aggregation::raw_result::RawResult;
use crate::aggregation::{Aggregation, Bucket, IntoAggregation, MultiBucket};
use crate::field::capability::Aggregatable;
use crate::json;
use crate::model::mapping::{FieldType, Node};
use crate::query::hidden_keys::NO_SUCH_FIELD;
use crate::query::options::clone_fields;
use crate::request_json::{Json, object};
use crate::{Engine, Error, ErrorKind, Field, Result};

const DEFAULT_BATCH_SIZE: usize = 1_000;

/// The JSON of each part of a key, where `None` is null.
type Parts<'a, 'json> = &'a mut dyn Iterator<Item = Option<&'json str>>;
type PartsReader<K> = Arc<dyn Fn(Parts<'_, '_>) -> Result<K> + Send + Sync>;

/// What to group documents of `S` by, giving keys of type `K`.
#[must_use = "pass it to `composite` or `multi_terms`"]
pub struct GroupKey<S, K> {
    parts: Vec<Grouping>,
    read: PartsReader<K>,
    scope: PhantomData<fn() -> S>,
}

/// What [`composite`] and [`multi_terms`](crate::aggregation::multi_terms) group by: a handle, an aggregation
/// such as `f.year.histogram(10)`, or a tuple of those.
///
/// Of an aggregation, the options that shape its keys apply, and an order by key. Its size does not.
/// Implement it to give a key a name.
#[diagnostic::on_unimplemented(
    message = "cannot group `{S}` by `{Self}`",
    note = "group by a handle, a `histogram`, a `date_histogram` or a `geotile_grid`, or a tuple of them"
)]
pub trait IntoGroupKey<S> {
    /// The buckets' key.
    type Key: Send + 'static;

    /// Erases the kinds of the parts.
    fn into_group_key(self) -> GroupKey<S, Self::Key>;
}

impl<S, K: 'static> GroupKey<S, K> {
    fn new(
        parts: Vec<Grouping>,
        read: impl Fn(Parts<'_, '_>) -> Result<K> + Send + Sync + 'static,
    ) -> Self {
        Self {
            parts,
            read: Arc::new(read),
            scope: PhantomData,
        }
    }

    /// A `multi_terms` whose body is the list of terms, and the reader of its keys.
    pub(super) fn into_terms(self) -> (Grouping, KeyReader<K>) {
        let term = |part: &Grouping| match part.kind {
            "terms" if !part.is_arranged() => part.body.clone(),
            _ => Json::Invalid(Error::invalid(
                "`multi_terms` groups by plain handles; use `composite` for more",
            )),
        };
        let mut grouping = Grouping::new("multi_terms", Json::array(self.parts.iter().map(term)));
        grouping.fields = self
            .parts
            .into_iter()
            .flat_map(|part| part.fields)
            .collect();
        let read = self.read;
        let key = move |json: &str, _: &RawResult<'_>| {
            read(&mut json::items(json)?.into_iter().map(Some))
        };
        (grouping, Arc::new(key))
    }
}

clone_fields!(GroupKey<S, K> { parts, read, scope });

impl<S, K> fmt::Debug for GroupKey<S, K> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map()
            .entries(self.parts.iter().map(|part| (part.kind, &part.body)))
            .finish()
    }
}

impl<S, F, K: 'static> MultiBucket<S, F, K> {
    /// As part of a [`composite`] key, groups the documents that lack the field under `None`.
    /// Otherwise they are in no bucket.
    pub fn or_none(self) -> GroupKey<S, Option<K>>
    where
        F: KeyPart,
    {
        let key = self.key;
        let part = self.grouping.with("missing_bucket", true);
        GroupKey::new(vec![part], move |parts| {
            parts
                .next()
                .flatten()
                .map(|json| key(json, &RawResult::NOTHING))
                .transpose()
        })
    }
}

#[diagnostic::do_not_recommend]
impl<S, K: Send + 'static> IntoGroupKey<S> for GroupKey<S, K> {
    type Key = K;

    fn into_group_key(self) -> Self {
        self
    }
}

#[diagnostic::do_not_recommend]
impl<S, F: KeyPart, K: Send + 'static> IntoGroupKey<S> for MultiBucket<S, F, K> {
    type Key = K;

    fn into_group_key(self) -> GroupKey<S, K> {
        let key = self.key;
        GroupKey::new(vec![self.grouping], move |parts| {
            let json = parts
                .next()
                .flatten()
                .ok_or_else(|| Error::decode("a bucket's key lacks a part"))?;
            key(json, &RawResult::NOTHING)
        })
    }
}

impl<S, T: FieldType, K: Aggregatable> IntoGroupKey<S> for Field<S, T, K> {
    type Key = T::Leaf;

    fn into_group_key(self) -> GroupKey<S, T::Leaf> {
        self.terms().into_group_key()
    }
}

macro_rules! tuples {
    ($([$($part:ident)*])*) => {$(
        impl<S, $($part: IntoGroupKey<S>),*> IntoGroupKey<S> for ($($part,)*) {
            type Key = ($($part::Key,)*);

            #[allow(non_snake_case)]
            fn into_group_key(self) -> GroupKey<S, Self::Key> {
                let ($($part,)*) = self;
                let mut all = Vec::new();
                $(let $part = {
                    let GroupKey { parts, read, .. } = $part.into_group_key();
                    all.extend(parts);
                    read
                };)*
                GroupKey::new(all, move |parts| Ok(($($part(parts)?,)*)))
            }
        }
    )*};
}

tuples!([A B] [A B C] [A B C D] [A B C D E] [A B C D E G]);

/// Every bucket of a grouping, for [`Search::stream_buckets`](crate::Search::stream_buckets).
#[must_use = "pass it to `stream_buckets`"]
pub struct Composite<D, K, Inner = ()> {
    key: GroupKey<D, K>,
    inner: Aggregation<(), Inner>,
    batch_size: usize,
}

/// Groups documents by a key, with no limit on the number of buckets. They come in key order.
pub fn composite<D, G: IntoGroupKey<D>>(key: G) -> Composite<D, G::Key> {
    Composite {
        key: key.into_group_key(),
        inner: ().into_aggregation(),
        batch_size: DEFAULT_BATCH_SIZE,
    }
}

impl<D, K> Composite<D, K> {
    /// Runs aggregations in each bucket. Put several in a tuple.
    pub fn with<A: IntoAggregation<D>>(self, inner: A) -> Composite<D, K, A::Output> {
        Composite {
            key: self.key,
            inner: inner.into_aggregation().unscoped(),
            batch_size: self.batch_size,
        }
    }
}

/// Some buckets, and the key after which the next ones start.
pub(crate) type Batch<K, Inner> = (Vec<Bucket<K, Inner>>, Option<String>);

impl<D, K: 'static, Inner: 'static> Composite<D, K, Inner> {
    /// How many buckets each request fetches. The default is 1,000.
    pub fn batch_size(mut self, buckets: usize) -> Self {
        self.batch_size = buckets;
        self
    }

    /// Whether several values of one document can fall into one bucket. Keywords are held as a set.
    fn may_repeat(&self) -> bool {
        let repeats = |node: &&Node| {
            node.may_be_several()
                && node.exact_path() == node.path
                && !matches!(node.engine_type, "keyword" | "ip" | "wildcard")
        };
        (self.key.parts.iter()).any(|part| part.fields.iter().any(repeats))
    }

    /// The request for the buckets that follow a key.
    pub(crate) fn plan(
        &self,
        engine: Engine,
        after: Option<String>,
    ) -> AggregationPlan<Batch<K, Inner>> {
        let source = |(position, part): (usize, &Grouping)| object! { position_key(position) => part.as_source() };
        let sources = self.key.parts.iter().enumerate().map(source);
        let sources = Json::array(constant_source(&self.key.parts).into_iter().chain(sources));
        let size = match self.batch_size {
            0 => Err(Error::invalid("`batch_size` must be at least 1")),
            size => Ok(size),
        };
        let body = object! { "size" => size, "sources" => sources };
        let body = body.with_some("after", after.map(|key| Json::Encoded(key.into())));

        let mut top = Level::default();
        let mut below = top.below("composite");
        let inner = self.inner.attach(&mut below);
        let has_inner = !below.is_empty();
        let recount = engine.composite_recount().filter(|_| self.may_repeat());
        let recount = recount.map(|whole| below.add_whole("recount", whole));
        let name = top.add_around("composite", body, below);
        let (read, parts) = (Arc::clone(&self.key.read), self.key.parts.len());
        let key: KeyReader<K> = Arc::new(move |json, _| {
            let key = RawResult::parse(json)?;
            read(&mut (0..parts).map(|position| key.get(&position_key(position))))
        });
        let read = move |reply: &RawResult<'_>| {
            let batch = reply.child(&name)?;
            let buckets = batch.buckets()?;
            let buckets = buckets.iter().map(|raw| {
                let mut bucket = read_bucket(raw, &key, &inner)?;
                if let Some(name) = &recount {
                    let count = raw.1.child(name)?.count("value")?;
                    if has_inner && count != bucket.count {
                        return Err(repeated_document(engine, &raw.0));
                    }
                    bucket.count = count;
                }
                Ok(bucket)
            });
            Ok((
                buckets.collect::<Result<_>>()?,
                batch.get("after_key").map(str::to_owned),
            ))
        };
        AggregationPlan::new(top, Box::new(read))
    }
}

fn repeated_document(engine: Engine, key: &str) -> Error {
    let message = format!(
        "a document has several values in the bucket {key:.80}, and {engine} would give it to the \
         aggregations inside a `composite` once for each; use `terms` or a histogram without `composite`"
    );
    Error::new(ErrorKind::Unsupported, message)
}

/// A first part that is the same for every document, if the key starts with an optional number or date.
///
/// The engines walk a first part's index for some segments and read the documents of others. After a
/// document that lacks the number, they take all that the walk finds to lack it too.
fn constant_source(parts: &[Grouping]) -> Option<Json> {
    let first = parts
        .first()
        .filter(|first| first.body.get("missing_bucket").is_some())?;
    let is_walked = |node: &&Node| is_date(node) || is_integer(node);
    let terms = object! { "field" => NO_SUCH_FIELD, "missing_bucket" => true };
    (first.fields.iter().any(is_walked)).then(|| object! { "same" => object! { "terms" => terms } })
}

clone_fields!(Composite<D, K, Inner> { key, inner, batch_size });

impl<D, K, Inner> fmt::Debug for Composite<D, K, Inner> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Composite")
            .field(&self.key)
            .finish_non_exhaustive()
    }
}
