//! A bulk write of one input, from start to end.

use std::fmt;

use futures_util::future::BoxFuture;

use super::pump::{Feed, Pump};
use super::report::SharedLedger;
use super::settings::{Callbacks, Settings, setters};
use super::source::Input;
use super::{BulkFailure, BulkReport, Operation};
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
    pub(super) fn new(es: &Client, feed: Box<dyn Feed<'a> + 'a>) -> Self {
        Self {
            settings: Settings::new(es),
            callbacks: Callbacks::default(),
            feed,
        }
    }

    setters!('a);

    /// The report whatever happens, and why the input was cut short, if it was.
    pub(crate) async fn run(self) -> (BulkReport, Option<Error>) {
        let (ledger, stopped) = self.pump().await;
        let (report, _) = ledger.lock().take();
        (report, stopped)
    }

    fn pump(self) -> BoxFuture<'a, (SharedLedger, Option<Error>)> {
        let ledger = SharedLedger::default();
        let checked = self.settings.check();
        let pump = Pump::new(self.settings, self.callbacks, ledger.clone(), self.feed);
        Box::pin(async move {
            match checked {
                Ok(()) => (ledger, pump.await),
                Err(error) => (ledger, Some(error)),
            }
        })
    }
}

impl<'a> IntoFuture for Bulk<'a> {
    type Output = Result<BulkReport>;
    type IntoFuture = BoxFuture<'a, Self::Output>;

    fn into_future(self) -> Self::IntoFuture {
        let pump = self.pump();
        Box::pin(async {
            let (ledger, stopped) = pump.await;
            ledger.lock().conclude(stopped)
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
    pub fn resend<'f>(&self, failures: impl IntoIterator<Item = &'f BulkFailure>) -> Bulk<'static> {
        let failures: Vec<_> = failures.into_iter().cloned().collect();
        Bulk::new(
            self,
            failures.__feed(|failure, intake| intake.resend(failure)),
        )
    }

    /// Writes operations that are encoded already.
    pub(crate) fn bulk<'a, M>(&self, operations: impl Input<'a, M, Item: Raw>) -> Bulk<'a> {
        let feed = operations.__feed(|operation, intake| match operation.into_operation() {
            Ok(operation) => _ = intake.push(operation),
            Err(error) => intake.stop(error.into()),
        });
        Bulk::new(self, feed)
    }
}

/// An item for [`Client::bulk`].
pub(crate) trait Raw {
    fn into_operation(self) -> Result<Operation>;
}

impl Raw for Operation {
    fn into_operation(self) -> Result<Operation> {
        Ok(self)
    }
}

impl Raw for Result<Operation> {
    fn into_operation(self) -> Self {
        self
    }
}
