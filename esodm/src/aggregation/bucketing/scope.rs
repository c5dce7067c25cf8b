//! Aggregations that change which documents their inner ones see.
//!
//! Each gives its inner result as it is. Add [`count`](crate::aggregation::count) to learn how many there were.

use crate::aggregation::{Aggregation, IntoAggregation, filter};
use crate::field::capability::{Joining, Nesting};
use crate::model::mapping::Model;
use crate::query::only_on;
use crate::request_json::object;
use crate::{Engine, Field, Query};

/// Runs aggregations over every document of the index, whatever the search matches. It belongs at
/// the top level.
pub fn global<D: Model, A: IntoAggregation<D>>(inner: A) -> Aggregation<D, A::Output> {
    inner
        .into_aggregation()
        .inside("global", object! {}, |level, _| {
            level.require_top("`global`")
        })
}

/// Estimates aggregations from a random share of the matches, which is 1 or at most 0.5. Counts and sums are
/// scaled up, and one `seed` takes one sample. It belongs at the top level, and needs Elasticsearch.
pub fn random_sampler<D: Model, A: IntoAggregation<D>>(
    probability: f64,
    seed: i32,
    inner: A,
) -> Aggregation<D, A::Output> {
    let body = only_on(
        Engine::require_random_sampler,
        object! { "probability" => probability, "seed" => seed },
    );
    // The sampler's own count is not scaled, and that of a bucket in it is.
    let all = filter(Query::<D>::all())
        .with(inner)
        .map(|bucket| bucket.inner);
    all.inside("random_sampler", body, |level, _| {
        level.require_top("`random_sampler`")
    })
}

impl<S, T, K> Field<S, T, K> {
    /// Runs aggregations over this field's nested objects, and gives their result.
    ///
    /// Counts within are of nested objects. [`reverse_nested`](Self::reverse_nested) leads back.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Shop);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let f = Shop::fields();
    /// let stars = f.reviews.nested(|review| review.stars.avg());
    /// let mean: Option<f64> = Shop::all().aggregate(&es, stars).await?;
    /// # Ok(()) }
    /// ```
    pub fn nested<A>(self, inner: impl FnOnce(&'static K::Fields) -> A) -> Aggregation<S, A::Output>
    where
        K: Nesting<S, T>,
        A: IntoAggregation<K::Scope>,
    {
        let (node, inner) = (self.node, inner(K::__fields(self)).into_aggregation());
        inner.inside(
            "nested",
            object! { "path" => node.path },
            move |level, below| {
                level.check_scope(node);
                below.nested_path = Some(node.path);
            },
        )
    }

    /// From inside [`nested`](Self::nested), runs aggregations over whatever holds the objects.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Shop);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let f = Shop::fields();
    /// let shops = f.reviews.reverse_nested(esodm::aggregation::count());
    /// let by_stars = f.reviews.nested(|review| review.stars.terms().with(shops));
    /// for stars in Shop::all().aggregate(&es, by_stars).await? {
    ///     println!("{} stars: {} reviews of {} shops", stars.key, stars.count, stars.inner);
    /// }
    /// # Ok(()) }
    /// ```
    pub fn reverse_nested<A>(self, inner: A) -> Aggregation<K::Scope, A::Output>
    where
        K: Nesting<S, T>,
        A: IntoAggregation<S>,
    {
        let node = self.node;
        let body = object! {}.with_some("path", node.nested_path());
        inner
            .into_aggregation()
            .inside("reverse_nested", body, move |level, below| {
                level.require_inside("reverse_nested", node);
                below.nested_path = node.nested_path();
            })
    }

    /// Runs aggregations over the documents' children of this name, and gives their result.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!();
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// #[derive(Serialize, Deserialize, Document)]
    /// #[es(index = "posts")]
    /// struct Post { #[es(join, relations(question = "answer"))] relation: esodm::Join, author: String }
    ///
    /// let f = Post::fields();
    /// // Who answers Ann's questions?
    /// let answerers = f.relation.over_children("answer", f.author.terms());
    /// let authors = Post::filter(f.author.eq("ann")).aggregate(&es, answerers).await?;
    /// # Ok(()) }
    /// ```
    pub fn over_children<A>(self, child: &str, inner: A) -> Aggregation<S, A::Output>
    where
        K: Joining,
        A: IntoAggregation<S>,
    {
        inner.into_aggregation().inside(
            "children",
            object! { "type" => self.child_relation(child) },
            |_, _| {},
        )
    }

    /// Runs aggregations over the parents of those documents that are children of this name.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!();
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// #[derive(Serialize, Deserialize, Document)]
    /// #[es(index = "posts")]
    /// struct Post { #[es(join, relations(question = "answer"))] relation: esodm::Join, author: String }
    ///
    /// let f = Post::fields();
    /// // Whose questions does Ann answer?
    /// let askers = f.relation.over_parents("answer", f.author.terms());
    /// let authors = Post::filter(f.author.eq("ann")).aggregate(&es, askers).await?;
    /// # Ok(()) }
    /// ```
    pub fn over_parents<A>(self, child: &str, inner: A) -> Aggregation<S, A::Output>
    where
        K: Joining,
        A: IntoAggregation<S>,
    {
        inner.into_aggregation().inside(
            "parent",
            object! { "type" => self.child_relation(child) },
            |_, _| {},
        )
    }
}
