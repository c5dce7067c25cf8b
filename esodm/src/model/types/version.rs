//! The token of optimistic locking.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::Error;
use crate::model::mapping::Metadata;

/// Which write last changed a document. A write that carries it fails with
/// [`Conflict`](crate::ErrorKind::Conflict) if another came in between.
///
/// It prints, parses and serialises as `seq_no-primary_term`, to travel in a form or an `ETag`.
///
/// ```
/// let version: esodm::Version = "41-1".parse()?;
/// assert_eq!((version.seq_no(), version.primary_term()), (41, 1));
/// assert_eq!(esodm::serde_json::json!(version), "41-1");
/// assert_eq!(esodm::serde_json::from_str(r#""41-1""#).ok(), Some(version));
/// # Ok::<(), esodm::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Version {
    seq_no: u64,
    primary_term: u64,
}

impl Version {
    /// A version from the engine's `_seq_no` and `_primary_term`.
    ///
    /// # Example
    /// ```
    /// assert_eq!(esodm::Version::new(41, 1).to_string(), "41-1");
    /// ```
    pub const fn new(seq_no: u64, primary_term: u64) -> Self {
        Self {
            seq_no,
            primary_term,
        }
    }

    /// The write's position among all writes to its shard.
    pub const fn seq_no(self) -> u64 {
        self.seq_no
    }

    /// The generation of the primary shard that took the write.
    pub const fn primary_term(self) -> u64 {
        self.primary_term
    }

    /// From a reply's fields. A negative `_seq_no` stands for none.
    pub(crate) fn of_reply(seq_no: Option<i64>, primary_term: Option<u64>) -> Option<Self> {
        Some(Self::new(seq_no?.try_into().ok()?, primary_term?))
    }
}

impl fmt::Display for Version {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}-{}", self.seq_no, self.primary_term)
    }
}

impl FromStr for Version {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        text.split_once('-')
            .and_then(|(seq_no, term)| Some(Self::new(seq_no.parse().ok()?, term.parse().ok()?)))
            .ok_or_else(|| Error::invalid("a version is two numbers and a hyphen, such as `41-1`"))
    }
}

impl Serialize for Version {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl<'de> Deserialize<'de> for Version {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let text = String::deserialize(deserializer)?;
        text.parse().map_err(serde::de::Error::custom)
    }
}

/// The type of a field marked `version`.
#[diagnostic::on_unimplemented(
    message = "a version field must be an `Option<Version>`, not `{Self}`",
    note = "for a counter of your own, use `#[es(external_version)]`"
)]
pub trait VersionField {
    /// The token.
    fn get(field: &Self) -> Option<Version>;

    /// Takes the engine's token, if it gave one.
    fn fill(field: &mut Self, metadata: Metadata<'_>);
}

#[diagnostic::do_not_recommend]
impl VersionField for Option<Version> {
    #[inline]
    fn get(field: &Self) -> Option<Version> {
        *field
    }

    #[inline]
    fn fill(field: &mut Self, metadata: Metadata<'_>) {
        *field = metadata.version.unwrap_or(*field);
    }
}
