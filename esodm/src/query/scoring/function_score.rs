//! Scores computed from fields: the `function_score` query and its functions.

use std::marker::PhantomData;
use std::time::Duration;

use crate::field::capability::{Located, Numeric, Temporal};
use crate::model::mapping::Node;
use crate::query::clause::{Clause, Extent};
use crate::query::options::{choices, option_sets, query_builders, scoped, setters};
use crate::query::typed::{Scope, erase};
use crate::query::{DateMath, Distance, IntoQuery, Query};
use crate::request_json::{Json, object};
use crate::{Field, GeoPoint, Script};

choices! {
    /// How the functions' values combine with each other.
    FunctionScoreMode {
        /// Their product. This is the default.
        Multiply = "multiply",
        /// Their sum.
        Sum = "sum",
        /// Their weighted mean.
        Avg = "avg",
        /// The first whose filter matches.
        First = "first",
        /// The highest.
        Max = "max",
        /// The lowest.
        Min = "min",
    }

    /// How the functions' result combines with the query's score.
    BoostMode {
        /// Their product. This is the default.
        Multiply = "multiply",
        /// The functions' result alone.
        Replace = "replace",
        /// Their sum.
        Sum = "sum",
        /// Their mean.
        Avg = "avg",
        /// The higher.
        Max = "max",
        /// The lower.
        Min = "min",
    }

    /// What is done to a field's value `x` before it is a score.
    Modifier {
        /// `x`
        None = "none",
        /// `log10(x)`
        Log = "log",
        /// `log10(x + 1)`
        Log1p = "log1p",
        /// `log10(x + 2)`
        Log2p = "log2p",
        /// `ln(x)`
        Ln = "ln",
        /// `ln(x + 1)`
        Ln1p = "ln1p",
        /// `ln(x + 2)`
        Ln2p = "ln2p",
        /// `x²`
        Square = "square",
        /// `√x`
        Sqrt = "sqrt",
        /// `1 / x`
        Reciprocal = "reciprocal",
    }

    /// How a score falls with the distance from an origin.
    Curve {
        /// Slowly, then quickly, then slowly. This is the default.
        Gauss = "gauss",
        /// Quickly, then slowly.
        Exp = "exp",
        /// Evenly, down to zero.
        Linear = "linear",
    }
}

/// A `function_score` query, from [`Query::function_score`].
#[must_use = "a query does nothing until a search is given it"]
pub struct FunctionScore<S> {
    body: Json,
    functions: Vec<Json>,
    extent: Extent,
    scope: Scope<S>,
}

/// One function of a [`FunctionScore`]. Fields make them too, with
/// [`value_factor`](Field::value_factor) and [`decay`](Field::decay).
#[must_use]
pub struct ScoreFunction<S> {
    body: Json,
    filter: Clause,
    extent: Extent,
    scope: Scope<S>,
}

scoped!(FunctionScore {
    body,
    functions,
    extent
});
scoped!(ScoreFunction {
    body,
    filter,
    extent
});
query_builders!(FunctionScore);

impl<S> Query<S> {
    /// Changes the scores of the query's matches by functions.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// use esodm::query::ScoreFunction;
    ///
    /// let f = Book::fields();
    /// let doubled_if_in_stock = ScoreFunction::constant(2.0).filter(f.stock.gt(0));
    /// let search = Book::search(Query::function_score(f.title.matches("sea")).function(doubled_if_in_stock));
    /// ```
    pub fn function_score(query: impl IntoQuery<S>) -> FunctionScore<S> {
        let mut extent = Extent::default();
        FunctionScore {
            body: object! { "query" => extent.admit(erase(query)) },
            functions: Vec::new(),
            extent,
            scope: PhantomData,
        }
    }
}

impl<S> FunctionScore<S> {
    /// Adds a function.
    pub fn function(mut self, function: ScoreFunction<S>) -> Self {
        self.extent.merge(function.extent);
        let filter = (!function.filter.is_all()).then(|| self.extent.admit(function.filter));
        self.functions
            .push(function.body.with_some("filter", filter));
        self
    }

    setters! {
        /// How the functions' values combine with each other.
        score_mode(FunctionScoreMode);
        /// How the functions' result combines with the query's score.
        boost_mode(BoostMode);
        /// The most that the functions' result can be.
        max_boost(f32);
        /// Leaves out the documents that score less.
        min_score(f32);
    }

    fn finish(self) -> Clause {
        let body = self.body.with("functions", self.functions);
        Clause::leaf(object! { "function_score" => body }, self.extent)
    }
}

impl<S> ScoreFunction<S> {
    fn new(body: Json, extent: Extent) -> Self {
        Self {
            body,
            filter: Clause::default(),
            extent,
            scope: PhantomData,
        }
    }

    /// A fixed value, mostly for use with [`filter`](Self::filter).
    pub fn constant(value: f32) -> Self {
        Self::new(object! { "weight" => value }, Extent::default())
    }

    /// The value of a script.
    pub fn script(script: Script) -> Self {
        Self::new(
            object! { "script_score" => object! { "script" => script } },
            Extent::default(),
        )
    }

    /// A number from 0 to 1 that differs on each search.
    pub fn random() -> Self {
        Self::new(object! { "random_score" => object! {} }, Extent::default())
    }

    /// A number from 0 to 1 that is the same for one seed until the document is written again.
    pub fn seeded_random(seed: i64) -> Self {
        let source = object! { "seed" => seed, "field" => "_seq_no" };
        Self::new(object! { "random_score" => source }, Extent::default())
    }

    /// Applies the function only to documents that match. Filters add up.
    pub fn filter(mut self, filter: impl IntoQuery<S>) -> Self {
        self.filter = self.filter.and(erase(filter));
        self
    }

    setters! {
        /// Multiplies the function's value. On a [`constant`](Self::constant) it is the value.
        weight(f32);
    }
}

option_sets! {
    /// The options of [`Field::value_factor_with`].
    ValueFactorOptions;
}

impl ValueFactorOptions {
    setters! {
        /// Multiplies the value, before the modifier.
        factor(f32);
        /// What is done to the value.
        modifier(Modifier);
        /// The value of a document that has none. Without it such a document is an error.
        missing(f64);
    }
}

/// The options of a decay function whose distances are of type `Length`.
#[derive(Debug, Clone)]
#[must_use]
pub struct DecayOptions<Length> {
    body: Json,
    curve: Curve,
    offset: Option<Length>,
}

impl<Length> DecayOptions<Length> {
    /// The shape of the fall.
    pub fn curve(mut self, curve: Curve) -> Self {
        self.curve = curve;
        self
    }

    /// How far from the origin the score starts to fall.
    pub fn offset(mut self, offset: Length) -> Self {
        self.offset = Some(offset);
        self
    }

    setters! {
        /// The score at `scale` beyond the offset, between 0 and 1. The default is 0.5.
        decay(f64);
    }
}

fn decay<S, Length: Into<Json>>(
    node: &Node,
    origin: Json,
    scale: Length,
    set: impl FnOnce(DecayOptions<Length>) -> DecayOptions<Length>,
) -> ScoreFunction<S> {
    let options = set(DecayOptions {
        body: object! { "origin" => origin, "scale" => scale.into() },
        curve: Curve::Gauss,
        offset: None,
    });
    let body = options.body.with_some("offset", options.offset);
    let function = object! { options.curve.as_str() => object! { node.path => body } };
    ScoreFunction::new(function, Extent::of(node))
}

macro_rules! decays {
    ($(
        $(#[$doc:meta])*
        $name:ident, $with:ident: $capability:ident, $origin:ty, $length:ty, $encode:expr;
    )*) => {$(
        $(#[$doc])*
        pub fn $name(self, origin: $origin, scale: $length) -> ScoreFunction<S>
        where
            K: $capability,
        {
            self.$with(origin, scale, |options| options)
        }

        #[doc = concat!("[`", stringify!($name), "`](Self::", stringify!($name), "), with options.")]
        pub fn $with(
            self,
            origin: $origin,
            scale: $length,
            options: impl FnOnce(DecayOptions<$length>) -> DecayOptions<$length>,
        ) -> ScoreFunction<S>
        where
            K: $capability,
        {
            decay(self.node, $encode(origin, self.node), scale, options)
        }
    )*};
}

impl<S, T, K> Field<S, T, K> {
    /// A score function whose value is the field's.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// let f = Book::fields();
    /// // Each score is multiplied by the number of copies.
    /// let query = Query::function_score(f.title.matches("sea")).function(f.stock.value_factor());
    /// ```
    pub fn value_factor(self) -> ScoreFunction<S>
    where
        K: Numeric,
    {
        self.value_factor_with(|options| options)
    }

    /// [`value_factor`](Self::value_factor), with options.
    pub fn value_factor_with(
        self,
        options: impl FnOnce(ValueFactorOptions) -> ValueFactorOptions,
    ) -> ScoreFunction<S>
    where
        K: Numeric,
    {
        let body = ValueFactorOptions::apply(object! { "field" => self.path() }, options);
        ScoreFunction::new(
            object! { "field_value_factor" => body },
            Extent::of(self.node),
        )
    }

    decays! {
        /// A score function that falls with the distance from a number.
        /// It is 1 at the origin or without a value, and 0.5 at `scale` from it.
        ///
        /// # Example
        /// ```
        /// # esodm::__example!(Book);
        /// let f = Book::fields();
        /// // A book of 1960 or 1980 scores half as much as one of 1970.
        /// let query = Query::function_score(f.title.matches("sea")).function(f.year.decay(1970.0, 10.0));
        /// ```
        decay, decay_with: Numeric, f64, f64, |origin, _| Json::from(origin);
        /// A score function that falls with the time from a date.
        /// It is 1 at the origin or without a value, and 0.5 at `scale` from it.
        ///
        /// # Example
        /// ```
        /// # esodm::__example!(Book);
        /// let f = Book::fields();
        /// let month = std::time::Duration::from_secs(30 * 24 * 60 * 60);
        /// let newness = f.added.date_decay(esodm::DateMath::now(), month);
        /// let query = Query::function_score(f.title.matches("sea")).function(newness);
        /// ```
        date_decay, date_decay_with: Temporal, impl Into<DateMath>, Duration,
            |origin, node| DateMath::encode_in_format(&Into::into(origin), node);
        /// A score function that falls with the distance from a point.
        /// It is 1 at the origin or without a value, and 0.5 at `scale` from it.
        ///
        /// # Example
        /// ```
        /// # esodm::__example!(Shop);
        /// let f = Shop::fields();
        /// let nearness = f.place.geo_decay(GeoPoint::new(48.86, 2.35), esodm::Distance::kilometers(2.0));
        /// let query = Query::function_score(f.reviews.any(|review| review.stars.gte(4))).function(nearness);
        /// ```
        geo_decay, geo_decay_with: Located, GeoPoint, Distance, |origin, _| Json::from(origin);
    }
}
