//! Aggregations and facets, whose results have the type of the request.
//!
//! Most start from a field handle, as [`Field::terms`](crate::Field::terms) and
//! [`Field::avg`](crate::Field::avg) do. The rest are the functions here. Put several in a tuple,
//! a `Vec` or a map, and run them with [`Search::aggregate`](crate::Search::aggregate).
//!
//! ```no_run
//! # use esodm::prelude::*;
//! # #[derive(Serialize, Deserialize, Document)]
//! # #[es(index = "books")]
//! # struct Book { author: String, price: f64 }
//! # async fn demo(es: Client) -> esodm::Result<()> {
//! let f = Book::fields();
//! let (authors, mean) = Book::all()
//!     .aggregate(&es, (f.author.terms().size(5).with(f.price.avg()), f.price.avg()))
//!     .await?;
//! for bucket in &authors {
//!     println!("{}: {} books at {:?}", bucket.key, bucket.count, bucket.inner);
//! }
//! # Ok(()) }
//! ```

mod bucketing;
mod codec;
mod compose;
mod facets;
pub mod family;
mod level;
mod metrics;
mod raw_result;

pub use bucketing::buckets::{Bucket, Buckets};
pub use bucketing::composite::{Composite, GroupKey, IntoGroupKey, composite};
pub use bucketing::filters::{SingleBucket, adjacency_matrix, filter, filters, sampler};
pub use bucketing::geo::GeoBounds;
pub use bucketing::histogram::{Cluster, DateInterval};
pub use bucketing::multi_bucket::MultiBucket;
pub use bucketing::ranges::Band;
pub use bucketing::scope::{global, random_sampler};
pub use bucketing::terms::{Significant, multi_terms};
pub use compose::{Aggregation, IntoAggregation, raw};
pub use facets::builder::{Facet, FacetValue, FacetValues, selected};
pub use facets::kinds::query_facet;
pub use metrics::builder::{BucketOrder, Metric, count};
pub use metrics::matrix::{MatrixStats, Moments};
pub use metrics::pipeline::{Extreme, GapPolicy, Smoothing, Variables, bucket_script};
pub use metrics::scripted::scripted_metric;
pub use metrics::statistics::{ExtendedStats, Percentiles, Stats};

pub(crate) use codec::excerpt;
pub(crate) use level::AggregationPlan;
