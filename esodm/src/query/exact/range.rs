//! Comparisons with bounds, and queries on range fields.

use std::ops::Bound::{Excluded, Included, Unbounded};
use std::ops::RangeBounds;

use super::comparison::{self, Ends};
use crate::field::capability::{Interval, Ordered, Temporal};
use crate::model::mapping::FieldType;
use crate::query::options::option_sets;
use crate::query::{DateMath, Query};
use crate::request_json::{Json, object};
use crate::{Arg, Field};

option_sets! {
    /// The options of a range of dates.
    DateRangeOptions;
}

impl DateRangeOptions {
    /// The zone in which dates are rounded, and in which those without a zone are read: an offset
    /// such as `+01:00`, or a name such as `Europe/Paris`. The default is UTC.
    pub fn time_zone(mut self, zone: impl Into<String>) -> Self {
        self.body.set("time_zone", zone.into());
        self
    }
}

macro_rules! comparisons {
    ($($(#[$doc:meta])* $name:ident;)*) => {$(
        $(#[$doc])*
        pub fn $name(self, bound: impl Arg<T::Leaf>) -> Query<S>
        where
            K: Ordered,
            T: FieldType,
        {
            let ends = one_sided(stringify!($name), self.value(bound));
            self.bounded(comparison::bounds(self.node, ends))
        }
    )*};
}

macro_rules! relations {
    ($($(#[$doc:meta])* $name:ident = $relation:literal;)*) => {$(
        $(#[$doc])*
        pub fn $name<A: Arg<T::Leaf> + Clone>(self, range: impl RangeBounds<A>) -> Query<S>
        where
            K: Interval,
            T: FieldType,
        {
            self.related_to(self.ends(&range), $relation)
        }
    )*};
}

impl<S, T, K> Field<S, T, K> {
    comparisons! {
        /// The field has a value above this one.
        ///
        /// # Example
        /// ```
        /// # esodm::__example!(Book);
        /// let f = Book::fields();
        /// let in_stock = Book::filter(f.stock.gt(0));
        /// ```
        gt;
        /// The field has this value or one above it.
        ///
        /// # Example
        /// ```
        /// # esodm::__example!(Book);
        /// let f = Book::fields();
        /// let since_2000 = Book::filter(f.year.gte(2000));
        /// ```
        gte;
        /// The field has a value below this one.
        ///
        /// # Example
        /// ```
        /// # esodm::__example!(Book);
        /// let f = Book::fields();
        /// let cheap = Book::filter(f.price.lt(10.0));
        /// ```
        lt;
        /// The field has this value or one below it.
        ///
        /// # Example
        /// ```
        /// # esodm::__example!(Book);
        /// let f = Book::fields();
        /// let added_by_now = Book::filter(f.added.lte(chrono::Utc::now()));
        /// ```
        lte;
    }

    /// The field has a value in this range, such as `2000..2010` or `..=5`. In a list one value
    /// must meet both ends, which `gte(…) & lt(…)` does not ask.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// let f = Book::fields();
    /// let sixties = Book::filter(f.year.in_range(1960..1970));
    /// ```
    pub fn in_range<A: Arg<T::Leaf> + Clone>(self, range: impl RangeBounds<A>) -> Query<S>
    where
        K: Ordered,
        T: FieldType,
    {
        self.bounded(self.value_bounds(&range))
    }

    /// [`in_range`](Self::in_range) on a date, with options.
    pub fn in_range_with<A: Arg<T::Leaf> + Clone>(
        self,
        range: impl RangeBounds<A>,
        options: impl FnOnce(DateRangeOptions) -> DateRangeOptions,
    ) -> Query<S>
    where
        K: Temporal,
        T: FieldType,
    {
        self.bounded(DateRangeOptions::apply(self.value_bounds(&range), options))
    }

    /// The field has a date in a range that the engine works out, such as
    /// `DateMath::now().minus(7, DateUnit::Day)..`.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// use esodm::{DateMath, DateUnit};
    ///
    /// let f = Book::fields();
    /// let this_month = Book::filter(f.added.during(DateMath::now().round(DateUnit::Month)..));
    /// ```
    pub fn during(self, range: impl RangeBounds<DateMath>) -> Query<S>
    where
        K: Temporal,
    {
        self.during_with(range, |options| options)
    }

    /// [`during`](Self::during), with options.
    pub fn during_with(
        self,
        range: impl RangeBounds<DateMath>,
        options: impl FnOnce(DateRangeOptions) -> DateRangeOptions,
    ) -> Query<S>
    where
        K: Temporal,
    {
        let options = DateRangeOptions::apply(object! {}, options);
        let is_zoned = options.get("time_zone").is_some();
        let ends = [(range.start_bound(), true), (range.end_bound(), false)]
            .map(|(bound, is_start)| DateMath::at_unit_start(bound, is_start, is_zoned));
        let instants = ends.each_ref().map(|bound| match bound {
            Included(date) | Excluded(date) => date.instant(),
            Unbounded => None,
        });
        let [start, end] = ends.map(|bound| bound.map(|date| date.encode()));
        let body = comparison::date_bounds(self.node, (start, end), instants);
        self.bounded(body.with_some("time_zone", options.get("time_zone").cloned()))
    }

    /// The field's range holds this value.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!();
    /// #[derive(Serialize, Deserialize, Document)]
    /// #[es(index = "games")]
    /// struct Game { ages: esodm::Bounds<i32> }
    ///
    /// let for_a_child_of_nine = Game::filter(Game::fields().ages.contains(9));
    /// ```
    pub fn contains(self, value: impl Arg<T::Leaf>) -> Query<S>
    where
        K: Interval,
        T: FieldType,
    {
        let value = self.value(value);
        self.related_to((Included(value.clone()), Included(value)), "intersects")
    }

    relations! {
        /// The field's range shares a value with this one.
        ///
        /// # Example
        /// ```
        /// # esodm::__example!();
        /// #[derive(Serialize, Deserialize, Document)]
        /// #[es(index = "games")]
        /// struct Game { ages: esodm::Bounds<i32> }
        ///
        /// let for_some_teenagers = Game::filter(Game::fields().ages.intersects_range(13..=19));
        /// ```
        intersects_range = "intersects";
        /// The field's range holds all of this one.
        ///
        /// # Example
        /// ```
        /// # esodm::__example!();
        /// #[derive(Serialize, Deserialize, Document)]
        /// #[es(index = "games")]
        /// struct Game { ages: esodm::Bounds<i32> }
        ///
        /// let for_all_teenagers = Game::filter(Game::fields().ages.contains_range(13..=19));
        /// ```
        contains_range = "contains";
        /// The field's range lies inside this one.
        ///
        /// # Example
        /// ```
        /// # esodm::__example!();
        /// #[derive(Serialize, Deserialize, Document)]
        /// #[es(index = "games")]
        /// struct Game { ages: esodm::Bounds<i32> }
        ///
        /// let for_children_only = Game::filter(Game::fields().ages.within_range(..13));
        /// ```
        within_range = "within";
    }

    fn value_bounds<A: Arg<T::Leaf> + Clone>(self, range: &impl RangeBounds<A>) -> Json
    where
        T: FieldType,
    {
        comparison::bounds(self.node, self.ends(range))
    }

    fn ends<A: Arg<T::Leaf> + Clone>(self, range: &impl RangeBounds<A>) -> Ends
    where
        T: FieldType,
    {
        let [start, end] = [range.start_bound(), range.end_bound()]
            .map(|bound| bound.map(|value| self.value(value.clone())));
        (start, end)
    }

    fn related_to(self, ends: Ends, relation: &'static str) -> Query<S> {
        let related = |body: Json| self.bounded(body.with("relation", relation));
        if !matches!((&ends, relation), ((Unbounded, Unbounded), "contains")) {
            let days = comparison::day_bounds(self.node, &ends, relation == "within");
            return related(days.unwrap_or_else(|| comparison::bounds(self.node, ends)));
        }
        // The engines take a range with no bounds for `exists`, so it is asked in two halves.
        let (middle, format) = match self.node.engine_type {
            "ip_range" => ("::1", None),
            "date_range" => ("0.0", Some("epoch_millis")),
            _ => ("0", None),
        };
        let half = |end| related(object! { end => middle }.with_some("format", format));
        half("lte") & half("gte")
    }

    fn bounded(self, body: Json) -> Query<S> {
        Query::on(self.node, comparison::range_of(self.node, body))
    }
}

fn one_sided(comparison: &str, value: Json) -> Ends {
    match comparison {
        "gt" => (Excluded(value), Unbounded),
        "gte" => (Included(value), Unbounded),
        "lt" => (Unbounded, Excluded(value)),
        _ => (Unbounded, Included(value)),
    }
}
