//! Whether writing a row's document would change nothing.

use super::difference::SourceComparer;
use super::loader::Built;
use super::stored::{StoredCopy, SyncedIndex};
use crate::embed::{Filler, embedder_of};

pub(super) struct Sameness {
    comparer: SourceComparer,
    /// Another program may have left a stale embedding beside the same texts.
    filler: Option<Filler>,
}

impl Sameness {
    /// `None` if a change could not be seen, since `_source` lacks some fields.
    pub(super) fn of(index: &SyncedIndex) -> Option<Self> {
        let (schema, es) = (index.schema, index.target.client());
        if !schema.mapping()["_source"].is_null() {
            return None;
        }
        let filler = match &schema.embedded {
            Some(field) => Some(Filler::new(
                es,
                schema,
                field,
                field.key_of(embedder_of(es).ok()?.model()),
            )),
            None => None,
        };
        Some(Self {
            comparer: SourceComparer::exact(schema),
            filler,
        })
    }

    pub(super) fn are_alike(&self, one: &[u8], other: &[u8]) -> bool {
        self.comparer.differing_fields(one, other).is_none()
    }

    pub(super) fn is_stored(&self, built: &Built, copy: &StoredCopy) -> bool {
        self.are_alike(&built.json, copy.json.as_bytes())
            && self
                .filler
                .as_ref()
                .is_none_or(|filler| filler.is_fresh(&copy.json))
    }
}
