//! Queries on the objects of a nested field, one object at a time.

use std::marker::PhantomData;

use super::inner_hits::joining_options;
use crate::Field;
use crate::field::capability::Nesting;
use crate::model::mapping::Node;
use crate::query::clause::{Clause, Extent};
use crate::query::options::{choices, scoped, setters};
use crate::query::typed::{Scope, erase};
use crate::query::{InnerHitsOptions, IntoQuery, Query};
use crate::request_json::{Json, object};

choices! {
    /// How the scores of matching nested objects or children become their parent's.
    ScoreMode {
        /// Their mean.
        Avg = "avg",
        /// The highest.
        Max = "max",
        /// The lowest.
        Min = "min",
        /// Their sum.
        Sum = "sum",
        /// They do not count.
        None = "none",
    }
}

joining_options! {
    /// The options of [`Field::any_with`].
    NestedOptions;
}

impl<S> NestedOptions<S> {
    setters! {
        /// How the objects' scores become the document's. The default is their mean.
        score_mode(ScoreMode);
    }

    fn into_json(self, path: &str) -> Json {
        let inner_hits = self.inner_hits.map(|hits| hits.into_json_within(path));
        self.body.with_some("inner_hits", inner_hits)
    }
}

impl<S, T, K> Field<S, T, K> {
    /// One of the field's objects matches the whole of the query: a `nested` query. The closure
    /// gets the handles of the objects' fields, as in
    /// `f.reviews.any(|r| r.stars.gte(4) & r.body.matches("clear"))`.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Shop);
    /// let f = Shop::fields();
    /// // One and the same review has both the stars and the word.
    /// let praised = f.reviews.any(|review| review.stars.gte(4) & review.body.matches("friendly"));
    /// ```
    pub fn any<Q>(self, query: impl FnOnce(&'static K::Fields) -> Q) -> Query<S>
    where
        K: Nesting<S, T>,
        Q: IntoQuery<K::Scope>,
    {
        self.any_with(query, |options| options)
    }

    /// [`any`](Self::any), with options such as inner hits.
    pub fn any_with<Q>(
        self,
        query: impl FnOnce(&'static K::Fields) -> Q,
        options: impl FnOnce(NestedOptions<K::Scope>) -> NestedOptions<K::Scope>,
    ) -> Query<S>
    where
        K: Nesting<S, T>,
        Q: IntoQuery<K::Scope>,
    {
        let query = erase(query(K::__fields(self)));
        let body = options(NestedOptions::new(object! { "path" => self.path() }));
        Query::from_clause(nested(self.node, query, body.into_json(self.path())))
    }

    /// Every one of the field's objects matches the query, which holds too if there is none.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Shop);
    /// let f = Shop::fields();
    /// // `exists` leaves out the shops that have no review.
    /// let always_liked = f.reviews.exists() & f.reviews.all(|review| review.stars.gte(4));
    /// ```
    pub fn all<Q>(self, query: impl FnOnce(&'static K::Fields) -> Q) -> Query<S>
    where
        K: Nesting<S, T>,
        Q: IntoQuery<K::Scope>,
    {
        !self.any(|fields| !query(fields).into_query())
    }
}

fn nested(node: &Node, query: Clause, body: Json) -> Clause {
    let mut extent = Extent::of(node);
    let query = extent.admit_nested(node.path, query);
    Clause::leaf(object! { "nested" => body.with("query", query) }, extent)
}
