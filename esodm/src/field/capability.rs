//! What each [`kind`](crate::kind) of field can do.
//!
//! Handle methods are bounded by these traits, so an operation that the engine would refuse does
//! not compile. They are sealed; name them to write functions that take any suitable handle.
//!
//! # Example
//! ```
//! # esodm::__example!(Book);
//! use esodm::{Field, capability::Textual};
//!
//! // It takes `title` and `author`. A call with `year` does not compile.
//! fn starts_with_a<T, K: Textual>(field: Field<Book, T, K>) -> Query<Book> {
//!     field.prefix("A")
//! }
//! ```

use super::{Field, In, Parent};
use crate::kind::{Kind, Nested};

/// Declares a capability and the kinds that have it. `Raw` has them all, and a field with
/// multi-fields has those of its own kind.
macro_rules! capabilities {
    ($($(#[$doc:meta])* $name:ident: [$($kind:ident)*], $message:literal, $note:literal;)*) => {$(
        $(#[$doc])*
        #[diagnostic::on_unimplemented(message = $message, label = "not for this field", note = $note)]
        pub trait $name: crate::kind::Kind {}
        $(
            #[diagnostic::do_not_recommend]
            impl $name for crate::kind::$kind {}
        )*
        #[diagnostic::do_not_recommend]
        impl $name for crate::kind::Raw {}
        #[diagnostic::do_not_recommend]
        impl<K: $name, M: 'static> $name for crate::kind::Multi<K, M> {}
    )*};
}

capabilities! {
    /// Can be compared with an exact value.
    Exact: [Keyword TextKeyword Integer Float Boolean Ip Date],
        "cannot match a `{Self}` field exactly",
        "search analysed text with `.matches(…)`, or map it `#[es(text, keyword)]` to have both";
    /// Can be compared with bounds.
    Ordered: [Keyword TextKeyword Integer Float Ip Date],
        "cannot compare a `{Self}` field with a bound",
        "numbers, dates, addresses and keywords have an order; map text `#[es(text, keyword)]`";
    /// Can be sorted on.
    Sortable: [Keyword TextKeyword Integer Float Boolean Ip Date],
        "cannot sort on a `{Self}` field",
        "numbers, dates, booleans, addresses and keywords sort; map text `#[es(text, keyword)]`";
    /// Can be grouped by and counted.
    Aggregatable: [Keyword TextKeyword Integer Float Boolean Ip Date],
        "cannot aggregate on a `{Self}` field",
        "numbers, dates, booleans, addresses and keywords aggregate; map text `#[es(text, keyword)]`";
    /// Is a number.
    Numeric: [Integer Float],
        "this `{Self}` field is not a number",
        "this operation needs an integer or float field";
    /// Is a date.
    Temporal: [Date],
        "this `{Self}` field is not a date",
        "this operation needs a `date` or `date_nanos` field";
    /// Is a number or a date.
    Measurable: [Integer Float Date],
        "this `{Self}` field is not a number or a date",
        "for the first or last keyword, order its `terms()` by key";
    /// Can be divided into ranges.
    Divisible: [Integer Float Date Ip],
        "cannot divide a `{Self}` field into ranges",
        "numbers, dates and addresses divide; group by other values with `terms()`";
    /// Is an IP address.
    Addressed: [Ip],
        "this `{Self}` field is not an IP address",
        "this operation needs an `IpAddr` field";
    /// Is analysed into terms with positions.
    Analysed: [Text TextKeyword SearchAsYouType],
        "this `{Self}` field is not analysed text",
        "mark the field `#[es(text)]`, or match it exactly with `.eq(…)`";
    /// Is a point on the globe.
    Located: [GeoPoint],
        "this `{Self}` field is not a geo point",
        "this operation needs a `GeoPoint` field";
    /// Is a shape on the globe.
    Shaped: [GeoShape],
        "this `{Self}` field is not a geo shape",
        "this operation needs a `GeoShape` field; a point has `.intersects_shape(…)`";
    /// Is a point or a shape on the globe.
    Spatial: [GeoPoint GeoShape],
        "this `{Self}` field is not on the globe",
        "this operation needs a `GeoPoint` or `GeoShape` field";
    /// Is indexed, so that the engine knows whether it has a value.
    Searchable: [
        Keyword Text TextKeyword SearchAsYouType Completion Integer Float Boolean Ip Date Range
        GeoPoint GeoShape Object Schemaless Join Percolator RankFeature Vector
    ],
        "cannot ask whether a `{Self}` field has a value",
        "the engine keeps no record of that for binary, unindexed and `rank_features` fields";
    /// Is indexed as strings: keywords or analysed terms.
    Textual: [Keyword Text TextKeyword SearchAsYouType],
        "this `{Self}` field is not a string",
        "this operation needs a keyword or text field";
    /// Can be searched for a user's text, beside other fields.
    Matchable: [Keyword Text TextKeyword SearchAsYouType Integer Float Boolean Ip Date Schemaless],
        "cannot search a `{Self}` field for text",
        "name a text, keyword, number, date, address or boolean field";
    /// Is a range of values.
    Interval: [Range],
        "this `{Self}` field is not a range",
        "this operation needs a `Bounds` field; ask whether a list holds a value with `.eq(…)`";
    /// Has keys that the mapping does not list.
    Keyed: [Schemaless],
        "this `{Self}` field has no keys",
        "this operation needs a map or a `#[es(schemaless)]` field; a struct's fields are `f.outer.inner`";
    /// Relates parents and children.
    Joining: [Join],
        "this `{Self}` field does not relate parents and children",
        "this operation needs a `Join` field";
    /// Holds a stored query.
    Percolating: [Percolator],
        "this `{Self}` field holds no query",
        "this operation needs a `StoredQuery` field";
    /// Feeds the completion suggester.
    Completing: [Completion],
        "this `{Self}` field does not complete prefixes",
        "this operation needs a `Completion` field, or a string marked `#[es(completion)]`";
    /// Is one rank feature.
    Feature: [RankFeature],
        "this `{Self}` field is not a rank feature",
        "mark a number `#[es(rank_feature)]`; for a map of features use `.rank_feature_of(…)`";
    /// Is a map of rank features.
    Features: [RankFeatures],
        "this `{Self}` field is not a map of rank features",
        "mark a map of numbers `#[es(rank_features)]`";
    /// Is a map of weighted tokens.
    Weighted: [SparseVector RankFeatures],
        "this `{Self}` field is not a sparse vector",
        "mark a map of numbers `#[es(sparse_vector)]`";
}

#[diagnostic::do_not_recommend]
impl<M: 'static> Searchable for Nested<M> {}

/// Is a list of objects that are searched one by one, in a field of type `T` in the scope `S`.
#[diagnostic::on_unimplemented(
    message = "this `{Self}` field is not nested",
    label = "not for this field",
    note = "mark a list of structs `#[es(nested)]`; a plain list is searched like a single value"
)]
pub trait Nesting<S, T>: Kind + Sized {
    /// The scope of the objects' fields.
    type Scope: 'static;

    /// The handles of the objects' fields.
    type Fields: 'static;

    #[doc(hidden)]
    fn __fields(field: Field<S, T, Self>) -> &'static Self::Fields;
}

#[diagnostic::do_not_recommend]
impl<S: 'static, T, M: 'static> Nesting<S, T> for Nested<M>
where
    Self: Parent<S, T>,
{
    type Scope = In<S, M>;
    type Fields = <Self as Parent<S, T>>::Children;

    fn __fields(field: Field<S, T, Self>) -> &'static Self::Fields {
        field.children()
    }
}
