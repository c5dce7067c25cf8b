//! Highlighting texts that are longer than the index lets the engine analyse.
//!
//! One such text fails a whole search. The refusal states the index's limit, so the search is sent
//! again with its highlighters told to stop there, and no other search pays for it.

use super::Spec;
use super::send::SearchTarget;
use crate::dialect::HighlightLimit;
use crate::json::Tree;
use crate::{Client, Error, Result};

impl Spec {
    /// The limit with which this search may not fail like this again.
    pub(super) fn lower_highlight_limit(&self, error: &Error) -> Option<HighlightLimit> {
        let own = self.highlight_limit.map_or(u64::MAX, |own| own.characters);
        HighlightLimit::avoiding(error).filter(|limit| limit.characters < own)
    }

    /// The search to send in place of this one, if it failed on a long text.
    pub(super) fn after_long_text(&self, error: &Error) -> Option<Self> {
        let highlight_limit = Some(self.lower_highlight_limit(error)?);
        Some(Self {
            highlight_limit,
            ..self.clone()
        })
    }

    /// Sets the limit beforehand, for a scroll, whose later requests cannot be changed.
    pub(super) async fn expect_long_texts(&mut self, cluster: &Client) -> Result<()> {
        if self.highlight_limit.is_none() {
            let setting = self.declared_setting("highlight.max_analyzed_offset");
            self.highlight_limit = cluster.engine().await?.highlight_limit(setting);
        }
        Ok(())
    }

    /// The body as it is sent.
    pub(super) async fn rendered(&self, es: &Client, target: &SearchTarget) -> Result<String> {
        let body = self.confined_text(es, target, Self::body).await?;
        let Some(limit) = self.highlight_limit.filter(|_| body.contains("highlight")) else {
            return Ok(body);
        };
        let mut tree = Tree::parse(&body).map_err(Error::invalid)?;
        limit_all(&mut tree, true, limit);
        Ok(tree.to_string())
    }
}

/// Reaches the highlights of inner hits and top hits too, typed or raw.
fn limit_all(json: &mut Tree<'_>, asks_for_hits: bool, limit: HighlightLimit) {
    match json {
        Tree::Scalar(_) => {}
        Tree::List(items) => {
            for item in items {
                limit_all(item, asks_for_hits, limit);
            }
        }
        Tree::Object(entries) => {
            for (key, value) in entries {
                match (key.as_str(), value) {
                    ("highlight", Tree::Object(options)) if asks_for_hits => {
                        let is_stated = |(name, _): &(String, _)| name == limit.option;
                        if !options.iter().any(is_stated) {
                            let characters = Tree::verbatim(limit.characters.to_string());
                            options.push((limit.option.to_owned(), characters));
                        }
                    }
                    (key, value) => {
                        limit_all(value, matches!(key, "inner_hits" | "top_hits"), limit)
                    }
                }
            }
        }
    }
}
