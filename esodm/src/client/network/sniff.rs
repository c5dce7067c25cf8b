//! Asking the cluster for its nodes.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use serde::Deserialize;
use tokio::sync::OnceCell;
use tokio::time::Instant;
use url::Url;

use crate::client::{Client, Node, Request, lock};
use crate::json::Entries;
use crate::{Error, Result};

const SNIFF_TIMEOUT: Duration = Duration::from_secs(2);
const PAUSE_AFTER_FAILURE: Duration = Duration::from_secs(1);

#[derive(Default)]
pub(in crate::client) struct Sniffer {
    pub(in crate::client) on_start: bool,
    pub(in crate::client) on_failure: bool,
    pub(in crate::client) interval: Option<Duration>,
    started: OnceCell<()>,
    last_timed: Mutex<Option<Instant>>,
    last_failure: Mutex<Option<Instant>>,
}

impl Sniffer {
    pub(in crate::client) fn has_work_before_request(&self) -> bool {
        self.interval.is_some() || (self.on_start && !self.started.initialized())
    }
}

/// Whether `pause` has passed; if so it starts again, so one of many callers gets `true`.
fn take_turn(last: &mut Instant, pause: Duration) -> bool {
    let due = last.elapsed() >= pause;
    if due {
        *last = Instant::now();
    }
    due
}

#[derive(Deserialize)]
struct Nodes {
    nodes: Entries<Listed>,
}

#[derive(Deserialize)]
struct Listed {
    #[serde(default)]
    roles: Vec<String>,
    #[serde(default)]
    attributes: BTreeMap<String, String>,
    http: Option<Http>,
}

#[derive(Deserialize)]
struct Http {
    publish_address: String,
}

impl Listed {
    /// The scheme and path prefix are the seed's, so a reply cannot turn TLS off.
    fn into_node(self, seed: &Url) -> Option<Node> {
        let manages =
            |role: &String| matches!(role.as_str(), "master" | "cluster_manager" | "voting_only");
        if !self.roles.is_empty() && self.roles.iter().all(manages) {
            return None;
        }
        let address = self.http?.publish_address;
        let (host, port) = address.rsplit_once(':')?;
        // In `hostname/ip`, the name is what a certificate is issued for.
        let host = host.split('/').find(|part| !part.is_empty())?;
        let mut url = seed.clone();
        url.set_host(Some(host)).ok()?;
        url.set_port(Some(port.parse().ok()?)).ok()?;
        let mut node = Node::new(&url);
        (node.roles, node.attributes) = (self.roles, self.attributes);
        Some(node)
    }
}

impl Client {
    /// The nodes that requests now go to.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!();
    /// let es = Client::builder().urls(["http://es1:9200", "http://es2:9200"]).build()?;
    /// assert!(es.nodes().iter().any(|node| node.url() == "http://es2:9200"));
    /// # Ok::<(), esodm::Error>(())
    /// ```
    pub fn nodes(&self) -> Vec<Arc<Node>> {
        self.cluster().pool.nodes()
    }

    /// Asks the cluster for its nodes and uses them from now on. Dedicated managers are left out.
    ///
    /// Do not sniff through a load balancer or on a hosted cluster: the nodes' own addresses are
    /// not reachable there. On any error the list stays as it was.
    ///
    /// # Errors
    /// [`Timeout`](crate::ErrorKind::Timeout) after two seconds, and [`Decode`](crate::ErrorKind::Decode) if
    /// the cluster lists no node that takes HTTP requests. Otherwise as [any request](crate::ErrorKind).
    ///
    /// # Example
    /// ```
    /// # esodm::__example!();
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// es.sniff().await?;
    /// println!("requests now go to {} nodes", es.nodes().len());
    /// # Ok(()) }
    /// ```
    pub async fn sniff(&self) -> Result<()> {
        let request = Request::get("nodes.info")
            .path("_nodes/_all/http")
            .timeout(SNIFF_TIMEOUT)
            .urgent();
        let listed: Nodes = self.call(&request).await?.read()?;
        let pool = &self.cluster().pool;
        let seed = Url::parse(pool.seed().url()).map_err(Error::external)?;
        let found: Vec<Node> = listed
            .nodes
            .into_iter()
            .map(|(_, node)| node)
            .filter_map(|node| node.into_node(&seed))
            .collect();
        if found.is_empty() {
            return Err(Error::decode(
                "the cluster listed no node that takes HTTP requests",
            ));
        }
        pool.replace(found);
        Ok(())
    }

    pub(in crate::client) async fn sniff_before_request(&self) {
        let sniffer = &self.cluster().sniffer;
        if sniffer.on_start {
            sniffer.started.get_or_init(|| self.sniff_or_warn()).await;
        }
        if let Some(interval) = sniffer.interval
            && take_turn(
                lock(&sniffer.last_timed).get_or_insert_with(Instant::now),
                interval,
            )
        {
            self.sniff_in_background();
        }
    }

    pub(in crate::client) fn sniff_after_failure(&self) {
        let sniffer = &self.cluster().sniffer;
        if !sniffer.on_failure {
            return;
        }
        let mut last = lock(&sniffer.last_failure);
        if last
            .as_mut()
            .is_none_or(|last| take_turn(last, PAUSE_AFTER_FAILURE))
        {
            *last = Some(Instant::now());
            self.sniff_in_background();
        }
    }

    fn sniff_in_background(&self) {
        let es = self.clone();
        tokio::spawn(async move { es.sniff_or_warn().await });
    }

    async fn sniff_or_warn(&self) {
        if let Err(error) = self.sniff().await {
            tracing::warn!(target: "esodm", %error, "sniffing failed; the known nodes stay in use");
        }
    }
}
