//! Finding the whole saves that would erase fields which their type lacks.

use super::Header;
use crate::dialect::INFERENCE_FIELDS;
use crate::target::Target;
use crate::target::fetch::{DocumentKey, Found, Reader, Wanted};
use crate::wire::unknown_fields;
use crate::{Error, ErrorKind, Result, Version};

/// For each write, its refusal, or the version of the document that it may replace if there is one.
pub(crate) async fn check(
    target: &Target,
    writes: &[Header<'_>],
) -> Result<Vec<Result<Option<Version>>>> {
    let keys = Vec::from_iter(writes.iter().map(|write| DocumentKey {
        index: None,
        id: write.id,
        routing: write.routing,
    }));
    let wanted = &Wanted::WithUnknown;
    let stored = match (Reader { target, wanted }).many(&keys).await {
        // The write makes it, or says that it is missing.
        Err(error) if error.kind() == ErrorKind::IndexNotFound => {
            return Ok(writes.iter().map(|_| Ok(None)).collect());
        }
        outcome => outcome?,
    };
    let judge = |stored: Option<Found>| {
        let Some(stored) = stored else {
            return Ok(None);
        };
        let mut erased = unknown_fields(target.schema().root, stored.source());
        erased.retain(|path| path != INFERENCE_FIELDS);
        if erased.is_empty() {
            return Ok(stored.version());
        }
        let message = format!(
            "it would erase `{}`, which this type lacks; use `modify`, `update` or `save().only(…)`",
            erased.join("`, `")
        );
        Err(Error::new(ErrorKind::MappingMismatch, message))
    };
    Ok(stored.into_iter().map(judge).collect())
}
