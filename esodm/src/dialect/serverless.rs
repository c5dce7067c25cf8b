//! What Elasticsearch Serverless and Amazon OpenSearch Serverless lack.

use serde_json::json;

use super::Engine;
use super::detect::SERVERLESS;
use crate::model::mapping::diff::Object;
use crate::model::mapping::diff::settings::flatten;
use crate::{Error, ErrorKind, Result};

impl Engine {
    /// An Amazon collection, which tells no version. Unless one is stated, it counts as an old one.
    #[cfg(feature = "aws")]
    pub(crate) fn amazon_serverless(stated: Option<Self>) -> Self {
        Self {
            is_amazon_serverless: true,
            ..stated.unwrap_or(Self::opensearch(2, 17))
        }
    }

    fn is_serverless(self) -> bool {
        self.is_amazon_serverless || self == SERVERLESS
    }

    /// The settings of an index that holds one document of esodm's own.
    pub(crate) fn small_index_settings(engine: Option<Self>) -> Object {
        flatten(&match engine.is_some_and(Self::is_serverless) {
            true => json!({ "hidden": true }),
            false => {
                json!({ "hidden": true, "number_of_shards": 1, "auto_expand_replicas": "0-1" })
            }
        })
    }

    /// Copying and backfilling need to know how far each shard has come.
    pub(crate) fn require_shard_positions(self) -> Result<()> {
        let message = "a serverless cluster does not tell the state of its shards, which rewriting an \
                       index needs; give the type a new index name, and fill that by `export` and \
                       `import`, or by `populate`";
        match self.is_serverless() {
            true => Err(Error::new(ErrorKind::Unsupported, message)),
            false => Ok(()),
        }
    }

    /// It would answer 404, as if the index were missing.
    pub(crate) fn require_refresh(self) -> Result<()> {
        let message = "Amazon OpenSearch Serverless cannot be told to refresh; it does so by itself, \
                       within a minute of a write";
        match self.is_amazon_serverless {
            true => Err(Error::new(ErrorKind::Unsupported, message)),
            false => Ok(()),
        }
    }
}

/// Tells a serverless cluster's refusal of a feature from that of a bad document or request.
pub(crate) fn explain_serverless(error: Error) -> Error {
    let reason = error.reason().unwrap_or_default();
    let way_out = match error.server_type() {
        Some("illegal_argument_exception")
            if reason.starts_with("Document ID is not supported") =>
        {
            "esodm gives every document an id, so it needs a search collection or a NextGen one"
        }
        Some("illegal_argument_exception")
            if reason.starts_with("Settings [") && reason.ends_with("in serverless mode") =>
        {
            "the cluster manages these itself, so leave them out of the type's `settings`"
        }
        Some("status_exception") if reason.contains("refresh policy is not supported") => {
            "write with `Refresh::No`"
        }
        _ => return error,
    };
    error.with_kind(ErrorKind::Unsupported).hint(way_out)
}
