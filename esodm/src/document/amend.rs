//! The writes that must read their document first: a grandchild's, and those of a type that excludes
//! fields from `_source`.

use std::borrow::Cow;

use super::call::Call;
use super::write::{Receipt, Write, pause_after_conflict};
use crate::target::Target;
use crate::write::excluded::{self, Kept, Rewrite};
use crate::write::{Guard, lineage};
use crate::{ErrorKind, Result};

/// What a whole document does to the fields that `_source` excludes, where it has no value for them.
#[derive(Clone, Default)]
pub(super) enum Origin {
    /// It may have been read, and so lack them by no choice.
    #[default]
    Unknown,
    /// It replaces them.
    Complete,
    /// It is an edit of this source, and keeps those that it did not change.
    EditOf(String),
}

impl Call<'_> {
    pub(super) async fn write_amended(&self, target: &Target, write: &Write) -> Result<Receipt> {
        let mut call = Cow::Borrowed(self);
        if let Some(lineage) = &self.schema.lineage {
            let whole = (
                write.header(&self.id, self.routing.as_deref()),
                &*write.body,
            );
            let route = lineage::routes(target, lineage, &[whole], &[]).await?.pop();
            if let Some(routing) = route.transpose()?.flatten() {
                call.to_mut().routing = Some(routing);
            }
        }
        let before = match &write.origin {
            Origin::EditOf(before) => Some(before.as_str()),
            Origin::Unknown if !write.has_new_id => None,
            _ => return call.write_to(target, write).await,
        };
        let rewrite = [Rewrite {
            header: write.header(&call.id, call.routing.as_deref()),
            index: None,
            body: &write.body,
            before,
        }];
        let (mut retries, mut was_lost) = (0, false);
        loop {
            let kept = excluded::keep(target, &rewrite).await;
            let Kept { body, guard } = match kept.and_then(|mut kept| kept.swap_remove(0)) {
                Err(error) if was_lost => return Err(crate::client::outcome_unknown(error)),
                kept => kept?,
            };
            let amended = Write {
                body: body.map_or_else(|| write.body.clone(), Into::into),
                guard: guard.unwrap_or(write.guard),
                ..write.clone()
            };
            let error = match call.write_to(target, &amended).await {
                Err(error) if guard.is_some() => error,
                outcome => return outcome,
            };
            // A write that can be repeated may have met its own lost attempt.
            let met_itself = write.repeatable
                && error.kind() == ErrorKind::OutcomeUnknown
                && error.status() == Some(409);
            let was_overtaken = matches!(error.kind(), ErrorKind::Conflict | ErrorKind::NotFound);
            let may_retry = matches!(write.guard, Guard::RetryOnConflict(most) if retries < most);
            if !(may_retry && (met_itself || was_overtaken)) {
                return Err(error);
            }
            was_lost |= met_itself;
            tokio::time::sleep(pause_after_conflict(retries)).await;
            retries += 1;
        }
    }
}
