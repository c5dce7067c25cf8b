//! The nodes of one cluster: whose turn it is, and which are resting.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError, RwLock};
use std::time::Duration;

use tokio::time::Instant;
use url::Url;

use super::connections::{ConnectionLimits, Quota};
use crate::client::lock;
use crate::client::retry::backoff;

/// One node of a cluster, as a [`NodeSelector`] sees it.
pub struct Node {
    url: String,
    pub(in crate::client) host: String,
    pub(in crate::client) port: u16,
    pub(in crate::client) roles: Vec<String>,
    pub(in crate::client) attributes: BTreeMap<String, String>,
    pub(in crate::client) health: Arc<Health>,
    pub(in crate::client) quota: Arc<Quota>,
}

#[derive(Default)]
pub(in crate::client) struct Health {
    /// Mirrors `rest.is_some()`, so that a healthy node costs no lock.
    failing: AtomicBool,
    rest: Mutex<Option<Rest>>,
}

#[derive(Clone, Copy)]
struct Rest {
    failures: u32,
    since: Instant,
    length: Duration,
}

impl Node {
    /// The URL must hold no credentials.
    pub(in crate::client) fn new(url: &Url) -> Self {
        Self {
            url: url.as_str().trim_end_matches('/').to_owned(),
            host: url.host_str().unwrap_or_default().to_owned(),
            port: url.port_or_known_default().unwrap_or_default(),
            roles: Vec::new(),
            attributes: BTreeMap::new(),
            health: Arc::default(),
            quota: Arc::default(),
        }
    }

    /// The base URL, without credentials or a final slash.
    pub fn url(&self) -> &str {
        &self.url
    }

    /// Its roles, such as `data` or `ingest`. Known only for a node found by sniffing.
    pub fn roles(&self) -> &[String] {
        &self.roles
    }

    /// A `node.attr.*` setting, such as `zone`. Known only for a node found by sniffing.
    pub fn attribute(&self, name: &str) -> Option<&str> {
        self.attributes.get(name).map(String::as_str)
    }

    fn is_failing(&self) -> bool {
        self.health.failing.load(Relaxed)
    }

    /// Whether the node's last request failed and its rest is not over.
    pub fn is_resting(&self) -> bool {
        self.is_failing()
            && lock(&self.health.rest).is_some_and(|rest| rest.since.elapsed() < rest.length)
    }

    pub(in crate::client) fn answered(&self) {
        if self.is_failing() {
            let mut rest = lock(&self.health.rest);
            *rest = None;
            self.health.failing.store(false, Relaxed);
            tracing::info!(target: "esodm", node = self.url, "the node is back");
        }
    }
}

impl fmt::Debug for Node {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Node").field(&self.url).finish()
    }
}

/// Chooses the node for each attempt, in place of plain rotation.
///
/// ```
/// let prefer_zone = |nodes: &[&esodm::Node], turn: usize| {
///     let near = nodes.iter().position(|node| node.attribute("zone") == Some("a"));
///     near.unwrap_or(turn)
/// };
/// let builder = esodm::Client::builder().node_selector(prefer_zone);
/// ```
pub trait NodeSelector: Send + Sync + 'static {
    /// The position of the chosen node, taken modulo the number of nodes.
    ///
    /// `nodes` holds those that are not resting, and is never empty. `turn` grows by one with each call.
    fn select(&self, nodes: &[&Node], turn: usize) -> usize;
}

impl<F: Fn(&[&Node], usize) -> usize + Send + Sync + 'static> NodeSelector for F {
    fn select(&self, nodes: &[&Node], turn: usize) -> usize {
        self(nodes, turn)
    }
}

pub(in crate::client) struct Pool {
    /// The configured nodes, never empty. They are the last resort when all sniffed ones fail.
    seeds: Vec<Arc<Node>>,
    nodes: RwLock<Vec<Arc<Node>>>,
    turn: AtomicUsize,
    selector: Option<Box<dyn NodeSelector>>,
    first_rest: Duration,
    longest_rest: Duration,
    connections: ConnectionLimits,
}

impl Pool {
    pub(in crate::client) fn new(
        seeds: Vec<Arc<Node>>,
        selector: Option<Box<dyn NodeSelector>>,
        (first_rest, longest_rest): (Duration, Duration),
        connections: ConnectionLimits,
    ) -> Self {
        let nodes = RwLock::new(seeds.clone());
        let pool = Self {
            seeds,
            nodes,
            turn: AtomicUsize::new(0),
            selector,
            first_rest,
            longest_rest,
            connections,
        };
        pool.share_connections(&pool.seeds);
        pool
    }

    fn share_connections(&self, nodes: &[Arc<Node>]) {
        let share = self.connections.for_one_of(nodes.len());
        for node in nodes.iter().chain(&self.seeds) {
            node.quota.set_limits(share);
        }
    }

    pub(in crate::client) fn seed(&self) -> &Node {
        &self.seeds[0]
    }

    pub(in crate::client) fn nodes(&self) -> Vec<Arc<Node>> {
        self.nodes
            .read()
            .unwrap_or_else(PoisonError::into_inner)
            .clone()
    }

    /// Takes a new, non-empty list. A node that stays keeps its health and its connections.
    pub(in crate::client) fn replace(&self, found: Vec<Node>) {
        let mut nodes = self.nodes.write().unwrap_or_else(PoisonError::into_inner);
        let keep_health = |mut node: Node| {
            if let Some(known) = nodes
                .iter()
                .chain(&self.seeds)
                .find(|known| known.url == node.url)
            {
                node.health = known.health.clone();
                node.quota = known.quota.clone();
            }
            Arc::new(node)
        };
        *nodes = found.into_iter().map(keep_health).collect();
        self.share_connections(&nodes);
    }

    pub(in crate::client) fn pick(&self) -> Arc<Node> {
        let nodes = self.nodes.read().unwrap_or_else(PoisonError::into_inner);
        let turn = self.turn.fetch_add(1, Relaxed);
        if self.selector.is_none() && !nodes.iter().any(|node| node.is_failing()) {
            return nodes[turn % nodes.len()].clone();
        }
        let awake: Vec<&Arc<Node>> = nodes.iter().filter(|node| !node.is_resting()).collect();
        let chosen = if awake.is_empty() {
            let all = self.seeds.iter().chain(nodes.iter());
            all.min_by_key(|node| lock(&node.health.rest).map(|rest| rest.since))
                .unwrap_or(&self.seeds[0])
        } else if let Some(selector) = &self.selector {
            let offered: Vec<&Node> = awake.iter().map(|node| &***node).collect();
            awake[selector.select(&offered, turn) % awake.len()]
        } else {
            awake[turn % awake.len()]
        };
        // One request tries a node that has failed; the others stay away until it answers.
        if let Some(rest) = &mut *lock(&chosen.health.rest) {
            rest.since = Instant::now();
        }
        chosen.clone()
    }

    pub(in crate::client) fn has_awake_node(&self) -> bool {
        self.nodes()
            .iter()
            .chain(&self.seeds)
            .any(|node| !node.is_resting())
    }

    pub(in crate::client) fn size(&self) -> usize {
        self.nodes
            .read()
            .unwrap_or_else(PoisonError::into_inner)
            .len()
    }

    /// Rests a node. Requests that were in flight together count as one failure.
    pub(in crate::client) fn failed(&self, node: &Node, sent: Instant) {
        let mut rest = lock(&node.health.rest);
        if rest.is_some_and(|rest| sent < rest.since) {
            return;
        }
        let failures = rest.map_or(0, |rest| rest.failures.saturating_add(1));
        let length = backoff(failures, self.first_rest, self.longest_rest);
        *rest = Some(Rest {
            failures,
            since: Instant::now(),
            length,
        });
        node.health.failing.store(true, Relaxed);
        tracing::warn!(target: "esodm", node = node.url, rest = ?length, "the node failed and rests");
    }
}
