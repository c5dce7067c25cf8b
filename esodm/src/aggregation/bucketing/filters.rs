//! Buckets of the documents that pass a test.

use std::marker::PhantomData;
use std::sync::Arc;

use super::grouping::{Grouping, label_at, position_key};
use crate::aggregation::family::{AdjacencyMatrix, Filters};
use crate::aggregation::{Aggregation, Bucket, IntoAggregation, MultiBucket, count};
use crate::field::capability::Aggregatable;
use crate::json::unquoted;
use crate::model::mapping::Node;
use crate::query::options::scoped;
use crate::query::{Clause, presence};
use crate::request_json::{Json, object};
use crate::{Field, IntoQuery, Query};

/// The key of the bucket of documents that match no filter. It sorts after every position.
const OTHER: &str = "other";

/// An aggregation over the fields of `S` that gives one [`Bucket`].
#[must_use = "an aggregation does nothing until a search runs it"]
pub struct SingleBucket<S> {
    kind: &'static str,
    body: Json,
    field: Option<&'static Node>,
    query: Clause,
    scope: PhantomData<fn() -> S>,
}

impl<S> SingleBucket<S> {
    fn new(kind: &'static str, body: Json, field: Option<&'static Node>) -> Self {
        Self {
            kind,
            body,
            field,
            query: Clause::default(),
            scope: PhantomData,
        }
    }

    /// Runs aggregations in the bucket. Put several in a tuple.
    pub fn with<A: IntoAggregation<S>>(self, inner: A) -> Aggregation<S, Bucket<(), A::Output>> {
        let (field, query) = (self.field, self.query);
        let bucket = (count(), inner)
            .into_aggregation()
            .map(|(count, inner)| Bucket {
                key: (),
                count,
                inner,
            });
        bucket.inside(self.kind, self.body, move |level, _| match field {
            Some(node) => level.check_scope(node),
            None => level.check_query(&query),
        })
    }
}

scoped!(SingleBucket {
    kind,
    body,
    field,
    query
});

#[diagnostic::do_not_recommend]
impl<S> IntoAggregation<S> for SingleBucket<S> {
    type Output = Bucket<()>;

    fn into_aggregation(self) -> Aggregation<S, Bucket<()>> {
        self.with(())
    }
}

/// One bucket of the documents that match a query.
pub fn filter<S>(query: impl IntoQuery<S>) -> SingleBucket<S> {
    let query = query.into_query().erase();
    SingleBucket {
        query: query.clone(),
        ..SingleBucket::new("filter", query.into_json(), None)
    }
}

/// One bucket of the best-scoring documents, at most this many from each shard.
pub fn sampler<S>(shard_size: usize) -> SingleBucket<S> {
    SingleBucket::new("sampler", object! { "shard_size" => shard_size }, None)
}

impl<S, T, K> Field<S, T, K> {
    /// One bucket of the documents that have no value in this field.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let f = Book::fields();
    /// let unpriced = Book::all().aggregate(&es, f.price.missing_bucket()).await?;
    /// println!("{} books have no price", unpriced.count);
    /// # Ok(()) }
    /// ```
    pub fn missing_bucket(self) -> SingleBucket<S>
    where
        K: Aggregatable,
    {
        if self.node.exact().ignore_above().is_some() {
            let lacks =
                object! { "bool" => object! { "must_not" => presence::has_value(self.node) } };
            return SingleBucket::new("filter", lacks, Some(self.node));
        }
        SingleBucket::new(
            "missing",
            object! { "field" => self.node.exact_path() },
            Some(self.node),
        )
    }

    /// A [`sampler`] in which few documents share a value of this field.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let f = Book::fields();
    /// // The tags of the best matches, with at most two books by one author from each shard.
    /// let sample = f.author.diversified_sampler(200, 2).with(f.tags.terms());
    /// let tags = Book::search(f.title.matches("sea")).aggregate(&es, sample).await?.inner;
    /// # Ok(()) }
    /// ```
    pub fn diversified_sampler(
        self,
        shard_size: usize,
        max_docs_per_value: usize,
    ) -> SingleBucket<S>
    where
        K: Aggregatable,
    {
        let body = object! {
            "field" => self.node.exact_path(),
            "shard_size" => shard_size,
            "max_docs_per_value" => max_docs_per_value,
        };
        SingleBucket::new("diversified_sampler", body, Some(self.node))
    }
}

/// A `filters` aggregation whose keys are the queries' positions.
pub(crate) fn filters_of(queries: impl IntoIterator<Item = Json>) -> Grouping {
    let keyed = queries
        .into_iter()
        .enumerate()
        .map(|(position, query)| (position_key(position).into(), query));
    Grouping::new(
        "filters",
        object! { "filters" => Json::Object(keyed.collect()) },
    )
}

fn split<S, L>(labelled: impl IntoIterator<Item = (L, impl IntoQuery<S>)>) -> (Vec<L>, Grouping) {
    let erased = labelled
        .into_iter()
        .map(|(label, query)| (label, query.into_query().erase()));
    let (labels, queries): (Vec<L>, Vec<Clause>) = erased.unzip();
    let mut grouping = filters_of(queries.iter().cloned().map(Clause::into_json));
    grouping.queries = queries;
    (labels, grouping)
}

/// A bucket for each query, in the order given. Its key is its label, which may be of any type.
pub fn filters<S, L>(
    labelled: impl IntoIterator<Item = (L, impl IntoQuery<S>)>,
) -> MultiBucket<S, Filters, L>
where
    L: Clone + Send + Sync + 'static,
{
    let (labels, grouping) = split(labelled);
    MultiBucket::of_labels(grouping, labels)
}

/// A bucket for each query and for each pair of them, unless it would be empty. The key holds
/// one label or two.
pub fn adjacency_matrix<S, L>(
    labelled: impl IntoIterator<Item = (L, impl IntoQuery<S>)>,
) -> MultiBucket<S, AdjacencyMatrix, (L, Option<L>)>
where
    L: Clone + Send + Sync + 'static,
{
    let (labels, mut grouping) = split(labelled);
    (grouping.kind, grouping.listed) = ("adjacency_matrix", Some(labels.len()));
    MultiBucket::new(grouping, move |key, _| {
        match unquoted(key).split_once('&') {
            Some((first, second)) => {
                Ok((label_at(&labels, first)?, Some(label_at(&labels, second)?)))
            }
            None => Ok((label_at(&labels, key)?, None)),
        }
    })
}

impl<S, L: Clone + Send + Sync + 'static, Inner> MultiBucket<S, Filters, L, Inner> {
    /// Adds a last bucket of the documents that match none of the queries.
    pub fn other_bucket(mut self, label: L) -> Self {
        let listed = self.key;
        self.key = Arc::new(move |key, bucket| match key {
            OTHER => Ok(label.clone()),
            _ => listed(key, bucket),
        });
        if self.grouping.listed == Some(0) {
            // The engine wants at least one filter, and with none every document is another.
            self.grouping.listed = Some(1);
            return self.set(
                "filters",
                object! { OTHER => Query::<S>::all().into_json() },
            );
        }
        self.set("other_bucket_key", OTHER)
    }
}
