//! The default transport, and the only user of reqwest.

use std::future::poll_fn;
use std::sync::{Arc, PoisonError, RwLock};
use std::task::{Context, Poll};
use std::time::Duration;

use bytes::Bytes;
use futures_util::future::BoxFuture;
use http::Uri;
use http::uri::{Authority, Scheme};
use tower_layer::layer_fn;
use tower_service::Service;
use url::Url;

use super::connections::{ConnectionLimits, Permit};
use super::transport::{Transport, TransportError, TransportFuture};
use crate::{Error, ErrorKind, Result};

/// Under the 60 seconds after which common load balancers drop an idle connection unannounced.
const IDLE_CONNECTION_LIFE: Duration = Duration::from_secs(50);

/// hyper looks for expired connections this often too, so one lasts up to twice as long.
const IDLE_SURPLUS_LIFE: Duration = Duration::from_secs(1);

/// `Content-Length` is only a claim, so no more than this is reserved on its word.
const LARGEST_RESERVATION: usize = 16 << 20;

pub(in crate::client) struct HttpTransport {
    /// The connections that `max_idle_connections` allows to stay.
    lasting: reqwest::Client,
    /// The rest. A cap on one pool would close them the moment that a steady load dips.
    surplus: reqwest::Client,
    origins: Origins,
    max_reply_bytes: usize,
}

impl HttpTransport {
    pub(in crate::client) fn new(
        tls: rustls::ClientConfig,
        proxy: Option<Url>,
        connect_timeout: Duration,
        per_node: ConnectionLimits,
        max_reply_bytes: usize,
    ) -> Result<Self> {
        let refused = |cause: reqwest::Error| {
            Error::new(ErrorKind::Config, "cannot set up the HTTP client")
                .with_source(cause.without_url())
        };
        let client = |idle_life: Duration, most_idle: usize| {
            let mut builder = reqwest::Client::builder()
                .tls_backend_preconfigured(tls.clone())
                .redirect(reqwest::redirect::Policy::none())
                .retry(reqwest::retry::never())
                .no_proxy()
                // Another crate of the program may turn these features on; inflating is the client's job.
                .no_gzip()
                .no_brotli()
                .no_zstd()
                .no_deflate()
                .connect_timeout(connect_timeout)
                .connector_layer(layer_fn(|inner| CountedConnects(Arc::new(inner))))
                .pool_idle_timeout(idle_life)
                .pool_max_idle_per_host(most_idle);
            if let Some(proxy) = proxy.clone() {
                builder = builder.proxy(reqwest::Proxy::all(proxy).map_err(refused)?);
            }
            builder.build().map_err(refused)
        };
        Ok(Self {
            lasting: client(IDLE_CONNECTION_LIFE, per_node.idle)?,
            surplus: client(IDLE_SURPLUS_LIFE, per_node.open)?,
            origins: Origins::default(),
            max_reply_bytes,
        })
    }

    async fn read_body(&self, reply: &mut reqwest::Response) -> Result<Bytes, TransportError> {
        let announced = reply
            .content_length()
            .map(|length| usize::try_from(length).unwrap_or(usize::MAX));
        if announced.is_some_and(|length| length > self.max_reply_bytes) {
            return Err(TransportError::reply_too_large());
        }
        let mut body = Vec::new();
        while let Some(chunk) = reply.chunk().await.map_err(classify)? {
            if body.is_empty() {
                if announced == Some(chunk.len()) {
                    return Ok(chunk);
                }
                body.reserve(announced.unwrap_or(0).min(LARGEST_RESERVATION));
            }
            if body.len() + chunk.len() > self.max_reply_bytes {
                return Err(TransportError::reply_too_large());
            }
            body.extend_from_slice(&chunk);
        }
        Ok(body.into())
    }
}

impl Transport for HttpTransport {
    fn send(&self, request: http::Request<Bytes>) -> TransportFuture<'_> {
        Box::pin(async move {
            let (head, body) = request.into_parts();
            let mut request = reqwest::Request::new(head.method, self.origins.url(&head.uri)?);
            *request.headers_mut() = head.headers;
            *request.body_mut() = Some(body.into());
            let http = match Permit::current_is_lasting() {
                true => &self.lasting,
                false => &self.surplus,
            };
            let mut reply = http.execute(request).await.map_err(classify)?;
            let headers = std::mem::take(reply.headers_mut());
            let mut response = http::Response::new(self.read_body(&mut reply).await?);
            *response.status_mut() = reply.status();
            *response.headers_mut() = headers;
            Ok(response)
        })
    }
}

/// A connector whose connects each hold a permit while they last.
///
/// reqwest clones it six times for each request, so the inner one is shared until it is needed.
#[derive(Clone)]
struct CountedConnects<S>(Arc<S>);

impl<S, T> Service<T> for CountedConnects<S>
where
    S: Service<T, Future: Send, Error: Send> + Clone + Send + 'static,
    T: Send + 'static,
{
    type Response = S::Response;
    type Error = S::Error;
    type Future = BoxFuture<'static, Result<S::Response, S::Error>>;

    fn poll_ready(&mut self, _: &mut Context<'_>) -> Poll<Result<(), S::Error>> {
        Poll::Ready(Ok(()))
    }

    fn call(&mut self, node: T) -> Self::Future {
        let (permit, mut connector) = (Permit::for_connect(), S::clone(&self.0));
        Box::pin(async move {
            let _permit = permit;
            poll_fn(|context| connector.poll_ready(context)).await?;
            connector.call(node).await
        })
    }
}

/// The nodes' URLs as reqwest takes them. Parsing a host anew would be a tenth of a small request.
#[derive(Default)]
struct Origins(RwLock<Vec<(Scheme, Authority, Url)>>);

impl Origins {
    /// Sniffing can find ever new nodes, so a list this long starts again.
    const MOST: usize = 256;

    fn url(&self, uri: &Uri) -> Result<Url, TransportError> {
        let is_its = |(scheme, authority, _): &&(Scheme, Authority, Url)| {
            uri.scheme() == Some(scheme)
                && uri.authority().map(Authority::as_str) == Some(authority.as_str())
        };
        let known = self.0.read().unwrap_or_else(PoisonError::into_inner);
        let origin = known.iter().find(is_its).map(|(.., url)| url.clone());
        drop(known);
        let mut url = origin.map_or_else(|| self.learn(uri), Ok)?;
        url.set_path(uri.path());
        url.set_query(uri.query());
        Ok(url)
    }

    #[cold]
    fn learn(&self, uri: &Uri) -> Result<Url, TransportError> {
        let (Some(scheme), Some(authority)) = (uri.scheme(), uri.authority()) else {
            return Err(TransportError::not_sent("the URL names no host"));
        };
        // A copy of it then has room for a usual path, which takes this one's place.
        let url = Url::parse(&format!("{scheme}://{authority}/{}", "-".repeat(128)));
        let url = url.map_err(TransportError::not_sent)?;
        let mut known = self.0.write().unwrap_or_else(PoisonError::into_inner);
        if known.len() == Self::MOST {
            known.clear();
        }
        known.push((scheme.clone(), authority.clone(), url.clone()));
        Ok(url)
    }
}

fn classify(error: reqwest::Error) -> TransportError {
    if error.is_connect() || error.is_builder() {
        TransportError::not_sent(error.without_url())
    } else {
        TransportError::reply_lost(error.without_url())
    }
}
