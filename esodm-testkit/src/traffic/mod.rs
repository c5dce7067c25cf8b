//! What passes between a test and the engine: confined, recorded, and broken on request.

mod fault;
mod request;

use std::collections::VecDeque;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, Weak};

use bytes::Bytes;
use esodm::{Transport, TransportError, TransportFuture};

pub use fault::{Fault, InjectedFault};
pub use request::{Requests, SentRequest};

use crate::confine::{Namespace, changes};
use crate::lock;

/// How many requests a failed test prints.
const RECENT: usize = 20;

tokio::task_local! {
    /// Set while the testkit itself works through a test's client.
    static SETTING_UP: ();
}

/// Runs the testkit's own requests, which are neither recorded nor broken.
pub(crate) async fn setting_up<T>(work: impl Future<Output = T>) -> T {
    SETTING_UP.scope((), work).await
}

/// One test's traffic.
#[derive(Default)]
pub(crate) struct Traffic {
    prefix: String,
    base_path: String,
    ended: AtomicBool,
    /// Changes that were sent and never answered, and so may yet make an index.
    unanswered: AtomicUsize,
    recent: Mutex<VecDeque<SentRequest>>,
    captures: Mutex<Vec<Weak<Mutex<Vec<SentRequest>>>>>,
    pub faults: Mutex<Vec<InjectedFault>>,
    /// The aliases that lead to data sets which other tests read too.
    pub shared: Mutex<Vec<String>>,
}

struct Watched {
    traffic: Arc<Traffic>,
    inner: Arc<dyn Transport>,
}

impl Traffic {
    pub fn new(prefix: &str, url: &str) -> Arc<Self> {
        let base_path = url
            .parse::<http::Uri>()
            .map(|uri| uri.path().trim_end_matches('/').to_owned());
        Arc::new(Self {
            prefix: prefix.to_owned(),
            base_path: base_path.unwrap_or_default(),
            ..Self::default()
        })
    }

    pub fn watch(self: &Arc<Self>, inner: Arc<dyn Transport>) -> Arc<dyn Transport> {
        Arc::new(Watched {
            traffic: self.clone(),
            inner,
        })
    }

    /// Refuses all further requests, and says whether a change may still be on its way.
    pub fn end(&self) -> bool {
        self.ended.store(true, Ordering::SeqCst);
        self.unanswered.load(Ordering::SeqCst) > 0
    }

    pub fn recent(&self) -> Requests {
        Requests(lock(&self.recent).iter().cloned().collect())
    }

    pub async fn capture<T>(&self, block: impl Future<Output = T>) -> (T, Requests) {
        let seen = Arc::default();
        lock(&self.captures).push(Arc::downgrade(&seen));
        let output = block.await;
        let requests = std::mem::take(&mut *lock(&seen));
        (output, Requests(requests))
    }

    fn record(&self, request: &SentRequest) {
        lock(&self.captures).retain(|seen| {
            seen.upgrade()
                .map(|seen| lock(&seen).push(request.clone()))
                .is_some()
        });
        let mut recent = lock(&self.recent);
        if recent.len() == RECENT {
            recent.pop_front();
        }
        recent.push_back(request.abridged());
    }
}

impl Watched {
    async fn forward(
        &self,
        request: http::Request<Bytes>,
    ) -> Result<http::Response<Bytes>, TransportError> {
        let traffic = &self.traffic;
        let change = usize::from(!request.method().is_safe());
        traffic.unanswered.fetch_add(change, Ordering::SeqCst);
        let reply = match traffic.ended.load(Ordering::SeqCst) {
            true => Ok(refusal(
                &request,
                "the test that owns this client has ended",
            )),
            false => self.inner.send(request).await,
        };
        traffic.unanswered.fetch_sub(change, Ordering::SeqCst);
        reply
    }
}

impl Transport for Watched {
    fn send(&self, mut request: http::Request<Bytes>) -> TransportFuture<'_> {
        Box::pin(async move {
            let traffic = &self.traffic;
            if let Err(reason) =
                Namespace(&traffic.prefix).confine(&mut request, &traffic.base_path)
            {
                return Ok(refusal(&request, &reason));
            }
            if lock(&traffic.shared)
                .iter()
                .any(|alias| changes(&request, &traffic.base_path, alias))
            {
                return Ok(refusal(
                    &request,
                    "the data set is shared; take it with `use_copy` to change it",
                ));
            }
            if SETTING_UP.try_with(|()| ()).is_ok() {
                return self.forward(request).await;
            }
            let sent = SentRequest::of(&request);
            traffic.record(&sent);
            let faults = lock(&traffic.faults).clone();
            match faults.iter().find(|fault| fault.claims(&sent)) {
                Some(fault) => fault.play(self.forward(request)).await,
                None => self.forward(request).await,
            }
        })
    }
}

/// A reply, not a broken connection, so that the client reports it without retrying.
pub(crate) fn refusal(request: &http::Request<Bytes>, reason: &str) -> http::Response<Bytes> {
    let reason = format!(
        "{} {} was not sent: {reason}",
        request.method(),
        request.uri().path()
    );
    error_reply(400, "testkit_refusal", &reason)
}

pub(crate) fn error_reply(status: u16, kind: &str, reason: &str) -> http::Response<Bytes> {
    let body = serde_json::json!({"status": status, "error": {"type": kind, "reason": reason}});
    reply(status, body.to_string().into())
}

#[track_caller]
pub(crate) fn reply(status: u16, body: Bytes) -> http::Response<Bytes> {
    let reply = http::Response::builder()
        .status(status)
        .header(http::header::CONTENT_TYPE, "application/json");
    match reply.body(body) {
        Ok(reply) => reply,
        Err(_) => panic!("{status} is not an HTTP status; give one from 100 to 999"),
    }
}
