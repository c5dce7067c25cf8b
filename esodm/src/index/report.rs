//! What a migration came to, and why it stopped.

use std::fmt;
use std::time::Duration;

use serde::{Serialize, Serializer};

use crate::index::model_index::ModelIndex;
use crate::relevance::Comparison;
use crate::{Error, ErrorKind};

/// What a migration, rollback or copy came to.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Outcome {
    /// The index was up to date.
    Unchanged,
    /// There was no index, so one was made.
    Created,
    /// No change needed a new index.
    UpdatedInPlace,
    /// A data stream started a new backing index.
    RolledOver,
    /// The alias now points to another index.
    Swapped,
    /// What an interrupted run had left was removed.
    Undone,
    /// Newer code has changed the index, so this type left it as it is.
    Superseded,
}

/// The result of a migration, rollback or copy. Durations are serialised as seconds.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct MigrationReport {
    /// The document type's name.
    pub document: &'static str,
    /// Its alias, with the client's prefix.
    pub name: String,
    /// What was done.
    pub outcome: Outcome,
    /// The index that was replaced. It stays until it is pruned.
    pub retired: Option<String>,
    /// The index that the alias was moved to.
    pub live: Option<String>,
    /// The documents of the first pass.
    pub copied: u64,
    /// The writes and deletes that were applied after it.
    pub caught_up: u64,
    /// The documents that the transform left out.
    #[serde(skip_serializing_if = "is_default")]
    pub dropped: u64,
    /// Whether it went on from a checkpoint. `copied` then counts only what was left.
    #[serde(skip_serializing_if = "is_default")]
    pub resumed: bool,
    /// The stored documents that the type cannot read, if it changed the index without a transform.
    /// The [plan](crate::Document::plan) has the ways out.
    #[serde(skip_serializing_if = "is_default")]
    pub unreadable: u64,
    /// How the new index ranks beside the one before, if the migration had a [`Gate`](crate::relevance::Gate).
    #[serde(skip_serializing_if = "Option::is_none")]
    pub relevance: Option<Comparison>,
    /// The snapshot that was taken first.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub snapshot: Option<String>,
    /// For a pattern, the reports of the members that were moved. Its own numbers are their sums.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub members: Vec<MigrationReport>,
    /// The time of the whole call.
    #[serde(serialize_with = "seconds")]
    pub took: Duration,
    /// The part of it for which writes were held.
    #[serde(serialize_with = "seconds")]
    pub held: Duration,
}

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

pub(crate) fn seconds<S: Serializer>(
    duration: &Duration,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    serializer.serialize_f64(duration.as_secs_f64())
}

impl MigrationReport {
    pub(crate) fn new(place: &ModelIndex, outcome: Outcome) -> Self {
        Self {
            document: place.schema.name,
            name: place.name.to_string(),
            outcome,
            retired: None,
            live: None,
            copied: 0,
            caught_up: 0,
            dropped: 0,
            resumed: false,
            unreadable: 0,
            relevance: None,
            snapshot: None,
            members: Vec::new(),
            took: Duration::ZERO,
            held: Duration::ZERO,
        }
    }
}

impl MigrationReport {
    /// Counts a pattern's member in, unless another run had dealt with it.
    pub(crate) fn add_member(&mut self, member: Self) {
        match member.outcome {
            Outcome::Swapped => self.outcome = member.outcome,
            Outcome::UpdatedInPlace if self.outcome == Outcome::Unchanged => {
                self.outcome = member.outcome
            }
            Outcome::UpdatedInPlace => {}
            _ => return,
        }
        self.copied += member.copied;
        self.caught_up += member.caught_up;
        self.dropped += member.dropped;
        self.resumed |= member.resumed;
        self.held += member.held;
        self.members.push(member);
    }
}

impl fmt::Display for MigrationReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} in {:?} ", self.document, self.name)?;
        f.write_str(match self.outcome {
            Outcome::Unchanged => "is up to date",
            Outcome::Created => "was created",
            Outcome::UpdatedInPlace => "was updated in place",
            Outcome::RolledOver => "was rolled over",
            Outcome::Swapped => "was moved",
            Outcome::Undone => "was cleared of an interrupted run",
            Outcome::Superseded => crate::index::plan::SUPERSEDED,
        })?;
        if let Some(live) = &self.live {
            write!(
                f,
                " as {live:?}: {} copied and {} caught up in {:.1?}, writes held for {:.0?}",
                self.copied, self.caught_up, self.took, self.held
            )?;
        }
        if self.dropped > 0 {
            write!(f, "; {} dropped", self.dropped)?;
        }
        if let Some(Comparison {
            metric,
            before,
            after,
            ..
        }) = &self.relevance
        {
            write!(f, "; {metric} went from {before:.4} to {after:.4}")?;
        }
        if self.unreadable > 0 {
            write!(
                f,
                "; it cannot read {} of the documents, which `plan` explains",
                self.unreadable
            )?;
        }
        self.members
            .iter()
            .try_for_each(|member| write!(f, "\n  {member}"))
    }
}

/// A document that a transform or the new mapping refused.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Rejection {
    /// The document's id.
    pub id: String,
    /// Why it was refused.
    pub reason: String,
}

impl Rejection {
    pub(crate) fn new(id: &str, error: &Error) -> Self {
        Self {
            id: id.to_owned(),
            reason: format!("{error:#}"),
        }
    }

    /// Fails if there are any.
    pub(crate) fn check(all: Vec<Self>) -> crate::Result<()> {
        const SHOWN: usize = 5;
        if all.is_empty() {
            return Ok(());
        }
        let shown = all
            .iter()
            .take(SHOWN)
            .map(|found| format!("\n  {:?}: {}", found.id, found.reason));
        let mut message = String::from(
            "documents were rejected; mend or delete them, or pass a `transform`, and run it again",
        );
        message.extend(shown);
        if all.len() > SHOWN {
            message += &format!("\n  and {} more in the same batch", all.len() - SHOWN);
        }
        Err(stopped(message).with_detail(all))
    }
}

impl Error {
    /// The documents that stopped a migration: those of the first batch that had any.
    pub fn rejections(&self) -> &[Rejection] {
        self.detail::<Vec<Rejection>>().map_or(&[], Vec::as_slice)
    }
}

pub(crate) fn stopped(message: impl Into<String>) -> Error {
    Error::new(ErrorKind::Migration, message)
}
