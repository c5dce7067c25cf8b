//! The writes that must read their document first: a grandchild's, and those of a type that has an
//! embedding or excludes fields from `_source`.

use std::borrow::Cow;

use super::call::Call;
use super::write::{Receipt, Write, pause_after_conflict};
use crate::embed::Known;
use crate::target::Target;
use crate::write::excluded::{self, Rewrite};
use crate::write::{Guard, embedding, lineage};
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
        let mut known = Known::default();
        let (mut retries, mut was_lost) = (0, false);
        loop {
            let (amended, is_conditional) = match call.amended(target, write, &mut known).await {
                Err(error) if was_lost => return Err(crate::client::outcome_unknown(error)),
                amended => amended?,
            };
            let error = match call.write_to(target, &amended).await {
                Err(error) if is_conditional => error,
                outcome => return outcome?.returning_for(write, &amended),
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

    /// What to send in place of a write, and whether that has a guard which the write has not.
    async fn amended(
        &self,
        target: &Target,
        write: &Write,
        known: &mut Known,
    ) -> Result<(Write, bool)> {
        let filled = embedding::fill(target, &[(self.rewrite(write), write.has_new_id)], known)
            .await?
            .swap_remove(0)?;
        let (is_conditional, write) = (filled.guard.is_some(), write.with(filled));
        let is_whole = match write.origin {
            Origin::EditOf(_) => false,
            Origin::Unknown => write.has_new_id,
            Origin::Complete => true,
        };
        if is_whole {
            return Ok((write, is_conditional));
        }
        let kept = excluded::keep(target, &[self.rewrite(&write)])
            .await?
            .swap_remove(0)?;
        let is_conditional = is_conditional || kept.guard.is_some();
        Ok((write.with(kept), is_conditional))
    }

    fn rewrite<'a>(&'a self, write: &'a Write) -> Rewrite<'a> {
        Rewrite {
            header: write.header(&self.id, self.routing.as_deref()),
            index: None,
            body: &write.body,
            before: match &write.origin {
                Origin::EditOf(before) => Some(before),
                _ => None,
            },
        }
    }
}
