//! Which engine types and parameters suit which Rust types. The derives assert these bounds, so
//! the compiler reports a misfit at the attribute.

use super::kind::{self, Kind};

/// A Rust type whose own kind is `Self` may be mapped as kind `K`. `T` is that type, for the message.
#[diagnostic::on_unimplemented(
    message = "`{T}` cannot be mapped as `{K}`",
    label = "does not fit the field's type",
    note = "change the field's type, or drop this attribute to map it as `{Self}`"
)]
pub trait MapsAs<K, T> {}

macro_rules! maps_as {
    ($($from:ident => $($to:ident)*;)*) => {$(
        #[diagnostic::do_not_recommend]
        impl<T> MapsAs<kind::$from, T> for kind::$from {}
        $(
            #[diagnostic::do_not_recommend]
            impl<T> MapsAs<kind::$to, T> for kind::$from {}
        )*
    )*};
}

maps_as! {
    Keyword => Text SearchAsYouType Completion Binary Ip Date GeoPoint GeoShape Integer Float;
    Text => Keyword SearchAsYouType Completion;
    TextKeyword => Keyword Text SearchAsYouType Completion;
    SearchAsYouType => Keyword Text;
    Completion => ;
    Integer => Float Keyword Date RankFeature Vector Binary;
    Float => Keyword RankFeature Vector GeoPoint;
    Boolean => Keyword;
    Binary => ;
    Ip => Keyword;
    Date => Keyword;
    Range => ;
    GeoPoint => ;
    GeoShape => ;
    Object => Completion GeoPoint Range;
    Schemaless => Object RankFeatures SparseVector Percolator GeoPoint GeoShape Range Completion Join;
    Join => ;
    Percolator => ;
    RankFeature => ;
    RankFeatures => ;
    SparseVector => ;
    Vector => ;
}

#[diagnostic::do_not_recommend]
impl<K, T> MapsAs<K, T> for kind::Raw {}

#[diagnostic::do_not_recommend]
impl<Base: MapsAs<K, T>, M, K, T> MapsAs<K, T> for kind::Multi<Base, M> {}

/// A field of kind `Self`, whose type is `T`, has values that an embedder can read.
#[diagnostic::on_unimplemented(
    message = "`{T}` cannot be embedded",
    label = "only for texts, whole numbers, and options and lists of those",
    note = "write what matters of it into a `String` field, as a `before_save` hook can"
)]
pub trait ReadsAsText<T> {}

macro_rules! reads_as_text {
    ($($kind:ident)*) => {$(
        #[diagnostic::do_not_recommend]
        impl<T> ReadsAsText<T> for kind::$kind {}
    )*};
}

reads_as_text!(Keyword Text TextKeyword SearchAsYouType Integer Raw);

#[diagnostic::do_not_recommend]
impl<Base: ReadsAsText<T>, M, T> ReadsAsText<T> for kind::Multi<Base, M> {}

/// Only structs can be nested.
#[diagnostic::on_unimplemented(
    message = "`{T}` cannot be `nested`",
    label = "only for structs and lists of structs",
    note = "derive `Object` for the inner struct, or drop `nested`"
)]
pub trait Nests<T> {}

#[diagnostic::do_not_recommend]
impl<T> Nests<T> for kind::Object {}

#[diagnostic::do_not_recommend]
impl<T> Nests<T> for kind::Raw {}

/// A field of kind `Self` takes the mapping parameter `P`.
#[diagnostic::on_unimplemented(
    message = "this parameter has no effect on a field of kind `{Self}`",
    label = "not a parameter of this field's type",
    note = "remove it, or name a type that takes it, as in `#[es(text, analyzer = \"english\")]`"
)]
pub trait Takes<P> {}

#[diagnostic::do_not_recommend]
impl<P> Takes<P> for kind::Raw {}

#[diagnostic::do_not_recommend]
impl<Base: Takes<P>, M, P> Takes<P> for kind::Multi<Base, M> {}

macro_rules! parameters {
    ($($($parameter:ident)* => $kinds:tt;)*) => {
        /// One type for each mapping parameter, named as the attribute is.
        #[expect(non_camel_case_types)]
        pub mod parameter {
            $($(
                #[doc(hidden)]
                pub enum $parameter {}
            )*)*
        }
        $($(parameters!(@impl $parameter $kinds);)*)*
    };
    (@impl $parameter:ident [$($kind:ident)*]) => {$(
        #[diagnostic::do_not_recommend]
        impl Takes<parameter::$parameter> for kind::$kind {}
    )*};
}

parameters! {
    analyzer search_analyzer => [Text TextKeyword SearchAsYouType Completion];
    search_quote_analyzer term_vector => [Text TextKeyword SearchAsYouType];
    fielddata fielddata_frequency_filter index_phrases index_prefixes position_increment_gap => [Text TextKeyword];
    norms => [Text TextKeyword SearchAsYouType Keyword];
    index_options similarity => [Text TextKeyword SearchAsYouType Keyword Schemaless Vector];
    normalizer => [Keyword];
    ignore_above split_queries_on_whitespace => [Keyword Schemaless];
    eager_global_ordinals => [Keyword Text TextKeyword Schemaless Join];
    index => [Keyword Text TextKeyword SearchAsYouType Integer Float Boolean Ip Date Range GeoPoint GeoShape Schemaless Vector];
    doc_values => [Keyword Integer Float Boolean Ip Date Range GeoPoint GeoShape Binary Schemaless];
    store => [Keyword Text TextKeyword SearchAsYouType Integer Float Boolean Ip Date Range GeoPoint Binary];
    null_value => [Keyword Integer Float Boolean Ip Date GeoPoint Schemaless];
    copy_to => [Keyword Text TextKeyword SearchAsYouType Integer Float Boolean Ip Date];
    coerce => [Integer Float Range GeoShape];
    ignore_malformed => [Integer Float Boolean Ip Date GeoPoint GeoShape];
    format locale => [Date Range];
    ignore_z_value => [GeoPoint GeoShape];
    orientation => [GeoShape];
    write_as => [GeoPoint];
    contexts preserve_separators preserve_position_increments max_input_length => [Completion];
    max_shingle_size => [SearchAsYouType];
    depth_limit => [Schemaless];
    positive_score_impact => [RankFeature RankFeatures];
    dims element_type => [Vector];
    relations => [Join];
    dynamic subobjects => [Object];
    fields => [Keyword Text TextKeyword SearchAsYouType Integer Float Boolean Ip Date Completion];
}

/// The mapping follows from the Rust type even when the field has its own serializer.
#[diagnostic::on_unimplemented(
    message = "esodm cannot tell how this serializer spells a date",
    label = "a date with its own serializer",
    note = "say what it writes: `#[es(date)]` for RFC 3339, or `#[es(date, format = \"epoch_second\")]`"
)]
pub trait SurvivesSerializer {}

macro_rules! survive_serializers {
    ($($kind:ident)*) => {$(
        #[diagnostic::do_not_recommend]
        impl SurvivesSerializer for kind::$kind {}
    )*};
}

survive_serializers! {
    Keyword Text TextKeyword SearchAsYouType Completion Integer Float Boolean Binary Ip Range
    GeoPoint GeoShape Object Schemaless Join Percolator RankFeature RankFeatures SparseVector Vector
    Unindexed Raw
}

/// Asserts [`MapsAs`].
pub const fn maps_as<Own: MapsAs<K, T>, K: Kind, T>() {}

/// Asserts [`ReadsAsText`].
pub const fn reads_as_text<Own: ReadsAsText<T>, T>() {}

/// Asserts [`Nests`].
pub const fn nests<Own: Nests<T>, T>() {}

/// Asserts [`Takes`].
pub const fn takes<K: Takes<P>, P>() {}

/// Asserts [`SurvivesSerializer`].
pub const fn survives_serializer<K: SurvivesSerializer>() {}
