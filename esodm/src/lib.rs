//! An object-document mapper for Elasticsearch and OpenSearch.

#[doc(hidden)]
#[path = "private.rs"]
pub mod __private;
pub mod admin;
mod client;
mod dialect;
mod error;
mod records;
mod validate;

#[cfg(feature = "aws")]
pub use client::AwsSigV4;
pub use client::{
    Client, ClientBuilder, ClientConfig, Node, NodeSelector, RawRequest, Refresh, RequestEvent,
    Response, Transport, TransportError, TransportFuture,
};
pub use dialect::{Engine, Product};
pub use error::{Error, ErrorKind, Result};
pub use validate::{Violation, Violations};
pub use {bytes, http};
