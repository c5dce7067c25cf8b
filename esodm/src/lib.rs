//! An object-document mapper for Elasticsearch and OpenSearch.

mod dialect;
mod error;
mod validate;

pub use dialect::{Engine, Product};
pub use error::{Error, ErrorKind, Result};
pub use validate::{Violation, Violations};
