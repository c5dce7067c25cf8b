//! Keeping one document for each id when a name stands for several indexes.
//!
//! The engine sends a write by id to the newest index, wherever the document is. So for a name that is
//! known to span indexes, [`homes`] looks first. A rollover that this client has not seen shows in the
//! reply, which names a new index; [`take_back`] then undoes the write if it made a second copy, and
//! it is made again.
//!
//! The same look keeps a write from the documents that a tenant, a scope or an alias's filter hides. The
//! write then has a [`Condition`], so that it applies only to what was looked at.

use super::{
    Action, Answers, Blame, BulkRequest, Effect, Guard, Header, Verdict, Whole, write_opening,
};
use crate::client::IndexName;
use crate::model::mapping::Naming;
use crate::patch::{CONFLICT_RETRIES, without_upsert};
use crate::target::fetch::{DocumentKey, Found, Reader, Wanted, not_found};
use crate::target::{Layout, Target, is_declined, names, remember};
use crate::{Error, ErrorKind, Result, Version};

/// Whether a write by id must ask for its document's home first.
pub(crate) fn must_look(target: &Target) -> bool {
    target.client().guards_writes() && target.is_known_to_span()
}

/// Where a write by id goes.
pub(crate) enum Home {
    /// Where the engine chooses.
    ByName,
    /// To this index, with the routing value that its alias would have given.
    At(IndexName, Option<String>),
    /// Nowhere: it is a delete, and its document is hidden or absent.
    Hidden,
}

/// What a write without a guard of its own is sent as, where some documents are hidden. If it then meets a
/// conflict, it is looked at again.
pub(crate) struct Condition {
    pub(crate) action: Action,
    pub(crate) guard: Guard,
    pub(crate) body: Option<Vec<u8>>,
}

impl Condition {
    /// `None` if it needs none, and an error if it is an update with nothing to work on.
    fn of((write, body): &Whole<'_>, shown: Option<&Found>) -> Result<Option<Self>> {
        let is_open = matches!(write.guard, Guard::None | Guard::RetryOnConflict(_));
        if !is_open || write.action == Action::Create {
            return Ok(None);
        }
        let (action, guard) = match shown.map(Found::version) {
            Some(Some(version)) => (write.action, Guard::Version(version)),
            Some(None) => return Ok(None),
            None => (Action::Create, Guard::None),
        };
        let text = String::from_utf8_lossy(body);
        // The engine takes no upsert beside a version.
        let body = match (write.action, shown) {
            (Action::Update, Some(_)) => Some(without_upsert(&text)?.0),
            (Action::Update, None) => Some(without_upsert(&text)?.1.ok_or_else(not_found)?.into()),
            _ => None,
        };
        Ok(Some(Self {
            action,
            guard,
            body: body.map(String::into_bytes),
        }))
    }
}

/// How often a write with this guard of its own is looked at again after its [`Condition`] has failed.
pub(crate) fn most_looks(guard: Guard) -> u32 {
    match guard {
        Guard::RetryOnConflict(most) => most,
        _ => CONFLICT_RETRIES,
    }
}

/// For each write, the index that has its document. `is_filtered` says that some documents may be hidden.
pub(crate) async fn homes(
    target: &Target,
    whole: &[Whole<'_>],
    is_filtered: bool,
) -> Result<Vec<Result<(Home, Option<Condition>)>>> {
    let writes = &Vec::from_iter(whole.iter().map(|(header, _)| *header))[..];
    let (layout, mut copies) = match copies(target, writes, is_filtered).await {
        Ok(Some(found)) => found,
        // Credentials that may not read can still write where the engine chooses.
        Err(error)
            if !is_declined(&error) || needs_home(target, writes) || target.hides_by_id() =>
        {
            return Err(error);
        }
        outcome => {
            if outcome.is_err() {
                remember(target.client(), target.index(), [].into());
            }
            return Ok(writes.iter().map(|_| Ok((Home::ByName, None))).collect());
        }
    };
    let is_taken = Vec::from_iter(copies.iter().map(|copies| !copies.is_empty()));
    let wanted = &Wanted::Nothing;
    Reader { target, wanted }
        .keep_shown(&keys_of(writes), &mut copies)
        .await?;
    let rules = target.routing_in(&layout).await?;
    let (mut homes, mut surplus) = (Vec::with_capacity(writes.len()), Removals::default());
    for ((whole @ (write, _), copies), is_taken) in whole.iter().zip(copies).zip(is_taken) {
        let is_bare_delete = write.action == Action::Delete && write.guard == Guard::None;
        let home = match &copies[..] {
            [] if is_taken => hidden(target, write),
            [] if is_filtered && is_bare_delete => Ok(Home::Hidden),
            [] => Ok(Home::ByName),
            [copy, ..] if write.action == Action::Create => Err(exists_already(copy)),
            [_] if layout.is_empty() => Ok(Home::ByName),
            [first, second, ..] if target.is_templated() || !replaces_all(write) => {
                Err(target.ambiguous(write.id, first, second))
            }
            [older @ .., newest] => {
                for copy in older {
                    surplus.add(copy, write, copy.version())?;
                }
                let routing = rules
                    .routing_in(&newest.index)
                    .filter(|_| write.routing.is_none());
                address(&layout, &newest.index).map(|index| {
                    match index == *target.index() && is_filtered {
                        true => Home::ByName,
                        false => Home::At(index, routing.map(str::to_owned)),
                    }
                })
            }
        };
        homes.push(home.and_then(|home| match home {
            Home::ByName | Home::At(..) if is_filtered => {
                Ok((home, Condition::of(whole, copies.last())?))
            }
            _ => Ok((home, None)),
        }));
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
        || target.is_known_to_be(index)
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
    // No rollover makes a first index.
    let is_first = names::generation(target.index().as_str(), first.index) == Some(1)
        && !target.is_known_to_span();
    let writes: Vec<_> = landings.iter().map(|landing| landing.write).collect();
    let found = match copies(target, &writes, false).await {
        Ok(Some((_, found))) => found,
        Err(error) if !is_first && !is_declined(&error) => return Err(error),
        _ => {
            remember(
                target.client(),
                target.index(),
                [first.index.to_owned()].into(),
            );
            return Ok(again);
        }
    };
    for (at, copies) in found.iter().enumerate() {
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
            Some(Effect::Created) => {
                if let Some(own) = copies.iter().find(|copy| copy.index == *index) {
                    surplus.add(own, write, version.or(own.version()))?;
                }
                true
            }
            None | Some(Effect::NotFound) => true,
            // There were two copies before.
            Some(_) => replaces_all(write),
        };
    }
    surplus.send(target).await?;
    Ok(again)
}

/// Whether it leaves nothing of what is stored, so that it may remove further copies too.
fn replaces_all(write: &Header<'_>) -> bool {
    matches!(write.action, Action::Index | Action::Delete) && write.guard == Guard::None
}

/// Whether the engine would refuse one of these writes by name.
fn needs_home(target: &Target, writes: &[Header<'_>]) -> bool {
    target.is_templated() && !writes.iter().all(Header::adds)
}

/// For each write, its document in every index. `None` if the engine needs no help, as there is one index.
/// The layout is empty if the name has turned out to be one index without being asked.
async fn copies(
    target: &Target,
    writes: &[Header<'_>],
    is_filtered: bool,
) -> Result<Option<(Layout, Vec<Vec<Found>>)>> {
    let (wanted, keys) = (&Wanted::Nothing, keys_of(writes));
    let reader = Reader { target, wanted };
    if target.hides_by_id() && !target.is_templated() && !target.is_known_to_span() {
        match reader.unfiltered(&keys).await {
            Ok(found) => {
                let found = found.into_iter().map(Vec::from_iter).collect();
                return Ok(Some((Layout::default(), found)));
            }
            // A write makes the index of a computed name.
            Err(error)
                if error.kind() == ErrorKind::IndexNotFound
                    && target.schema().naming == Naming::Computed => {}
            Err(error) if error.met_several_indexes() => {}
            Err(error) => return Err(error),
        }
    }
    let layout = target.layout().await?;
    if layout.len() < 2 && !is_filtered && !needs_home(target, writes) {
        return Ok(None);
    }
    let found = reader.unfiltered_copies(&layout, &keys).await?;
    Ok(Some((layout, found)))
}

fn keys_of<'a>(writes: &[Header<'a>]) -> Vec<DocumentKey<'a>> {
    let keys = writes.iter().map(|write| DocumentKey {
        index: None,
        id: write.id,
        routing: write.routing,
    });
    keys.collect()
}

/// A document that is not shown is as good as absent, except that its id is taken.
fn hidden(target: &Target, write: &Header<'_>) -> Result<Home> {
    let (kind, status) = match (write.action, write.guard) {
        (Action::Index | Action::Create, _) | (_, Guard::Version(_)) => (ErrorKind::Conflict, 409),
        (Action::Update, _) => (ErrorKind::NotFound, 404),
        (Action::Delete, _) => return Ok(Home::Hidden),
    };
    let message = match kind {
        ErrorKind::NotFound if target.hides_by_id() => return Err(not_found()),
        _ if target.hides_by_id() => {
            "the id is taken by a document outside this client's tenant or scope"
        }
        _ => {
            "the document with this id is outside the alias's filter; to change it, name its index with `with_index`"
        }
    };
    Err(Error::new(kind, message).with_reply(status, None, None))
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
    fn add(&mut self, copy: &Found, of: &Header<'_>, version: Option<Version>) -> Result<()> {
        let (action, guard) = (Action::Delete, version.map_or(Guard::None, Guard::Version));
        write_opening(
            action,
            &IndexName::exact(&copy.index)?,
            false,
            &mut self.lines,
        );
        Header {
            action,
            guard,
            routing: of.routing.or(copy.routing.as_deref()),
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
