//! The indexes that esodm has marked with aliases of its own.

use std::collections::BTreeSet;
use std::time::Duration;

use super::names::{self, Mark, Role};
use crate::admin::calls::{self, Aliases, StoredIndex};
use crate::client::{IndexName, matches_pattern};
use crate::json::object_of;
use crate::model::mapping::diff::Object;
use crate::ordering::inserted;
use crate::{Client, Result};

const LONGEST_TRIAL: Duration = Duration::from_secs(3600);
const LONGEST_PAUSE: Duration = Duration::from_secs(7 * 24 * 3600);

/// Every index that is marked for one name, or for any name that matches a pattern.
pub(crate) struct Marks {
    name: IndexName,
    pub(crate) indexes: Vec<StoredIndex>,
}

/// One run's alias on one index.
pub(crate) struct RunMark<'a> {
    pub(crate) index: &'a StoredIndex,
    pub(crate) alias: &'a str,
    pub(crate) owner: &'a str,
    pub(crate) role: Role,
    pub(crate) run: &'a str,
}

impl Marks {
    pub(crate) async fn read(es: &Client, name: &IndexName) -> Result<Self> {
        Ok(Self {
            indexes: calls::read_all(es, &names::all_marks(name)?).await?,
            name: name.clone(),
        })
    }

    fn on<'a>(&self, index: &'a StoredIndex) -> impl Iterator<Item = Mark<'a>> {
        let marks = index.alias_names().filter_map(Mark::parse);
        marks.filter(|mark| matches_pattern(self.name.as_str(), mark.owner))
    }

    /// The names that have any marks.
    pub(crate) fn owners(&self) -> Result<BTreeSet<IndexName>> {
        let marks = self.indexes.iter().flat_map(|index| self.on(index));
        let owners: Result<Vec<_>> = marks.map(|mark| IndexName::exact(mark.owner)).collect();
        owners.map(inserted)
    }

    pub(crate) fn of_runs(&self) -> impl Iterator<Item = RunMark<'_>> {
        self.indexes.iter().flat_map(|index| {
            self.on(index).filter_map(move |mark| {
                let (role, run) = mark.of_run()?;
                let Mark { alias, owner, .. } = mark;
                Some(RunMark {
                    index,
                    alias,
                    owner,
                    role,
                    run,
                })
            })
        })
    }

    pub(crate) fn with_role(&self, role: Role) -> Vec<&StoredIndex> {
        let marks = self.of_runs().filter(|mark| mark.role == role);
        marks.map(|mark| mark.index).collect()
    }

    /// Whether a run is under way, or was interrupted before its swap.
    pub(crate) fn has_run(&self) -> bool {
        self.of_runs().any(|mark| mark.role != Role::Hidden)
    }

    pub(crate) fn retired(&self) -> impl Iterator<Item = &StoredIndex> {
        self.indexes
            .iter()
            .filter(|index| self.retired_from(index).is_some())
    }

    fn retired_from<'a>(&self, index: &'a StoredIndex) -> Option<&'a str> {
        let owner = names::retired_from(index.alias_names());
        owner.filter(|owner| matches_pattern(self.name.as_str(), owner))
    }

    /// What a stopped run had copied, and the list of what it had dropped.
    pub(crate) fn paused(&self) -> impl Iterator<Item = &StoredIndex> {
        self.with_lasting("paused")
    }

    /// The indexes with the mark that ends in this word.
    pub(crate) fn with_lasting(&self, word: &'static str) -> impl Iterator<Item = &StoredIndex> {
        let has_it = move |index: &&StoredIndex| self.on(index).any(|mark| mark.rest == word);
        self.indexes.iter().filter(has_it)
    }

    /// The indexes that have no run's alias and that nobody will use again, unless `run` made them.
    pub(super) fn abandoned(&self, run: &str) -> impl Iterator<Item = (&str, &StoredIndex)> {
        self.indexes.iter().filter_map(move |index| {
            let paused = self.on(index).find(|mark| mark.rest == "paused");
            let mark = paused.or(Mark::parse(index.name.as_str()))?;
            let is_abandoned = match mark.of_run() {
                Some((Role::Staged, its_run)) => its_run != run,
                Some((Role::Trial, _)) => index.age() > LONGEST_TRIAL,
                _ => paused.is_some() && index.age() > LONGEST_PAUSE,
            };
            (is_abandoned && !self.is_in_use(index)).then_some((mark.owner, index))
        })
    }

    /// The names for which a run has left something, or whose retired indexes wildcards still find.
    pub(crate) fn untidy(&self) -> BTreeSet<&str> {
        let shown = self.indexes.iter().filter(|index| !index.is_hidden());
        let shown = shown.filter_map(|index| self.retired_from(index));
        let abandoned = self.abandoned("").map(|(owner, _)| owner);
        let of_runs = self.of_runs().map(|mark| mark.owner);
        inserted(of_runs.chain(shown).chain(abandoned))
    }

    /// Whether someone has given it an alias of their own, or it is a live plain index.
    pub(crate) fn is_in_use(&self, index: &StoredIndex) -> bool {
        self.on(index).count() < index.aliases.len()
            || self.on(index).any(|mark| mark.owner == index.name.as_str())
    }
}

/// The definition of a mark, which wildcards do not see.
pub(crate) fn hidden() -> Object {
    object_of([("is_hidden".to_owned(), true.into())])
}

pub(crate) fn marked(alias: &IndexName) -> Aliases {
    Aliases::from([(alias.to_string(), hidden())])
}
