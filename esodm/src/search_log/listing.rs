//! Reading the log.

use std::time::Duration;

use chrono::{DateTime, Utc};
use serde::Serialize;

use super::Entry;
use crate::{Client, Document, Query, Result};

/// Some of the recorded searches, from [`SearchLog::searches`](super::SearchLog::searches).
#[derive(Debug, Clone)]
#[must_use = "nothing is read until `commonest` is awaited"]
pub struct LoggedSearches {
    log: Client,
    chosen: Query<Entry>,
}

/// A text, and how its searches went.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct SearchCount {
    /// In lower case, with single spaces, and cut at 200 characters.
    pub text: String,
    /// How often it was searched for.
    pub count: u64,
    /// The mean number of matches, as far as each search counted them.
    pub mean_hits: f64,
    /// The mean time from the call to its result.
    pub mean_time: Duration,
    /// The time of the latest.
    pub last_at: DateTime<Utc>,
}

impl LoggedSearches {
    pub(super) fn new(log: Client) -> Self {
        Self {
            log,
            chosen: Query::all(),
        }
    }

    fn and(self, condition: Query<Entry>) -> Self {
        Self {
            chosen: self.chosen & condition,
            ..self
        }
    }

    /// Only those that matched nothing.
    pub fn without_hits(self) -> Self {
        self.and(Entry::fields().hits.eq(0))
    }

    /// Only those from this time on.
    pub fn since(self, time: DateTime<Utc>) -> Self {
        self.and(Entry::fields().at.gte(time))
    }

    /// Only those that looked for a `D`, by the type's name.
    pub fn of<D: Document>(self) -> Self {
        self.and(Entry::fields().types.eq(D::__schema().name))
    }

    /// The texts that were searched for most often, the commonest first.
    ///
    /// Only the searches of clients with the prefix and the tenant of `es` count, or with
    /// [`across_tenants`](Client::across_tenants) those of every tenant.
    ///
    /// # Errors
    /// Those of [`Search::fetch`](crate::Search::fetch), on the log's index.
    /// [`Config`](crate::ErrorKind::Config) if `es` was made by calling `across_tenants`, or `for_tenant`
    /// with another tenant, on a tenant's client.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!();
    /// # async fn demo(es: Client, log: esodm::search_log::SearchLog) -> esodm::Result<()> {
    /// for search in log.searches().without_hits().commonest(&es, 20).await? {
    ///     println!("{} found nothing {} times", search.text, search.count);
    /// }
    /// # Ok(()) }
    /// ```
    pub async fn commonest(&self, es: &Client, most: usize) -> Result<Vec<SearchCount>> {
        let (f, chosen) = (Entry::fields(), Entry::shown_to(es)? & &self.chosen);
        if most == 0 {
            return Ok(Vec::new());
        }
        let texts = f
            .text
            .terms()
            .size(most)
            .with((f.hits.avg(), f.millis.avg(), f.at.max()));
        let texts = Entry::filter(chosen).aggregate(&self.log, texts).await?;
        let count = |text: crate::aggregation::Bucket<String, _>| {
            let (hits, millis, last_at): (Option<f64>, Option<f64>, Option<_>) = text.inner;
            SearchCount {
                text: text.key,
                count: text.count,
                mean_hits: hits.unwrap_or_default(),
                mean_time: Duration::try_from_secs_f64(millis.unwrap_or_default() / 1000.0)
                    .unwrap_or_default(),
                last_at: last_at.unwrap_or_default(),
            }
        };
        Ok(texts.into_iter().map(count).collect())
    }
}
