//! Which engine is connected. What follows from that is for `dialect` to say.

use std::fmt;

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
    pub(crate) product: Product,
    pub(crate) version: (u32, u32),
    pub(crate) is_amazon_serverless: bool,
}

impl Engine {
    /// Elasticsearch of this version.
    pub const fn elasticsearch(major: u32, minor: u32) -> Self {
        Self {
            product: Product::Elasticsearch,
            version: (major, minor),
            is_amazon_serverless: false,
        }
    }

    /// OpenSearch of this version.
    pub const fn opensearch(major: u32, minor: u32) -> Self {
        Self {
            product: Product::OpenSearch,
            version: (major, minor),
            is_amazon_serverless: false,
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
}

impl fmt::Display for Engine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (major, minor) = self.version;
        write!(f, "{:?} {major}.{minor}", self.product)
    }
}
