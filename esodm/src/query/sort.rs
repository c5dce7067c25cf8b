//! The order of hits.

use std::borrow::Cow;
use std::fmt;
use std::marker::PhantomData;

use super::clause::Extent;
use super::hidden_keys;
use super::options::choices;
use super::sort_key::{SortKey, SortedBy};
use super::typed::{Scope, erase, only_on};
use super::{DistanceType, DistanceUnit, IntoQuery, Query};
use crate::field::capability::{Located, Nesting, Sortable};
use crate::model::mapping::Node;
use crate::request_json::{Json, object};
use crate::{Engine, Field, GeoPoint, Result, Script};

choices! {
    /// Which value stands for a document that has several.
    SortMode {
        /// The lowest, which is the default of an ascending sort.
        Min = "min",
        /// The highest, which is the default of a descending sort.
        Max = "max",
        /// The sum of the numbers.
        Sum = "sum",
        /// The mean of the numbers.
        Avg = "avg",
        /// The median of the numbers.
        Median = "median",
    }
}

/// One key in the order of hits: a field, the score, a distance or a script.
///
/// Handles make most of them: `f.year.desc()`, `f.shop.nearest(here)`, or
/// `f.reviews.sort_by(|r| r.stars.desc())`.
#[must_use = "a sort does nothing until a search is given it"]
pub struct Sort<S> {
    order: SortKey,
    scope: Scope<S>,
}

/// A [`Sort`] or a reference to one. It is sealed.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a sort on `{S}`",
    label = "expected a sort on `{S}`",
    note = "a sort is a field of the same document with a direction, such as `f.year.desc()`",
    note = "reach a nested field's objects with `f.reviews.sort_by(|r| r.stars.desc())`"
)]
pub trait IntoSort<S>: Sealed {
    /// The sort that this stands for.
    fn into_sort(self) -> Sort<S>;
}

pub trait Sealed {}

impl<S> Sealed for Sort<S> {}
impl<S> Sealed for &Sort<S> {}

#[diagnostic::do_not_recommend]
impl<S> IntoSort<S> for Sort<S> {
    fn into_sort(self) -> Self {
        self
    }
}

#[diagnostic::do_not_recommend]
impl<S> IntoSort<S> for &Sort<S> {
    fn into_sort(self) -> Sort<S> {
        self.clone()
    }
}

impl<S, T, K> Field<S, T, K> {
    /// Sorts by the field, lowest first. Documents that lack it come last.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// let f = Book::fields();
    /// let cheapest_first = Book::all().sort(f.price.asc());
    /// ```
    pub fn asc(self) -> Sort<S>
    where
        K: Sortable,
    {
        Sort::new(
            SortedBy::Field(self.node),
            self.node.exact_path(),
            object! {},
        )
        .of(self.node)
    }

    /// Sorts by the field, highest first. Documents that lack it come last.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// let f = Book::fields();
    /// // Books of the same year are in the order of their titles.
    /// let newest_first = Book::all().sort(f.year.desc()).sort(f.title.asc());
    /// ```
    pub fn desc(self) -> Sort<S>
    where
        K: Sortable,
    {
        self.asc().desc()
    }

    /// Sorts by the distance from this point, nearest first. A hit's sort value is that distance,
    /// in meters unless [`unit`](Sort::unit) says otherwise.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Shop);
    /// let f = Shop::fields();
    /// let nearest_first = Shop::all().sort(f.place.nearest(GeoPoint::new(48.86, 2.35)));
    /// ```
    pub fn nearest(self, origin: GeoPoint) -> Sort<S>
    where
        K: Located,
    {
        let body = object! { self.path() => origin };
        let mut sort = Sort::new(SortedBy::Distance, "_geo_distance", body).of(self.node);
        let antipode = GeoPoint::new(-origin.lat, origin.lon - 180.0_f64.copysign(origin.lon));
        sort.order.antipode = Some((self.node, antipode));
        sort
    }

    /// Sorts by a field of the nested objects, as in `f.reviews.sort_by(|r| r.stars.desc())`.
    /// [`mode`](Sort::mode) says which of their values counts.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Shop);
    /// use esodm::query::SortMode;
    ///
    /// let f = Shop::fields();
    /// let best_first = Shop::all().sort(f.reviews.sort_by(|review| review.stars.desc().mode(SortMode::Avg)));
    /// ```
    pub fn sort_by(self, sort: impl FnOnce(&'static K::Fields) -> Sort<K::Scope>) -> Sort<S>
    where
        K: Nesting<S, T>,
    {
        self.sort_by_matching(|_| Query::all(), sort)
    }

    /// [`sort_by`](Self::sort_by), counting only the objects that match the filter.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Shop);
    /// let f = Shop::fields();
    /// let best_coffee = f.reviews.sort_by_matching(|r| r.body.matches("coffee"), |r| r.stars.desc());
    /// let search = Shop::all().sort(best_coffee);
    /// ```
    pub fn sort_by_matching<Q>(
        self,
        filter: impl FnOnce(&'static K::Fields) -> Q,
        sort: impl FnOnce(&'static K::Fields) -> Sort<K::Scope>,
    ) -> Sort<S>
    where
        K: Nesting<S, T>,
        Q: IntoQuery<K::Scope>,
    {
        let fields = K::__fields(self);
        Sort::from_order(sort(fields).order.through(self.node, erase(filter(fields))))
    }
}

impl<S> Sort<S> {
    /// By score, best first.
    pub fn score() -> Self {
        Self::new(SortedBy::Score, "_score", object! {}).desc()
    }

    /// In the order of the index, which is the cheapest and means nothing.
    pub fn index_order() -> Self {
        Self::new(SortedBy::IndexOrder, "_doc", object! {})
    }

    /// By the number that a script gives, lowest first.
    pub fn by_script(script: Script) -> Self {
        Self::new(
            SortedBy::Script,
            "_script",
            object! { "type" => "number", "script" => script },
        )
    }

    /// By the text that a script gives, lowest first.
    pub fn by_text_script(script: Script) -> Self {
        Self::by_script(script).with_option("type", "string")
    }

    /// Lowest first.
    pub fn asc(mut self) -> Self {
        self.order.descending = false;
        self
    }

    /// Highest first.
    pub fn desc(mut self) -> Self {
        self.order.descending = true;
        self
    }

    /// The other direction. Documents that lack the field change ends too.
    pub fn reversed(mut self) -> Self {
        self.order.descending ^= true;
        self.order.missing_first ^= true;
        self
    }

    /// Puts the documents that lack the field first.
    pub fn missing_first(mut self) -> Self {
        self.order.missing_first = true;
        self.only_if(
            |by| matches!(by, SortedBy::Field(_) | SortedBy::Key),
            "missing_first",
            "a field",
        )
    }

    /// Puts the documents that lack the field last, as they are by default.
    pub fn missing_last(mut self) -> Self {
        self.order.missing_first = false;
        self
    }

    /// Which value stands for a document that has several.
    pub fn mode(mut self, mode: SortMode) -> Self {
        self.order.mode = Some(mode);
        let has_values = |by| !matches!(by, SortedBy::Score | SortedBy::IndexOrder);
        self.with_option("mode", mode).only_if(
            has_values,
            "mode",
            "a field, a distance or a script",
        )
    }

    /// The unit of a distance sort's values.
    pub fn unit(self, unit: DistanceUnit) -> Self {
        self.with_distance_option("unit", unit.into())
    }

    /// How a distance sort computes distances.
    pub fn distance_type(self, distance_type: DistanceType) -> Self {
        self.with_distance_option("distance_type", distance_type.into())
    }

    /// Treats the documents of an index that does not map the field as lacking it. Without this
    /// such an index is an error.
    pub fn ignore_unmapped(self) -> Self {
        match self.order.by {
            SortedBy::Field(node) if node.exact_path() == node.path => {
                self.with_option("unmapped_type", sorts_as(node.engine_type))
            }
            SortedBy::Field(_) | SortedBy::Key => self.with_option("unmapped_type", "keyword"),
            SortedBy::Distance => self.with_option("ignore_unmapped", true),
            SortedBy::Score | SortedBy::IndexOrder | SortedBy::Script => self,
        }
    }

    fn new(by: SortedBy, name: impl Into<Cow<'static, str>>, body: Json) -> Self {
        Self::from_order(SortKey {
            by,
            name: name.into(),
            body,
            descending: false,
            missing_first: false,
            mode: None,
            antipode: None,
            nested: None,
            extent: Extent::default(),
        })
    }

    fn from_order(order: SortKey) -> Self {
        Self {
            order,
            scope: PhantomData,
        }
    }

    fn of(mut self, node: &Node) -> Self {
        self.order.extent = Extent::of(node);
        self
    }

    pub(super) fn by_key(node: &Node, path: Result<String>) -> Self {
        match path {
            Ok(path) => Self::new(SortedBy::Key, path, object! {}).of(node),
            Err(error) => Self::new(SortedBy::Key, "", Json::Invalid(error)),
        }
    }

    fn with_distance_option(self, key: &'static str, value: Json) -> Self {
        self.with_option(key, value).only_if(
            |by| matches!(by, SortedBy::Distance),
            key,
            "a distance",
        )
    }

    fn only_if(mut self, suits: fn(SortedBy) -> bool, option: &str, needed: &str) -> Self {
        if !suits(self.order.by) {
            self.order.refuse(option, needed);
        }
        self
    }

    pub(crate) fn with_option(mut self, key: &'static str, value: impl Into<Json>) -> Self {
        self.order.body.set(key, value);
        self
    }

    /// The field that it sorts by, if it does.
    #[cfg(feature = "web")]
    pub(crate) fn field(&self) -> Option<&'static Node> {
        self.order().field()
    }

    pub(crate) fn order(&self) -> super::Order {
        self.order.order()
    }

    pub(super) fn extent(&self) -> Extent {
        self.order.extent
    }

    /// The keys that give this order in a search, where `is_first` if no other comes before.
    pub(crate) fn into_search_keys(self, is_first: bool) -> Vec<Json> {
        let constant =
            (is_first && self.order.is_misjudged_by_skipping()).then(hidden_keys::constant);
        let own = match self.order.by {
            SortedBy::Field(node) if node.engine_type == "wildcard" && self.order.descending => {
                let key = Engine::stating_missing(node, self.order.into_json());
                vec![only_on(Engine::require_descending_wildcard, key)]
            }
            SortedBy::Field(node) => vec![Engine::stating_missing(node, self.order.into_json())],
            _ => self.into_keys(),
        };
        constant.into_iter().chain(own).collect()
    }

    /// The keys that give this order among inner hits.
    pub(crate) fn into_keys(self) -> Vec<Json> {
        let first = self
            .order
            .by_antipode()
            .into_iter()
            .flat_map(hidden_keys::hidden);
        first.chain([self.order.into_json()]).collect()
    }

    pub(crate) fn into_keys_within(self, nested_path: Option<&str>) -> Json {
        self.extent().confine(nested_path, self.into_keys().into())
    }
}

/// An unmapped field is made up from its type alone, which some types cannot be.
fn sorts_as(engine_type: &'static str) -> &'static str {
    match engine_type {
        "scaled_float" => "double",
        "token_count" => "integer",
        "constant_keyword" | "wildcard" => "keyword",
        other => other,
    }
}

impl<S> Clone for Sort<S> {
    fn clone(&self) -> Self {
        Self::from_order(self.order.clone())
    }
}

/// Prints the sort's JSON.
impl<S> fmt::Debug for Sort<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Sort({:?})", self.order.clone().into_json())
    }
}
