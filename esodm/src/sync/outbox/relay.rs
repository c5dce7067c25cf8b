//! The loop that drains an outbox.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use futures_util::future::{BoxFuture, join, join_all};
use serde::Serialize;
use tokio::sync::watch;
use tokio::time::Instant;

use super::feeds::type_name;
use super::pass::{Held, Pass};
use super::{Outbox, partitions};
use crate::client::backoff;
use crate::sync::Indexer;
use crate::sync::loader::Loader;
use crate::sync::run::{DEFAULT_BATCH, check_batch_size};
use crate::sync::stored::{check_reach, check_type};
use crate::{Client, Error, ErrorKind, Result};

const LONGEST_OUTAGE_DELAY: Duration = Duration::from_secs(15);

/// Older code may still be running, and setting entries aside.
const RETRY_SET_ASIDE_EVERY: Duration = Duration::from_secs(60);

type OnError = Arc<dyn Fn(&Error) + Send + Sync>;

/// Carries an outbox's entries to the index, from [`Outbox::relay`].
///
/// Any number may run at once, and any may be dropped or killed at any time: an entry is deleted only
/// after its document is written. Writes follow the client's refresh policy.
#[derive(Clone)]
#[must_use = "nothing is relayed until `run` or `drain` is awaited"]
pub struct Relay {
    pub(super) outbox: Outbox,
    pub(super) es: Client,
    loaders: Vec<Arc<dyn Loader>>,
    pub(super) batch_size: usize,
    poll_interval: Duration,
    pub(super) lease: Duration,
    pub(super) max_attempts: u32,
    pub(super) retry_delay: Duration,
    pub(super) recheck_after: Duration,
    on_error: Option<OnError>,
}

impl Relay {
    pub(super) fn new(outbox: Outbox, es: Client) -> Self {
        Self {
            outbox,
            es,
            loaders: Vec::new(),
            batch_size: DEFAULT_BATCH,
            poll_interval: Duration::from_millis(200),
            lease: Duration::from_secs(30),
            max_attempts: 8,
            retry_delay: Duration::from_secs(1),
            recheck_after: Duration::from_secs(600),
            on_error: None,
        }
    }

    /// Relays this indexer's document type too. Entries of other types are left for other relays.
    pub fn follow<D>(mut self, indexer: &Indexer<D>) -> Self {
        self.loaders.push(indexer.loader.clone());
        self
    }

    /// How many entries are taken at once: 1 to 10,000, and 500 by default.
    pub fn batch_size(self, entries: usize) -> Self {
        Self {
            batch_size: entries,
            ..self
        }
    }

    /// How long an idle relay waits before it looks again. 200 ms by default.
    pub fn poll_interval(self, interval: Duration) -> Self {
        Self {
            poll_interval: interval,
            ..self
        }
    }

    /// How long after a relay's last sign of life others take its entries. 30 seconds by default.
    pub fn lease(self, lease: Duration) -> Self {
        Self { lease, ..self }
    }

    /// How often a row may fail before its entry is set aside. 8 by default. Trouble with the cluster
    /// or the database is not counted.
    pub fn max_attempts(self, attempts: u32) -> Self {
        Self {
            max_attempts: attempts,
            ..self
        }
    }

    /// The wait after a row's first failure. It doubles with each, up to an hour. 1 second by default.
    pub fn retry_delay(self, delay: Duration) -> Self {
        Self {
            retry_delay: delay,
            ..self
        }
    }

    /// When an entry is synced once more, if a request for it went unanswered or its relay fell
    /// silent. Make it longer than a request can be held up. 10 minutes by default.
    pub fn recheck_after(self, delay: Duration) -> Self {
        Self {
            recheck_after: delay,
            ..self
        }
    }

    /// Calls this with each error that the relay lives through. They are logged in any case.
    pub fn on_error(self, callback: impl Fn(&Error) + Send + Sync + 'static) -> Self {
        Self {
            on_error: Some(Arc::new(callback)),
            ..self
        }
    }

    /// Relays until no entry is due. It does not wait for entries that another relay holds, or that
    /// wait for their next attempt.
    ///
    /// # Errors
    /// Trouble with the cluster or the database, after which the entries stay. If it is with one index
    /// of several, the entries of the others are relayed first. A row that fails is no error; the report
    /// counts it.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client, outbox: esodm::sync::Outbox, books: esodm::sync::Indexer<Book>)
    /// #     -> esodm::Result<()> {
    /// let report = outbox.relay(&es).follow(&books).drain().await?;
    /// println!("{} written, {} deleted", report.written, report.deleted);
    /// # Ok(()) }
    /// ```
    pub async fn drain(&self) -> Result<RelayReport> {
        self.check()?;
        let (mut report, mut trouble) = (RelayReport::default(), None);
        self.watch_partitions().await;
        for loader in &self.loaders {
            Pass::new(self, &**loader)
                .retry_what_older_code_set_aside()
                .await?;
            let mut held = Held::default();
            loop {
                match self.pass(&**loader, &mut report, &mut held).await {
                    Ok(true) => continue,
                    Ok(false) => {}
                    Err(error) => _ = trouble.get_or_insert(error),
                }
                break;
            }
            trouble = trouble.or(held.cause);
        }
        trouble.map_or(Ok(report), Err)
    }

    /// Relays for ever, and outwaits any trouble with the cluster or the database.
    ///
    /// # Errors
    /// Only for wrong settings, at once.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client, outbox: esodm::sync::Outbox, books: esodm::sync::Indexer<Book>)
    /// #     -> esodm::Result<()> {
    /// let relay = outbox.relay(&es).follow(&books).on_error(|error| eprintln!("{error}"));
    /// tokio::spawn(relay.run());
    /// # Ok(()) }
    /// ```
    pub async fn run(self) -> Result<()> {
        self.run_until(std::future::pending::<()>()).await
    }

    /// Like [`run`](Self::run), but when `stop` is ready it finishes the batches in hand and returns.
    ///
    /// # Errors
    /// Only for wrong settings, at once. [`Config`](crate::ErrorKind::Config) if it follows nothing, follows
    /// an index twice, or has a setting out of its range. [`Unsupported`](crate::ErrorKind::Unsupported) if
    /// the client has a tenant or a scope that narrows a followed type.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client, outbox: esodm::sync::Outbox, books: esodm::sync::Indexer<Book>)
    /// #     -> esodm::Result<()> {
    /// outbox.relay(&es).follow(&books).run_until(tokio::signal::ctrl_c()).await?;
    /// # Ok(()) }
    /// ```
    pub async fn run_until(self, stop: impl Future) -> Result<()> {
        self.check()?;
        let (running, stopped) = watch::channel(());
        let loops = join_all(
            self.loaders
                .iter()
                .map(|loader| self.keep_up(&**loader, stopped.clone()))
                .collect::<Vec<_>>(),
        );
        let stop = async move {
            stop.await;
            drop(running);
        };
        join(stop, loops).await;
        Ok(())
    }

    /// Each type has a loop of its own, so that trouble with one index holds up no other.
    async fn keep_up(&self, loader: &(dyn Loader + 'static), mut stopped: watch::Receiver<()>) {
        let mut setbacks = 0_u32;
        let mut next_retry = Instant::now();
        while stopped.has_changed().is_ok() {
            // A pass reports trouble with the database.
            if next_retry <= Instant::now()
                && Pass::new(self, loader)
                    .retry_what_older_code_set_aside()
                    .await
                    .is_ok()
            {
                next_retry = Instant::now() + RETRY_SET_ASIDE_EVERY;
                self.watch_partitions().await;
            }
            let mut held = Held {
                delay: self.retry_delay.max(self.poll_interval),
                ..Held::default()
            };
            let outcome = self
                .pass(loader, &mut RelayReport::default(), &mut held)
                .await;
            held.cause.iter().for_each(|error| self.tell(error));
            setbacks = if outcome.is_ok() {
                0
            } else {
                setbacks.saturating_add(1)
            };
            let pause = match outcome {
                Ok(true) => continue,
                Ok(false) => self.poll_interval,
                Err(error) => {
                    self.tell(&error);
                    backoff(
                        setbacks,
                        self.poll_interval.min(LONGEST_OUTAGE_DELAY),
                        LONGEST_OUTAGE_DELAY,
                    )
                }
            };
            _ = tokio::time::timeout(pause, stopped.changed()).await;
        }
    }

    fn pass<'a>(
        &'a self,
        loader: &'a (dyn Loader + 'static),
        report: &'a mut RelayReport,
        held: &'a mut Held,
    ) -> BoxFuture<'a, Result<bool>> {
        Box::pin(async move { Pass::new(self, loader).run(report, held).await })
    }

    /// A failure holds up no entry.
    async fn watch_partitions(&self) {
        if let Err(error) = partitions::watch(&*self.outbox.store).await {
            self.tell(&error);
        }
    }

    pub(super) fn tell(&self, error: &Error) {
        tracing::warn!(target: "esodm", %error, "the relay met an error");
        if let Some(callback) = &self.on_error {
            callback(error);
        }
    }

    fn check(&self) -> Result<()> {
        let refuse = |why: &str| {
            Err(Error::new(
                ErrorKind::Config,
                format!("cannot relay: {why}"),
            ))
        };
        check_batch_size(self.batch_size).map_err(|error| error.context("cannot relay"))?;
        if self.loaders.is_empty() {
            return refuse("it follows nothing; add `.follow(&indexer)`");
        }
        if self.max_attempts == 0 || self.lease.as_millis() == 0 || self.poll_interval.is_zero() {
            return refuse("`max_attempts`, `lease` and `poll_interval` must be above zero");
        }
        let mut names = Vec::new();
        for schema in self.loaders.iter().map(|loader| loader.schema()) {
            check_type(schema)
                .and(check_reach(&self.es, schema))
                .map_err(|error| error.context(format_args!("cannot relay {}", schema.name)))?;
            let name = type_name(schema);
            if names.contains(&name) {
                return refuse(&format!(
                    "it follows {name:?} twice; an index has one source"
                ));
            }
            names.push(name);
        }
        Ok(())
    }
}

impl fmt::Debug for Relay {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let follows = Vec::from_iter(self.loaders.iter().map(|loader| loader.schema().name));
        f.debug_struct("Relay")
            .field("outbox", &self.outbox)
            .field("follows", &follows)
            .finish_non_exhaustive()
    }
}

/// What [`Relay::drain`] did.
#[derive(Debug, Clone, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct RelayReport {
    /// Entries that were carried over. Those of one row in one batch share a write.
    pub entries: u64,
    /// Documents that were made or replaced.
    pub written: u64,
    /// Documents that were deleted.
    pub deleted: u64,
    /// Attempts at an entry that failed.
    pub failed: u64,
    /// Those of them that were the entry's last.
    pub set_aside: u64,
}
