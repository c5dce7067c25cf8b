//! Finding a document by id when its type has several indexes.
//!
//! A search would miss writes that are not refreshed yet, so each index is asked by a get.

use super::fetch::{Found, Key, LONGEST_LIST, Reader};
use crate::client::Target;
use crate::model::mapping::{Naming, Schema};
use crate::{Error, ErrorKind, Result};

/// Whether the name is known to stand for more than one index.
pub(super) fn spans_indexes(target: &Target, schema: &Schema) -> bool {
    schema.naming == Naming::DataStream || target.index().is_pattern()
}

/// Whether a name turned out to be an alias of several indexes, as a rollover makes.
pub(super) fn met_several_indexes(error: &Error) -> bool {
    error
        .reason()
        .is_some_and(|reason| reason.contains("has more than one ind"))
}

impl Reader<'_> {
    pub(super) async fn in_every_index(&self, keys: &[Key<'_>]) -> Result<Vec<Option<Found>>> {
        let indexes = self.target.indexes().await?;
        if indexes.is_empty() {
            return Ok(keys.iter().map(|_| None).collect());
        }
        let mut answers = Vec::with_capacity(keys.len());
        for keys in keys.chunks((LONGEST_LIST / indexes.len()).max(1)) {
            let mut everywhere = Vec::new();
            for key in keys {
                everywhere.extend(indexes.iter().map(|index| Key {
                    index: Some(index),
                    ..*key
                }));
            }
            let mut replies = self.all(&everywhere).await?.into_iter();
            for key in keys {
                let mut copies = replies.by_ref().take(indexes.len()).flatten();
                match (copies.next(), copies.next()) {
                    (Some(first), Some(second)) => return Err(self.ambiguous(key, &first, &second)),
                    (only, _) => answers.push(only.map(Found::among_several)),
                }
            }
        }
        Ok(answers)
    }

    fn ambiguous(&self, key: &Key<'_>, first: &Found, second: &Found) -> Error {
        let message = format!(
            "the id {:?} is in both {:?} and {:?}; choose one with `es.with_index::<{}>(…)`",
            key.id, first.index, second.index, self.schema.name
        );
        Error::new(ErrorKind::AmbiguousId, message)
    }
}
