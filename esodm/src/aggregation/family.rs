//! The families of aggregation, which decide the setters that a builder offers.
//!
//! A family is the second parameter of a [`MultiBucket`](super::MultiBucket), a
//! [`Metric`](super::Metric) or a [`Facet`](super::Facet). Families have no values.
//!
//! # Example
//! ```
//! # esodm::__example!(Book);
//! use esodm::aggregation::{MultiBucket, family};
//!
//! fn top_authors(count: usize) -> MultiBucket<Book, family::Terms, String> {
//!     Book::fields().author.terms().size(count)
//! }
//! ```

mod sealed {
    pub trait Sealed {}
}

macro_rules! families {
    ($($(#[$doc:meta])* $family:ident,)*) => {$(
        $(#[$doc])*
        #[derive(Debug)]
        pub enum $family {}
        impl sealed::Sealed for $family {}
    )*};
}

families! {
    /// `terms`.
    Terms,
    /// `multi_terms`.
    MultiTerms,
    /// `rare_terms`.
    RareTerms,
    /// `significant_terms`.
    SignificantTerms,
    /// `significant_text`.
    SignificantText,
    /// `histogram`.
    Histogram,
    /// `date_histogram`.
    DateHistogram,
    /// `auto_date_histogram`.
    AutoDateHistogram,
    /// `ip_prefix`.
    IpPrefix,
    /// `range`, `date_range`, `ip_range` and `geo_distance`.
    Ranges,
    /// `filters`.
    Filters,
    /// `adjacency_matrix`.
    AdjacencyMatrix,
    /// `geohash_grid`, `geotile_grid` and `geohex_grid`.
    GeoGrid,
    /// One number from a field's values, such as `avg`.
    Number,
    /// A count of documents or values.
    Count,
    /// `cardinality`.
    Cardinality,
    /// `weighted_avg`.
    WeightedAvg,
    /// Several numbers from a field's values, such as `stats`.
    Summary,
    /// `geo_bounds` and `geo_centroid`.
    Geo,
    /// `matrix_stats`.
    Matrix,
    /// `scripted_metric`.
    Scripted,
    /// One number from other aggregations, such as `derivative`.
    Pipeline,
}

macro_rules! abilities {
    ($($(#[$doc:meta])* $ability:ident: [$($family:ident)*], $message:literal, $note:literal;)*) => {$(
        $(#[$doc])*
        #[diagnostic::on_unimplemented(message = $message, label = "not for this aggregation", note = $note)]
        pub trait $ability: sealed::Sealed {}
        $(
            #[diagnostic::do_not_recommend]
            impl $ability for $family {}
        )*
    )*};
}

abilities! {
    /// Gives one number, so it can order buckets and feed a pipeline.
    SingleValue: [Number Count Cardinality WeightedAvg Pipeline],
        "a `{Self}` metric is not one number",
        "order buckets and feed pipelines with a metric such as `avg()`, `percentile(…)` or `count()`";
    /// Is computed from the numbers of one field.
    OfNumbers: [Number Summary],
        "a `{Self}` metric does not take this option",
        "it is for metrics of one numeric field, such as `avg()` or `stats()`";
    /// Returns only its top buckets.
    Limited: [Terms MultiTerms SignificantTerms SignificantText GeoGrid],
        "a `{Self}` aggregation has no size",
        "it returns every bucket; cut the list with `bucket_slice`";
    /// Can leave out small buckets.
    Thresholded: [Terms MultiTerms SignificantTerms SignificantText Histogram DateHistogram IpPrefix],
        "a `{Self}` aggregation has no `min_doc_count`",
        "drop buckets with `bucket_selector`";
    /// Can be told how to order its buckets.
    Orderable: [Terms MultiTerms Histogram DateHistogram],
        "a `{Self}` aggregation cannot be ordered",
        "sort the buckets that it returns with `bucket_sort`";
    /// Has a field's values as its keys.
    OfValues: [Terms RareTerms],
        "a `{Self}` aggregation cannot list values",
        "this option is for `terms` and `rare_terms`";
    /// Has terms as its keys.
    OfTerms: [Terms RareTerms SignificantTerms SignificantText],
        "a `{Self}` aggregation has no terms to match",
        "this option is for the `terms` aggregations";
    /// Can give documents that lack the field a value.
    Defaultable: [Terms RareTerms Histogram DateHistogram AutoDateHistogram],
        "a `{Self}` aggregation takes no value for documents that lack the field",
        "count those documents with `missing_bucket()`";
    /// Compares the matches with a background.
    Comparative: [SignificantTerms SignificantText],
        "a `{Self}` aggregation has no background",
        "this option is for `significant_terms` and `significant_text`";
    /// Has buckets of a given width.
    Stepped: [Histogram DateHistogram],
        "a `{Self}` aggregation has no bounds",
        "this option is for `histogram` and `date_histogram`";
    /// Rounds dates.
    Zoned: [DateHistogram AutoDateHistogram Ranges],
        "a `{Self}` aggregation has no time zone",
        "this option is for date histograms and date ranges";
    /// Can be part of the key of a composite aggregation.
    KeyPart: [Terms Histogram DateHistogram GeoGrid],
        "a `{Self}` aggregation cannot be part of a key",
        "group by a handle, a `histogram`, a `date_histogram` or a `geotile_grid`";
}
