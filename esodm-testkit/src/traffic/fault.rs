//! Scripted faults.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use bytes::Bytes;
use esodm::TransportError;

use super::SentRequest;

type Outcome = Result<http::Response<Bytes>, TransportError>;
type Condition = Box<dyn Fn(&SentRequest) -> bool + Send + Sync>;

/// Something that goes wrong with chosen requests. Give it to [`TestClient::inject`](crate::TestClient::inject).
///
/// It strikes every attempt, the client's own retries included, unless it is narrowed.
///
/// ```no_run
/// # fn demo(es: esodm_testkit::TestClient) {
/// use esodm_testkit::Fault;
///
/// es.inject(Fault::status(429).on("_bulk").times(2));
/// es.inject(Fault::drop_reply().when(|request| request.method() == "DELETE"));
/// # }
/// ```
#[must_use]
pub struct Fault {
    effect: Effect,
    conditions: Vec<Condition>,
    after: usize,
    times: usize,
}

#[derive(Debug)]
enum Effect {
    Reply(http::Response<Bytes>),
    Unreachable,
    DropReply,
    Delay(Duration),
}

impl Fault {
    /// The engine never sees the request, and an error with this status comes back.
    ///
    /// # Panics
    /// If `status` is not from 100 to 999.
    #[track_caller]
    pub fn status(status: u16) -> Self {
        Self::of(Effect::Reply(super::error_reply(
            status,
            "injected_fault",
            "the test injected this fault",
        )))
    }

    /// The engine never sees the request, and exactly this comes back.
    ///
    /// # Panics
    /// If `status` is not from 100 to 999.
    #[track_caller]
    pub fn reply(status: u16, body: impl Into<String>) -> Self {
        Self::of(Effect::Reply(super::reply(status, body.into().into())))
    }

    /// The connection is refused, so the engine never sees the request.
    pub fn unreachable() -> Self {
        Self::of(Effect::Unreachable)
    }

    /// The engine carries out the request, and the connection breaks before the reply.
    pub fn drop_reply() -> Self {
        Self::of(Effect::DropReply)
    }

    /// The engine carries out the request, and its reply comes this much later.
    pub fn delay(delay: Duration) -> Self {
        Self::of(Effect::Delay(delay))
    }

    /// Strikes only requests whose path contains this text, such as `_search`.
    pub fn on(self, path_part: impl Into<String>) -> Self {
        let part = path_part.into();
        self.when(move |request| request.path().contains(&part))
    }

    /// Strikes only requests that meet this condition, and any given before.
    pub fn when(
        mut self,
        condition: impl Fn(&SentRequest) -> bool + Send + Sync + 'static,
    ) -> Self {
        self.conditions.push(Box::new(condition));
        self
    }

    /// Lets this many of the chosen requests pass first.
    pub fn after(mut self, requests: usize) -> Self {
        self.after = requests;
        self
    }

    /// Strikes no more than this many times.
    pub fn times(mut self, times: usize) -> Self {
        self.times = times;
        self
    }

    fn of(effect: Effect) -> Self {
        Self {
            effect,
            conditions: Vec::new(),
            after: 0,
            times: usize::MAX,
        }
    }
}

impl fmt::Debug for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Fault")
            .field("effect", &self.effect)
            .finish_non_exhaustive()
    }
}

/// A [`Fault`] at work. Dropping this handle leaves the fault in place.
#[derive(Debug, Clone)]
pub struct InjectedFault(Arc<(Fault, AtomicUsize)>);

impl InjectedFault {
    /// How many requests the fault has struck.
    pub fn strikes(&self) -> usize {
        let (fault, chosen) = &*self.0;
        chosen
            .load(Ordering::SeqCst)
            .saturating_sub(fault.after)
            .min(fault.times)
    }

    pub(crate) fn new(fault: Fault) -> Self {
        Self(Arc::new((fault, AtomicUsize::new(0))))
    }

    /// Counts the request, and says whether to strike it.
    pub(super) fn claims(&self, request: &SentRequest) -> bool {
        let (fault, chosen) = &*self.0;
        fault.conditions.iter().all(|condition| condition(request))
            && chosen
                .fetch_add(1, Ordering::SeqCst)
                .checked_sub(fault.after)
                .is_some_and(|nth| nth < fault.times)
    }

    pub(super) async fn play(&self, send: impl Future<Output = Outcome>) -> Outcome {
        match &self.0.0.effect {
            Effect::Reply(reply) => Ok(reply.clone()),
            Effect::Unreachable => Err(TransportError::not_sent("connection refused (injected)")),
            Effect::DropReply => send.await.and(Err(TransportError::reply_lost(
                "connection reset (injected)",
            ))),
            Effect::Delay(delay) => {
                let outcome = send.await;
                tokio::time::sleep(*delay).await;
                outcome
            }
        }
    }
}
