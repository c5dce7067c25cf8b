//! A long-lived bulk write, fed one operation at a time.

use std::fmt;
use std::sync::atomic::{AtomicU64, Ordering};
use std::task::{Context, Poll, ready};

use tokio::sync::{mpsc, oneshot};
use tracing::instrument::WithSubscriber;

use super::batch_builder::BatchBuilder;
use super::dispatcher::{Dispatcher, Feed, Filled};
use super::report::SharedTotals;
use super::settings::{Callbacks, Settings, setters};
use super::{BulkFailure, BulkReport};
use crate::{Client, Error, ErrorKind, Result};

/// Operations that may wait between the producer and the batch.
const MOST_QUEUED: usize = 64;

pub(crate) type Add = Box<dyn FnOnce(&mut BatchBuilder<'static>) + Send>;

enum Message {
    Add(Add),
    Flush(oneshot::Sender<()>),
}

/// Writes any mix of operations and document types in batches, from a background task.
///
/// Each method returns once its operation is queued, and waits while the queue is full. Its error
/// means only that the operation was not taken. What becomes of those that were, invalid ones
/// included, is told by [`flush`](Self::flush) and [`close`](Self::close). To feed it from several
/// tasks, put it in an `Arc`.
///
/// A writer that is dropped without `close` logs what was pending, and goes on writing it for as
/// long as the runtime lives.
///
/// ```no_run
/// # use esodm::prelude::*;
/// # #[derive(Serialize, Deserialize, Document)]
/// # #[es(index = "books")]
/// # struct Book { #[es(id)] isbn: String }
/// # async fn demo(es: Client, book: Book) -> esodm::Result<()> {
/// let writer = es.bulk_writer().concurrency(4).build()?;
/// writer.save(book).await?;
/// writer.delete_by_id::<Book>("978-1").await?;
/// let report = writer.close().await?;
/// # Ok(()) }
/// ```
#[must_use = "only `close` tells whether the operations succeeded"]
pub struct BulkWriter {
    queue: mpsc::Sender<Message>,
    totals: SharedTotals,
    taken: AtomicU64,
    max_failures: usize,
    is_closed: bool,
}

/// The options of a [`BulkWriter`].
#[must_use = "call `build` to start the writer"]
pub struct BulkWriterBuilder {
    settings: Settings,
    callbacks: Callbacks<'static>,
}

impl Client {
    /// Starts the options of a [`BulkWriter`].
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client, book: Book) -> esodm::Result<()> {
    /// let writer = es.bulk_writer().batch_size(500).concurrency(4).build()?;
    /// writer.save(book).await?;
    /// writer.close().await?;
    /// # Ok(()) }
    /// ```
    pub fn bulk_writer(&self) -> BulkWriterBuilder {
        BulkWriterBuilder {
            settings: Settings::new(self),
            callbacks: Callbacks::default(),
        }
    }
}

impl BulkWriterBuilder {
    setters!('static);

    /// Starts the writer on the current Tokio runtime.
    ///
    /// # Errors
    /// If a count is zero, or there is no runtime.
    pub fn build(self) -> Result<BulkWriter> {
        self.settings.check()?;
        let runtime = tokio::runtime::Handle::try_current().map_err(|_| {
            Error::new(
                ErrorKind::Config,
                "a `BulkWriter` needs a Tokio runtime; build it inside one",
            )
        })?;
        let (queue, messages) = mpsc::channel(self.settings.batch_size.min(MOST_QUEUED));
        let writer = BulkWriter {
            queue,
            totals: SharedTotals::default(),
            taken: AtomicU64::new(0),
            max_failures: self.settings.max_failures,
            is_closed: false,
        };
        let dispatcher = Dispatcher::new(
            self.settings,
            self.callbacks,
            writer.totals.clone(),
            Box::new(messages),
        );
        runtime.spawn(dispatcher.with_current_subscriber());
        Ok(writer)
    }
}

impl BulkWriter {
    /// Queues a failed operation again, as [`Client::resend`] does.
    ///
    /// # Errors
    /// As for [`save`](Self::save), only if the operation cannot be queued.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!();
    /// # async fn demo(writer: esodm::BulkWriter) -> esodm::Result<()> {
    /// if let Err(error) = writer.flush().await {
    ///     let Some(report) = error.bulk_report() else { return Err(error) };
    ///     for failure in report.failures().iter().filter(|f| f.error().kind() == ErrorKind::Overloaded) {
    ///         writer.resend(failure).await?;
    ///     }
    /// }
    /// # Ok(()) }
    /// ```
    pub async fn resend(&self, failure: &BulkFailure) -> Result<()> {
        let failure = failure.clone();
        self.add(Box::new(|builder| builder.resend(failure))).await
    }

    /// Waits until every operation queued so far has ended. The counts are since the writer began.
    ///
    /// # Errors
    /// [`Bulk`](ErrorKind::Bulk) if any failed since the last flush. Its
    /// [`bulk_report`](Error::bulk_report) takes those failures over, and the writer stays usable.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(writer: esodm::BulkWriter, book: Book) -> esodm::Result<()> {
    /// writer.save(book).await?;
    /// writer.flush().await?; // The book is stored now, so its source can be marked as done.
    /// # Ok(()) }
    /// ```
    pub async fn flush(&self) -> Result<BulkReport> {
        let (done, settled) = oneshot::channel();
        let has_settled =
            self.queue.send(Message::Flush(done)).await.is_ok() && settled.await.is_ok();
        let stopped = (!has_settled).then(|| self.stopped());
        self.totals.lock().conclude(stopped)
    }

    /// Waits until every operation has succeeded or failed, and ends the writer.
    ///
    /// # Errors
    /// As for [`flush`](Self::flush).
    ///
    /// # Example
    /// ```
    /// # esodm::__example!();
    /// # async fn demo(writer: esodm::BulkWriter) -> esodm::Result<()> {
    /// let report = writer.close().await?;
    /// println!("{} operations in {} requests", report.succeeded(), report.requests());
    /// # Ok(()) }
    /// ```
    pub async fn close(mut self) -> Result<BulkReport> {
        let outcome = self.flush().await;
        self.is_closed = true;
        outcome
    }

    /// How many operations are queued or in flight.
    pub fn pending(&self) -> u64 {
        let ended = self.totals.lock().counts.total();
        self.taken.load(Ordering::Relaxed).saturating_sub(ended)
    }

    pub(crate) async fn add(&self, add: Add) -> Result<()> {
        let slot = self.queue.reserve().await.map_err(|_| self.stopped())?;
        let room = self.totals.lock().check_room(self.max_failures);
        room.map_err(|error| error.hint("`flush` hands over those that are kept"))?;
        self.taken.fetch_add(1, Ordering::Relaxed);
        slot.send(Message::Add(add));
        Ok(())
    }

    fn stopped(&self) -> Error {
        let message = format!(
            "the bulk writer has stopped with {} operations pending: a hook or a callback panicked, or its runtime ended",
            self.pending()
        );
        Error::new(ErrorKind::External, message)
    }
}

impl Feed<'static> for mpsc::Receiver<Message> {
    fn poll_fill(
        &mut self,
        cx: &mut Context<'_>,
        builder: &mut BatchBuilder<'static>,
    ) -> Poll<Filled> {
        while builder.has_room() {
            match ready!(self.poll_recv(cx)) {
                Some(Message::Add(add)) => add(builder),
                Some(Message::Flush(done)) => return Poll::Ready(Filled::Flush(done)),
                None => return Poll::Ready(Filled::Ended),
            }
            // One producer's `Err` is one failure; it does not end the writer.
            if let Some(error) = builder.stopped.take() {
                builder.refuse(None, None, error);
            }
        }
        Poll::Ready(Filled::Enough)
    }

    fn heeds_failures(&self) -> bool {
        true
    }
}

impl Drop for BulkWriter {
    fn drop(&mut self) {
        let pending = self.pending();
        if !self.is_closed && pending > 0 {
            tracing::warn!(
                target: "esodm",
                pending = pending as i64,
                "a BulkWriter was dropped without `close`; its pending operations are lost if the runtime ends first"
            );
        }
    }
}

impl fmt::Debug for BulkWriter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("BulkWriter")
            .field("pending", &self.pending())
            .finish_non_exhaustive()
    }
}

impl fmt::Debug for BulkWriterBuilder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("BulkWriterBuilder")
            .field("settings", &self.settings)
            .finish_non_exhaustive()
    }
}
