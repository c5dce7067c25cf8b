//! Refusing a new index that ranks worse than the live one.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use futures_util::future::BoxFuture;

use super::evaluation::ROUNDING;
use super::{Comparison, Evaluation, IntoRanking, Judgments, Metric};
use crate::{Client, Error, ErrorKind, Result};

type Search = Arc<dyn Fn(Client, String) -> BoxFuture<'static, Result<Vec<String>>> + Send + Sync>;

/// A condition on a [migration](crate::index::Migrate::gate): the new index must rank as well as the live one.
///
/// ```no_run
/// # use esodm::prelude::*;
/// # #[derive(Serialize, Deserialize, Document)]
/// # #[es(index = "films")]
/// # struct Film { #[es(search)] title: String }
/// use esodm::relevance::{Gate, Judgments, Metric};
///
/// # async fn demo(es: Client, judgments: Judgments) -> esodm::Result<()> {
/// let gate = Gate::new(judgments, Metric::Ndcg(10), |es, text| Film::search_box(text).fetch(&es));
/// Film::migrate(&es).gate(gate.tolerance(0.01)).await?;
/// # Ok(()) }
/// ```
#[derive(Clone)]
#[must_use]
pub struct Gate {
    judgments: Judgments,
    metric: Metric,
    before: Search,
    after: Search,
    tolerance: f64,
    least: f64,
}

impl Gate {
    /// `search` is called with a client of the live index and with one of the new index, and must search for the
    /// migrated type with the one that it is given.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Film);
    /// use esodm::relevance::{Gate, Judgments, Metric};
    ///
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let judgments = Judgments::from_trec_files("topics.tsv", "qrels.txt")?;
    /// let gate = Gate::new(judgments, Metric::Ndcg(10), |es, text| Film::search_box(text).fetch(&es));
    /// Film::migrate(&es).gate(gate.at_least(0.8)).await?;
    /// # Ok(()) }
    /// ```
    pub fn new<Found, Ranking>(
        judgments: Judgments,
        metric: Metric,
        search: impl Fn(Client, String) -> Found + Send + Sync + 'static,
    ) -> Self
    where
        Found: Future<Output = Result<Ranking>> + Send + 'static,
        Ranking: IntoRanking,
    {
        let search = erased(search);
        Self {
            judgments,
            metric,
            before: search.clone(),
            after: search,
            tolerance: 0.0,
            least: 0.0,
        }
    }

    /// Searches the live index in another way, since it has other fields or another model's vectors.
    pub fn before<Found, Ranking>(
        mut self,
        search: impl Fn(Client, String) -> Found + Send + Sync + 'static,
    ) -> Self
    where
        Found: Future<Output = Result<Ranking>> + Send + 'static,
        Ranking: IntoRanking,
    {
        self.before = erased(search);
        self
    }

    /// Lets the mean fall by this much, from 0 to 1. It is 0 unless set, though hits that tie may come in another
    /// order in a new index.
    pub fn tolerance(mut self, tolerance: f64) -> Self {
        self.tolerance = tolerance;
        self
    }

    /// Also demands this mean of the new index, from 0 to 1.
    pub fn at_least(mut self, least: f64) -> Self {
        self.least = least;
        self
    }

    /// Finds what would stop it later, before any document is copied.
    pub(crate) async fn rehearse(&self, live: &Client) -> Result<()> {
        if ![self.tolerance, self.least]
            .iter()
            .all(|value| (0.0..=1.0).contains(value))
        {
            return Err(Error::new(
                ErrorKind::Config,
                "a gate's `tolerance` and `at_least` must be from 0 to 1",
            ));
        }
        let first = Vec::from_iter(self.judgments.queries.first().cloned());
        self.of_live(
            &Judgments {
                queries: Arc::new(first),
            },
            live,
        )
        .await
        .map(drop)
    }

    async fn of_live(&self, judgments: &Judgments, live: &Client) -> Result<Evaluation> {
        let found = judgments
            .evaluate(|text| (self.before)(live.clone(), text))
            .await;
        found.map_err(|error| {
            let error = error.context("the gate cannot measure the live index");
            error.hint("give it a search that suits that index, with `before`")
        })
    }

    /// `next` has the type in `index`.
    pub(crate) async fn judge(
        &self,
        live: &Client,
        next: &Client,
        index: &str,
    ) -> Result<Comparison> {
        let is_used = Arc::new(AtomicBool::new(false));
        let (noted, sign) = (is_used.clone(), format!(r#""_index":"{index}""#));
        let next = next.with_observer(move |event| {
            let reply = event.response().and_then(|reply| reply.text().ok());
            noted.fetch_or(
                reply.is_some_and(|text| text.contains(&sign)),
                Ordering::Relaxed,
            );
        });
        let before = self.of_live(&self.judgments, live).await?;
        let after = self
            .judgments
            .evaluate(|text| (self.after)(next.clone(), text))
            .await;
        let after =
            after.map_err(|error| error.context("the gate cannot measure the new index"))?;
        let has_hits = after.run.rankings.values().any(|ids| !ids.is_empty());
        if has_hits && !is_used.load(Ordering::Relaxed) {
            let message = "the gate's hits are not from the new index; search for the type that is migrated, with the client that the gate gives";
            return Err(Error::new(ErrorKind::Config, message));
        }
        let comparison = after.compare_with(&before, self.metric);
        let fault = if comparison.fell_by_more_than(self.tolerance) {
            "ranks worse than the live one".to_owned()
        } else if comparison.after + ROUNDING < self.least {
            format!("does not reach {}", self.least)
        } else {
            return Ok(comparison);
        };
        let message = format!("the new index {fault}, so the live one stays: {comparison}");
        Err(Error::new(ErrorKind::Migration, message).with_detail(comparison))
    }
}

fn erased<Found, Ranking>(
    search: impl Fn(Client, String) -> Found + Send + Sync + 'static,
) -> Search
where
    Found: Future<Output = Result<Ranking>> + Send + 'static,
    Ranking: IntoRanking,
{
    Arc::new(move |es, text| {
        let found = search(es, text);
        Box::pin(async move { found.await?.into_ranking() })
    })
}

impl fmt::Debug for Gate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Gate")
            .field("metric", &self.metric)
            .finish_non_exhaustive()
    }
}
