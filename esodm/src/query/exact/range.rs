//! Comparisons with bounds, and queries on range fields.

use std::ops::{Bound, RangeBounds};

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
            self.bounded(object! { stringify!($name) => self.value(bound) })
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
            self.bounded(self.value_bounds(&range).with("relation", $relation))
        }
    )*};
}

impl<S, T, K> Field<S, T, K> {
    comparisons! {
        /// The field has a value above this one.
        gt;
        /// The field has this value or one above it.
        gte;
        /// The field has a value below this one.
        lt;
        /// The field has this value or one below it.
        lte;
    }

    /// The field has a value in this range, such as `2000..2010` or `..=5`. In a list one value
    /// must meet both ends, which `gte(…) & lt(…)` does not ask.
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
        let body = bounds(&range, |date| date.encode(self.node));
        self.bounded(DateRangeOptions::apply(body, options))
    }

    /// The field's range holds this value.
    pub fn contains(self, value: impl Arg<T::Leaf>) -> Query<S>
    where
        K: Interval,
        T: FieldType,
    {
        let value = self.value(value);
        self.bounded(object! { "gte" => value.clone(), "lte" => value })
    }

    relations! {
        /// The field's range shares a value with this one.
        intersects_range = "intersects";
        /// The field's range holds all of this one.
        contains_range = "contains";
        /// The field's range lies inside this one.
        within_range = "within";
    }

    fn value_bounds<A: Arg<T::Leaf> + Clone>(self, range: &impl RangeBounds<A>) -> Json
    where
        T: FieldType,
    {
        bounds(range, |bound| self.value(bound.clone()))
    }

    fn bounded(self, body: Json) -> Query<S> {
        Query::keyed(self.node, "range", self.node.exact_path(), body)
    }
}

fn bounds<A>(range: &impl RangeBounds<A>, encode: impl Fn(&A) -> Json) -> Json {
    let ends = [
        (range.start_bound(), "gte", "gt"),
        (range.end_bound(), "lte", "lt"),
    ];
    ends.into_iter()
        .fold(object! {}, |body, (end, inclusive, exclusive)| match end {
            Bound::Included(value) => body.with(inclusive, encode(value)),
            Bound::Excluded(value) => body.with(exclusive, encode(value)),
            Bound::Unbounded => body,
        })
}
