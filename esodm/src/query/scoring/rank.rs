//! Queries that only rank: by a stored feature, or by nearness.

use std::collections::BTreeMap;
use std::time::Duration;

use crate::field::capability::{Feature, Features, Located, Temporal, Weighted};
use crate::model::mapping::Node;
use crate::query::{DateMath, Distance, Query};
use crate::request_json::{Json, object};
use crate::{Error, Field, GeoPoint};

/// The function that turns a rank feature into a score. By default it is a saturation whose pivot
/// is near the mean of the values.
#[derive(Debug, Clone)]
#[must_use]
pub struct RankFeatureOptions {
    function: (&'static str, Json),
}

impl RankFeatureOptions {
    /// `x / (x + pivot)`
    pub fn saturation(self, pivot: f32) -> Self {
        Self::of("saturation", object! { "pivot" => pivot })
    }

    /// `ln(scaling_factor + x)`
    pub fn log(self, scaling_factor: f32) -> Self {
        Self::of("log", object! { "scaling_factor" => scaling_factor })
    }

    /// `x^exponent / (x^exponent + pivot^exponent)`
    pub fn sigmoid(self, pivot: f32, exponent: f32) -> Self {
        Self::of(
            "sigmoid",
            object! { "pivot" => pivot, "exponent" => exponent },
        )
    }

    /// `x`
    pub fn linear(self) -> Self {
        Self::of("linear", object! {})
    }

    fn of(name: &'static str, parameters: Json) -> Self {
        Self {
            function: (name, parameters),
        }
    }
}

impl<S, T, K> Field<S, T, K> {
    /// Matches the documents that have this feature, and scores them by it.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!();
    /// #[derive(Serialize, Deserialize, Document)]
    /// #[es(index = "pages")]
    /// struct Page { #[es(text)] body: String, #[es(rank_feature)] popularity: f32 }
    ///
    /// let f = Page::fields();
    /// let query = Query::bool().must(f.body.matches("tides")).should(f.popularity.rank_feature());
    /// ```
    pub fn rank_feature(self) -> Query<S>
    where
        K: Feature,
    {
        self.rank_feature_with(|options| options)
    }

    /// [`rank_feature`](Self::rank_feature), with a function of your choice.
    pub fn rank_feature_with(
        self,
        options: impl FnOnce(RankFeatureOptions) -> RankFeatureOptions,
    ) -> Query<S>
    where
        K: Feature,
    {
        self.ranked(self.path(), options)
    }

    /// Matches the documents whose map has the feature of this name, and scores them by it.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!();
    /// #[derive(Serialize, Deserialize, Document)]
    /// #[es(index = "pages")]
    /// struct Page { #[es(rank_features)] topics: std::collections::HashMap<String, f32> }
    ///
    /// let most_about_sports = Page::search(Page::fields().topics.rank_feature_of("sports"));
    /// ```
    pub fn rank_feature_of(self, name: impl AsRef<str>) -> Query<S>
    where
        K: Features,
    {
        self.rank_feature_of_with(name, |options| options)
    }

    /// [`rank_feature_of`](Self::rank_feature_of), with a function of your choice.
    pub fn rank_feature_of_with(
        self,
        name: impl AsRef<str>,
        options: impl FnOnce(RankFeatureOptions) -> RankFeatureOptions,
    ) -> Query<S>
    where
        K: Features,
    {
        self.ranked(&format!("{}.{}", self.path(), name.as_ref()), options)
    }

    /// Matches the documents that have any of these tokens, and scores them by the dot product of the
    /// weights. A token that comes twice has the sum of its weights, and none may be negative.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!();
    /// #[derive(Serialize, Deserialize, Document)]
    /// #[es(index = "pages")]
    /// struct Page { #[es(sparse_vector)] tokens: std::collections::HashMap<String, f32> }
    ///
    /// let search = Page::search(Page::fields().tokens.sparse_vector([("tide", 1.8), ("moon", 0.6)]));
    /// ```
    pub fn sparse_vector(
        self,
        weights: impl IntoIterator<Item = (impl Into<String>, f32)>,
    ) -> Query<S>
    where
        K: Weighted,
    {
        let node = self.node;
        Query::on(
            node,
            dot_product(
                node,
                &mut weights
                    .into_iter()
                    .map(|(token, weight)| (token.into(), weight)),
            ),
        )
    }

    /// Matches the documents that have a date, with a score of 1 at the origin and 0.5 at `pivot`
    /// from it: a `distance_feature` query.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// let f = Book::fields();
    /// let week = std::time::Duration::from_secs(7 * 24 * 60 * 60);
    /// let newness = f.added.score_near_date(esodm::DateMath::now(), week);
    /// let query = Query::bool().must(f.title.matches("sea")).should(newness);
    /// ```
    pub fn score_near_date(self, origin: impl Into<DateMath>, pivot: Duration) -> Query<S>
    where
        K: Temporal,
    {
        self.distance_feature(origin.into().encode_in_format(self.node), pivot.into())
    }

    /// Matches the documents that have a point, with a score of 1 at the origin and 0.5 at `pivot`
    /// from it: a `distance_feature` query.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Shop);
    /// let f = Shop::fields();
    /// let nearness = f.place.score_near_point(GeoPoint::new(48.86, 2.35), esodm::Distance::meters(500.0));
    /// let query = Query::bool().must(f.reviews.any(|review| review.stars.gte(4))).should(nearness);
    /// ```
    pub fn score_near_point(self, origin: GeoPoint, pivot: Distance) -> Query<S>
    where
        K: Located,
    {
        self.distance_feature(origin.into(), pivot.into())
    }

    fn ranked(
        self,
        path: &str,
        options: impl FnOnce(RankFeatureOptions) -> RankFeatureOptions,
    ) -> Query<S> {
        let (name, parameters) = options(RankFeatureOptions::of("saturation", object! {})).function;
        let body = object! { "field" => path, name => parameters };
        Query::on(self.node, object! { "rank_feature" => body })
    }

    fn distance_feature(self, origin: Json, pivot: Json) -> Query<S> {
        let body = object! { "field" => self.path(), "origin" => origin, "pivot" => pivot };
        Query::on(self.node, object! { "distance_feature" => body })
    }
}

fn dot_product(node: &'static Node, given: &mut dyn Iterator<Item = (String, f32)>) -> Json {
    let mut weights = BTreeMap::<String, f32>::new();
    for (token, weight) in given {
        if !(0.0..=f32::MAX).contains(&weight) {
            return Json::Invalid(Error::invalid(format!(
                "the weight of {token:?} must be 0 or more, not {weight}"
            )));
        }
        *weights.entry(token).or_default() += weight;
    }
    let weights = Vec::from_iter(weights.into_iter().filter(|(_, weight)| *weight > 0.0));
    match weights.is_empty() {
        true => Query::<()>::none().into_json(),
        false => Json::late(move |context| context.engine().dot_product_query(node, &weights)),
    }
}
