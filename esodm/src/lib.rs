//! An object-document mapper for Elasticsearch and OpenSearch. One struct is the mapping, the
//! validation rules and the query vocabulary, so a wrong query fails in the compiler.
//!
//! ```no_run
//! use esodm::prelude::*;
//!
//! #[derive(Serialize, Deserialize, Document)]
//! #[es(index = "books")]
//! struct Book {
//!     #[es(id)]
//!     isbn: String,
//!     #[es(text, validate(length(min = 1)))]
//!     title: String,
//!     year: i32,
//! }
//!
//! # async fn demo() -> esodm::Result<()> {
//! let es = Client::new("http://localhost:9200")?;
//! Book::init(&es).await?;
//! let mut book = Book { isbn: "978-0".into(), title: "Tehanu".into(), year: 1990 };
//! book.save(&es).refresh().await?;
//!
//! let f = Book::fields();
//! let found = Book::search(f.title.matches("tehanu")).filter(f.year.lt(2000));
//! assert_eq!(found.count(&es).await?, 1);
//! # Ok(()) }
//! ```
//!
//! The [`guide`] is the manual, and its [`tutorial`](guide::tutorial) goes from a CSV file to a tested search endpoint.
//!
//! | To | See |
//! |---|---|
//! | Describe a model | The derives [`Document`](macro@Document), [`Object`](macro@Object) and [`FieldType`](macro@FieldType) |
//! | Connect | [`Client`], [`ClientBuilder`] |
//! | Read and write | The [`Document`](trait@Document) trait, [`patch`], [`bulk`] |
//! | Search | [`Field`], [`query`], [`search`], [`aggregation`] |
//! | Search for what people type | [`Document::search_box`] |
//! | Search by meaning | [`embed`], [`Document::hybrid`] |
//! | Measure how well a search ranks | [`relevance`] |
//! | Search several types as one | [`AnyDocument`](trait@AnyDocument) |
//! | Keep customers apart | [`Client::for_tenant`], [`Client::with_scope`] |
//! | Change a mapping | [`index`] |
//! | Follow a SQL database | [`sync`] |
//! | Make a role for a secured cluster | [`security`] |
//! | Handle a failure | [`Error`], [`ErrorKind`] |
//!
//! The features `cli`, `sqlx`, `aws` and `regex` add commands, the outbox, SigV4 and a rule.
//! `web` and `axum` add a search endpoint, `search-log` a record of searches, and `embed-local` and `embed-http` add models.
//! `time`, `jiff`, `rust_decimal`, `url` and `geo-types` map those crates' types.

// Each item then shows the feature that it needs.
#![cfg_attr(docsrs, feature(doc_cfg))]

#[doc(hidden)]
#[path = "private/mod.rs"]
pub mod __private;
pub mod admin;
pub mod aggregation;
pub mod bulk;
#[cfg(feature = "cli")]
pub mod cli;
mod client;
mod confinement;
mod dialect;
pub mod document;
pub mod embed;
mod engine;
mod error;
mod field;
#[cfg(feature = "cli")]
mod files;
mod fingerprint;
pub mod guide;
pub mod index;
mod json;
#[cfg(test)]
mod layers;
mod methods;
mod model;
mod ordering;
pub mod patch;
pub mod prelude;
mod projection;
pub mod query;
mod records;
pub mod relation;
pub mod relevance;
mod request_json;
mod script;
pub mod search;
#[cfg(feature = "search-log")]
pub mod search_log;
pub mod security;
pub mod sync;
mod target;
#[cfg(feature = "web")]
pub mod web;
mod wire;
mod write;

pub use bulk::BulkWriter;
#[cfg(feature = "aws")]
pub use client::AwsSigV4;
pub use client::{
    Client, ClientBuilder, ClientConfig, ClusterChoice, Node, NodeSelector, RawRequest, Refresh,
    RequestEvent, Response, Transport, TransportError, TransportFuture,
};
pub use engine::{Engine, Product};
pub use error::{Error, ErrorKind, Result};
#[doc = include_str!("derives/any_document.md")]
pub use esodm_derive::AnyDocument;
#[doc = include_str!("derives/document.md")]
pub use esodm_derive::Document;
#[doc = include_str!("derives/field_type.md")]
pub use esodm_derive::FieldType;
#[doc = include_str!("derives/object.md")]
pub use esodm_derive::Object;
#[doc = include_str!("derives/projection.md")]
pub use esodm_derive::Projection;
pub use field::{Arg, Field, In, capability};
pub use methods::{AnyDocument, Document, Projection};
pub use model::mapping::{FieldType, Hooks, Id, IdArg, Mapping, Model, Object, analysis, kind};
pub use model::types::{Binary, Bounds, Completion, GeoPoint, GeoShape, Join, Version};
pub use model::validation::{Violation, Violations};
pub use patch::Patch;
pub use query::{DateMath, DateUnit, Distance, IntoQuery, IntoSort, Query, Sort};
pub use relation::Ref;
pub use script::Script;
pub use search::{Cursor, CursorPage, Hit, Hits, Page, Search, Total};
pub use {bytes, chrono, http, serde_json, uuid};
