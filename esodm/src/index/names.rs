//! The names of what esodm keeps in a cluster. They are a stored format: see `docs/migrations.md`.

use crate::Result;
use crate::client::IndexName;

/// `books-000001`.
pub(super) fn numbered(alias: &IndexName, number: u32) -> Result<IndexName> {
    IndexName::exact(&format!("{alias}-{number:06}"))
}

/// `logs-any.esodm` for `logs-*`.
pub(super) fn template(pattern: &IndexName) -> String {
    format!("{}.esodm", pattern.as_str().replace('*', "any"))
}

/// Matches the lock, and every alias that marks an index for esodm.
pub(super) fn all_marks(alias: &IndexName) -> Result<IndexName> {
    IndexName::pattern(&format!("{alias}.esodm-*"))
}

/// The alias of the index that is the lock.
pub(super) fn lock(alias: &IndexName) -> Result<IndexName> {
    IndexName::exact(&format!("{alias}.esodm-lock"))
}

/// The alias of the indexes that a swap has replaced.
pub(super) fn retired(alias: &IndexName) -> Result<IndexName> {
    IndexName::exact(&format!("{alias}.esodm-retired"))
}

/// What an index is to one run. A run changes an index only through the alias that says so, and
/// can therefore be cut off by removing that alias.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    /// The name of the lock index itself.
    Lock,
    /// The lock index, for heartbeats.
    Beat,
    /// The live index. Any write block on it is the run's.
    Source,
    /// A live index that had a write block before.
    Frozen,
    /// The index being filled.
    Fill,
    /// The clone that keeps a plain index.
    Backup,
    /// The retired index that a rollback brings up to date.
    Restore,
}

const ROLES: [(Role, &str); 7] = [
    (Role::Lock, "lock"),
    (Role::Beat, "beat"),
    (Role::Source, "source"),
    (Role::Frozen, "frozen"),
    (Role::Fill, "fill"),
    (Role::Backup, "backup"),
    (Role::Restore, "restore"),
];

impl Role {
    /// `books.esodm-fill-1a2b3c4d5e6f`.
    pub(super) fn name(self, alias: &IndexName, run: &str) -> Result<IndexName> {
        let word = ROLES
            .iter()
            .find(|(role, _)| *role == self)
            .map_or("", |(_, word)| word);
        IndexName::exact(&format!("{alias}.esodm-{word}-{run}"))
    }

    /// The role and the run that a name stands for.
    pub(super) fn parse<'a>(alias: &IndexName, name: &'a str) -> Option<(Self, &'a str)> {
        let (word, run) = name
            .strip_prefix(alias.as_str())?
            .strip_prefix(".esodm-")?
            .split_once('-')?;
        Some((ROLES.iter().find(|(_, known)| *known == word)?.0, run))
    }
}
