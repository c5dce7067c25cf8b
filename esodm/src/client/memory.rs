//! What the clients of one cluster remember of it, to spare requests.

use std::collections::{BTreeMap, HashMap};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use tokio::sync::OnceCell;
use tokio::time::Instant;

use super::{Client, IndexName, Request, lock};
use crate::json::RawObject;
use crate::model::mapping::tenancy::Prefixing;

/// Above this many names, those that have run out are dropped.
const SWEEP_ABOVE: usize = 4096;
/// An entry that nothing has renewed for this long may be dropped.
const KEPT_FOR: Duration = Duration::from_secs(3600);

#[derive(Default)]
pub(crate) struct Memory {
    has_answered: AtomicBool,
    /// It would not say which engine it is.
    pub(super) refuses_detection: AtomicBool,
    /// The names that take writes without being aliases.
    pub(crate) plain_names: ByName<()>,
    /// The indexes behind each name that takes writes.
    pub(crate) members: ByName<Arc<[String]>>,
    /// The indexes whose write block writers have met.
    pub(crate) blocks: ByName<SeenBlock>,
    /// How each name's indexes were seen to hold tenants in their ids.
    pub(crate) prefixings: ByName<&'static Prefixing>,
    /// The field of the one model whose vectors each name's indexes were seen to hold.
    pub(crate) models: ByName<String>,
    /// Empty while it is being asked for.
    pub(crate) alias_rules: ByName<Arc<OnceCell<Arc<AliasRules>>>>,
}

/// What the aliases of one name do to its indexes.
#[derive(Default)]
pub(crate) struct AliasRules {
    pub(crate) filtering: Filtering,
    /// A query for the documents that the name shows, if it is filtered.
    pub(crate) filter: Option<String>,
    /// By index, the routing value that the alias gives each call by id.
    pub(crate) routing: BTreeMap<String, Option<String>>,
}

impl AliasRules {
    pub(crate) fn routing_in(&self, index: &str) -> Option<&str> {
        self.routing.get(index)?.as_deref()
    }
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Filtering {
    #[default]
    Unfiltered,
    Filtered,
    /// The credentials may not ask.
    Unknown,
}

/// What the writers that met one index's write block have found out together.
#[derive(Clone)]
pub(crate) struct SeenBlock {
    /// No writer asks about the block before this.
    pub(crate) next_look: Instant,
    pub(crate) cause: BlockCause,
    pub(crate) silence: Option<Silence>,
}

/// How long the run that holds a lock has been seen without a heartbeat.
#[derive(Clone)]
pub(crate) struct Silence {
    pub(crate) lock: IndexName,
    pub(crate) beats: Option<u64>,
    pub(crate) lasted: Duration,
    pub(crate) looked_at: Option<Instant>,
}

/// Why an index has a write block.
#[derive(Clone, PartialEq)]
pub(crate) enum BlockCause {
    /// A migration set it, or nobody has asked yet.
    Migration,
    /// A migration has replaced the index under this name.
    Retired(String),
    Other,
}

/// A value for each name, with its age.
pub(crate) struct ByName<T>(Mutex<HashMap<IndexName, (T, Instant)>>);

impl<T> Default for ByName<T> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<T> ByName<T> {
    pub(crate) fn read<R>(
        &self,
        name: &IndexName,
        read: impl FnOnce(&T, Instant) -> R,
    ) -> Option<R> {
        lock(&self.0).get(name).map(|(value, at)| read(value, *at))
    }

    pub(crate) fn set(&self, name: &IndexName, value: T) {
        self.update(name, |_| (value, ()));
    }

    /// Replaces the value in one step, so that concurrent callers see each other's.
    pub(crate) fn update<R>(
        &self,
        name: &IndexName,
        change: impl FnOnce(Option<(T, Instant)>) -> (T, R),
    ) -> R {
        let mut entries = lock(&self.0);
        if entries.len() >= SWEEP_ABOVE && entries.len() == entries.capacity() {
            entries.retain(|_, (_, at)| at.elapsed() < KEPT_FOR);
        }
        let (value, result) = change(entries.remove(name));
        entries.insert(name.clone(), (value, Instant::now()));
        result
    }

    pub(crate) fn forget(&self, name: &IndexName) {
        lock(&self.0).remove(name);
    }
}

impl Memory {
    pub(super) fn has_answered(&self) -> bool {
        self.has_answered.load(Ordering::Relaxed)
    }

    pub(super) fn note_answer(&self) {
        if !self.has_answered() {
            self.has_answered.store(true, Ordering::Relaxed);
        }
    }
}

/// Whether it may give an alias a filter or a routing value, alone or with a new index.
fn may_set_alias_rules(request: &Request) -> bool {
    let body = || std::str::from_utf8(&request.body).unwrap_or_default();
    let definitions = match request.method {
        http::Method::PUT | http::Method::POST if request.path.contains("/_alias") => Some(body()),
        http::Method::PUT if !request.path.contains("/_") => {
            let index = RawObject::parse(body()).ok();
            index.and_then(|index| index.get("aliases"))
        }
        _ => None,
    };
    definitions.is_some_and(|json| json.contains(r#""filter""#) || json.contains(r#"routing""#))
}

impl Client {
    pub(crate) fn memory(&self) -> &Memory {
        &self.cluster().memory
    }

    /// What this client removes itself is not trusted for a moment longer.
    pub(super) fn forget_indexes_after(&self, request: &Request) {
        let is_raw_delete =
            request.operation == super::raw::OPERATION && request.method == http::Method::DELETE;
        if request.removes_indexes || is_raw_delete {
            lock(&self.memory().plain_names.0).clear();
            lock(&self.memory().models.0).clear();
        }
        if may_set_alias_rules(request) {
            for (rules, _) in lock(&self.memory().alias_rules.0).values_mut() {
                *rules = Arc::default();
            }
        }
    }
}
