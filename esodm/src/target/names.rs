//! The names of what esodm keeps in a cluster. They are a stored format: see `docs/migrations.md`.

use crate::Result;
use crate::client::IndexName;

/// `books-000001`.
pub(crate) fn numbered(alias: &IndexName, number: u32) -> Result<IndexName> {
    IndexName::exact(&format!("{alias}-{number:06}"))
}

/// The number of one of this alias's numbered indexes. The name alone proves nothing: ask this only
/// about an index that the cluster says has the alias.
pub(crate) fn generation(alias: &str, index: &str) -> Option<u32> {
    let digits = index.strip_prefix(alias)?.strip_prefix('-')?;
    let is_number = digits.len() == 6 && digits.bytes().all(|byte| byte.is_ascii_digit());
    digits.parse().ok().filter(|_| is_number)
}

/// The alias that an index may have been numbered after, where the cluster cannot be asked. The number
/// must be as low as migrations reach, unlike a month in `books-202401`.
pub(crate) fn possible_alias(index: &str) -> Option<&str> {
    let (alias, _) = index.rsplit_once('-')?;
    (generation(alias, index)? < 1000).then_some(alias)
}

/// `logs-any.esodm` for `logs-*`.
pub(crate) fn template(pattern: &IndexName) -> String {
    format!("{}.esodm", pattern.as_str().replace('*', "any"))
}

/// Matches the lock, and every alias that marks an index for esodm.
pub(crate) fn all_marks(alias: &IndexName) -> Result<IndexName> {
    IndexName::pattern(&format!("{alias}.esodm-*"))
}

/// The alias of the index that is the lock.
pub(crate) fn lock(alias: &IndexName) -> Result<IndexName> {
    IndexName::exact(&format!("{alias}.esodm-lock"))
}

/// The alias of the indexes that a swap has replaced.
pub(crate) fn retired(alias: &IndexName) -> Result<IndexName> {
    IndexName::exact(&format!("{alias}.esodm-retired"))
}

/// The alias of what a stopped run had copied, which the next one may go on with.
pub(crate) fn paused(alias: &IndexName) -> Result<IndexName> {
    IndexName::exact(&format!("{alias}.esodm-paused"))
}

/// The alias of the indexes that list what a transform dropped.
pub(crate) fn dropped(alias: &IndexName) -> Result<IndexName> {
    IndexName::exact(&format!("{alias}.esodm-dropped"))
}

/// The alias of the retired indexes that differ from their successors in their synonyms alone.
pub(crate) fn replaced(alias: &IndexName) -> Result<IndexName> {
    IndexName::exact(&format!("{alias}.esodm-replaced"))
}

/// What an index is to one run. A run changes an index only through the alias that says so, and
/// can therefore be cut off by removing that alias.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Role {
    /// The name of the lock index itself.
    Lock,
    /// The lock index, for heartbeats.
    Beat,
    /// The live index. Any write block on it is the run's.
    Source,
    /// The live index, on which the run has set no write block.
    Frozen,
    /// The index being filled.
    Fill,
    /// The clone that keeps a plain index.
    Backup,
    /// The retired index that a rollback brings up to date.
    Restore,
    /// A live index that the run may have hidden, and that is shown again afterwards.
    Hidden,
    /// The name of an index that lists what a transform dropped.
    Ids,
    /// That index.
    Dropped,
    /// The name of an index that comes from a snapshot.
    Staged,
    /// The name of a dry run's index.
    Trial,
}

const ROLES: [(Role, &str); 12] = [
    (Role::Ids, "ids"),
    (Role::Dropped, "dropped"),
    (Role::Staged, "staged"),
    (Role::Trial, "trial"),
    (Role::Lock, "lock"),
    (Role::Beat, "beat"),
    (Role::Source, "source"),
    (Role::Frozen, "frozen"),
    (Role::Fill, "fill"),
    (Role::Backup, "backup"),
    (Role::Restore, "restore"),
    (Role::Hidden, "hidden"),
];

/// Twelve hexadecimal digits.
pub(crate) fn new_run() -> String {
    uuid::Uuid::new_v4().simple().to_string()[..12].to_owned()
}

impl Role {
    /// `books.esodm-fill-1a2b3c4d5e6f`.
    pub(crate) fn name(self, alias: &IndexName, run: &str) -> Result<IndexName> {
        let word = ROLES
            .iter()
            .find(|(role, _)| *role == self)
            .map_or("", |(_, word)| word);
        IndexName::exact(&format!("{alias}.esodm-{word}-{run}"))
    }
}

/// One of esodm's own aliases, taken apart.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Mark<'a> {
    pub(crate) alias: &'a str,
    /// The type's name that it belongs to.
    pub(crate) owner: &'a str,
    pub(super) rest: &'a str,
}

impl<'a> Mark<'a> {
    pub(crate) fn parse(alias: &'a str) -> Option<Self> {
        let (owner, rest) = alias.rsplit_once(".esodm-")?;
        Some(Self { alias, owner, rest })
    }

    /// The role and the run, unless it outlasts runs.
    pub(crate) fn of_run(self) -> Option<(Role, &'a str)> {
        let (word, run) = self.rest.split_once('-')?;
        Some((ROLES.iter().find(|(_, known)| *known == word)?.0, run))
    }

    pub(crate) fn role(self) -> Option<Role> {
        self.of_run().map(|(role, _)| role)
    }
}

/// The marks among an index's aliases for names that do not lead to it.
fn off_duty<'a>(aliases: impl Iterator<Item = &'a str> + Clone) -> impl Iterator<Item = Mark<'a>> {
    let marks = aliases.clone().filter_map(Mark::parse);
    marks.filter(move |mark| aliases.clone().all(|alias| alias != mark.owner))
}

/// The name under which a swap has replaced the index with these aliases.
pub(crate) fn retired_from<'a>(aliases: impl Iterator<Item = &'a str> + Clone) -> Option<&'a str> {
    Some(off_duty(aliases).find(|mark| mark.rest == "retired")?.owner)
}

/// Whether the index with these aliases is retired, half built or a lock, and so no type's live one.
pub(crate) fn is_set_aside<'a>(aliases: impl Iterator<Item = &'a str> + Clone) -> bool {
    retired_from(aliases.clone()).is_some()
        || off_duty(aliases).any(|mark| {
            matches!(
                mark.role(),
                Some(Role::Fill | Role::Backup | Role::Beat | Role::Dropped)
            ) || matches!(mark.rest, "paused" | "dropped")
        })
}

/// The data stream that a backing index is named after, as `.ds-logs-2024.03.25-000001` is after `logs`.
pub(crate) fn stream_of(index: &str) -> Option<&str> {
    let (name, _) = index.strip_prefix(".ds-")?.rsplit_once('-')?;
    let is_date = |date: &str| date.len() == 10 && date.split('.').map(str::len).eq([4, 2, 2]);
    let dated = name.rsplit_once('-').filter(|(_, date)| is_date(date));
    Some(dated.map_or(name, |(name, _)| name))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_role_is_read_as_it_is_written() -> Result<()> {
        let owner = IndexName::exact("a.esodm-b-1")?;
        for (role, _) in ROLES {
            let name = role.name(&owner, "0123456789ab")?;
            let mark = Mark::parse(name.as_str()).map(|mark| (mark.owner, mark.of_run()));
            assert_eq!(mark, Some((owner.as_str(), Some((role, "0123456789ab")))));
        }
        Ok(())
    }

    #[test]
    fn a_month_is_no_generation() {
        assert_eq!(possible_alias("logs-eu-000002"), Some("logs-eu"));
        assert_eq!(possible_alias("logs-eu-202401"), None);
        assert_eq!(generation("logs", "logs-eu-000002"), None);
    }

    #[test]
    fn an_index_with_its_name_back_is_live_whatever_its_marks() {
        let is_aside = |aliases: &[&str]| is_set_aside(aliases.iter().copied());
        for mark in ["a.esodm-retired", "a.esodm-fill-1", "a.esodm-backup-1"] {
            assert!(is_aside(&[mark]) && is_aside(&[mark, "other"]));
            assert!(!is_aside(&[mark, "a"]));
        }
        assert!(!is_aside(&["a.esodm-source-1"]) && !is_aside(&[]));
    }
}
