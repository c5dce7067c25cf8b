//! Buckets of the documents that share a value.

use serde::Serialize;

use super::grouping::Grouping;
use crate::aggregation::codec::{Codec, as_rescaled};
use crate::aggregation::family::{
    Comparative, MultiTerms, OfTerms, OfValues, RareTerms, SignificantTerms, SignificantText, Terms,
};
use crate::aggregation::raw_result::RawResult;
use crate::aggregation::{IntoGroupKey, MultiBucket};
use crate::field::capability::{Aggregatable, Analysed};
use crate::json::parse;
use crate::model::mapping::FieldType;
use crate::query::{KeyField, only_on};
use crate::request_json::{Json, object};
use crate::{Arg, Engine, Field, IntoQuery, Result};

const DEFAULT_SIZE: usize = 10;

/// A term that is more common in the matches than in the background.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Significant<T> {
    /// The term.
    pub term: T,
    /// How much it stands out. Scores only compare within one list.
    pub score: f64,
    /// How many documents of the background have it.
    pub background_count: u64,
}

impl<T> Significant<T> {
    fn read(term: T, bucket: &RawResult<'_>) -> Result<Self> {
        Ok(Self {
            term,
            score: bucket.number("score")?.unwrap_or(0.0),
            background_count: bucket.count("bg_count")?,
        })
    }
}

fn top_terms(mut grouping: Grouping) -> Grouping {
    grouping.reports_rest = true;
    grouping.sized(DEFAULT_SIZE)
}

pub(crate) fn terms_of<V>(codec: Codec<V>) -> Grouping {
    top_terms(Grouping::of("terms", codec.node))
}

impl<S, T, K> Field<S, T, K> {
    /// A bucket for each of the ten most common values. Change how many with `size`.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let f = Book::fields();
    /// for author in Book::all().aggregate(&es, f.author.terms().size(5).with(f.price.avg())).await? {
    ///     println!("{}: {} books at {:?}", author.key, author.count, author.inner);
    /// }
    /// # Ok(()) }
    /// ```
    pub fn terms(self) -> MultiBucket<S, Terms, T::Leaf>
    where
        T: FieldType,
        K: Aggregatable,
    {
        MultiBucket::of_values(terms_of(self.codec()), self.codec())
    }

    /// A bucket for each value that only one document has, or at most `max_doc_count`.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let f = Book::fields();
    /// // Tags that so few books have may be misspelt.
    /// let tags = Book::all().aggregate(&es, f.tags.rare_terms().max_doc_count(2)).await?;
    /// # Ok(()) }
    /// ```
    pub fn rare_terms(self) -> MultiBucket<S, RareTerms, T::Leaf>
    where
        T: FieldType,
        K: Aggregatable,
    {
        MultiBucket::of_values(Grouping::of("rare_terms", self.node), self.codec())
    }

    /// A bucket for each value that is unusually common in the matches.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let f = Book::fields();
    /// let by_lem = Book::filter(f.author.eq("Lem"));
    /// for tag in by_lem.aggregate(&es, f.tags.significant_terms()).await? {
    ///     println!("{} is typical of Lem, with a score of {}", tag.key.term, tag.key.score);
    /// }
    /// # Ok(()) }
    /// ```
    pub fn significant_terms(self) -> MultiBucket<S, SignificantTerms, Significant<T::Leaf>>
    where
        T: FieldType,
        K: Aggregatable,
    {
        let codec = self.codec();
        let grouping = Grouping::of("significant_terms", self.node).sized(DEFAULT_SIZE);
        MultiBucket::new(grouping, move |key, bucket| {
            Significant::read(codec.key(key)?, bucket)
        })
    }

    /// A bucket for each word that is unusually common in the matches. The engine analyses every
    /// match again, so put it in a [`sampler`](crate::aggregation::sampler) when there are many.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Film);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let f = Film::fields();
    /// let words = esodm::aggregation::sampler(100).with(f.plot.significant_text());
    /// for word in Film::search(f.plot.matches("heist")).aggregate(&es, words).await?.inner {
    ///     println!("related word: {}", word.key.term);
    /// }
    /// # Ok(()) }
    /// ```
    pub fn significant_text(self) -> MultiBucket<S, SignificantText, Significant<String>>
    where
        K: Analysed,
    {
        let mut grouping =
            Grouping::of("significant_text", self.node).with("field", self.node.path);
        if self.node.is_subfield {
            grouping = grouping.with("source_fields", vec![self.node.segments.join(".")]);
        }
        MultiBucket::new(grouping.sized(DEFAULT_SIZE), |key, bucket| {
            Significant::read(parse(key)?, bucket)
        })
    }
}

impl<S> KeyField<S> {
    /// A bucket for each of the ten most common values under this key. It needs Elasticsearch.
    pub fn terms(&self) -> MultiBucket<S, Terms, String> {
        let path = only_on(Engine::require_key_aggregations, self.checked_path());
        let grouping = top_terms(Grouping::of("terms", self.node).with("field", path));
        MultiBucket::of_values(grouping, Codec::plain_text(self.node))
    }
}

/// A bucket for each of the ten most common combinations of values, as in
/// `multi_terms((f.author, f.year))`. To get every one, stream a [`composite`](crate::aggregation::composite()).
pub fn multi_terms<S, G: IntoGroupKey<S>>(fields: G) -> MultiBucket<S, MultiTerms, G::Key> {
    let (parts, key) = fields.into_group_key().into_terms();
    let mut grouping = top_terms(parts);
    let terms = only_on(Engine::require_multi_terms, grouping.body.clone());
    grouping.body = object! { "terms" => terms };
    MultiBucket::new(grouping, move |json, bucket| key(json, bucket))
}

impl<S, F, K, Inner> MultiBucket<S, F, K, Inner> {
    /// Makes buckets only for these values.
    pub fn include(self, values: impl IntoIterator<Item = impl Arg<K>>) -> Self
    where
        F: OfValues,
    {
        self.list("include", values)
    }

    /// Makes no buckets for these values.
    pub fn exclude(self, values: impl IntoIterator<Item = impl Arg<K>>) -> Self
    where
        F: OfValues,
    {
        self.list("exclude", values)
    }

    fn list(self, option: &'static str, values: impl IntoIterator<Item = impl Arg<K>>) -> Self {
        let node = self.grouping.fields[0];
        let values = values.into_iter().map(|value| self.encode(value));
        let values = Json::array(
            values
                .flat_map(|value| [as_rescaled(node, &value), Some(value)])
                .flatten(),
        );
        match node.engine_type {
            "unsigned_long" => {
                self.set(option, only_on(Engine::require_unsigned_term_lists, values))
            }
            _ => self.set_keys(option, values),
        }
    }

    /// Makes buckets only for strings that match this Lucene regular expression.
    pub fn include_regexp(self, pattern: impl Into<String>) -> Self
    where
        F: OfTerms,
    {
        self.set("include", pattern.into())
    }

    /// Makes no buckets for strings that match this Lucene regular expression.
    pub fn exclude_regexp(self, pattern: impl Into<String>) -> Self
    where
        F: OfTerms,
    {
        self.set("exclude", pattern.into())
    }

    /// Compares the matches with these documents, not with the whole index.
    pub fn background_filter(self, query: impl IntoQuery<S>) -> Self
    where
        F: Comparative,
    {
        self.set("background_filter", query.into_query().into_json())
    }
}

impl<S, K, Inner> MultiBucket<S, RareTerms, K, Inner> {
    /// The most documents that a rare value may have, up to 100.
    pub fn max_doc_count(self, count: u64) -> Self {
        self.set("max_doc_count", count)
    }
}

impl<S, K, Inner> MultiBucket<S, SignificantText, K, Inner> {
    /// Ignores passages that repeat between documents, such as boilerplate.
    pub fn filter_duplicate_text(self) -> Self {
        self.set("filter_duplicate_text", true)
    }
}
