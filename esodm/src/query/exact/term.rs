//! Exact matches, and whether a field has a value.

use crate::field::capability::{Exact, Numeric, Searchable, Textual};
use crate::model::mapping::{FieldType, Id, Model, Node};
use crate::query::clause::{Clause, Extent, batches};
use crate::query::date_math::pin_fraction;
use crate::query::{Lookup, Query};
use crate::request_json::{Json, object};
use crate::{Arg, Error, Field, Script};

/// Newer versions of Elasticsearch hold an `ids` query to the default result window.
const MOST_IDS: usize = 10_000;

impl<S, T, K> Field<S, T, K> {
    pub(crate) fn value(self, value: impl Arg<T::Leaf>) -> Json
    where
        T: FieldType,
    {
        pin_fraction(self.node, self.encode(value.into_value()))
    }

    fn values(self, values: impl IntoIterator<Item = impl Arg<T::Leaf>>) -> Vec<Json>
    where
        T: FieldType,
    {
        values.into_iter().map(|value| self.value(value)).collect()
    }

    /// The field is this value, or its list holds it: a `term` query.
    pub fn eq(self, value: impl Arg<T::Leaf>) -> Query<S>
    where
        K: Exact,
        T: FieldType,
    {
        Query::from_clause(Clause::term(self.node, self.value(value)))
    }

    /// The opposite of [`eq`](Self::eq), so it matches documents that lack the field too.
    pub fn ne(self, value: impl Arg<T::Leaf>) -> Query<S>
    where
        K: Exact,
        T: FieldType,
    {
        !self.eq(value)
    }

    /// The field is this text, whatever the case of its ASCII letters.
    pub fn eq_ignore_case(self, text: impl AsRef<str>) -> Query<S>
    where
        K: Exact + Textual,
    {
        let body = object! { "value" => text.as_ref(), "case_insensitive" => true };
        Query::keyed(self.node, "term", self.node.exact_path(), body)
    }

    /// The field has any of these values: a `terms` query. No values match nothing, and there is
    /// no upper limit.
    pub fn one_of(self, values: impl IntoIterator<Item = impl Arg<T::Leaf>>) -> Query<S>
    where
        K: Exact,
        T: FieldType,
    {
        let extent = Extent::of(self.node);
        Query::from_clause(Clause::terms(
            self.node.exact_path(),
            self.values(values),
            extent,
        ))
    }

    /// The opposite of [`one_of`](Self::one_of), so it matches documents that lack the field too.
    pub fn none_of(self, values: impl IntoIterator<Item = impl Arg<T::Leaf>>) -> Query<S>
    where
        K: Exact,
        T: FieldType,
    {
        !self.one_of(values)
    }

    /// The field's list holds every one of these values.
    pub fn all_of(self, values: impl IntoIterator<Item = impl Arg<T::Leaf>>) -> Query<S>
    where
        K: Exact,
        T: FieldType,
    {
        Query::all_of(values.into_iter().map(|value| self.eq(value)))
    }

    /// The field has any of the values that another stored document holds.
    pub fn one_of_lookup(self, values: Lookup<T::Leaf>) -> Query<S>
    where
        K: Exact,
        T: FieldType,
    {
        Query::keyed(
            self.node,
            "terms",
            self.node.exact_path(),
            values.into_json(),
        )
    }

    /// The field's list holds as many of these values as the document's field `required` says.
    pub fn terms_set<U, L: Numeric>(
        self,
        values: impl IntoIterator<Item = impl Arg<T::Leaf>>,
        required: Field<S, U, L>,
    ) -> Query<S>
    where
        K: Exact,
        T: FieldType,
    {
        let body = object! {
            "terms" => self.values(values),
            "minimum_should_match_field" => required.path(),
        };
        let mut extent = Extent::of(self.node);
        extent.merge(Extent::of(required.node));
        let json = object! { "terms_set" => object! { self.node.exact_path() => body } };
        Query::from_clause(Clause::leaf(json, extent))
    }

    /// The field's list holds as many of these values as the script says. It can read their
    /// number from `params.num_terms`.
    pub fn terms_set_by_script(
        self,
        values: impl IntoIterator<Item = impl Arg<T::Leaf>>,
        required: Script,
    ) -> Query<S>
    where
        K: Exact,
        T: FieldType,
    {
        let body =
            object! { "terms" => self.values(values), "minimum_should_match_script" => required };
        Query::keyed(self.node, "terms_set", self.node.exact_path(), body)
    }

    /// The field has a value. `None` and an empty list are no value; an empty string is one.
    pub fn exists(self) -> Query<S>
    where
        K: Searchable,
    {
        Query::on(self.node, exists(self.node))
    }

    /// The opposite of [`exists`](Self::exists).
    pub fn is_missing(self) -> Query<S>
    where
        K: Searchable,
    {
        !self.exists()
    }
}

fn exists(node: &Node) -> Json {
    if node.property.is_group() {
        return Json::Invalid(Error::invalid(
            "a flattened struct or a variant is not stored as a field, so it has no `exists`; \
             ask it of one of its fields",
        ));
    }
    // Nested objects are documents of their own, which an `exists` on their parent does not see.
    if node.engine_type == "nested" {
        let any_object = object! { "path" => node.path, "query" => Clause::default().into_json() };
        return object! { "nested" => any_object };
    }
    let own = object! { "exists" => object! { "field" => node.path } };
    let holds_nested = |child: &&&'static Node| {
        child
            .descendants()
            .iter()
            .any(|below| below.engine_type == "nested")
    };
    let mut ways: Vec<Json> = node
        .properties
        .iter()
        .filter(holds_nested)
        .map(|child| exists(child))
        .collect();
    if ways.is_empty() {
        return own;
    }
    ways.push(own);
    object! { "bool" => object! { "should" => ways } }
}

impl<D: Model> Query<D> {
    /// Matches the documents with these ids. No ids match nothing, and there is no upper limit.
    pub fn ids(ids: impl IntoIterator<Item = impl Arg<D::Id>>) -> Self {
        let ids = ids.into_iter().map(|id| id.into_value().to_id().into());
        Self::from_clause(any_id(ids.collect()))
    }
}

pub(crate) fn any_id(ids: Vec<Json>) -> Clause {
    batches(ids, MOST_IDS)
        .map(|batch| object! { "ids" => object! { "values" => batch } })
        .map(|json| Clause::leaf(json, Extent::default()))
        .fold(Clause::none(), Clause::or)
}
