//! The task that writes entries, and the queue before it.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use tokio::sync::{mpsc, oneshot};
use tokio::time::{Instant, timeout_at};

use super::Entry;
use crate::{Client, Document, Error, ErrorKind, Result};

const MOST_WAITING: usize = 10_000;
const BATCH: usize = 1000;
/// How long an entry waits for others to share its request.
const LINGER: Duration = Duration::from_secs(1);

enum Message {
    Entry(Entry),
    Flush(oneshot::Sender<Result<()>>),
}

#[derive(Debug, Clone)]
pub(super) struct Writer {
    queue: mpsc::Sender<Message>,
    dropped: Arc<AtomicU64>,
}

impl Writer {
    /// The task ends with the last clone, once it has written what was waiting.
    pub(super) fn spawn(es: Client) -> Self {
        let ((queue, waiting), dropped) = (mpsc::channel(MOST_WAITING), Arc::default());
        tokio::spawn(write(es, waiting, Arc::clone(&dropped)));
        Self { queue, dropped }
    }

    pub(super) fn add(&self, entry: Entry) {
        if self.queue.try_send(Message::Entry(entry)).is_err() {
            self.dropped.fetch_add(1, Relaxed);
        }
    }

    pub(super) async fn flush(&self) -> Result<()> {
        let (done, outcome) = oneshot::channel();
        // If the task is gone, `done` is dropped.
        _ = self.queue.send(Message::Flush(done)).await;
        let ended = |_| {
            Error::new(
                ErrorKind::Config,
                "the runtime on which the search log was started has ended",
            )
        };
        outcome.await.map_err(ended)?
    }

    pub(super) fn dropped(&self) -> u64 {
        self.dropped.load(Relaxed)
    }
}

async fn write(es: Client, mut waiting: mpsc::Receiver<Message>, dropped: Arc<AtomicU64>) {
    let mut failure = None;
    while let Some(first) = waiting.recv().await {
        let (deadline, mut batch, mut next) = (Instant::now() + LINGER, Vec::new(), Some(first));
        while let Some(Message::Entry(entry)) = next {
            batch.push(entry);
            next = match batch.len() < BATCH {
                true => timeout_at(deadline, waiting.recv()).await.ok().flatten(),
                false => None,
            };
        }
        let count = batch.len() as u64;
        if let Err(error) = Entry::save_all(&es, batch).await {
            let written = error.bulk_report().map_or(0, |report| report.succeeded());
            dropped.fetch_add(count.saturating_sub(written), Relaxed);
            tracing::warn!(target: "esodm", %error, "searches were not logged");
            failure.get_or_insert(error);
        }
        if let Some(Message::Flush(done)) = next {
            _ = done.send(failure.take().map_or(Ok(()), Err));
        }
    }
}
