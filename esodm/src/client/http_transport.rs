//! The default transport, and the only user of reqwest.

use std::time::Duration;

use bytes::Bytes;
use url::Url;

use super::transport::{Transport, TransportError, TransportFuture};
use crate::{Error, ErrorKind, Result};

/// Under the 60 seconds after which common load balancers drop an idle connection unannounced.
const IDLE_CONNECTION_LIFE: Duration = Duration::from_secs(50);

/// `Content-Length` is only a claim, so no more than this is reserved on its word.
const LARGEST_RESERVATION: usize = 16 << 20;

pub(super) struct HttpTransport {
    http: reqwest::Client,
    max_reply_bytes: usize,
}

impl HttpTransport {
    pub(super) fn new(
        tls: rustls::ClientConfig,
        proxy: Option<Url>,
        connect_timeout: Duration,
        max_reply_bytes: usize,
    ) -> Result<Self> {
        let refused = |cause: reqwest::Error| {
            Error::new(ErrorKind::Config, "cannot set up the HTTP client")
                .with_source(cause.without_url())
        };
        let mut builder = reqwest::Client::builder()
            .tls_backend_preconfigured(tls)
            .redirect(reqwest::redirect::Policy::none())
            .retry(reqwest::retry::never())
            .no_proxy()
            // Another crate of the program may turn these features on; inflating is the client's job.
            .no_gzip()
            .no_brotli()
            .no_zstd()
            .no_deflate()
            .connect_timeout(connect_timeout)
            .pool_idle_timeout(IDLE_CONNECTION_LIFE);
        if let Some(proxy) = proxy {
            builder = builder.proxy(reqwest::Proxy::all(proxy).map_err(refused)?);
        }
        Ok(Self {
            http: builder.build().map_err(refused)?,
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
            let request = reqwest::Request::try_from(request).map_err(classify)?;
            let mut reply = self.http.execute(request).await.map_err(classify)?;
            let headers = std::mem::take(reply.headers_mut());
            let mut response = http::Response::new(self.read_body(&mut reply).await?);
            *response.status_mut() = reply.status();
            *response.headers_mut() = headers;
            Ok(response)
        })
    }
}

fn classify(error: reqwest::Error) -> TransportError {
    if error.is_connect() || error.is_builder() {
        TransportError::not_sent(error.without_url())
    } else {
        TransportError::reply_lost(error.without_url())
    }
}
