//! Moving batches from the input to the cluster, a few at a time.

use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};

use futures_util::StreamExt;
use futures_util::future::BoxFuture;
use futures_util::stream::FuturesUnordered;
use tokio::sync::oneshot;
use tokio::time::Sleep;

use crate::Error;
use crate::bulk::BulkFailure;
use crate::bulk::batch_builder::{BatchBuilder, Followers};
use crate::bulk::delivery::batch::{Batch, Keys};
use crate::bulk::delivery::outcome::{BatchOutcome, State};
use crate::bulk::delivery::{Shared, deliver};
use crate::bulk::report::{Counts, SharedTotals};
use crate::bulk::settings::{Callbacks, Settings};

/// Why a feed stopped filling.
pub enum Filled {
    /// The builder has no room, or the feed has had its turn.
    Enough,
    /// Everything so far is to be settled, and the sender told.
    Flush(oneshot::Sender<()>),
    /// There will be no more.
    Ended,
}

/// An input, with its type erased.
pub trait Feed<'a>: Send {
    /// Moves operations into `builder` while it has room.
    fn poll_fill(&mut self, cx: &mut Context<'_>, builder: &mut BatchBuilder<'a>) -> Poll<Filled>;

    /// Whether the producer itself is turned away when too many failures are kept.
    fn heeds_failures(&self) -> bool {
        false
    }
}

/// Runs a bulk write to its end, and yields why the input was cut short, if it was.
///
/// It holds one batch that is being filled or is waiting, and those in flight. A batch waits for
/// every earlier one that has a document in common with it, which keeps the order of each id.
pub(crate) struct Dispatcher<'a> {
    shared: Arc<Shared>,
    totals: SharedTotals,
    callbacks: Callbacks<'a>,
    /// `None` once the input has ended.
    feed: Option<Box<dyn Feed<'a> + 'a>>,
    flush: Option<oneshot::Sender<()>>,
    builder: BatchBuilder<'a>,
    /// Runs while the builder holds a batch that is not full.
    timer: Option<Pin<Box<Sleep>>>,
    waiting: Option<(Batch, Followers<'a>)>,
    in_flight: FuturesUnordered<BoxFuture<'a, (BatchOutcome, Followers<'a>)>>,
    /// The keys of each batch in flight, by its first position.
    claims: Vec<(u64, Keys)>,
    /// The total that the progress callback last saw.
    announced: u64,
}

impl<'a> Dispatcher<'a> {
    pub(crate) fn new(
        settings: Settings,
        callbacks: Callbacks<'a>,
        totals: SharedTotals,
        feed: Box<dyn Feed<'a> + 'a>,
    ) -> Self {
        Self {
            builder: BatchBuilder::new(&settings),
            shared: Shared::new(settings),
            totals,
            callbacks,
            feed: Some(feed),
            flush: None,
            timer: None,
            waiting: None,
            in_flight: FuturesUnordered::new(),
            claims: Vec::new(),
            announced: 0,
        }
    }

    fn has_free_slot(&self) -> bool {
        self.claims.len() < self.shared.throttle().concurrency
    }

    fn seal(&mut self) {
        self.timer = None;
        self.waiting = Some(self.builder.seal());
    }

    /// Starts the waiting batch, if it may go.
    fn launch(&mut self) -> bool {
        let has_slot = self.has_free_slot();
        let is_clear = |batch: &Batch| {
            !self
                .claims
                .iter()
                .any(|(_, keys)| keys.overlaps(&batch.keys))
        };
        let Some((batch, followers)) = self
            .waiting
            .take_if(|(batch, _)| has_slot && is_clear(batch))
        else {
            return false;
        };
        self.claims
            .push((batch.items[0].position, batch.keys.clone()));
        let delivery = deliver(self.shared.clone(), batch, followers.want_versions);
        self.in_flight
            .push(Box::pin(async { (delivery.await, followers) }));
        true
    }

    fn land(&mut self, outcomes: BatchOutcome, followers: Followers<'a>) {
        let Batch { items, lines, .. } = outcomes.batch;
        self.claims.retain(|(first, _)| *first != items[0].position);
        for (position, on_applied) in followers.waiting {
            if let Ok(at) = items.binary_search_by_key(&position, |item| item.position)
                && let State::Applied(applied) = outcomes.states[at]
            {
                on_applied(applied);
            }
        }
        // One huge document must not set the size of a buffer for good.
        if lines.len() <= self.shared.settings.batch_bytes
            && let Ok(mut buffer) = lines.try_into_mut()
        {
            buffer.clear();
            self.builder.spare_buffers.push(buffer.into());
        }
        self.record(&outcomes.counts, outcomes.failures);
        self.announce();
    }

    fn record(&mut self, counts: &Counts, failures: Vec<BulkFailure>) {
        self.totals.lock().count(counts, &failures);
        match &mut self.callbacks.on_failure {
            Some(on_failure) => failures.into_iter().for_each(on_failure),
            None => self.totals.lock().keep(failures),
        }
    }

    fn announce(&mut self) {
        let progress = self.totals.lock().progress();
        let is_news = std::mem::replace(&mut self.announced, progress.total()) != progress.total();
        if is_news && let Some(on_progress) = &mut self.callbacks.on_progress {
            on_progress(&progress);
        }
    }

    /// Takes input. `Pending` means that there is nothing to do until something wakes the task.
    fn poll_input(&mut self, cx: &mut Context<'_>) -> Poll<()> {
        let Some(feed) = &mut self.feed else {
            return Poll::Ready(());
        };
        if !feed.heeds_failures() {
            self.builder.stopped = self
                .totals
                .lock()
                .check_room(self.shared.settings.max_failures)
                .err();
        }
        let filled = feed.poll_fill(cx, &mut self.builder);
        let refused = std::mem::take(&mut self.builder.refused);
        self.record(&Counts::default(), refused);
        match filled {
            _ if self.builder.stopped.is_some() => self.feed = None,
            Poll::Ready(Filled::Ended) => self.feed = None,
            Poll::Ready(Filled::Flush(done)) => self.flush = Some(done),
            Poll::Ready(Filled::Enough) if self.builder.is_full() || self.is_due(cx) => self.seal(),
            Poll::Ready(Filled::Enough) => {}
            Poll::Pending if self.is_due(cx) => self.seal(),
            Poll::Pending => return Poll::Pending,
        }
        Poll::Ready(())
    }

    /// Whether a batch that is not full has waited long enough. It grows on while no slot is free.
    fn is_due(&mut self, cx: &mut Context<'_>) -> bool {
        if self.builder.is_empty() {
            return false;
        }
        let interval = self.shared.settings.flush_interval;
        let timer = self
            .timer
            .get_or_insert_with(|| Box::pin(tokio::time::sleep(interval)));
        timer.as_mut().poll(cx).is_ready() && self.has_free_slot()
    }
}

impl Future for Dispatcher<'_> {
    type Output = Option<Error>;

    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let dispatcher = &mut *self;
        let mut has_taken_input = false;
        loop {
            while let Poll::Ready(Some((outcomes, followers))) =
                dispatcher.in_flight.poll_next_unpin(cx)
            {
                dispatcher.land(outcomes, followers);
            }
            if dispatcher.waiting.is_some() {
                if !dispatcher.launch() {
                    return Poll::Pending;
                }
            } else if dispatcher.feed.is_some() && dispatcher.flush.is_none() {
                // An input that is always ready must not keep the thread from other tasks.
                if std::mem::replace(&mut has_taken_input, true) {
                    cx.waker().wake_by_ref();
                    return Poll::Pending;
                }
                std::task::ready!(dispatcher.poll_input(cx));
            } else if !dispatcher.builder.is_empty() {
                dispatcher.seal();
            } else if !dispatcher.in_flight.is_empty() {
                return Poll::Pending;
            } else {
                dispatcher.announce();
                match dispatcher.flush.take() {
                    Some(done) => _ = done.send(()),
                    None => return Poll::Ready(dispatcher.builder.stopped.take()),
                }
            }
        }
    }
}

impl Drop for Dispatcher<'_> {
    fn drop(&mut self) {
        let pending = self
            .builder
            .position
            .saturating_sub(self.totals.lock().counts.total());
        if pending > 0 {
            tracing::error!(target: "esodm", pending = pending as i64, "a bulk write was cancelled; its pending operations may or may not be applied");
        }
    }
}
