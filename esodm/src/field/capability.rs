//! What each [`kind`](crate::kind) of field can do.
//!
//! Handle methods are bounded by these traits, so an operation that the engine would refuse does
//! not compile. They are sealed; name them to write functions that take any suitable handle.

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
        "a `{Self}` field is not a number",
        "this operation needs an integer or float field";
    /// Is a date.
    Temporal: [Date],
        "a `{Self}` field is not a date",
        "this operation needs a `date` or `date_nanos` field";
    /// Is analysed into terms with positions.
    Analysed: [Text TextKeyword SearchAsYouType],
        "a `{Self}` field is not analysed text",
        "mark the field `#[es(text)]`, or match it exactly with `.eq(…)`";
    /// Is a point on the globe.
    Located: [GeoPoint],
        "a `{Self}` field is not a geo point",
        "this operation needs a `GeoPoint` field";
}
