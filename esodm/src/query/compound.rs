//! Queries made of other queries, and of scripts.

use std::marker::PhantomData;

use super::clause::{Clause, Extent};
use super::options::{query_builders, scoped, setters};
use super::typed::{Scope, erase};
use super::{IntoQuery, MinimumMatch, Query};
use crate::Script;
use crate::request_json::{Json, object};

/// The engine's `bool` query, from [`Query::bool`].
///
/// It keeps the engine's rule: beside a `must` or a `filter`, the `should` clauses only add to the
/// score unless [`minimum_should_match`](Self::minimum_should_match) says otherwise. For plain
/// logic use `&`, `|` and `!`.
#[must_use = "a query does nothing until a search is given it"]
pub struct Bool<S> {
    parts: BoolParts,
    scope: Scope<S>,
}

#[derive(Debug, Clone, Default)]
struct BoolParts {
    must: Vec<Json>,
    filter: Vec<Json>,
    should: Vec<Json>,
    must_not: Vec<Json>,
    minimum: Option<MinimumMatch>,
    extent: Extent,
}

/// A `dis_max` query, from [`Query::dis_max`].
#[must_use = "a query does nothing until a search is given it"]
pub struct DisMax<S> {
    body: Json,
    extent: Extent,
    scope: Scope<S>,
}

scoped!(Bool { parts });
scoped!(DisMax { body, extent });
query_builders!(Bool, DisMax);

impl<S> Query<S> {
    /// Starts a `bool` query, for clauses that only add to the score or that do not score at all.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// let f = Book::fields();
    /// // Books that are in stock rank higher, and the others are found too.
    /// let query = Query::bool().must(f.title.matches("sea")).should(f.stock.gt(0));
    /// let search = Book::search(query);
    /// ```
    pub fn bool() -> Bool<S> {
        Bool {
            parts: BoolParts::default(),
            scope: PhantomData,
        }
    }

    /// Matches what any of the queries matches, with the best of their scores.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Film);
    /// let f = Film::fields();
    /// let best_field = Query::dis_max([f.title.matches("alien"), f.plot.matches("alien")]);
    /// let search = Film::search(best_field.tie_breaker(0.3));
    /// ```
    pub fn dis_max(queries: impl IntoIterator<Item = impl IntoQuery<S>>) -> DisMax<S> {
        let mut extent = Extent::default();
        let mut queries: Vec<Json> = queries
            .into_iter()
            .map(|query| extent.admit(erase(query)))
            .collect();
        if queries.is_empty() {
            queries.push(Clause::none().into_json());
        }
        DisMax {
            body: object! { "queries" => queries },
            extent,
            scope: PhantomData,
        }
    }

    /// Matches what `positive` matches, and multiplies the score of what `negative` matches too by
    /// `negative_boost`, a number from 0 to 1.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// let f = Book::fields();
    /// let sold_out_ranks_lower = Query::boosting(f.title.matches("sea"), f.stock.eq(0), 0.2);
    /// ```
    pub fn boosting(
        positive: impl IntoQuery<S>,
        negative: impl IntoQuery<S>,
        negative_boost: f32,
    ) -> Self {
        let mut extent = Extent::default();
        let body = object! {
            "positive" => extent.admit(erase(positive)),
            "negative" => extent.admit(erase(negative)),
            "negative_boost" => negative_boost,
        };
        Self::from_clause(Clause::leaf(object! { "boosting" => body }, extent))
    }

    /// Gives every match of the filter this score.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// let f = Book::fields();
    /// // Being by Lem adds 2 to a score, however many books he has.
    /// let query = f.title.matches("star") | Query::constant_score(f.author.eq("Lem"), 2.0);
    /// ```
    pub fn constant_score(filter: impl IntoQuery<S>, score: f32) -> Self {
        filter.into_query().wrap(|filter| {
            object! { "constant_score" => object! { "filter" => filter, "boost" => score } }
        })
    }

    /// Scores the query's matches by a script, which can read their own score from `_score`.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// let f = Book::fields();
    /// let by_stock = esodm::Script::new("_score * Math.log(2 + doc['stock'].value)");
    /// let search = Book::search(Query::script_score(f.title.matches("sea"), by_stock));
    /// ```
    pub fn script_score(query: impl IntoQuery<S>, script: Script) -> Self {
        query.into_query().wrap(|query| {
            object! { "script_score" => object! { "query" => query, "script" => script } }
        })
    }

    /// Matches the documents for which the script is true.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// let many_tags = esodm::Script::new("doc['tags'].size() >= params.least").param("least", 3);
    /// let search = Book::filter(Query::script(many_tags));
    /// ```
    pub fn script(script: Script) -> Self {
        Self::from_json(object! { "script" => object! { "script" => script } })
    }
}

macro_rules! occurrences {
    ($($(#[$doc:meta])* $list:ident;)*) => {$(
        $(#[$doc])*
        pub fn $list(mut self, query: impl IntoQuery<S>) -> Self {
            self.parts.$list.push(self.parts.extent.admit(erase(query)));
            self
        }
    )*};
}

impl<S> Bool<S> {
    occurrences! {
        /// Adds a clause that must match, and that scores.
        must;
        /// Adds a clause that must match, and that does not score.
        filter;
        /// Adds an optional clause that scores.
        should;
        /// Adds a clause that must not match.
        must_not;
    }

    /// How many of the `should` clauses must match.
    pub fn minimum_should_match(mut self, minimum: impl Into<MinimumMatch>) -> Self {
        self.parts.minimum = Some(minimum.into());
        self
    }

    fn finish(self) -> Clause {
        self.parts.finish()
    }
}

impl BoolParts {
    fn finish(mut self) -> Clause {
        // An empty `bool` matches everything, even when its minimum cannot be met.
        if self.should.is_empty() && self.minimum.is_some() {
            self.should.push(Clause::none().into_json());
        }
        let lists = [
            ("must", self.must),
            ("filter", self.filter),
            ("should", self.should),
            ("must_not", self.must_not),
        ];
        let body = lists
            .into_iter()
            .filter(|(_, clauses)| !clauses.is_empty())
            .fold(object! {}, |body, (key, clauses)| body.with(key, clauses))
            .with_some("minimum_should_match", self.minimum);
        Clause::leaf(object! { "bool" => body }, self.extent)
    }
}

impl<S> DisMax<S> {
    setters! {
        /// The share of the other queries' scores that is added to the best, from 0 to 1.
        tie_breaker(f32);
    }

    fn finish(self) -> Clause {
        Clause::leaf(object! { "dis_max" => self.body }, self.extent)
    }
}
