//! An object-document mapper for Elasticsearch and OpenSearch.

#[doc(hidden)]
#[path = "private.rs"]
pub mod __private;
pub mod admin;
pub mod aggregation;
pub mod bulk;
#[cfg(feature = "cli")]
pub mod cli;
mod client;
mod dialect;
pub mod document;
mod error;
mod field;
pub mod index;
mod json;
mod mapping;
pub mod patch;
pub mod prelude;
mod projection;
pub mod query;
mod records;
pub mod relation;
mod script;
pub mod search;
mod source;
pub mod sync;
mod types;
mod validate;
mod wire;

pub use bulk::BulkWriter;
#[cfg(feature = "aws")]
pub use client::AwsSigV4;
pub use client::{
    Client, ClientBuilder, ClientConfig, Node, NodeSelector, RawRequest, Refresh, RequestEvent,
    Response, Transport, TransportError, TransportFuture,
};
pub use dialect::{Engine, Product};
pub use document::Document;
pub use error::{Error, ErrorKind, Result};
pub use esodm_derive::{Document, FieldType, Object, Projection};
pub use field::{Arg, Field, In, capability};
pub use mapping::{FieldType, Hooks, Id, Mapping, Model, Object, analysis, kind};
pub use patch::Patch;
pub use projection::Projection;
pub use query::{DateMath, DateUnit, Distance, IntoQuery, IntoSort, Query, Sort};
pub use relation::Ref;
pub use script::Script;
pub use search::{Cursor, CursorPage, Hit, Hits, Page, Search, Total};
pub use types::{Binary, Bounds, Completion, GeoPoint, GeoShape, Join, Version};
pub use validate::{Violation, Violations};
pub use {bytes, chrono, http, serde_json, uuid};
