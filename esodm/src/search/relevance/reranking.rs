//! Changing the list of hits after the query has run: collapsing and rescoring.

use crate::field::capability::Aggregatable;
use crate::model::mapping::Model;
use crate::query::InnerHitsOptions;
use crate::query::options::{choices, setters};
use crate::request_json::{Json, object};
use crate::search::results::inner_hits::GROUP;
use crate::search::{Search, with_document_options};
use crate::{Field, IntoQuery};

choices! {
    /// How a rescore's score joins the first one.
    RescoreMode {
        /// Their sum, which is the default.
        Total = "total",
        /// Their product.
        Multiply = "multiply",
        /// Their mean.
        Avg = "avg",
        /// The higher.
        Max = "max",
        /// The lower.
        Min = "min",
    }
}

/// The options of [`Search::rescore_with`].
#[derive(Debug, Clone)]
#[must_use]
pub struct RescoreOptions {
    body: Json,
}

impl RescoreOptions {
    setters! {
        /// The factor on the first score.
        query_weight(f32);
        /// The factor on the rescore's score.
        rescore_query_weight(f32);
        /// How the two are joined.
        score_mode(RescoreMode);
    }
}

impl<D: Model, T> Search<D, T> {
    /// Keeps only the best hit for each value of a keyword or number field that has one value.
    ///
    /// [`Hits::total`](crate::Hits::total) and `count` still count documents; a
    /// [`Page`](crate::Page) counts groups.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let f = Book::fields();
    /// let one_per_author = Book::search(f.title.matches("sea")).collapse(f.author).fetch(&es).await?;
    /// # Ok(()) }
    /// ```
    pub fn collapse<V, K: Aggregatable>(self, field: Field<D, V, K>) -> Self {
        self.collapse_on(field.node.exact_path(), None)
    }

    /// Like [`collapse`](Self::collapse), and each hit brings the first of its
    /// [`group`](crate::Hit::group): three unless the options say otherwise.
    pub fn collapse_with<V, K: Aggregatable>(
        self,
        field: Field<D, V, K>,
        options: impl FnOnce(InnerHitsOptions<D>) -> InnerHitsOptions<D>,
    ) -> Self {
        let group = options(InnerHitsOptions::new()).named(GROUP).into_json();
        self.collapse_on(
            field.node.exact_path(),
            Some(with_document_options(group, D::__schema())),
        )
    }

    fn collapse_on(self, path: &'static str, group: Option<Json>) -> Self {
        self.edit(|spec| {
            spec.collapsed_on = Some(path.to_owned());
            spec.set(
                "collapse",
                object! { "field" => path }.with_some("inner_hits", group),
            );
        })
    }

    /// Scores the best `window` hits of each shard again, adding what a costlier query gives them.
    /// Calls apply in order. The engines refuse it together with a sort.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Film);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let plot = Film::fields().plot;
    /// // Among the best 50, those with the exact phrase move up.
    /// let search = Film::search(plot.matches("desert planet"));
    /// let hits = search.rescore(50, plot.matches_phrase("desert planet")).fetch(&es).await?;
    /// # Ok(()) }
    /// ```
    pub fn rescore(self, window: usize, query: impl IntoQuery<D>) -> Self {
        self.rescore_with(window, query, |options| options)
    }

    /// [`rescore`](Self::rescore), with options.
    pub fn rescore_with(
        self,
        window: usize,
        query: impl IntoQuery<D>,
        options: impl FnOnce(RescoreOptions) -> RescoreOptions,
    ) -> Self {
        let body = object! { "rescore_query" => query.into_query().into_json() };
        let step =
            object! { "window_size" => window, "query" => options(RescoreOptions { body }).body };
        self.edit(|spec| spec.append("rescore", step))
    }
}
