//! The queues in which calls wait for a request to share.
//!
//! A lane exists only while it has work, and it has a task only while calls are queued.

use std::any::TypeId;
use std::collections::{HashMap, VecDeque};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use tokio::runtime::Handle;
use tokio::sync::oneshot;
use tokio::time::Instant;

use crate::client::IndexName;
use crate::target::Target;

/// Two requests at once keep the engine busy while the client reads a reply.
const SLOTS: usize = 2;

/// How long a call waits behind slow requests before the queue gets one more.
const PATIENCE: Duration = Duration::from_millis(50);

/// Fewer calls than this are not worth spreading over two requests.
const SMALLEST_SHARE: usize = 16;

const MOST_CALLS: usize = 1000;
pub(super) const MOST_BYTES: usize = 4 << 20;

/// A kind of call that can share a request.
pub(super) trait Batch: Send + Sync + 'static {
    type Call: Send;
    type Answer: Send;

    fn bytes(call: &Self::Call) -> usize;

    /// One answer for each call, in order.
    fn send(
        target: &Target,

        calls: &[Self::Call],
    ) -> impl Future<Output = Vec<Self::Answer>> + Send;
}

/// Calls with one key have the same cluster, credentials, headers, timeout and refresh policy.
#[derive(Clone, PartialEq, Eq, Hash)]
struct LaneKey {
    client: usize,
    document: TypeId,
    index: IndexName,
}

struct Waiter<B: Batch> {
    call: B::Call,
    since: Instant,
    answer: oneshot::Sender<B::Answer>,
}

struct Lane<B: Batch> {
    /// The latest caller's. Holding it keeps the key's client alive, and so unique.
    target: Target,

    requests: usize,
    /// The calls in those requests.
    calls: usize,
    queue: VecDeque<Waiter<B>>,
}

/// The calls of one request.
struct Load<B: Batch> {
    target: Target,

    calls: Vec<B::Call>,
    answers: Vec<oneshot::Sender<B::Answer>>,
}

impl<B: Batch> Lane<B> {
    /// One request's part of all the calls. Busy callers come back at once, so a large request
    /// beside a tiny one would stay that way, and the engine would idle between large ones.
    fn fair_share(&self) -> usize {
        let share = (self.calls + self.queue.len()).div_ceil(SLOTS);
        share.clamp(SMALLEST_SHARE, MOST_CALLS)
    }

    /// Takes the next request's calls. One whose caller has gone is never sent.
    fn load(&mut self, most_calls: usize) -> Option<Load<B>> {
        let (mut calls, mut answers, mut bytes) = (Vec::new(), Vec::new(), 0);
        while calls.len() < most_calls
            && bytes < MOST_BYTES
            && let Some(waiter) = self.queue.pop_front()
        {
            if !waiter.answer.is_closed() {
                bytes += B::bytes(&waiter.call);
                calls.push(waiter.call);
                answers.push(waiter.answer);
            }
        }
        self.calls += calls.len();
        (!calls.is_empty()).then(|| Load {
            target: self.target.clone(),

            calls,
            answers,
        })
    }
}

pub(super) struct Lanes<B: Batch>(Mutex<HashMap<LaneKey, Lane<B>>>);

impl<B: Batch> Default for Lanes<B> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

pub(super) enum Turn<B: Batch> {
    /// The caller sends its own request, and holds this meanwhile.
    Alone(Slot<B>),
    /// `None` if the task that carried the call ended with its runtime.
    Shared(Option<B::Answer>),
}

impl<B: Batch> Lanes<B> {
    pub(super) async fn enter(
        self: &Arc<Self>,
        target: &Target,

        call: impl FnOnce() -> B::Call,
    ) -> Turn<B> {
        let key = LaneKey {
            client: target.client().identity(),
            document: target.schema().type_id,
            index: target.index().clone(),
        };
        let mut answer = {
            let mut lanes = self.lock();
            let lane = lanes.entry(key.clone()).or_insert_with(|| Lane {
                target: target.clone(),

                requests: 0,
                calls: 0,
                queue: VecDeque::new(),
            });
            if lane.requests < SLOTS {
                lane.requests += 1;
                lane.calls += 1;
                return Turn::Alone(self.slot(key, 1, true));
            }
            if lane.target.require_alias() != target.require_alias() {
                lane.target = target.clone();
            }
            let (sender, receiver) = oneshot::channel();
            lane.queue.push_back(Waiter {
                call: call(),
                since: Instant::now(),
                answer: sender,
            });
            receiver
        };
        loop {
            match tokio::time::timeout(PATIENCE, &mut answer).await {
                Ok(answer) => return Turn::Shared(answer.ok()),
                Err(_) => self.hurry(&key),
            }
        }
    }

    /// Gives the queue one more request if its first call has waited long enough.
    fn hurry(self: &Arc<Self>, key: &LaneKey) {
        let is_late = |lane: &&mut Lane<B>| {
            lane.queue
                .front()
                .is_some_and(|first| first.since.elapsed() >= PATIENCE)
        };
        let load = self
            .lock()
            .get_mut(key)
            .filter(is_late)
            .and_then(|lane| lane.load(MOST_CALLS).inspect(|_| lane.requests += 1));
        if let Some(load) = load {
            tokio::spawn(self.slot(key.clone(), load.calls.len(), false).carry(load));
        }
    }

    fn slot(self: &Arc<Self>, key: LaneKey, calls: usize, hands_over: bool) -> Slot<B> {
        Slot {
            lanes: self.clone(),
            key,
            calls,
            hands_over,
        }
    }

    fn lock(&self) -> MutexGuard<'_, HashMap<LaneKey, Lane<B>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// One request's place in a lane. It is given up on drop, so a cancelled call blocks no other.
pub(super) struct Slot<B: Batch> {
    lanes: Arc<Lanes<B>>,
    key: LaneKey,
    calls: usize,
    /// Off for a task that its runtime may be dropping: a next one would be dropped alike.
    hands_over: bool,
}

impl<B: Batch> Slot<B> {
    async fn carry(mut self, load: Load<B>) {
        let Load {
            target,

            calls,
            answers,
        } = load;
        let replies = B::send(&target, &calls).await;
        for (answer, reply) in answers.into_iter().zip(replies) {
            _ = answer.send(reply);
        }
        // Callers that come straight back can then join the next request.
        tokio::task::yield_now().await;
        self.hands_over = true;
    }
}

impl<B: Batch> Drop for Slot<B> {
    fn drop(&mut self) {
        let mut lanes = self.lanes.lock();
        let Some(lane) = lanes.get_mut(&self.key) else {
            return;
        };
        lane.calls -= self.calls;
        if self.hands_over
            && lane.requests <= SLOTS
            && let Ok(runtime) = Handle::try_current()
            && let Some(load) = lane.load(lane.fair_share())
        {
            drop(lanes);
            let next = self.lanes.slot(self.key.clone(), load.calls.len(), false);
            runtime.spawn(next.carry(load));
            return;
        }
        lane.requests -= 1;
        if lane.requests == 0 && lane.queue.iter().all(|waiter| waiter.answer.is_closed()) {
            lanes.remove(&self.key);
        }
    }
}
