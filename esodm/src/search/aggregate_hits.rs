//! The best hits of each bucket.

use super::{Decoder, Hits, Search, Spec};
use crate::aggregation::Aggregation;
use crate::field::capability::Nesting;
use crate::model::mapping::{FieldType, Node};
use crate::request_json::{Json, object};
use crate::{Error, Field, IntoSort};

fn top_hits<S, T: 'static>(
    body: Json,
    decoder: Decoder<T>,
    within: Option<&'static Node>,
) -> Aggregation<S, Hits<T>> {
    Aggregation::new(move |level| {
        if let Some(nested) = within {
            level.require_inside("top_hits", nested);
        }
        let (name, decoder) = (level.add("top_hits", body.clone()), decoder.clone());
        Box::new(move |bucket| {
            decoder.read_hits(bucket.child(&name)?.get("hits").unwrap_or(r#"{"hits":[]}"#))
        })
    })
}

impl Spec {
    fn top_hits(&self) -> Json {
        if let Err(error) = self.checked().and_then(|()| self.check_unranked()) {
            return Json::Invalid(error);
        }
        if self.nearest.is_some() {
            return Json::Invalid(Error::invalid(
                "`top_hits` cannot search for vectors; do that in the outer search",
            ));
        }
        let body = object! { "from" => self.from }
            .with_some("size", self.size)
            .with_some("sort", (!self.sort.is_empty()).then(|| self.sort.clone()))
            .with_some("highlight", self.highlight_request());
        self.with_sources_and_extra(body)
    }
}

impl<D, T: 'static> Search<D, T> {
    /// This search as an aggregation that gives the best hits of each bucket, as in
    /// `f.author.terms().with(Book::all().sort(f.year.desc()).size(2).top_hits())`.
    ///
    /// Its sort, highlights and projection apply. Its size is 3 by default, and at most 100.
    /// Its queries narrow the hits, and scores come from the outer search, which must also
    /// declare any [`runtime_field`](Self::runtime_field) that this one does.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let f = Book::fields();
    /// let newest = Book::all().sort(f.year.desc()).size(2).top_hits();
    /// for author in Book::all().aggregate(&es, f.author.terms().with(newest)).await? {
    ///     println!("{}: {:?}", author.key, author.inner.into_docs());
    /// }
    /// # Ok(()) }
    /// ```
    pub fn top_hits(&self) -> Aggregation<D, Hits<T>> {
        let spec = self.spec();
        let hits = top_hits(spec.top_hits(), self.decoder.clone(), None);
        let clauses = [&spec.queries[..], &spec.filters, &spec.post_filters].concat();
        if clauses.is_empty() {
            return hits;
        }
        hits.inside(
            "filter",
            object! { "bool" => object! { "filter" => clauses } },
            |_, _| {},
        )
    }
}

impl<S, T, K> Field<S, T, K> {
    /// Inside this field's [`nested`](Self::nested), the first nested objects of each bucket.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Shop);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let f = Shop::fields();
    /// let worst = f.reviews.nested(|review| f.reviews.top_hits(3, review.stars.asc()));
    /// let reviews = Shop::all().aggregate(&es, worst).await?;
    /// # Ok(()) }
    /// ```
    pub fn top_hits(
        self,
        size: usize,
        sort: impl IntoSort<K::Scope>,
    ) -> Aggregation<K::Scope, Hits<T::Leaf>>
    where
        T: FieldType,
        K: Nesting<S, T>,
    {
        let sort = sort.into_sort().into_keys_within(Some(self.node.path));
        let field = Field::<(), T, ()>::at(self.node);
        let decoder = Decoder::new(self.node.has_tenant_in_ids, move |_, source| {
            field.decode(source)
        });
        top_hits(
            object! { "size" => size, "sort" => sort },
            decoder,
            Some(self.node),
        )
    }
}
