//! Bounds the connections to each node, and queues the requests that find none free.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, OnceLock};
use std::time::Duration;

use bytes::Bytes;
use tokio::sync::oneshot;
use tokio::task::AbortHandle;
use tokio::time::Instant;
use tracing::Instrument;

use super::transport::{Transport, TransportError};
use crate::client::lock;
use crate::{Error, ErrorKind};

type TransportResult = Result<http::Response<Bytes>, TransportError>;

tokio::task_local! {
    /// The permit of the request being polled. It reaches the HTTP stack through any wrapping transport.
    static PERMIT: Permit;
}

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(in crate::client) struct ConnectionLimits {
    pub(in crate::client) open: usize,
    pub(in crate::client) idle: usize,
}

impl ConnectionLimits {
    pub(in crate::client) const DEFAULT: Self = Self {
        open: 256,
        idle: 32,
    };

    /// Each node has a share of its own, so that one that hangs cannot take the others' connections.
    pub(in crate::client) fn for_one_of(self, nodes: usize) -> Self {
        let share = |total: usize| (total / nodes).max(total.min(1));
        Self {
            open: share(self.open),
            idle: share(self.idle),
        }
    }
}

/// One node's share of the connections.
#[derive(Default)]
pub(in crate::client) struct Quota(Mutex<Usage>);

#[derive(Default)]
struct Usage {
    limits: ConnectionLimits,
    /// Permits given out. Urgent requests and connects can take it past the limit.
    taken: usize,
    /// Those of them that are for connections which stay open when idle.
    lasting: usize,
    queue: VecDeque<oneshot::Sender<Permit>>,
}

/// The right to use, or to open, one connection.
pub(in crate::client) struct Permit {
    quota: Arc<Quota>,
    lasting: bool,
}

impl Usage {
    fn take(&mut self, quota: &Arc<Quota>) -> Permit {
        self.take_as(quota, self.lasting < self.limits.idle)
    }

    fn take_as(&mut self, quota: &Arc<Quota>, lasting: bool) -> Permit {
        self.taken += 1;
        self.lasting += usize::from(lasting);
        Permit {
            quota: quota.clone(),
            lasting,
        }
    }
}

impl Quota {
    pub(in crate::client) fn set_limits(self: &Arc<Self>, limits: ConnectionLimits) {
        self.change(|usage| usage.limits = limits);
    }

    /// Changes the usage, then serves the queue as far as the limit allows.
    fn change(self: &Arc<Self>, change: impl FnOnce(&mut Usage)) {
        let mut usage = lock(&self.0);
        change(&mut usage);
        while usage.taken < usage.limits.open
            && let Some(next) = usage.queue.pop_front()
        {
            if !next.is_closed() {
                let permit = usage.take(self);
                // A permit that nobody receives is dropped, which takes the lock.
                drop(usage);
                _ = next.send(permit);
                usage = lock(&self.0);
            }
        }
    }

    /// A permit for a request that may run on its caller's task.
    ///
    /// A caller can stop polling a request while it awaits another, as the consumer of a buffered
    /// stream does. So most permits are kept for requests with a task of their own, which always end.
    fn permit_at_once(self: &Arc<Self>, urgent: bool) -> Option<Permit> {
        let mut usage = lock(&self.0);
        (urgent || usage.taken < usage.limits.open / 4).then(|| usage.take(self))
    }

    fn join_queue(self: &Arc<Self>) -> oneshot::Receiver<Permit> {
        let (sender, receiver) = oneshot::channel();
        self.change(|usage| {
            while usage.queue.pop_front_if(|gone| gone.is_closed()).is_some() {}
            usage.queue.push_back(sender);
        });
        receiver
    }
}

impl Permit {
    /// Whether the request being polled is to use a connection that stays open when idle.
    pub(in crate::client) fn current_is_lasting() -> bool {
        PERMIT.try_with(|permit| permit.lasting).unwrap_or(true)
    }

    /// A second permit, for a connect that the request being polled starts.
    ///
    /// hyper gives a request the first connection that comes free and lets its connect go on in the
    /// background. Unless those count, slow connects pile up behind quick requests without bound.
    pub(in crate::client) fn for_connect() -> Option<Self> {
        let another = |held: &Self| lock(&held.quota.0).take_as(&held.quota, held.lasting);
        PERMIT.try_with(another).ok()
    }
}

impl Drop for Permit {
    fn drop(&mut self) {
        self.quota.change(|usage| {
            usage.taken -= 1;
            usage.lasting -= usize::from(self.lasting);
        });
    }
}

/// When a queued request went out, or `None` if it was given up first. Whoever sets it decides.
type Departure = Arc<OnceLock<Option<Instant>>>;

/// One attempt's wait for a connection. It can still be asked after the clock has cut the attempt off.
#[derive(Default)]
pub(in crate::client) struct ConnectionWait(Option<Departure>);

impl ConnectionWait {
    /// Sends the request once the node has a connection free, or at once if it is `urgent`.
    pub(in crate::client) async fn send(
        &mut self,
        quota: &Arc<Quota>,
        transport: &Arc<dyn Transport>,
        request: http::Request<Bytes>,
        urgent: bool,
    ) -> TransportResult {
        self.0 = None;
        if let Some(permit) = quota.permit_at_once(urgent) {
            return PERMIT.scope(permit, transport.send(request)).await;
        }
        let departure = self.0.insert(Departure::default()).clone();
        let task = send_in_turn(
            quota.join_queue(),
            departure.clone(),
            transport.clone(),
            request,
        );
        let task = tokio::spawn(task.in_current_span());
        let _cancel = CancelOnDrop(task.abort_handle(), departure);
        task.await
            .unwrap_or_else(|ended| match ended.try_into_panic() {
                Ok(panic) => std::panic::resume_unwind(panic),
                Err(cancelled) => Err(TransportError::reply_lost(cancelled)),
            })
    }

    /// When the attempt that began at `began` went out, if it did.
    pub(in crate::client) fn sent_at(&self, began: Instant) -> Option<Instant> {
        match &self.0 {
            Some(departure) => *departure.get_or_init(|| None),
            None => Some(began),
        }
    }
}

pub(in crate::client) fn none_came_free(node: &str, timeout: Duration) -> Error {
    let message = format!(
        "no connection to {node} came free within {timeout:?}, so the request was not sent; \
         make fewer calls at once, raise `max_connections`, or allow more with `with_timeout`"
    );
    Error::new(ErrorKind::Timeout, message)
}

async fn send_in_turn(
    turn: oneshot::Receiver<Permit>,
    departure: Departure,
    transport: Arc<dyn Transport>,
    request: http::Request<Bytes>,
) -> TransportResult {
    let permit = turn.await.map_err(TransportError::not_sent)?;
    if departure.set(Some(Instant::now())).is_err() {
        return Err(TransportError::not_sent("the call was given up"));
    }
    PERMIT.scope(permit, transport.send(request)).await
}

struct CancelOnDrop(AbortHandle, Departure);

impl Drop for CancelOnDrop {
    fn drop(&mut self) {
        // The task may be running on another thread, where an abort comes too late.
        _ = self.1.set(None);
        self.0.abort();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn limits(open: usize, idle: usize) -> ConnectionLimits {
        ConnectionLimits { open, idle }
    }

    fn quota(open: usize, idle: usize) -> Arc<Quota> {
        let quota = Arc::<Quota>::default();
        quota.set_limits(limits(open, idle));
        quota
    }

    #[test]
    fn shares_stay_within_the_total_but_leave_no_node_out() {
        assert_eq!(limits(256, 32).for_one_of(3), limits(85, 10));
        assert_eq!(limits(4, 2).for_one_of(5), limits(1, 1));
        assert_eq!(limits(4, 0).for_one_of(2), limits(2, 0));
    }

    #[test]
    fn the_queue_is_served_in_order_and_passes_over_those_that_left() {
        let quota = quota(1, 1);
        let [mut first, left, mut third, mut fourth] = [(); 4].map(|()| quota.join_queue());
        let held = first.try_recv().unwrap();
        drop(left);
        assert!(third.try_recv().is_err());
        drop(held);
        let held = third.try_recv().unwrap();
        assert!(held.lasting && fourth.try_recv().is_err());
        quota.set_limits(limits(2, 1));
        assert!(!fourth.try_recv().unwrap().lasting);
    }

    #[test]
    fn an_urgent_request_passes_the_queue_and_counts_against_it() {
        let quota = quota(1, 1);
        let held = quota.join_queue().try_recv().unwrap();
        let mut queued = quota.join_queue();
        assert!(quota.permit_at_once(false).is_none());
        let urgent = quota.permit_at_once(true).unwrap();
        drop(held);
        assert!(queued.try_recv().is_err());
        drop(urgent);
        assert!(queued.try_recv().is_ok());
    }

    #[test]
    fn a_connect_that_outlives_its_request_holds_the_queue_back() {
        let quota = quota(1, 1);
        let request = quota.join_queue().try_recv().unwrap();
        let mut queued = quota.join_queue();
        let connect = PERMIT.sync_scope(request, Permit::for_connect).unwrap();
        assert!(queued.try_recv().is_err());
        drop(connect);
        assert!(queued.try_recv().is_ok());
    }
}
