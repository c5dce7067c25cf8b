//! A record of what people search for, kept in an index. It needs the feature `search-log`.
//!
//! ```no_run
//! # use esodm::prelude::*;
//! use esodm::search_log::SearchLog;
//! # async fn demo<Film: Document>(es: Client) -> esodm::Result<()> {
//! let log = SearchLog::start(&es).await?;
//! let es = es.with_search_log(&log);
//! Film::search_box("dune").fetch(&es).await?;
//!
//! for found in log.searches().without_hits().commonest(&es, 20).await? {
//!     println!("{} found nothing {} times", found.text, found.count);
//! }
//! # Ok(()) }
//! ```

mod entry;
mod listing;
mod writer;

use std::sync::Arc;

use chrono::{DateTime, Utc};

use self::entry::Entry;
pub use self::listing::{LoggedSearches, SearchCount};
use self::writer::Writer;
use crate::search::watch::Listener;
use crate::{Client, Document, Query, Result};

/// Writes searches to the index `esodm-searches` in the background. Its clones are one log.
///
/// It never slows or fails a search. What it cannot write is counted by [`dropped`](Self::dropped).
#[derive(Debug, Clone)]
pub struct SearchLog {
    es: Client,
    writer: Writer,
}

impl SearchLog {
    /// Creates the index if need be, on this client's cluster and after its prefix. Every copy of a program may call it.
    ///
    /// # Errors
    /// Those of [`Document::init`].
    ///
    /// # Example
    /// ```
    /// # esodm::__example!();
    /// use esodm::search_log::SearchLog;
    ///
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let log = SearchLog::start(&es).await?;
    /// let es = es.with_search_log(&log);
    /// # Ok(()) }
    /// ```
    pub async fn start(es: &Client) -> Result<Self> {
        let es = es.for_all_tenants("SearchLog::start");
        es.check_request()?;
        Entry::init(&es).await?;
        Ok(Self {
            writer: Writer::spawn(es.clone()),
            es,
        })
    }

    /// The recorded searches, to be narrowed and listed.
    pub fn searches(&self) -> LoggedSearches {
        LoggedSearches::new(self.es.clone())
    }

    /// Writes what is waiting, and makes it searchable. Call it before the program ends.
    ///
    /// # Errors
    /// The first failure to write since the last flush.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Film);
    /// # async fn demo(es: Client, log: esodm::search_log::SearchLog) -> esodm::Result<()> {
    /// Film::search_box("dune").fetch(&es.with_search_log(&log)).await?;
    /// log.flush().await?; // The search is now in the log's index.
    /// # Ok(()) }
    /// ```
    pub async fn flush(&self) -> Result<()> {
        self.writer.flush().await?;
        self.es.index_of::<Entry>().refresh().await
    }

    /// How many searches were not recorded, because a write failed or 10,000 were waiting.
    pub fn dropped(&self) -> u64 {
        self.writer.dropped()
    }

    /// Deletes the searches from before this time, of every tenant, and counts them.
    ///
    /// # Errors
    /// Those of [`flush`](Self::flush), which it calls first, and of
    /// [`Search::delete`](crate::Search::delete).
    ///
    /// # Example
    /// ```
    /// # esodm::__example!();
    /// use esodm::chrono::{TimeDelta, Utc};
    ///
    /// # async fn demo(es: Client, log: esodm::search_log::SearchLog) -> esodm::Result<()> {
    /// let deleted = log.forget_before(Utc::now() - TimeDelta::days(90)).await?;
    /// # Ok(()) }
    /// ```
    pub async fn forget_before(&self, time: DateTime<Utc>) -> Result<u64> {
        self.forget(Entry::fields().at.lt(time)).await
    }

    /// Deletes the searches that [`commonest`](LoggedSearches::commonest) would show this client, such as one tenant's, and counts them.
    ///
    /// # Errors
    /// Those of [`forget_before`](Self::forget_before). [`Config`](crate::ErrorKind::Config) if `es` was made
    /// by calling `across_tenants`, or `for_tenant` with another tenant, on a tenant's client.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!();
    /// # async fn demo(es: Client, log: esodm::search_log::SearchLog) -> esodm::Result<()> {
    /// let deleted = log.forget_those_of(&es.for_tenant("acme")).await?;
    /// # Ok(()) }
    /// ```
    pub async fn forget_those_of(&self, es: &Client) -> Result<u64> {
        self.forget(Entry::shown_to(es)?).await
    }

    async fn forget(&self, chosen: Query<Entry>) -> Result<u64> {
        self.flush().await?;
        Ok(Entry::filter(chosen)
            .delete(&self.es)
            .refresh()
            .await?
            .deleted())
    }
}

impl Client {
    /// A client that records the first page of each search that [has a text](crate::Search::log_as).
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Film);
    /// # async fn demo(es: Client, log: esodm::search_log::SearchLog) -> esodm::Result<()> {
    /// let es = es.with_search_log(&log);
    /// let hits = Film::search_box("dune").fetch(&es).await?; // The log records "dune".
    /// # Ok(()) }
    /// ```
    #[must_use]
    pub fn with_search_log(&self, log: &SearchLog) -> Self {
        let writer = log.writer.clone();
        self.with_extension(Listener(Arc::new(move |es, types, text, hits, took| {
            writer.add(Entry::new(es, types, text, hits, took));
        })))
    }
}
