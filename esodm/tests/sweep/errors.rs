//! Which errors a step may end with. Any other is a failure of the sweep.

use esodm::{Error, ErrorKind};

use crate::actors::{Family, Role};
use crate::faults::Fault;
use crate::journal::Invariant;
use crate::kinds::{Kind, Variant};

/// A combination that cannot be made safe, and that the manual lists.
struct Refusal {
    actors: &'static [&'static str],
    applies: fn(Variant) -> bool,
    /// Words of the reason, which the error must give.
    reason: &'static str,
}

/// Stands for the making of the index and its first documents.
pub const SET_UP: &str = "set_up";

const REFUSALS: &[Refusal] = &[
    Refusal {
        actors: &["migrate", "transform", "rollback"],
        applies: |variant| variant.excludes && variant.kind != Kind::Stream,
        reason: "_source",
    },
    Refusal {
        actors: &["script", "update_by_query"],
        applies: |variant| variant.excludes,
        reason: "would erase",
    },
    Refusal {
        actors: &[
            "sync",
            "populate",
            "repair",
            "relay",
            "rebuild",
            "rollback",
            "transform",
            "upsert",
        ],
        applies: |variant| variant.kind == Kind::Stream,
        reason: "data stream",
    },
    Refusal {
        actors: &["bulk_writer", "increment_all", "upsert_all", "update_hits"],
        applies: |variant| variant.kind == Kind::Stream,
        reason: "only takes new documents",
    },
    Refusal {
        actors: &[SET_UP],
        applies: |variant| variant.kind == Kind::Stream && variant.is_routed,
        reason: "routing",
    },
    Refusal {
        actors: &["rebuild"],
        applies: |variant| variant.kind == Kind::Pattern,
        reason: "pattern",
    },
    Refusal {
        actors: &["migrate", "transform", "rollback", "rebuild"],
        applies: |variant| variant.kind == Kind::RolledOver,
        reason: "2 indexes",
    },
    Refusal {
        actors: &["migrate", "transform", "rollback", "rebuild"],
        applies: |variant| variant.kind == Kind::Filtered,
        reason: "filter",
    },
];

/// The reasons for which a rollback has nowhere to go, once another actor has had its turn.
const NO_WAY_BACK: [&str; 3] = ["never migrated", "has been pruned", "just moved the alias"];

fn refusals(actor: &str, variant: Variant) -> impl Iterator<Item = &'static Refusal> {
    let is_it = move |refusal: &&Refusal| refusal.actors.contains(&actor);
    let listed = REFUSALS.iter().filter(is_it);
    listed.filter(move |refusal| (refusal.applies)(variant))
}

pub fn may_be_refused(actor: &str, variant: Variant) -> bool {
    refusals(actor, variant).next().is_some()
}

pub fn is_listed_refusal(actor: &str, variant: Variant, error: &Error) -> bool {
    refusals(actor, variant).any(|refusal| error.to_string().contains(refusal.reason))
}

/// What a step went through.
#[derive(Clone, Copy)]
pub struct Circumstances {
    pub role: Role,
    pub variant: Variant,
    /// The fault that struck one of its requests.
    pub fault: Option<Fault>,
    /// Whether that was its client's first request.
    pub was_never_answered: bool,
    /// The other actor, if it ran at the same time.
    pub overlapped_by: Option<Family>,
    /// Whether there was a retired index at the start, and no other actor has changed indexes.
    pub has_way_back: bool,
}

impl Circumstances {
    pub fn is_refusal(&self, error: &Error) -> bool {
        let says = |words: &&str| error.to_string().contains(words);
        is_listed_refusal(self.role.name, self.variant, error)
            || self.role.family == Family::Rollback
                && !self.has_way_back
                && NO_WAY_BACK.iter().any(says)
    }

    /// The invariant that the error breaks, if any.
    pub fn judge(&self, error: &Error) -> Option<Invariant> {
        let report = error.sync_report();
        if !error.rejections().is_empty() || report.is_some_and(|report| report.failed > 0) {
            return Some(Invariant::AnswersAreTrue);
        }
        let kind = cause(error).kind();
        if self.is_refusal(error)
            || self.overlapped_by.is_some() && self.role.when_overlapped.contains(&kind)
        {
            return None;
        }
        match self.fault.map(|fault| self.kinds_after(fault)) {
            None | Some([]) => Some(Invariant::CallsSucceed),
            Some(kinds) if kinds.contains(&kind) => None,
            Some(_) => Some(Invariant::AnswersAreTrue),
        }
    }

    /// The kinds that describe a fault, or none if the actor has to get past it.
    fn kinds_after(&self, fault: Fault) -> &'static [ErrorKind] {
        use ErrorKind::{BadRequest, Connection, Decode, Migration, OutcomeUnknown, Server};
        let is_a_run = self.role.family.changes_indexes();
        match fault {
            Fault::Stall if is_a_run => &[Migration],
            Fault::Pause | Fault::Stall | Fault::Refused | Fault::Busy => &[],
            // A cluster that has never answered is taken to be misnamed, and not waited for.
            Fault::Outage | Fault::Crash if is_a_run && self.was_never_answered => &[Connection],
            Fault::LostReply | Fault::Outage | Fault::Crash if is_a_run => &[],
            Fault::LostReply => &[OutcomeUnknown],
            Fault::Outage | Fault::Crash => &[Connection, OutcomeUnknown],
            Fault::CutShort | Fault::Html200 => &[Decode, Connection, OutcomeUnknown],
            Fault::Html400 => &[BadRequest, Server, OutcomeUnknown],
            Fault::Html502 => &[Server, OutcomeUnknown],
            Fault::Dropped | Fault::Killed => &[],
        }
    }
}

/// The first failure inside a by-query write's error, or else the error itself.
fn cause(error: &Error) -> &Error {
    let failure = error.by_query_report().and_then(|r| r.failures().first());
    failure.map_or(error, |failure| failure.error())
}
