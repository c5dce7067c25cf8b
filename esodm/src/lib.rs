//! An object-document mapper for Elasticsearch and OpenSearch.

#[doc(hidden)]
#[path = "private.rs"]
pub mod __private;
mod client;
mod dialect;
mod error;
mod validate;

pub use client::{
    Client, ClientBuilder, Node, NodeSelector, Refresh, RequestEvent, Response, Transport,
    TransportError, TransportFuture,
};
pub use dialect::{Engine, Product};
pub use error::{Error, ErrorKind, Result};
pub use validate::{Violation, Violations};
pub use {bytes, http};
