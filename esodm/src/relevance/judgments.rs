//! Queries, and the documents that each should find.

use std::path::Path;
use std::sync::Arc;

use futures_util::{StreamExt, TryStreamExt, stream};

use super::metric::Grades;
use super::{Evaluation, IntoRanking, Run, trec};
use crate::{Error, Result};

const SEARCHES_AT_ONCE: usize = 4;

/// Queries, each with grades for some documents: 0 is not relevant, 1 is relevant, and more is better.
/// It is cheap to clone.
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct Judgments {
    pub(super) queries: Arc<Vec<Judged>>,
}

#[derive(Debug, Clone)]
pub(super) struct Judged {
    pub(super) id: String,
    pub(super) text: String,
    pub(super) grades: Grades,
}

impl Judgments {
    /// Judgments of no query yet.
    ///
    /// # Example
    /// ```
    /// use esodm::relevance::Judgments;
    ///
    /// let judgments = Judgments::new()
    ///     .query("spider man", [("tt0145487", 2), ("tt0316654", 1)])
    ///     .query("desert planet", [("tt1160419", 1)]);
    /// assert_eq!(judgments.len(), 2);
    /// ```
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a query, with each judged document's id and grade. Its own id is its number, from 1.
    pub fn query(
        mut self,
        text: impl Into<String>,
        grades: impl IntoIterator<Item = (impl ToString, i32)>,
    ) -> Self {
        let is_free = |id: &String| self.queries.iter().all(|known| known.id != *id);
        let id = (self.len() + 1..)
            .map(|number| number.to_string())
            .find(is_free);
        let grades = grades
            .into_iter()
            .map(|(id, grade)| (id.to_string(), grade));
        Arc::make_mut(&mut self.queries).push(Judged {
            id: id.unwrap_or_default(),
            text: text.into(),
            grades: grades.collect(),
        });
        self
    }

    /// Reads the queries that both of these files have.
    ///
    /// `topics` has an id, a tab and a text on each line, or TREC's `<top>` blocks, whose titles are the texts.
    /// `qrels` has `QUERY 0 DOCUMENT GRADE` on each line, or BEIR's three columns.
    ///
    /// # Errors
    /// [`External`](crate::ErrorKind::External) if a file cannot be read, and
    /// [`Decode`](crate::ErrorKind::Decode) if it is empty or not in its format.
    /// [`Validation`](crate::ErrorKind::Validation) if the two files have no query in common.
    pub fn from_trec_files(topics: impl AsRef<Path>, qrels: impl AsRef<Path>) -> Result<Self> {
        let (topics, qrels) = (topics.as_ref(), qrels.as_ref());
        let (texts, mut grades) = (trec::topics(topics)?, trec::qrels(qrels)?);
        let judged = |(id, text)| {
            Some(Judged {
                grades: grades.remove(&id)?,
                id,
                text,
            })
        };
        let queries = Vec::from_iter(texts.into_iter().filter_map(judged));
        if queries.is_empty() {
            let (topics, qrels) = (topics.display(), qrels.display());
            return Err(Error::invalid(format!(
                "{qrels} judges no query of {topics}; check that they spell the ids alike"
            )));
        }
        Ok(Self {
            queries: Arc::new(queries),
        })
    }

    /// How many queries there are.
    pub fn len(&self) -> usize {
        self.queries.len()
    }

    /// Whether there is none.
    pub fn is_empty(&self) -> bool {
        self.queries.is_empty()
    }

    /// The text of each query.
    pub fn texts(&self) -> impl ExactSizeIterator<Item = &str> {
        self.queries.iter().map(|query| query.text.as_str())
    }

    /// Searches for each query's text, four at a time, and keeps the rankings to be measured.
    ///
    /// # Errors
    /// That of the first search that fails, and [`Validation`](crate::ErrorKind::Validation) if there is no query,
    /// or if a ranking has an id twice.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Film);
    /// use esodm::relevance::Metric;
    ///
    /// # async fn demo(es: Client, judgments: esodm::relevance::Judgments) -> esodm::Result<()> {
    /// let found = judgments.evaluate(|text| Film::search_box(text).fetch(&es)).await?;
    /// println!("nDCG@10 is {:.3}", found.mean(Metric::Ndcg(10)));
    /// # Ok(()) }
    /// ```
    pub async fn evaluate<Found, Ranking>(
        &self,
        search: impl Fn(String) -> Found,
    ) -> Result<Evaluation>
    where
        Found: Future<Output = Result<Ranking>>,
        Ranking: IntoRanking,
    {
        if self.is_empty() {
            return Err(Error::invalid(
                "the judgments have no query, so nothing can be measured",
            ));
        }
        let searches = stream::iter(0..self.len()).map(|position| {
            let Judged { id, text, .. } = self.queries[position].clone();
            let found = search(text.clone());
            async move {
                let ranking = found
                    .await
                    .and_then(|found| Run::distinct(found.into_ranking()?));
                Ok((
                    id,
                    ranking
                        .map_err(|error| error.context(format_args!("cannot evaluate {text:?}")))?,
                ))
            }
        });
        let rankings: Result<_> = searches.buffered(SEARCHES_AT_ONCE).try_collect().await;
        Ok(self.score(Run {
            rankings: rankings?,
        }))
    }

    /// Measures rankings that were made earlier. A query that the run lacks has found nothing.
    pub fn score(&self, run: Run) -> Evaluation {
        Evaluation {
            judgments: self.clone(),
            run,
        }
    }
}
