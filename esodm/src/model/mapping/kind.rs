//! Field kinds: what the engine does with a field, and so which operations its handle offers.
//!
//! A kind is the last parameter of a [`Field`](crate::Field). Kinds have no values.
//!
//! # Example
//! ```
//! # esodm::__example!(Book);
//! use esodm::{Field, kind};
//!
//! let f = Book::fields();
//! let year: Field<Book, i32, kind::Integer> = f.year;
//! let author: Field<Book, String, kind::Keyword> = f.author;
//! ```

use std::marker::PhantomData;

pub(crate) use sealed::Sealed;

mod sealed {
    pub trait Sealed {}
}

/// A field kind. It is sealed: [`Raw`] stands for any engine type that has no kind of its own.
pub trait Kind: Sealed + Send + Sync + 'static {
    #[doc(hidden)]
    const ENGINE_TYPE: &'static str;
}

macro_rules! kinds {
    ($($(#[$doc:meta])* $kind:ident = $engine_type:literal,)*) => {$(
        $(#[$doc])*
        #[derive(Debug)]
        pub enum $kind {}
        impl Sealed for $kind {}
        impl Kind for $kind {
            const ENGINE_TYPE: &'static str = $engine_type;
        }
    )*};
}

kinds! {
    /// An exact string: `keyword`, `constant_keyword`, `wildcard` or `version`.
    Keyword = "keyword",
    /// Analysed text: `text` or `match_only_text`.
    Text = "text",
    /// Analysed text with a `keyword` sub-field for exact matches, sorts and aggregations.
    TextKeyword = "text",
    /// Analysed text with shingle and prefix sub-fields.
    SearchAsYouType = "search_as_you_type",
    /// Inputs of the completion suggester.
    Completion = "completion",
    /// A whole number of any width, or a `token_count`.
    Integer = "long",
    /// `double`, `float`, `half_float` or `scaled_float`.
    Float = "double",
    /// True or false.
    Boolean = "boolean",
    /// Bytes that are stored and not searchable.
    Binary = "binary",
    /// An IPv4 or IPv6 address.
    Ip = "ip",
    /// `date` or `date_nanos`.
    Date = "date",
    /// A range of numbers, dates or addresses.
    Range = "long_range",
    /// A point on the globe.
    GeoPoint = "geo_point",
    /// A shape on the globe.
    GeoShape = "geo_shape",
    /// An inner struct. Its handle leads to the handles of its fields.
    Object = "object",
    /// An object with any keys, indexed as keywords: `flattened` or `flat_object`.
    Schemaless = "flattened",
    /// A parent and child relation.
    Join = "join",
    /// A stored query.
    Percolator = "percolator",
    /// A number that boosts scores.
    RankFeature = "rank_feature",
    /// Named numbers that boost scores.
    RankFeatures = "rank_features",
    /// Weighted tokens: `sparse_vector`, or `rank_features` on an engine that lacks it.
    SparseVector = "sparse_vector",
    /// An embedding: `dense_vector` or `knn_vector`.
    Vector = "dense_vector",
    /// A value that is kept in the source and cannot be searched.
    Unindexed = "object",
    /// A field mapped by raw JSON. Its handle offers every operation and the engine judges.
    Raw = "keyword",
}

/// A list of objects that are searched one by one. `Marker` tells one nested field from another.
#[derive(Debug)]
pub struct Nested<Marker>(PhantomData<fn() -> Marker>);

impl<M> Sealed for Nested<M> {}
impl<M: 'static> Kind for Nested<M> {
    const ENGINE_TYPE: &'static str = "nested";
}

/// A field of kind `K` whose handle also leads to the handles of its multi-fields.
#[derive(Debug)]
pub struct Multi<K, Subfields>(PhantomData<fn() -> (K, Subfields)>);

impl<K, M> Sealed for Multi<K, M> {}
impl<K: Kind, M: 'static> Kind for Multi<K, M> {
    const ENGINE_TYPE: &'static str = K::ENGINE_TYPE;
}
