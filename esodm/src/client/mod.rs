//! The client: nodes, retries, credentials, tracing, and where each document type lives.

mod confined;
#[cfg(feature = "embed-local")]
mod download;
pub(crate) mod harness;
mod location;
mod memory;
mod names;
mod network;
mod observe;
mod picker;
mod policy;
pub(crate) mod print;
mod raw;
mod render;
mod request;
mod response;
mod retry;
mod send;
mod server_error;
mod setup;

use std::fmt;
use std::sync::atomic::Ordering;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use tokio::sync::OnceCell;

#[cfg(feature = "embed-local")]
pub(crate) use download::download;
pub(crate) use location::{Access, Location};
pub(crate) use memory::{AliasRules, BlockCause, Filtering, SeenBlock, Silence};
pub(crate) use names::{IndexName, check_id, check_routing, fits_in_path, matches_pattern};
pub use network::pool::{Node, NodeSelector};
pub use network::transport::{Transport, TransportError, TransportFuture};
pub use observe::RequestEvent;
pub use picker::ClusterChoice;
pub use policy::Refresh;
pub use raw::RawRequest;
pub(crate) use render::{Answered, render_asking, render_for};
pub(crate) use request::Request;
pub use response::Response;
pub(crate) use retry::{Outage, backoff, with_entry_retries};
pub(crate) use send::outcome_unknown;
pub(crate) use server_error::ServerError;
#[cfg(feature = "aws")]
pub use setup::aws::AwsSigV4;
pub use setup::builder::ClientBuilder;
pub use setup::config::ClientConfig;

use crate::confinement::Confinement;
use crate::{Engine, Error, ErrorKind, Result};

/// A connection to a cluster, with the policy for using it.
///
/// Cloning is cheap, and so are the `with_…` methods: each returns a client that shares this one's
/// connections. Make one for the whole program. It needs a Tokio runtime with I/O and time enabled.
///
/// ```no_run
/// # async fn demo() -> esodm::Result<()> {
/// let es = esodm::Client::new("http://localhost:9200")?;
/// println!("connected to {}", es.engine().await?);
/// let staging = es.with_prefix("staging-");
/// # Ok(()) }
/// ```
#[derive(Clone)]
pub struct Client {
    policy: Arc<policy::Policy>,
    /// Set on a [`Location`]'s client when its type lives on another cluster.
    routed: Option<Arc<Link>>,
    /// Apart from the policy, so that tenants' clients are cheap and can share requests.
    confinement: Option<Arc<Confinement>>,
}

/// One way to reach a cluster. The testkit makes its own from a shared [`Cluster`].
#[derive(Clone)]
struct Link {
    cluster: Arc<Cluster>,
    transport: Arc<dyn Transport>,
    namespace: String,
    first_use: Option<harness::FirstUse>,
}

/// What all clients made from one builder share.
struct Cluster {
    pool: network::pool::Pool,
    sniffer: network::sniff::Sniffer,
    credentials: setup::credentials::Credentials,
    headers: http::HeaderMap,
    engine: OnceCell<Engine>,
    retry: retry::RetryPolicy,
    gzip: bool,
    max_reply_bytes: usize,
    max_json_depth: usize,
    memory: memory::Memory,
}

impl Client {
    /// A client for one node, with default settings. Nothing is sent until it is used.
    ///
    /// # Errors
    /// [`Config`](crate::ErrorKind::Config) if the URL is not a valid `http` or `https` URL. A node that is
    /// down shows only in the first request.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!();
    /// let es = Client::new("http://localhost:9200")?;
    /// assert_eq!(Client::new("localhost").unwrap_err().kind(), ErrorKind::Config);
    /// # Ok::<(), esodm::Error>(())
    /// ```
    pub fn new(url: impl AsRef<str>) -> Result<Self> {
        Self::builder().url(url).build()
    }

    /// Starts a client with several nodes, credentials or other settings.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!();
    /// # fn demo(api_key: &str) -> esodm::Result<()> {
    /// let es = Client::builder()
    ///     .urls(["https://es1.internal:9200", "https://es2.internal:9200"])
    ///     .api_key(api_key)
    ///     .timeout(std::time::Duration::from_secs(10))
    ///     .build()?;
    /// # Ok(()) }
    /// ```
    pub fn builder() -> ClientBuilder {
        ClientBuilder::default()
    }

    /// The cluster's product and version, asked for once unless [stated](ClientBuilder::engine).
    ///
    /// # Errors
    /// [`Unauthorized`](crate::ErrorKind::Unauthorized) if the credentials may not ask, and
    /// [`Decode`](crate::ErrorKind::Decode) if the reply does not identify an engine. Stating the engine
    /// avoids both. Otherwise as [any request](crate::ErrorKind).
    ///
    /// # Example
    /// ```
    /// # esodm::__example!();
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let engine = es.engine().await?;
    /// if engine.product() == esodm::Product::OpenSearch && engine.version() < (2, 4) {
    ///     println!("{engine} is too old for migrations");
    /// }
    /// # Ok(()) }
    /// ```
    pub async fn engine(&self) -> Result<Engine> {
        let engine = &self.cluster().engine;
        match engine.get() {
            Some(known) => Ok(*known),
            None => Box::pin(engine.get_or_try_init(|| self.detect_engine()))
                .await
                .copied(),
        }
    }

    /// The engine, if that takes no request.
    pub(crate) fn known_engine(&self) -> Option<Engine> {
        self.cluster().engine.get().copied()
    }

    /// The engine, or `None` if the cluster will not tell. A refusal is remembered.
    pub(crate) async fn engine_if_allowed(&self) -> Result<Option<Engine>> {
        let is_refused = &self.memory().refuses_detection;
        if is_refused.load(Ordering::Relaxed) {
            return Ok(self.known_engine());
        }
        match self.engine().await {
            Ok(engine) => Ok(Some(engine)),
            Err(error)
                if !error.may_pass()
                    && (error.kind() == ErrorKind::Decode
                        || matches!(error.status(), Some(400 | 403..=405))) =>
            {
                is_refused.store(true, Ordering::Relaxed);
                Ok(None)
            }
            Err(error) => Err(error),
        }
    }

    async fn detect_engine(&self) -> Result<Engine> {
        let hint =
            "to skip detection, state the engine with `ClientBuilder::engine` or `ESODM_ENGINE`";
        let refusal = match self.send(Request::get("info")).await {
            Ok(root) => return Engine::from_root(root.bytes()).map_err(|error| error.hint(hint)),
            Err(error) if matches!(error.status(), Some(400 | 403..=405)) => error,
            Err(error) => return Err(error),
        };
        let node = self
            .send(Request::get("nodes.info").path("_nodes/_local/plugins"))
            .await;
        let refusal = match &node {
            Err(denied)
                if refusal.status() != Some(403) && denied.missing_privilege().is_some() =>
            {
                denied.clone()
            }
            _ => refusal,
        };
        node.ok()
            .and_then(|node| Engine::from_node_info(node.headers(), node.bytes()))
            .ok_or_else(|| refusal.context("cannot detect the engine").hint(hint))
    }

    /// Whether one request can serve both clients.
    pub(crate) fn same_cluster(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.link().cluster, &other.link().cluster)
            && Arc::ptr_eq(&self.link().transport, &other.link().transport)
    }

    /// Equal for clones of one client, and for no others that are alive.
    pub(crate) fn identity(&self) -> usize {
        Arc::as_ptr(&self.policy).addr()
    }

    fn on(cluster: Cluster, transport: Arc<dyn Transport>, timeout: Duration) -> Self {
        let link = Link {
            cluster: Arc::new(cluster),
            transport,
            namespace: String::new(),
            first_use: None,
        };
        Self {
            policy: Arc::new(policy::Policy::new(link, timeout)),
            routed: None,
            confinement: None,
        }
    }

    fn link(&self) -> &Arc<Link> {
        self.routed.as_ref().unwrap_or(&self.policy.home)
    }

    fn cluster(&self) -> &Cluster {
        &self.link().cluster
    }
}

impl fmt::Debug for Client {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut shown = f.debug_struct("Client");
        shown
            .field("nodes", &self.nodes())
            .field("prefix", &self.prefix());
        if let Some(own) = &self.confinement {
            shown.field("tenants", own.tenants());
        }
        shown.finish_non_exhaustive()
    }
}

fn config_error(message: impl Into<String>) -> Error {
    Error::new(ErrorKind::Config, message)
}

/// Nothing behind the client's locks can be left half changed, so poison is ignored.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
