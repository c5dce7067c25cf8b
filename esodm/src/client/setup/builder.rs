//! Setting up a client.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use http::header::{self, HeaderMap, HeaderName, HeaderValue};
use tokio::sync::OnceCell;
use url::Url;

use super::address::{Login, cloud_url, parse_url, take_login};
use super::credentials::{Credentials, carries_credential, encode_pair};
use super::tls::TlsSettings;
use crate::client::network::connections::ConnectionLimits;
use crate::client::network::http_transport::HttpTransport;
use crate::client::network::pool::Pool;
use crate::client::network::sniff::Sniffer;
use crate::client::response::DEFAULT_MAX_DEPTH;
use crate::client::retry::RetryPolicy;
use crate::client::{Client, Cluster, Node, NodeSelector, Transport, config_error};
use crate::{Engine, Error, Result};

/// Deeper replies could overflow a task's stack while they are read.
const HIGHEST_MAX_DEPTH: usize = 500;

/// The settings of a connection. A wrong one is reported by [`build`](Self::build).
///
/// ```
/// # fn demo(api_key: &str) -> esodm::Result<()> {
/// let es = esodm::Client::builder()
///     .urls(["https://es1.internal:9200", "https://es2.internal:9200"])
///     .api_key(api_key)
///     .timeout(std::time::Duration::from_secs(10))
///     .build()?;
/// # Ok(()) }
/// ```
#[must_use]
pub struct ClientBuilder {
    urls: Vec<Url>,
    url_logins: Vec<Login>,
    credentials: Credentials,
    headers: HeaderMap,
    tls: TlsSettings,
    proxy: Option<Url>,
    transport: Option<Arc<dyn Transport>>,
    selector: Option<Box<dyn NodeSelector>>,
    sniffer: Sniffer,
    engine: Option<Engine>,
    prefix: String,
    timeout: Duration,
    connect_timeout: Duration,
    max_connections: Option<usize>,
    max_idle_connections: Option<usize>,
    retry: RetryPolicy,
    node_rest: (Duration, Duration),
    gzip: bool,
    max_reply_bytes: usize,
    max_json_depth: usize,
    refused: Option<Error>,
}

impl Default for ClientBuilder {
    fn default() -> Self {
        Self {
            urls: Vec::new(),
            url_logins: Vec::new(),
            credentials: Credentials::default(),
            headers: HeaderMap::new(),
            tls: TlsSettings::default(),
            proxy: None,
            transport: None,
            selector: None,
            sniffer: Sniffer::default(),
            engine: None,
            prefix: String::new(),
            timeout: Duration::from_secs(30),
            connect_timeout: Duration::from_secs(5),
            max_connections: None,
            max_idle_connections: None,
            retry: RetryPolicy::default(),
            node_rest: (Duration::from_secs(1), Duration::from_secs(60)),
            gzip: false,
            max_reply_bytes: 256 << 20,
            max_json_depth: DEFAULT_MAX_DEPTH,
            refused: None,
        }
    }
}

impl ClientBuilder {
    /// Adds a node. The URL may have a path prefix, and `user:password@`, which then serves all nodes.
    pub fn url(self, url: impl AsRef<str>) -> Self {
        self.try_set(|builder| {
            let mut url = parse_url(url.as_ref(), "node")?;
            builder.url_logins.extend(take_login(&mut url));
            if !builder.urls.contains(&url) {
                builder.urls.push(url);
            }
            Ok(())
        })
    }

    /// Adds several nodes of one cluster, which are used in rotation.
    pub fn urls(self, urls: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        urls.into_iter().fold(self, Self::url)
    }

    /// Adds the address of an Elastic Cloud deployment.
    pub fn cloud_id(self, cloud_id: impl AsRef<str>) -> Self {
        match cloud_url(cloud_id.as_ref()) {
            Ok(url) => self.url(url),
            Err(error) => self.try_set(|_| Err(error)),
        }
    }

    /// Logs in with a user name and password. The last credential set is the one used.
    pub fn basic_auth(self, user: impl AsRef<str>, password: impl AsRef<str>) -> Self {
        self.try_set(|builder| builder.credentials.basic(user.as_ref(), password.as_ref()))
    }

    /// Logs in with an API key, either encoded as the engine gave it or as `id:key`.
    pub fn api_key(self, key: impl AsRef<str>) -> Self {
        let key = key.as_ref().trim();
        let encoded = key.split_once(':').map(|(id, key)| encode_pair(id, key));
        self.try_set(|builder| {
            builder
                .credentials
                .token("ApiKey", encoded.as_deref().unwrap_or(key))
        })
    }

    /// Logs in with a bearer token, such as a JWT or a service account's token.
    pub fn bearer_token(self, token: impl AsRef<str>) -> Self {
        self.try_set(|builder| builder.credentials.token("Bearer", token.as_ref()))
    }

    /// Signs every request for Amazon OpenSearch Service.
    #[cfg(feature = "aws")]
    pub fn aws_sigv4(mut self, signer: crate::client::AwsSigV4) -> Self {
        self.credentials.aws(signer);
        self
    }

    /// Trusts the authorities in this PEM text, in place of the system's. Call it again to add more.
    pub fn ca_certificate(self, pem: impl AsRef<[u8]>) -> Self {
        self.try_set(|builder| builder.tls.trust(pem.as_ref()))
    }

    /// Trusts only the certificate with this SHA-256 fingerprint, in hexadecimal with or without colons.
    /// Call it again to add more.
    ///
    /// It is either the node's own, or that of an authority which the node sends along, as
    /// Elasticsearch does with the one that it makes at its first start. An authority must have
    /// signed the node's certificate, which must be in date and name the host.
    pub fn certificate_fingerprint(self, sha256: impl AsRef<str>) -> Self {
        self.try_set(|builder| builder.tls.pin(sha256.as_ref()))
    }

    /// Turns the check of the nodes' certificates off, so that anyone on the way to them can read
    /// and change every request, credentials included.
    ///
    /// For a self-signed cluster, [`certificate_fingerprint`](Self::certificate_fingerprint) is as easy, and safe.
    pub fn danger_accept_any_certificate(mut self, accept: bool) -> Self {
        self.tls.accepts_any = accept;
        self
    }

    /// Presents a certificate chain to the nodes. Both arguments are PEM text, and may be the same text.
    pub fn client_certificate(self, chain: impl AsRef<[u8]>, key: impl AsRef<[u8]>) -> Self {
        self.try_set(|builder| builder.tls.identify(chain.as_ref(), key.as_ref()))
    }

    /// Connects through an HTTP proxy, whose URL may have `user:password@`. `HTTP_PROXY` is never read.
    pub fn proxy(self, url: impl AsRef<str>) -> Self {
        self.try_set(|builder| {
            let url = parse_url(url.as_ref(), "proxy")?;
            if let Some((user, password)) = take_login(&mut url.clone()) {
                builder.credentials.hide(&password);
                builder.credentials.hide(&encode_pair(&user, &password));
            }
            builder.proxy = Some(url);
            Ok(())
        })
    }

    /// Sends a header with every request. Its value is never logged.
    pub fn header(self, name: impl AsRef<str>, value: impl AsRef<str>) -> Self {
        self.try_set(|builder| {
            let (name, parsed) = extra_header(name.as_ref(), value.as_ref())?;
            if carries_credential(&name) {
                builder.credentials.hide(value.as_ref());
            }
            builder
                .headers
                .try_insert(name, parsed)
                .map_err(|_| config_error("there are too many headers"))?;
            Ok(())
        })
    }

    /// Compresses requests of 1 KiB or more and asks for compressed replies. Off by default.
    pub fn gzip(mut self, gzip: bool) -> Self {
        self.gzip = gzip;
        self
    }

    /// States the engine, so that the cluster is never asked. Needed where `GET /` is forbidden.
    pub fn engine(mut self, engine: Engine) -> Self {
        self.engine = Some(engine);
        self
    }

    /// Puts this before every index name, as [`Client::with_prefix`] does.
    pub fn prefix(mut self, prefix: impl Into<String>) -> Self {
        self.prefix = prefix.into();
        self
    }

    /// The time allowed for a request with all its retries. 30 seconds by default.
    pub fn timeout(mut self, timeout: Duration) -> Self {
        self.timeout = timeout;
        self
    }

    /// The time allowed for connecting before another node is tried. 5 seconds by default.
    pub fn connect_timeout(mut self, timeout: Duration) -> Self {
        self.connect_timeout = timeout;
        self
    }

    /// The most connections that are open at once, shared evenly between the nodes. 256 by default.
    ///
    /// Further requests wait their turn, within their timeout. With a custom
    /// [`transport`](Self::transport) this bounds the requests under way, and has no default.
    pub fn max_connections(mut self, connections: usize) -> Self {
        self.max_connections = Some(connections);
        self
    }

    /// The most connections that stay open when unused, shared evenly between the nodes. 32 by default.
    ///
    /// The others close after a second or two without a request.
    pub fn max_idle_connections(mut self, connections: usize) -> Self {
        self.max_idle_connections = Some(connections);
        self
    }

    /// How often a request is tried again, where that is safe. 3 by default.
    pub fn max_retries(mut self, retries: u32) -> Self {
        self.retry.max_retries = retries;
        self
    }

    /// The wait before a retry, which doubles from `first` (100 ms) to `longest` (5 s), with jitter.
    pub fn retry_backoff(mut self, first: Duration, longest: Duration) -> Self {
        (self.retry.first_delay, self.retry.longest_delay) = (first, longest);
        self
    }

    /// The rest of a failed node, which doubles from `first` (1 s) to `longest` (60 s), with jitter.
    pub fn node_backoff(mut self, first: Duration, longest: Duration) -> Self {
        self.node_rest = (first, longest);
        self
    }

    /// Chooses nodes by a rule of your own, in place of rotation.
    pub fn node_selector(mut self, selector: impl NodeSelector) -> Self {
        self.selector = Some(Box::new(selector));
        self
    }

    /// Runs [`Client::sniff`] before the first request.
    pub fn sniff_on_start(mut self, sniff: bool) -> Self {
        self.sniffer.on_start = sniff;
        self
    }

    /// Runs [`Client::sniff`] in the background when a node fails, at most once a second.
    pub fn sniff_on_failure(mut self, sniff: bool) -> Self {
        self.sniffer.on_failure = sniff;
        self
    }

    /// Runs [`Client::sniff`] in the background this often, as long as requests are made.
    pub fn sniff_interval(mut self, interval: Duration) -> Self {
        self.sniffer.interval = Some(interval);
        self
    }

    /// The largest reply that is read, after decompression. 256 MiB by default.
    pub fn max_reply_bytes(mut self, bytes: usize) -> Self {
        self.max_reply_bytes = bytes;
        self
    }

    /// The deepest nesting that is read, up to 500. The default of 127 is free; any other value
    /// costs one more pass over each reply.
    pub fn max_json_depth(mut self, depth: usize) -> Self {
        self.max_json_depth = depth;
        self
    }

    /// Sends through another HTTP stack, which then answers for TLS, proxies and connections.
    pub fn transport(mut self, transport: impl Transport) -> Self {
        self.transport = Some(Arc::new(transport));
        self
    }

    /// Makes the client. Nothing is sent until it is used.
    ///
    /// # Errors
    /// [`ErrorKind::Config`](crate::ErrorKind::Config) names the first wrong setting.
    pub fn build(mut self) -> Result<Client> {
        self.check()?;
        if let (Some((user, password)), false) =
            (self.url_logins.first(), self.credentials.is_set())
        {
            self.credentials.basic(user, password)?;
        }
        let agent = HeaderValue::from_static(concat!("esodm/", env!("CARGO_PKG_VERSION")));
        self.headers.entry(header::USER_AGENT).or_insert(agent);
        if self.gzip {
            self.headers
                .insert(header::ACCEPT_ENCODING, HeaderValue::from_static("gzip"));
        }
        let connections = self.connection_limits();
        let transport = match self.transport {
            Some(transport) => transport,
            None => Arc::new(HttpTransport::new(
                self.tls.into_config()?,
                self.proxy,
                self.connect_timeout,
                connections.for_one_of(self.urls.len()),
                self.max_reply_bytes,
            )?),
        };
        let seeds = self
            .urls
            .iter()
            .map(|url| Arc::new(Node::new(url)))
            .collect();
        let cluster = Cluster {
            engine: OnceCell::new_with(self.credentials.engine(self.engine)),
            pool: Pool::new(seeds, self.selector, self.node_rest, connections),
            sniffer: self.sniffer,
            credentials: self.credentials,
            headers: self.headers,
            retry: self.retry,
            gzip: self.gzip,
            max_reply_bytes: self.max_reply_bytes,
            max_json_depth: self.max_json_depth,
            memory: Default::default(),
        };
        let es = Client::on(cluster, transport, self.timeout).with_prefix(&self.prefix);
        es.index_name("index")
            .map_err(|error| config_error(format!("the prefix cannot be used: {error}")))?;
        Ok(es)
    }

    fn connection_limits(&self) -> ConnectionLimits {
        let default = ConnectionLimits::DEFAULT;
        let open = match self.transport {
            Some(_) => usize::MAX,
            None => default.open,
        };
        ConnectionLimits {
            open: self.max_connections.unwrap_or(open),
            idle: self.max_idle_connections.unwrap_or(default.idle),
        }
    }

    fn check(&mut self) -> Result<()> {
        self.refused.take().map_or(Ok(()), Err)?;
        let fault = if self.urls.is_empty() {
            "no node is set; give a `url` or a `cloud_id`"
        } else if self.url_logins.windows(2).any(|pair| pair[0] != pair[1]) {
            "the node URLs hold different credentials; one cluster takes one login"
        } else if self.transport.is_some() && (self.tls.is_set() || self.proxy.is_some()) {
            "certificates and a proxy have no effect with a custom `transport`; set them on that transport"
        } else if self.tls.is_pinned() && self.urls.iter().any(|url| url.scheme() != "https") {
            "`certificate_fingerprint` has no effect on an `http://` node; use `https://`"
        } else if self.transport.is_some() && self.max_idle_connections.is_some() {
            "`max_idle_connections` has no effect with a custom `transport`; set it on that transport"
        } else if self.max_connections == Some(0) {
            "`max_connections` must be above zero; use `usize::MAX` for no limit"
        } else if self.timeout.is_zero() || self.connect_timeout.is_zero() {
            "a timeout of zero would fail every request; use `Duration::MAX` for none"
        } else if self.max_reply_bytes == 0 {
            "`max_reply_bytes` must be above zero"
        } else if !(1..=HIGHEST_MAX_DEPTH).contains(&self.max_json_depth) {
            "`max_json_depth` must be from 1 to 500"
        } else {
            return Ok(());
        };
        Err(config_error(fault))
    }

    pub(in crate::client) fn try_set(mut self, set: impl FnOnce(&mut Self) -> Result<()>) -> Self {
        if self.refused.is_none() {
            self.refused = set(&mut self).err();
        }
        self
    }
}

impl fmt::Debug for ClientBuilder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let urls: Vec<&str> = self.urls.iter().map(Url::as_str).collect();
        f.debug_struct("ClientBuilder")
            .field("urls", &urls)
            .finish_non_exhaustive()
    }
}

pub(in crate::client) fn extra_header(
    name: &str,
    value: &str,
) -> Result<(HeaderName, HeaderValue)> {
    // A name that does not parse may be a whole `Name: secret` line, so it is not quoted.
    let name = HeaderName::try_from(name).map_err(|_| {
        config_error(
            "a header name is empty, or has a space, a colon or another forbidden character",
        )
    })?;
    if [
        header::CONTENT_LENGTH,
        header::CONTENT_TYPE,
        header::CONTENT_ENCODING,
        header::TRANSFER_ENCODING,
        header::ACCEPT_ENCODING,
    ]
    .contains(&name)
    {
        return Err(config_error(format!(
            "the header `{name}` is set by the client itself"
        )));
    }
    let mut value = HeaderValue::try_from(value).map_err(|_| {
        config_error(format!(
            "the value of the header `{name}` has a control character"
        ))
    })?;
    value.set_sensitive(true);
    Ok((name, value))
}
