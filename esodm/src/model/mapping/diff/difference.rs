//! One way in which a type differs from its live index.

use std::fmt;

use serde::Serialize;
use serde_json::Value;

/// What it takes to remove a [`Difference`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Remedy {
    /// Only the index has it, and it may stay.
    Tolerated,
    /// `init` creates it.
    Create,
    /// `init` changes the live index.
    InPlace,
    /// `init` changes the live index and writes its documents again.
    Backfill,
    /// `migrate` must build a new index.
    Reindex,
    /// The type cannot read some stored documents. It takes a default, an `Option`, or `migrate`
    /// with a transform.
    Transform,
    /// Another program has stored documents without their embedding, or has changed their texts.
    /// `migrate` embeds them where they are, unless the reason names another way.
    Embed,
}

/// One way in which a document type differs from its live index.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Difference {
    /// The index or template that differs.
    pub index: String,
    /// The field's dotted path. Empty for the root mapping, a setting or the whole index.
    pub field: String,
    /// The mapping parameter or setting. Empty for a whole field or index.
    pub parameter: String,
    /// What the index has.
    pub live: Option<Value>,
    /// What the type declares.
    pub wanted: Option<Value>,
    /// What it takes.
    pub remedy: Remedy,
    /// Why it takes that.
    pub reason: String,
    /// For [`Remedy::Transform`], how many documents were found that cannot be read, and for
    /// [`Remedy::Embed`] how many need it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub documents: Option<u64>,
}

impl Difference {
    pub(crate) fn new(remedy: Remedy, reason: impl Into<String>) -> Self {
        Self {
            index: String::new(),
            field: String::new(),
            parameter: String::new(),
            live: None,
            wanted: None,
            remedy,
            reason: reason.into(),
            documents: None,
        }
    }

    pub(crate) fn at(mut self, field: &str, parameter: &str) -> Self {
        (self.field, self.parameter) = (field.to_owned(), parameter.to_owned());
        self
    }

    pub(crate) fn between(mut self, live: Option<&Value>, wanted: Option<&Value>) -> Self {
        (self.live, self.wanted) = (live.cloned(), wanted.cloned());
        self
    }
}

/// One line of a diff: `~ year type: "keyword" -> "integer" (reindex: …)`.
impl fmt::Display for Difference {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let subject = format!("{} {}", self.field, self.parameter);
        let subject = match subject.trim() {
            "" => &self.index,
            named => named,
        };
        match (&self.live, &self.wanted) {
            (Some(live), Some(wanted)) => write!(f, "~ {subject}: {live} -> {wanted}"),
            (Some(live), None) => write!(f, "- {subject}: {live}"),
            (None, Some(wanted)) => write!(f, "+ {subject}: {wanted}"),
            (None, None) if matches!(self.remedy, Remedy::Transform | Remedy::Embed) => {
                write!(f, "! {subject}")
            }
            (None, None) => write!(f, "+ {subject}"),
        }?;
        let remedy = match self.remedy {
            Remedy::Tolerated => "tolerated",
            Remedy::Create => "create",
            Remedy::InPlace => "in place",
            Remedy::Backfill => "in place, with a backfill",
            Remedy::Reindex => "reindex",
            Remedy::Transform => "unreadable",
            Remedy::Embed => "not embedded",
        };
        write!(f, " ({remedy}: {})", self.reason)
    }
}

impl Difference {
    /// Whether it is a change of tenancy, which is all in `_meta` that takes a new index.
    pub(crate) fn moves_ids(&self) -> bool {
        self.parameter == "_meta" && self.remedy == Remedy::Reindex
    }
}
