//! Keeping one document for each id when a name stands for several indexes.
//!
//! The engine sends a write by id to the newest index, wherever the document is. So for a name that is
//! known to span indexes, [`homes`] looks first. A rollover that this client has not seen shows in the
//! reply, which names a new index; [`take_back`] then undoes the write if it made a second copy, and
//! it is made again.

use super::{Action, Answers, Blame, BulkRequest, Effect, Guard, Header, Verdict, write_opening};
use crate::client::IndexName;

use crate::target::fetch::{DocumentKey, Found, Reader, Wanted};
use crate::target::{Layout, Target, names, remember};
use crate::{Error, ErrorKind, Result, Version};

/// Whether a write by id must ask for its document's home first.
pub(crate) fn must_look(target: &Target) -> bool {
    target.client().guards_writes() && target.is_known_to_span()
}

/// For each write, the index that has its document. `None` leaves the choice to the engine.
pub(crate) async fn homes(
    target: &Target,
    writes: &[Header<'_>],
) -> Result<Vec<Result<Option<IndexName>>>> {
    let layout = target.layout().await?;
    if layout.len() < 2 && !target.is_templated() {
        return Ok(writes.iter().map(|_| Ok(None)).collect());
    }
    let (mut homes, mut surplus) = (Vec::with_capacity(writes.len()), Removals::default());
    for (write, copies) in writes.iter().zip(copies(target, &layout, writes).await?) {
        homes.push(match &copies[..] {
            [] => Ok(None),
            [copy, ..] if write.action == Action::Create => Err(exists_already(copy)),
            [first, second, ..] if target.is_templated() || !replaces_all(write) => {
                Err(target.ambiguous(write.id, first, second))
            }
            [older @ .., newest] => {
                for copy in older {
                    surplus.add(&copy.index, write, copy.version())?;
                }
                address(&layout, &newest.index).map(Some)
            }
        });
    }
    surplus.send(target).await?;
    Ok(homes)
}

/// The verdict on a write for which [`homes`] gave an error.
pub(crate) fn refusal(error: Error) -> Verdict {
    match error.kind() {
        ErrorKind::Conflict => Verdict::Refused(Blame::Conflict, error),
        _ => Verdict::Refused(Blame::Document, error),
    }
}

/// A write that was sent to a name without a look, and what became of it.
pub(crate) struct Landing<'a> {
    pub(crate) write: Header<'a>,
    /// The index that took or refused it.
    pub(crate) index: &'a str,
    /// `None` if it was refused.
    pub(crate) effect: Option<Effect>,
    pub(crate) version: Option<Version>,
}

/// Whether a reply from `index` leaves no doubt that the name has no other index.
#[inline]
pub(crate) fn is_expected(target: &Target, index: &str) -> bool {
    let es = target.client();
    index == target.index().as_str()
        || target.recalls(index) == Some(true) && !target.is_known_to_span()
        || !es.guards_writes()
        || es.is_scripted()
}

/// For each write that was not [expected](is_expected), whether it missed its document's home and must
/// be made again. A second copy that it made is deleted. After an error the outcome is unknown.
pub(crate) async fn take_back(target: &Target, landings: &[Landing<'_>]) -> Result<Vec<bool>> {
    let (mut again, mut surplus) = (vec![false; landings.len()], Removals::default());
    let Some(first) = landings.first() else {
        return Ok(again);
    };
    // What to believe if the cluster cannot be asked. No rollover makes a first index.
    let is_first = names::generation(target.index().as_str(), first.index) == Some(1);
    let had_one_index =
        (is_first || target.recalls(first.index).is_some()) && !target.is_known_to_span();
    let layout = match target.layout().await {
        Ok(layout) if layout.len() > 1 => layout,
        Err(error) if !had_one_index && !is_declined(&error) => return Err(error),
        _ => {
            remember(
                target.client(),
                target.index(),
                [first.index.to_owned()].into(),
            );
            return Ok(again);
        }
    };
    let writes: Vec<_> = landings.iter().map(|landing| landing.write).collect();
    for (at, copies) in copies(target, &layout, &writes).await?.iter().enumerate() {
        let Landing {
            write,
            index,
            effect,
            version,
        } = &landings[at];
        if copies.iter().all(|copy| copy.index == *index) {
            continue;
        }
        again[at] = match effect {
            Some(Effect::Created) => surplus.add(index, write, *version).map(|()| true)?,
            None | Some(Effect::NotFound) => true,
            // There were two copies before.
            Some(_) => replaces_all(write),
        };
    }
    surplus.send(target).await?;
    Ok(again)
}

/// Whether these credentials or this service will never say what a name stands for.
fn is_declined(error: &Error) -> bool {
    matches!(error.status(), Some(401 | 403..=405 | 410))
        || error.kind() == ErrorKind::BadRequest && error.server_type().is_some()
}

/// Whether it leaves nothing of what is stored, so that it may remove further copies too.
fn replaces_all(write: &Header<'_>) -> bool {
    matches!(write.action, Action::Index | Action::Delete) && write.guard == Guard::None
}

async fn copies(
    target: &Target,
    layout: &Layout,
    writes: &[Header<'_>],
) -> Result<Vec<Vec<Found>>> {
    let keys = writes.iter().map(|write| DocumentKey {
        index: None,
        id: write.id,
        routing: write.routing,
    });
    let wanted = &Wanted::Nothing;
    Reader { target, wanted }
        .copies(layout, &keys.collect::<Vec<_>>())
        .await
}

/// An index that the layout lacks has replaced one of its own since.
fn address(layout: &Layout, index: &str) -> Result<IndexName> {
    layout
        .address(index)
        .cloned()
        .map_or_else(|| IndexName::exact(index), Ok)
}

/// What the engine would say if the document were in the index that takes writes.
fn exists_already(copy: &Found) -> Error {
    let reason = format!("the document is in {:?}", copy.index);
    let server_type = "version_conflict_engine_exception".to_owned();
    Error::new(ErrorKind::Conflict, &reason).with_reply(409, Some(server_type), Some(reason))
}

/// Deletes of surplus copies. One that has changed since is someone else's, and stays.
#[derive(Default)]
struct Removals {
    lines: Vec<u8>,
    count: usize,
}

impl Removals {
    fn add(&mut self, index: &str, of: &Header<'_>, version: Option<Version>) -> Result<()> {
        let (action, guard) = (Action::Delete, version.map_or(Guard::None, Guard::Version));
        write_opening(action, &IndexName::exact(index)?, false, &mut self.lines);
        Header {
            action,
            guard,
            ..*of
        }
        .write_rest(&mut self.lines);
        self.count += 1;
        Ok(())
    }

    async fn send(self, target: &Target) -> Result<()> {
        if self.count == 0 {
            return Ok(());
        }
        let request = BulkRequest {
            lines: self.lines.into(),
            count: self.count,
            refresh: target.client().refresh_policy(),
            ..BulkRequest::default()
        };
        let failed = |error: Error| error.context("cannot delete a second copy of the document");
        let Answers { verdicts, .. } = request.send(target.client()).await.map_err(failed)?;
        verdicts.into_iter().try_for_each(|verdict| match verdict {
            Verdict::Applied(_) | Verdict::Refused(Blame::Conflict, _) => Ok(()),
            Verdict::Retry(error)
            | Verdict::Blocked(error)
            | Verdict::Refused(_, error)
            | Verdict::Unknown(error) => Err(failed(error)),
        })
    }
}
