//! The options that one-off calls and writers share.

use std::time::Duration;

use crate::bulk::{BulkFailure, BulkReport};
use crate::{Client, Error, ErrorKind, Refresh, Result};

/// A rejection in bulk is routine and passes with time, so it gets more patience than one call.
const RETRIES_PER_CLIENT_RETRY: u32 = 3;
const LATE_REPLY_TIMEOUTS: u32 = 3;

#[derive(Debug, Clone)]
pub(crate) struct Settings {
    pub(crate) client: Client,
    pub(crate) batch_size: usize,
    pub(crate) batch_bytes: usize,
    pub(crate) concurrency: usize,
    pub(crate) flush_interval: Duration,
    pub(crate) max_retries: Option<u32>,
    pub(crate) max_failures: usize,
    pub(crate) late_reply_wait: Option<Duration>,
    pub(crate) pipeline: Option<String>,
    pub(crate) refresh: Refresh,
    pub(crate) skips_conflicts: bool,
    /// Its whole documents come from a database or a file, so none lacks a field for having been read.
    pub(crate) has_complete_documents: bool,
}

impl Settings {
    pub(crate) fn new(es: &Client) -> Self {
        Self {
            client: es.clone(),
            batch_size: 1000,
            batch_bytes: 2 << 20,
            concurrency: 2,
            flush_interval: Duration::from_secs(1),
            max_retries: None,
            max_failures: 10_000,
            late_reply_wait: None,
            pipeline: None,
            refresh: es.refresh_policy(),
            skips_conflicts: false,
            has_complete_documents: false,
        }
    }

    pub(crate) fn check(&self) -> Result<()> {
        if self.client.has_tenant() && self.pipeline.as_ref().is_some_and(|name| name != "_none") {
            return Err(Error::new(
                ErrorKind::Unsupported,
                "a pipeline can change a document's id or tenant, so a tenant's client names none; use `across_tenants`",
            ));
        }
        let counts = [
            ("batch_size", self.batch_size),
            ("batch_bytes", self.batch_bytes),
            ("concurrency", self.concurrency),
            ("max_failures", self.max_failures),
        ];
        match counts.iter().find(|(_, count)| *count == 0) {
            Some((name, _)) => Err(Error::new(
                ErrorKind::Config,
                format!("`{name}` is 0; it must be at least 1"),
            )),
            None => Ok(()),
        }
    }

    /// How long one request is listened to.
    pub(crate) fn patience(&self) -> Duration {
        let timeout = self.client.timeout();
        timeout.saturating_add(
            self.late_reply_wait
                .unwrap_or(timeout.saturating_mul(LATE_REPLY_TIMEOUTS)),
        )
    }

    /// A cluster that has never answered is more likely misnamed than restarting.
    pub(crate) fn retries(&self, client: &Client, was_reached: bool) -> u32 {
        let factor = if was_reached {
            RETRIES_PER_CLIENT_RETRY
        } else {
            1
        };
        self.max_retries
            .unwrap_or(client.max_retries().saturating_mul(factor))
    }
}

type OnProgress<'a> = Box<dyn FnMut(&BulkReport) + Send + 'a>;
type OnFailure<'a> = Box<dyn FnMut(BulkFailure) + Send + 'a>;

#[derive(Default)]
pub(crate) struct Callbacks<'a> {
    pub(crate) on_progress: Option<OnProgress<'a>>,
    pub(crate) on_failure: Option<OnFailure<'a>>,
}

/// The setters of a builder that has the fields `settings` and `callbacks`.
macro_rules! setters {
    ($callbacks:lifetime) => {
        /// The most operations in one request. 1,000 by default.
        pub fn batch_size(mut self, operations: usize) -> Self {
            self.settings.batch_size = operations;
            self
        }

        /// The most bytes in one request; a larger document travels alone. 2 MiB by default.
        pub fn batch_bytes(mut self, bytes: usize) -> Self {
            self.settings.batch_bytes = bytes;
            self
        }

        /// The most requests in flight, 2 by default. Fewer are used while the engine rejects work.
        pub fn concurrency(mut self, requests: usize) -> Self {
            self.settings.concurrency = requests;
            self
        }

        /// How long a batch that is not full waits for more. 1 second by default; `Duration::MAX` is
        /// for ever.
        pub fn flush_interval(mut self, interval: std::time::Duration) -> Self {
            self.settings.flush_interval = interval;
            self
        }

        /// How often a batch is tried again without any of it getting through. By default three
        /// times the client's [`max_retries`](crate::ClientBuilder::max_retries).
        pub fn max_retries(mut self, retries: u32) -> Self {
            self.settings.max_retries = Some(retries);
            self
        }

        /// How many failures are kept before no more input is taken. By default 10,000, or as many
        /// as hold 64 MiB.
        pub fn max_failures(mut self, failures: usize) -> Self {
            self.settings.max_failures = failures;
            self
        }

        /// Replaces the client's timeout, which applies to each request.
        pub fn timeout(mut self, timeout: std::time::Duration) -> Self {
            self.settings.client = self.settings.client.with_timeout(timeout);
            self
        }

        /// How much longer than the timeout to listen for a reply, since a request that is
        /// given up may still be applied. Three times that timeout by default.
        pub fn late_reply_wait(mut self, wait: std::time::Duration) -> Self {
            self.settings.late_reply_wait = Some(wait);
            self
        }

        /// Makes each request's writes visible to searches before they count as done.
        pub fn refresh(self) -> Self {
            self.refresh_policy($crate::Refresh::Immediate)
        }

        /// Replaces the client's [`Refresh`](crate::Refresh) policy, which applies to each request.
        pub fn refresh_policy(mut self, refresh: $crate::Refresh) -> Self {
            self.settings.refresh = refresh;
            self
        }

        /// Sends saved and inserted documents through this ingest pipeline. A tenant's client refuses it.
        pub fn pipeline(mut self, name: impl Into<String>) -> Self {
            self.settings.pipeline = Some(name.into());
            self
        }

        /// Counts a conflict as [`skipped`](crate::bulk::BulkReport::skipped), not as a failure: an
        /// insert whose id exists, a stale version, or an external version that is not the newest.
        pub fn skip_conflicts(mut self) -> Self {
            self.settings.skips_conflicts = true;
            self
        }

        /// Calls `callback` with the counts so far, each time a batch ends.
        pub fn on_progress(
            mut self,
            callback: impl FnMut(&$crate::bulk::BulkReport) + Send + $callbacks,
        ) -> Self {
            self.callbacks.on_progress = Some(Box::new(callback));
            self
        }

        /// Hands each failure to `callback` instead of keeping it, so that any number can pass.
        /// They are still counted, and the result is still an error.
        pub fn on_failure(
            mut self,
            callback: impl FnMut($crate::bulk::BulkFailure) + Send + $callbacks,
        ) -> Self {
            self.callbacks.on_failure = Some(Box::new(callback));
            self
        }
    };
}

pub(crate) use setters;
