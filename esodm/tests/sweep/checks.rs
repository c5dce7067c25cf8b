//! The invariants on documents and indexes.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Mutex, MutexGuard};

use esodm::Result;
use serde_json::{Value, json};

use crate::documents::{LABEL, OUR_TEAM, REFRESH_INTERVAL};
use crate::foreign::{Foreign, Found, Layout};
use crate::journal::{Invariant, Journal};
use crate::kinds::{Kind, OTHER_TEAM, OUTSIDE_ALIAS, OUTSIDERS, Variant, neighbours_content};
use crate::model::{Content, Model, State, Tick, without_secret};

/// Finds the type's documents whatever its kind, and any copy that is not hidden.
const WILDCARD: &str = "rows*";

pub struct Checker {
    pub variant: Variant,
    /// The ids of another tenant's documents.
    pub neighbours: &'static [&'static str],
    pub foreign: Foreign,
    pub journal: Journal,
    pub model: Mutex<Model>,
}

/// How much a read can tell.
#[derive(Clone, Copy)]
pub struct Read<'a> {
    pub name: &'a str,
    /// It may show any state that was possible since this.
    pub since: Tick,
    pub sees_secret: bool,
}

impl Checker {
    pub fn model(&self) -> MutexGuard<'_, Model> {
        self.model.lock().unwrap()
    }

    /// Checks what a read found under one id.
    pub fn document(&self, read: Read, id: &str, found: &State) {
        let possible = self.model().possible(id, read.since);
        let is_found = |state: &State| match read.sees_secret {
            true => state == found,
            false => without_secret(state) == without_secret(found),
        };
        if possible.iter().any(is_found) {
            return;
        }
        let invariant = match found {
            None => Invariant::NothingIsLost,
            Some(_) if possible.iter().all(Option::is_none) => Invariant::DeletedStaysDeleted,
            Some(_) => Invariant::WritesReadBack,
        };
        let text = format!("{} has {id} as {found:?}, not {possible:?}", read.name);
        self.journal.breach(invariant, text);
    }

    /// Checks a read of all the documents. Only a search that lags may show both ends of a move.
    pub fn listing(&self, read: Read, found: &[(String, Content)]) {
        let mut by_id = BTreeMap::from_iter(self.model().ids().into_iter().map(|id| (id, vec![])));
        for (id, content) in found {
            by_id.entry(id.clone()).or_default().push(content);
        }
        for (id, copies) in by_id {
            let shelves = BTreeSet::from_iter(copies.iter().map(|content| &content.shelf));
            if copies.len() > shelves.len().min(self.most_copies(&id, read.since).max(1)) {
                let text = format!("{} has {id} {} times", read.name, copies.len());
                self.journal.breach(Invariant::NothingShowsTwice, text);
                continue;
            }
            if copies.is_empty() {
                self.document(read, &id, &None);
            }
            for content in copies {
                self.document(read, &id, &Some(content.clone()));
            }
        }
    }

    pub fn count(&self, since: Tick, count: u64) {
        let ids = self.model().ids();
        let is_sure = |id: &&String| !self.model().possible(id, since).contains(&None);
        let least = ids.iter().filter(is_sure).count() as u64;
        let most: usize = ids.iter().map(|id| self.most_copies(id, since)).sum();
        let text = format!("the count is {count}, not from {least} to {most}");
        if count < least {
            self.journal.breach(Invariant::NothingIsLost, text);
        } else if count > most as u64 {
            self.journal.breach(Invariant::NothingShowsTwice, text);
        }
    }

    fn most_copies(&self, id: &str, since: Tick) -> usize {
        let possible = self.model().possible(id, since).into_iter().flatten();
        BTreeSet::from_iter(possible.map(|content| content.shelf)).len()
    }

    /// Searches as another client would. It does not refresh, which could hide a fault.
    pub async fn between_requests(&self, after: &str) {
        let since = self.model().refreshed_at;
        let name = format!("a search of {WILDCARD} after {after}");
        self.search_all(WILDCARD, &name, since).await;
    }

    /// Refreshes, checks every document, and tells the model which outcomes came true.
    pub async fn after_step(&self) {
        let (kind, since) = (self.variant.kind, self.model().tick());
        // An index that is deleted meanwhile can fail a refresh.
        if self.foreign.refresh(kind.name()).await.is_err()
            && let Err(error) = self.foreign.refresh(kind.name()).await
        {
            let text = format!("a refresh fails: {error:?}");
            return self.journal.breach(Invariant::CallsSucceed, text);
        }
        let name = format!("a refreshed search of {}", kind.name());
        let found = self.search_all(kind.name(), &name, since).await;
        if kind == Kind::Filtered {
            let outside = self.search(OUTSIDE_ALIAS, json!({"match_all": {}})).await;
            let whole = outside.iter().filter(|found| found.content.has_secret);
            if whole.count() != OUTSIDERS {
                let text = "documents outside the alias's filter are gone or damaged";
                self.journal.breach(Invariant::NothingIsLost, text);
            }
        }
        if !self.neighbours.is_empty() {
            self.check_neighbours().await;
        }
        let found = BTreeMap::from_iter(found);
        let mut model = self.model();
        model.refreshed_at = since;
        for id in model.ids() {
            model.observe(&id, &found.get(&id).cloned(), since);
        }
    }

    async fn check_neighbours(&self) {
        let query = json!({"term": {"team": OTHER_TEAM}});
        let found = self.search(self.variant.kind.name(), query).await;
        let mut found = Vec::from_iter(found.into_iter().map(|found| (found.id, found.content)));
        found.sort_by(|left, right| left.0.cmp(&right.0));
        let stored = self.neighbours.iter();
        if found != Vec::from_iter(stored.map(|id| (id.to_string(), neighbours_content(id)))) {
            let text = format!("the other tenant's documents have become {found:?}");
            self.journal.breach(Invariant::NothingIsLost, text);
        }
    }

    /// Checks that `init` has left every document findable by the sub-field that it may have added.
    pub async fn backfill(&self) {
        let query = json!({"bool": {"must_not": {"term": {"label.keyword": LABEL}}}});
        if let Some(found) = self.search(self.variant.kind.name(), query).await.first() {
            let text = format!("{} in {} was not backfilled", found.id, found.index);
            self.journal.breach(Invariant::NothingIsLeftOver, text);
        }
    }

    async fn search_all(&self, index: &str, name: &str, since: Tick) -> Vec<(String, Content)> {
        let found = self.search(index, json!({"match_all": {}})).await;
        for found in found.iter().filter(|_| self.variant.embeds) {
            let (id, value, embedded) = (&found.id, found.content.value, &found.embedded);
            if *embedded != Some(format!("{LABEL}\n{value}")) {
                let text = format!("{name} has {id} with {value}, and vectors of {embedded:?}");
                self.journal.breach(Invariant::NoVectorIsStale, text);
            }
        }
        let ours = found.into_iter().filter(|found| found.team == OUR_TEAM);
        let ours = Vec::from_iter(ours.map(|found| (found.id, found.content)));
        let read = Read {
            name,
            since,
            sees_secret: true,
        };
        self.listing(read, &ours);
        ours
    }

    /// A search may fail while another process deletes an index or starts its shards.
    async fn search(&self, index: &str, query: Value) -> Vec<Found> {
        let mut failure = None;
        for attempt in 0..10 {
            match self.foreign.search(index, query.clone()).await {
                Ok(Some(found)) => return found,
                outcome => failure = outcome.err(),
            }
            tokio::time::sleep(std::time::Duration::from_millis(10 << attempt)).await;
        }
        let text = format!("searches of {index} keep failing, or lack shards: {failure:?}");
        self.journal.breach(Invariant::CallsSucceed, text);
        Vec::new()
    }

    /// The indexes that hold the type's documents, each as its name and UUID.
    pub fn live<'a>(&self, layout: &'a Layout) -> BTreeSet<(&'a str, Option<&'a str>)> {
        layout
            .iter()
            .filter(|(name, index)| self.variant.kind.is_live(name, index))
            .map(|(name, index)| (name.as_str(), index.setting("index.uuid")))
            .collect()
    }

    /// What a run has left that should not outlast it.
    pub async fn leftovers(&self) -> Result<Vec<String>> {
        let mut found = Vec::new();
        for (name, index) in self.foreign.layout().await? {
            let is_live = self.variant.kind.is_live(&name, &index);
            let is_retired = index.aliases.keys().any(|alias| marks_retired(alias));
            let is_marked = |alias: &String| alias.contains(".esodm-") && !marks_retired(alias);
            let is_hidden = index.is_set("index.hidden");
            let has_own_settings = index.setting("index.refresh_interval")
                == Some(REFRESH_INTERVAL)
                && index.setting("index.gc_deletes") != Some("-1");
            let faults = [
                (!is_live && !is_retired, "is neither live nor retired"),
                (is_live && is_retired, "is both live and retired"),
                (index.aliases.keys().any(is_marked), "has a run's alias"),
                (is_retired && !is_hidden, "is retired and not hidden"),
                (
                    is_live && index.is_set("index.blocks.write"),
                    "is live and blocked",
                ),
                (
                    is_live && is_hidden && self.variant.kind != Kind::Stream,
                    "is live and hidden",
                ),
                (is_live && !has_own_settings, "has a run's settings"),
            ];
            let faults = faults.into_iter().filter(|(is_so, _)| *is_so);
            found.extend(faults.map(|(_, fault)| format!("{name} {fault}")));
        }
        Ok(found)
    }
}

pub fn marks_retired(alias: &str) -> bool {
    alias.ends_with(".esodm-retired")
}
