//! Where the engines differ. Nothing outside this module asks which one is connected.
//!
//! Each file adds the methods of [`Engine`] for one topic.

mod aggregation;
mod dates;
mod denials;
mod detect;
mod highlight;
mod index;
pub(crate) mod lifecycle;
mod mapping;

mod privileges;
mod query;
mod refusals;
mod search;
mod serverless;
mod snapshot;
mod source;

mod vector;
mod write_refusals;

pub(crate) use highlight::HighlightLimit;
pub(crate) use privileges::Action;
pub(crate) use refusals::{
    BrokenRule, broken_rule, found_no_shard, is_lost_snapshot, is_past_result_window,
    lacks_analyzer, lost_shards_midway, names_former_index,
};

pub(crate) use serverless::explain_serverless;
pub(crate) use snapshot::{Endpoint, SCROLL, SnapshotApi};
pub(crate) use source::{HitsOf, INFERENCE_FIELDS, with_source};
pub(crate) use vector::{Neighbours, VectorSearch};
pub(crate) use write_refusals::{BLOCK, is_inner_timeout};

use crate::{Engine, Error, ErrorKind, Product, Result};

/// The first version of each product that has a feature, or `None` if none has.
#[derive(Debug, Clone, Copy)]
struct Since {
    elasticsearch: Option<(u32, u32)>,
    opensearch: Option<(u32, u32)>,
}

impl Engine {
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
