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

mod buckets;
mod codec;
mod compose;
mod composite;
mod facet;
mod facet_kinds;
pub mod family;
mod filters;
mod geo;
mod grouping;
mod histogram;
mod level;
mod metric;
mod multi_bucket;
mod numbers;
mod pipeline;
mod ranges;
mod reply;
mod scope;
mod statistics;
mod terms;

pub use buckets::{Bucket, Buckets};
pub use compose::{Aggregation, IntoAggregation, raw};
pub use composite::{Composite, GroupKey, IntoGroupKey, composite};
pub use facet::{Facet, FacetValue, FacetValues, selected};
pub use facet_kinds::query_facet;
pub use filters::{SingleBucket, adjacency_matrix, filter, filters, sampler};
pub use geo::GeoBounds;
pub use histogram::DateInterval;
pub use metric::{BucketOrder, Metric, count};
pub use multi_bucket::MultiBucket;
pub use pipeline::{Extreme, GapPolicy, Variables, bucket_script};
pub use ranges::Band;
pub use scope::global;
pub use statistics::{ExtendedStats, Percentiles, Stats};
pub use terms::{Significant, multi_terms};

pub(crate) use level::Plan;
