//! Holds a client's requests back, to force an order of events.

use std::sync::Arc;

use esodm::bytes::Bytes;
use esodm::http::Request;
use esodm::{Client, Transport, TransportFuture};
use futures_util::future::BoxFuture;

type Hook = dyn Fn(&Request<Bytes>) -> BoxFuture<'static, ()> + Send + Sync;

struct Intercepted(Arc<dyn Transport>, Box<Hook>);

impl Transport for Intercepted {
    fn send(&self, request: Request<Bytes>) -> TransportFuture<'_> {
        let hook = (self.1)(&request);
        Box::pin(async move {
            hook.await;
            self.0.send(request).await
        })
    }
}

/// A client that awaits `hook` before each request.
pub fn intercept(
    es: &Client,
    hook: impl Fn(&Request<Bytes>) -> BoxFuture<'static, ()> + Send + Sync + 'static,
) -> Client {
    esodm::__private::wrap_transport(es, |inner| Arc::new(Intercepted(inner, Box::new(hook))))
}
