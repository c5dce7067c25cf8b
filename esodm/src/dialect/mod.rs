//! Where the engines differ. Nothing outside this module asks which one is connected.
//!
//! Each file adds the methods of [`Engine`] for one topic.

mod aggregation;
mod detect;
mod index;
mod mapping;
mod query;
mod search;
mod snapshot;

mod vector;

use std::fmt;

pub(crate) use snapshot::{Endpoint, SCROLL, SnapshotApi};
pub(crate) use vector::{Neighbours, VectorSearch};

use crate::{Error, ErrorKind, Result};

/// Which search engine a cluster runs.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Product {
    /// Elasticsearch.
    Elasticsearch,
    /// OpenSearch.
    OpenSearch,
}

/// A product and its version.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Engine {
    product: Product,
    version: (u32, u32),
}

/// The first version of each product that has a feature, or `None` if none has.
#[derive(Debug, Clone, Copy)]
struct Since {
    elasticsearch: Option<(u32, u32)>,
    opensearch: Option<(u32, u32)>,
}

impl Engine {
    /// Elasticsearch of this version.
    pub const fn elasticsearch(major: u32, minor: u32) -> Self {
        Self {
            product: Product::Elasticsearch,
            version: (major, minor),
        }
    }

    /// OpenSearch of this version.
    pub const fn opensearch(major: u32, minor: u32) -> Self {
        Self {
            product: Product::OpenSearch,
            version: (major, minor),
        }
    }

    /// The product.
    pub fn product(self) -> Product {
        self.product
    }

    /// The major and minor version.
    pub fn version(self) -> (u32, u32) {
        self.version
    }

    fn has(self, since: Since) -> bool {
        let first = match self.product {
            Product::Elasticsearch => since.elasticsearch,
            Product::OpenSearch => since.opensearch,
        };
        first.is_some_and(|first| self.version >= first)
    }

    /// Refuses a feature that this engine lacks, naming the versions that have it.
    fn require(self, feature: &str, since: Since) -> Result<()> {
        if self.has(since) {
            return Ok(());
        }
        let elasticsearch = since.elasticsearch.map(|(a, b)| Self::elasticsearch(a, b));
        let opensearch = since.opensearch.map(|(a, b)| Self::opensearch(a, b));
        let needed: Vec<String> = [elasticsearch, opensearch]
            .iter()
            .flatten()
            .map(|engine| format!("{engine} or newer"))
            .collect();
        let message = format!("{self} lacks {feature}; it needs {}", needed.join(", or "));
        Err(Error::new(ErrorKind::Unsupported, message))
    }
}

impl fmt::Display for Engine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (major, minor) = self.version;
        write!(f, "{:?} {major}.{minor}", self.product)
    }
}
