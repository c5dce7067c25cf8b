//! The values that fields hold, and the mapping of each Rust type.

mod binary;
mod bounds;
mod completion;
mod containers;
pub(crate) mod dates;
pub(crate) mod embedding;
mod geo_point;
mod geo_shape;
#[cfg(feature = "geo-types")]
mod geo_types;
mod join;
mod scalars;
mod version;

pub use binary::Binary;
pub use bounds::Bounds;
pub use completion::Completion;
pub use geo_point::GeoPoint;
pub use geo_shape::GeoShape;
pub use join::Join;
pub use version::{Version, VersionField};
