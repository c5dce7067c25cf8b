//! What each document may be, given the calls that have begun and what they answered.
//!
//! For each id the model keeps every history that is still possible. A call that is under way may
//! or may not have run in each, so calls that overlap may come in either order. Its answer then
//! strikes out the histories that disagree with it.

use std::collections::{BTreeMap, BTreeSet};

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Content {
    /// No two writes give the same.
    pub value: i64,
    pub count: i64,
    pub shelf: String,
    /// Whether the field that some types exclude from `_source` is indexed.
    pub has_secret: bool,
}

/// `None` is an absent document or row.
pub type State = Option<Content>;

/// What a call does to one document.
#[derive(Debug, Clone)]
pub enum Effect {
    Put(Content),
    Create(Content),
    Set(i64),
    Increment,
    /// Sets the value, or stores the content if the document is absent.
    Upsert(Content),
    Delete,
    /// Makes the document equal to its row in the database, any number of times.
    Follow,
}

/// What a call's result says about one document.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Claim {
    Changed,
    /// It found the document absent or, for a create, present.
    FoundNothingToDo,
    /// One of those two.
    Ran,
    NotApplied,
    Unknown,
}

pub type CallId = u64;

/// The model's clock, which counts its events.
pub type Tick = u64;

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
struct History {
    document: State,
    /// The newest revision of the row that has reached the index. No older one may follow it.
    revision: usize,
    /// The open calls that have run, and whether each changed the document.
    ran: BTreeMap<CallId, bool>,
}

struct OpenCall {
    effect: Effect,
    /// The row's revision when the call began.
    revision: usize,
    /// A direct write overlapped this `Follow`, and may stand in its place.
    is_superseded: bool,
}

struct Entry {
    /// The revisions of the row.
    rows: Vec<State>,
    histories: BTreeSet<History>,
    open: BTreeMap<CallId, OpenCall>,
    /// Until when each earlier state was possible.
    past: BTreeMap<State, Tick>,
    changed_at: Tick,
}

/// How the type stores its documents.
#[derive(Clone, Copy, Default)]
pub struct Storage {
    /// A document whose shelf changes is deleted in one place and written in another.
    pub is_placed_by_shelf: bool,
}

#[derive(Default)]
pub struct Model {
    storage: Storage,
    entries: BTreeMap<String, Entry>,
    /// Open calls that follow every row, those made later included.
    following_all: BTreeSet<CallId>,
    now: Tick,
    /// A search may show any state that was possible since this.
    pub refreshed_at: Tick,
}

impl Effect {
    /// The document after it, or `None` if it has nothing to do.
    fn applied_to(&self, before: &State) -> Option<State> {
        let edit = |change: &dyn Fn(&mut Content)| {
            let mut content = before.clone()?;
            change(&mut content);
            Some(Some(content))
        };
        match self {
            Self::Put(content) => Some(Some(content.clone())),
            Self::Create(content) => before.is_none().then(|| Some(content.clone())),
            Self::Set(value) => edit(&|content| content.value = *value),
            Self::Increment => edit(&|content| content.count += 1),
            Self::Upsert(new) => edit(&|old| old.value = new.value).or(Some(Some(new.clone()))),
            Self::Delete => before.is_some().then_some(None),
            Self::Follow => None,
        }
    }
}

/// What a read of `_source` can tell of a state.
pub fn without_secret(state: &State) -> State {
    state.clone().map(|content| Content {
        has_secret: false,
        ..content
    })
}

impl Entry {
    fn new(state: State) -> Self {
        let history = History {
            document: state.clone(),
            revision: 0,
            ran: BTreeMap::new(),
        };
        Self {
            rows: vec![state],
            histories: BTreeSet::from([history]),
            open: BTreeMap::new(),
            past: BTreeMap::new(),
            changed_at: 0,
        }
    }

    /// Adds every history in which more of the open calls have run.
    fn extend(&mut self, storage: Storage) {
        let mut unvisited = Vec::from_iter(self.histories.iter().cloned());
        while let Some(history) = unvisited.pop() {
            for (&id, call) in &self.open {
                let next = match call.effect {
                    Effect::Follow => self.after_follow(&history, id, call, storage),
                    _ => after_write(&history, id, call),
                };
                for next in next {
                    if self.histories.insert(next.clone()) {
                        unvisited.push(next);
                    }
                }
            }
        }
    }

    fn after_follow(
        &self,
        history: &History,
        id: CallId,
        call: &OpenCall,
        storage: Storage,
    ) -> Vec<History> {
        let mut next = Vec::new();
        let oldest = history.revision.max(call.revision);
        for (revision, row) in self.rows.iter().enumerate().skip(oldest) {
            if let (Some(old), Some(new)) = (&history.document, row)
                && storage.is_placed_by_shelf
                && old.shelf != new.shelf
            {
                next.push(History {
                    document: None,
                    ..history.clone()
                });
            }
            let mut followed = history.clone();
            followed.ran.insert(id, true);
            if without_secret(row) == without_secret(&history.document) {
                next.push(followed.clone());
            }
            if *row != history.document {
                (followed.document, followed.revision) = (row.clone(), revision);
                next.push(followed);
            }
        }
        next
    }

    fn states(&self) -> impl Iterator<Item = &State> {
        self.histories.iter().map(|history| &history.document)
    }
}

fn after_write(history: &History, id: CallId, call: &OpenCall) -> Vec<History> {
    if history.ran.contains_key(&id) {
        return Vec::new();
    }
    let mut next = history.clone();
    let document = call.effect.applied_to(&history.document);
    next.ran.insert(id, document.is_some());
    let Some(document) = document else {
        return vec![next];
    };
    (next.document, next.revision) = (document, history.revision.max(call.revision));
    vec![next]
}

impl Model {
    pub fn new(storage: Storage, documents: impl IntoIterator<Item = (String, Content)>) -> Self {
        let entry = |(id, content)| (id, Entry::new(Some(content)));
        Self {
            storage,
            entries: documents.into_iter().map(entry).collect(),
            ..Self::default()
        }
    }

    /// A moment later than every event so far.
    pub fn tick(&mut self) -> Tick {
        self.now += 1;
        self.now
    }

    pub fn ids(&self) -> Vec<String> {
        self.entries.keys().cloned().collect()
    }

    /// The row as the database has it now.
    pub fn row(&self, id: &str) -> State {
        self.entries.get(id)?.rows.last()?.clone()
    }

    /// Changes the row in the database, and not the document.
    pub fn commit(&mut self, id: &str, effect: &Effect) {
        if let Some(row) = effect.applied_to(&self.row(id)) {
            self.change(id, |entry| entry.rows.push(row));
        }
    }

    pub fn begin(&mut self, call: CallId, id: &str, effect: Effect) {
        self.change(id, |entry| {
            let is_direct = |effect: &Effect| !matches!(effect, Effect::Follow);
            let is_superseded = entry.open.values().any(|other| is_direct(&other.effect));
            for other in entry.open.values_mut() {
                other.is_superseded |= is_direct(&effect);
            }
            let open = OpenCall {
                effect,
                revision: entry.rows.len() - 1,
                is_superseded,
            };
            entry.open.insert(call, open);
        });
    }

    pub fn begin_following_all(&mut self, call: CallId) {
        for id in self.ids() {
            self.begin(call, &id, Effect::Follow);
        }
        self.following_all.insert(call);
    }

    /// Ends a call on all of its documents. Returns the ids of which the claim cannot be true.
    pub fn finish(&mut self, call: CallId, claim: Claim) -> Vec<String> {
        self.following_all.remove(&call);
        let mut ids = self.ids();
        ids.retain(|id| self.entries[id].open.contains_key(&call));
        ids.retain(|id| !self.change(id, |entry| finish(entry, call, claim)));
        ids
    }

    /// The states that a document may have had at any time since a tick.
    pub fn possible(&self, id: &str, since: Tick) -> BTreeSet<State> {
        let Some(entry) = self.entries.get(id) else {
            return BTreeSet::from([None]);
        };
        let past = entry.past.iter().filter(|(_, until)| **until >= since);
        let states = entry.states().chain(past.map(|(state, _)| state));
        states.cloned().collect()
    }

    /// Takes in what an exact read found, unless calls began or ended during that read. A state
    /// that was impossible replaces the others, so that one fault is reported once.
    pub fn observe(&mut self, id: &str, found: &State, since: Tick) {
        let entry = self.entries.get(id);
        if entry.is_some_and(|entry| entry.changed_at >= since) {
            return;
        }
        self.change(id, |entry| {
            let is_possible = entry.states().any(|state| state == found);
            let histories = std::mem::take(&mut entry.histories).into_iter();
            entry.histories = histories
                .filter(|history| !is_possible || history.document == *found)
                .map(|history| History {
                    document: found.clone(),
                    ..history
                })
                .collect();
        });
    }

    fn change<T>(&mut self, id: &str, change: impl FnOnce(&mut Entry) -> T) -> T {
        let now = self.tick();
        let entry = self.entries.entry(id.into()).or_insert_with(|| {
            let mut entry = Entry::new(None);
            for &call in &self.following_all {
                let open = OpenCall {
                    effect: Effect::Follow,
                    revision: 0,
                    is_superseded: false,
                };
                entry.open.insert(call, open);
            }
            entry.extend(self.storage);
            entry
        });
        let states = Vec::from_iter(entry.states().cloned());
        entry.past.extend(states.into_iter().map(|old| (old, now)));
        entry.changed_at = now;
        let output = change(entry);
        entry.extend(self.storage);
        output
    }
}

/// Whether the claim can be true. If not, every history is kept.
fn finish(entry: &mut Entry, call: CallId, claim: Claim) -> bool {
    let open = entry.open.remove(&call);
    let is_optional =
        open.is_some_and(|open| open.is_superseded && matches!(open.effect, Effect::Follow));
    let agrees = |history: &History| match (claim, history.ran.get(&call)) {
        (Claim::Unknown, _) | (Claim::NotApplied, None) => true,
        (Claim::Changed, ran) => ran == Some(&true),
        (Claim::FoundNothingToDo, ran) => ran == Some(&false),
        (Claim::Ran, ran) => ran.is_some() || is_optional,
        (Claim::NotApplied, Some(_)) => false,
    };
    let can_be_true = entry.histories.iter().any(agrees);
    entry.histories = std::mem::take(&mut entry.histories)
        .into_iter()
        .filter(|history| !can_be_true || agrees(history))
        .map(|mut history| {
            history.ran.remove(&call);
            history
        })
        .collect();
    can_be_true
}

mod tests {
    use super::*;

    fn content(value: i64) -> Content {
        Content {
            value,
            count: 0,
            shelf: "eu".into(),
            has_secret: true,
        }
    }

    fn model() -> Model {
        Model::new(Storage::default(), [("a".to_owned(), content(0))])
    }

    fn write(model: &mut Model, call: CallId, effect: Effect) {
        model.commit("a", &effect);
        model.begin(call, "a", effect);
    }

    fn values(model: &mut Model) -> Vec<Option<i64>> {
        let now = model.tick();
        let states = model.possible("a", now).into_iter();
        states.map(|state| Some(state?.value)).collect()
    }

    #[test]
    fn overlapping_writes_come_in_either_order_and_later_ones_last() {
        let mut model = model();
        write(&mut model, 1, Effect::Put(content(1)));
        write(&mut model, 2, Effect::Delete);
        model.finish(2, Claim::Changed);
        model.finish(1, Claim::Changed);
        assert_eq!(values(&mut model), [None, Some(1)]);
        write(&mut model, 3, Effect::Put(content(3)));
        model.finish(3, Claim::Changed);
        assert_eq!(values(&mut model), [Some(3)]);
    }

    #[test]
    fn only_an_unknown_outcome_widens_the_states() {
        let mut model = model();
        write(&mut model, 1, Effect::Set(1));
        model.finish(1, Claim::NotApplied);
        assert_eq!(values(&mut model), [Some(0)]);
        write(&mut model, 2, Effect::Set(2));
        model.finish(2, Claim::Unknown);
        assert_eq!(values(&mut model), [Some(0), Some(2)]);
    }

    #[test]
    fn an_answer_that_no_order_explains_is_found() {
        let mut model = model();
        write(&mut model, 1, Effect::Delete);
        assert_eq!(model.finish(1, Claim::FoundNothingToDo), ["a"]);
    }

    #[test]
    fn an_older_row_never_replaces_a_newer_write() {
        let mut model = model();
        model.commit("a", &Effect::Set(1));
        model.begin_following_all(1);
        write(&mut model, 2, Effect::Put(content(2)));
        model.finish(2, Claim::Changed);
        model.finish(1, Claim::Ran);
        assert_eq!(values(&mut model), [Some(2)]);
    }
}
