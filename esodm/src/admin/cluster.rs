//! Ping, info and health.

use std::collections::BTreeMap;
use std::time::Duration;

use futures_core::future::BoxFuture;
use serde::{Deserialize, Serialize};

use super::IndexAdmin;
use crate::client::Request;
use crate::{Client, Engine, Error, ErrorKind, Result};

/// What a node says about itself and its cluster.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct ClusterInfo {
    /// The cluster's name.
    pub cluster_name: String,
    /// The name of the node that answered.
    pub node_name: String,
    /// The full version that the node reports, such as `2.19.6`.
    pub version: String,
    /// The engine that the client takes it for.
    pub engine: Engine,
}

/// Whether shards are allocated. A better status compares as greater.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum HealthStatus {
    /// A primary shard is not allocated.
    Red,
    /// Every primary is allocated, but a replica is not.
    Yellow,
    /// Every shard is allocated.
    Green,
}

/// The health of a cluster or an index.
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[non_exhaustive]
pub struct Health {
    /// The cluster's name.
    pub cluster_name: String,
    /// The status of the worst shard.
    pub status: HealthStatus,
    /// All nodes.
    pub number_of_nodes: u32,
    /// The nodes that hold shards.
    pub number_of_data_nodes: u32,
    /// Primary shards that serve requests.
    pub active_primary_shards: u32,
    /// Primaries and replicas that serve requests.
    pub active_shards: u32,
    /// Shards on their way to another node.
    pub relocating_shards: u32,
    /// Shards being created or recovered.
    pub initializing_shards: u32,
    /// Shards without a node.
    pub unassigned_shards: u32,
    /// Changes to the cluster's state that are still queued.
    pub number_of_pending_tasks: u32,
}

/// A health request. Awaiting it gives the [`Health`].
#[derive(Debug)]
#[must_use = "a request does nothing until it is awaited"]
pub struct HealthCheck {
    es: Client,
    index: Option<IndexAdmin>,
    status: Option<HealthStatus>,
    nodes: Option<u32>,
    timeout: Duration,
}

impl Client {
    /// Succeeds if a node answers and accepts the credentials. It needs no privilege.
    ///
    /// # Errors
    /// [`Connection`](crate::ErrorKind::Connection) or [`Timeout`](crate::ErrorKind::Timeout) if no node
    /// answers, and [`Unauthorized`](crate::ErrorKind::Unauthorized) if the credentials are refused.
    /// Otherwise as [any request](crate::ErrorKind).
    ///
    /// # Example
    /// ```
    /// # esodm::__example!();
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let is_ready = es.with_timeout(std::time::Duration::from_secs(1)).ping().await.is_ok();
    /// # Ok(()) }
    /// ```
    pub async fn ping(&self) -> Result<()> {
        // A node that does not serve `GET /`, or not to this user, is alive all the same.
        match self.send(Request::get("ping")).await {
            Err(error) if error.status() == Some(405) => Ok(()),
            Err(error) if error.status() == Some(403) && error.server_type().is_some() => Ok(()),
            reply => reply.map(drop),
        }
    }

    /// The cluster's name and the answering node's name and version.
    ///
    /// # Errors
    /// As [`engine`](Self::engine). [`Unauthorized`](crate::ErrorKind::Unauthorized) if the credentials may
    /// not monitor the cluster.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!();
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let info = es.info().await?;
    /// println!("{} runs version {}", info.cluster_name, info.version);
    /// # Ok(()) }
    /// ```
    pub async fn info(&self) -> Result<ClusterInfo> {
        #[derive(Deserialize)]
        struct Root {
            name: String,
            cluster_name: String,
            version: Version,
        }
        #[derive(Deserialize)]
        struct Version {
            number: String,
        }
        #[derive(Deserialize)]
        struct Nodes {
            cluster_name: String,
            nodes: BTreeMap<String, Node>,
        }
        #[derive(Deserialize)]
        struct Node {
            name: String,
            version: String,
        }

        let engine = self.engine().await?;
        let (cluster_name, node_name, version) = match self.send(Request::get("info")).await {
            Err(error) if matches!(error.status(), Some(400 | 403..=405)) => {
                let mut local: Nodes = self
                    .send(Request::get("nodes.info").path("_nodes/_local/http"))
                    .await?
                    .read()?;
                let (_, node) = local.nodes.pop_first().ok_or(error)?;
                (local.cluster_name, node.name, node.version)
            }
            reply => {
                let root: Root = reply?.read()?;
                (root.cluster_name, root.name, root.version.number)
            }
        };
        Ok(ClusterInfo {
            cluster_name,
            node_name,
            version,
            engine,
        })
    }

    /// The health of the whole cluster.
    ///
    /// # Errors
    /// [`Timeout`](crate::ErrorKind::Timeout) if the status or the number of nodes that it waits for does not
    /// come in time. A red cluster is an answer, not an error. Otherwise as [any request](crate::ErrorKind).
    ///
    /// # Example
    /// ```
    /// # esodm::__example!();
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// use esodm::admin::HealthStatus;
    ///
    /// let health = es.health().wait_for_status(HealthStatus::Yellow).await?;
    /// println!("{} shards have no node", health.unassigned_shards);
    /// # Ok(()) }
    /// ```
    pub fn health(&self) -> HealthCheck {
        HealthCheck {
            es: self.clone(),
            index: None,
            status: None,
            nodes: None,
            timeout: Duration::from_secs(30),
        }
    }
}

impl IndexAdmin {
    /// The health of this index.
    ///
    /// # Errors
    /// [`IndexNotFound`](crate::ErrorKind::IndexNotFound) if the index does not exist, unless the call waits
    /// for a status or for nodes. [`Timeout`](crate::ErrorKind::Timeout) if what it waits for does not come
    /// in time. Otherwise as [any request](crate::ErrorKind).
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// use esodm::admin::HealthStatus;
    ///
    /// // Wait until every replica of the books has a node.
    /// es.index_of::<Book>().health().wait_for_status(HealthStatus::Green).await?;
    /// # Ok(()) }
    /// ```
    pub fn health(&self) -> HealthCheck {
        HealthCheck {
            index: Some(self.unconfined()),
            ..self.es.health()
        }
    }
}

impl HealthCheck {
    /// Waits for this status or a better one.
    pub fn wait_for_status(mut self, status: HealthStatus) -> Self {
        self.status = Some(status);
        self
    }

    /// Waits for at least this many nodes.
    pub fn wait_for_nodes(mut self, nodes: u32) -> Self {
        self.nodes = Some(nodes);
        self
    }

    /// How long to wait before failing with [`ErrorKind::Timeout`]. 30 seconds by default.
    pub fn timeout(mut self, timeout: Duration) -> Self {
        self.timeout = timeout;
        self
    }

    async fn run(self) -> Result<Health> {
        let mut es = self.es;
        let mut request = Request::get("cluster.health").path("_cluster/health");
        if let Some(index) = &self.index {
            let located = index.locate().await?;
            if self.status.is_none() && self.nodes.is_none() {
                // The engine would wait for a missing index to appear.
                index.aliases().await?;
            }
            (es, request) = (located.0, request.index(&located.1));
        }
        let wait = self.timeout.min(Duration::from_secs(u32::MAX.into()));
        let request = request
            .param_opt(
                "wait_for_status",
                self.status
                    .map(|status| format!("{status:?}").to_lowercase()),
            )
            .param_opt(
                "wait_for_nodes",
                self.nodes.map(|nodes| format!(">={nodes}")),
            )
            .param("timeout", format_args!("{}ms", wait.as_millis()))
            .timeout(es.timeout().saturating_add(wait))
            .accept(408);
        let response = es.send(request).await?;
        let health: Health = response.read()?;
        if response.status() == 408 {
            let message = format!(
                "after {wait:?} the status is {:?}, with {} nodes and {} unassigned shards",
                health.status, health.number_of_nodes, health.unassigned_shards
            );
            return Err(Error::new(ErrorKind::Timeout, message).with_reply(408, None, None));
        }
        Ok(health)
    }
}

impl IntoFuture for HealthCheck {
    type Output = Result<Health>;
    type IntoFuture = BoxFuture<'static, Self::Output>;

    fn into_future(self) -> Self::IntoFuture {
        Box::pin(self.run())
    }
}
