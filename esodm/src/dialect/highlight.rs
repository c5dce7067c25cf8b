//! Texts that are longer than a highlighter may analyse.

use super::{Engine, Product, Since};
use crate::Error;

const ELASTICSEARCH_OPTION: &str = "max_analyzed_offset";
const OPENSEARCH_OPTION: &str = "max_analyzer_offset";

const HAS_OPTION: Since = Since {
    elasticsearch: Some((7, 12)),
    opensearch: Some((2, 2)),
};

/// The option with which a highlighter stops early in a long text, and does not fail.
#[derive(Debug, Clone, Copy)]
pub(crate) struct HighlightLimit {
    pub(crate) option: &'static str,
    pub(crate) characters: u64,
}

impl HighlightLimit {
    /// The option must lie below the index's setting.
    fn below(option: &'static str, setting: u64) -> Self {
        let characters = setting.saturating_sub(1).max(1);
        Self { option, characters }
    }

    /// The limit that avoids this error. Its words name the engine, so none needs to be detected.
    pub(crate) fn avoiding(error: &Error) -> Option<Self> {
        let reason = error.reason()?;
        let number_after = |words| reason.split_once(words)?.1.split_once(']')?.0.parse().ok();
        match number_after("[index.highlight.max_analyzed_offset] limit [") {
            Some(setting) => Some(Self::below(ELASTICSEARCH_OPTION, setting)),
            None if reason.contains("maximum allowed to be analyzed for highlighting") => Some(
                Self::below(OPENSEARCH_OPTION, number_after("has exceeded [")?),
            ),
            None => None,
        }
    }
}

impl Engine {
    /// The limit for an index with this `highlight.max_analyzed_offset`, if the engine takes one.
    pub(crate) fn highlight_limit(self, setting: Option<u64>) -> Option<HighlightLimit> {
        let option = match self.product {
            Product::Elasticsearch => ELASTICSEARCH_OPTION,
            Product::OpenSearch => OPENSEARCH_OPTION,
        };
        self.has(HAS_OPTION)
            .then(|| HighlightLimit::below(option, setting.unwrap_or(1_000_000)))
    }
}
