//! A bulk write of one input, from start to end.

use std::fmt;

use futures_util::future::BoxFuture;

use crate::bulk::dispatcher::{Dispatcher, Feed};
use crate::bulk::input::Input;
use crate::bulk::report::SharedTotals;
use crate::bulk::settings::{Callbacks, Settings, setters};
use crate::bulk::{BulkFailure, BulkReport};
use crate::write::Operation;
use crate::{Client, Error, Result};

/// A bulk write that has not started. Set its options, then await it.
///
/// Awaiting gives a [`BulkReport`] once every operation has ended. If any failed, it gives an error
/// of the kind [`Bulk`](crate::ErrorKind::Bulk) instead, whose [`bulk_report`](Error::bulk_report)
/// lists them; the others were applied. If the input yields an `Err`, what came before it is
/// written, and that error is returned with the report.
#[must_use = "nothing is written until this is awaited"]
pub struct Bulk<'a> {
    settings: Settings,
    callbacks: Callbacks<'a>,
    feed: Box<dyn Feed<'a> + 'a>,
}

impl<'a> Bulk<'a> {
    pub(crate) fn new(es: &Client, feed: Box<dyn Feed<'a> + 'a>) -> Self {
        Self {
            settings: Settings::new(es),
            callbacks: Callbacks::default(),
            feed,
        }
    }

    setters!('a);

    /// The report whatever happens, and why the input was cut short, if it was.
    pub(crate) async fn run(self) -> (BulkReport, Option<Error>) {
        let (totals, stopped) = self.dispatcher().await;
        let (report, _) = totals.lock().take();
        (report, stopped)
    }

    fn dispatcher(self) -> BoxFuture<'a, (SharedTotals, Option<Error>)> {
        let totals = SharedTotals::default();
        let checked = self.settings.check();
        let dispatcher = Dispatcher::new(self.settings, self.callbacks, totals.clone(), self.feed);
        Box::pin(async move {
            match checked {
                Ok(()) => (totals, dispatcher.await),
                Err(error) => (totals, Some(error)),
            }
        })
    }
}

impl<'a> IntoFuture for Bulk<'a> {
    type Output = Result<BulkReport>;
    type IntoFuture = BoxFuture<'a, Self::Output>;

    fn into_future(self) -> Self::IntoFuture {
        let dispatcher = self.dispatcher();
        Box::pin(async {
            let (totals, stopped) = dispatcher.await;
            totals.lock().conclude(stopped)
        })
    }
}

impl fmt::Debug for Bulk<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Bulk")
            .field("settings", &self.settings)
            .finish_non_exhaustive()
    }
}

impl Client {
    /// Sends failed operations again as they were, to where this client keeps their types.
    ///
    /// One that was refused before it was sent fails again. One whose outcome is unknown may be applied
    /// twice, and any of them now comes after the writes that followed it. No hook runs.
    ///
    /// # Errors
    /// [`Bulk`](crate::ErrorKind::Bulk) if any operation fails again. Its
    /// [`bulk_report`](crate::Error::bulk_report) lists those.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client, books: Vec<Book>) -> esodm::Result<()> {
    /// if let Err(error) = Book::save_all(&es, books).await {
    ///     let Some(report) = error.bulk_report() else { return Err(error) };
    ///     let busy = report.failures().iter().filter(|failed| failed.error().kind() == ErrorKind::Overloaded);
    ///     es.resend(busy).await?;
    /// }
    /// # Ok(()) }
    /// ```
    pub fn resend<'f>(&self, failures: impl IntoIterator<Item = &'f BulkFailure>) -> Bulk<'static> {
        let failures: Vec<_> = failures.into_iter().cloned().collect();
        Bulk::new(
            self,
            failures.__feed(|failure, builder| builder.resend(failure)),
        )
    }

    /// Writes operations that are encoded already, and keeps every failure.
    pub(crate) fn bulk(&self, operations: Vec<Operation>) -> Bulk<'static> {
        let feed = operations.__feed(|operation, builder| _ = builder.push(operation));
        let mut bulk = Bulk::new(self, feed).max_failures(usize::MAX);
        bulk.settings.has_complete_documents = true;
        bulk
    }
}
