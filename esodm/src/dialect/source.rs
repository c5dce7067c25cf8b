//! What a get must say to receive the whole source.

use super::{Engine, Since};

const HIDDEN_VECTORS: Since = Since {
    elasticsearch: Some((9, 2)),
    opensearch: None,
};

impl Engine {
    /// The URL parameter without which a get or multi-get leaves vectors out of `_source`.
    pub(crate) fn keep_vectors_parameter(self) -> Option<(&'static str, bool)> {
        self.has(HIDDEN_VECTORS)
            .then_some(("_source_exclude_vectors", false))
    }
}
