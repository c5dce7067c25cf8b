//! The setters of a search by meaning.

use super::fusion::USUAL_WINDOW;
use super::{RankedBy, Ranking};
use crate::search::Search;
use crate::{Error, ErrorKind, Result};

/// Each ranked document is a clause of the query that follows.
pub(super) const LARGEST_WINDOW: usize = 1000;

impl Ranking {
    /// How many hits each ranking has.
    pub(super) fn window(&self, uses_words: bool) -> Result<usize> {
        // Beyond the window, hits go on in the order of their words.
        let wanted = if uses_words {
            self.wanted.min(LARGEST_WINDOW)
        } else {
            self.wanted
        };
        check_window(
            self.window
                .unwrap_or(wanted.max(self.reranked).max(USUAL_WINDOW)),
        )
    }
}

pub(super) fn check_window(size: usize) -> Result<usize> {
    match size {
        0 => Err(Error::invalid("`rank_window_size` must be at least 1")),
        1..=LARGEST_WINDOW => Ok(size),
        _ => Err(Error::new(
            ErrorKind::LimitExceeded,
            format!(
                "it would rank {size} hits, and at most {LARGEST_WINDOW} can be; ask for fewer, or narrow it with a filter"
            ),
        )),
    }
}

impl<D, T> Search<D, T> {
    fn of_ranking(self, setter: &str, change: impl FnOnce(&mut Ranking)) -> Self {
        self.edit(|spec| match &mut spec.ranking {
            Some(ranking) if !matches!(ranking.by, RankedBy::Searches(_)) => change(ranking),
            _ => spec.refuse(Error::invalid(format!(
                "`{setter}` is for a search that starts with `semantic` or `hybrid`"
            ))),
        })
    }

    /// How many hits a [`semantic`](crate::Document::semantic) or [`hybrid`](crate::Document::hybrid) search takes
    /// from each ranking, up to 1,000. It is 100 unless set, or the search's [`size`](Self::size) if that is more.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Paper);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let search = Paper::semantic("why do wings stall?").rank_window_size(500);
    /// let page = search.paginate(&es, 10, 20).await?;
    /// # Ok(()) }
    /// ```
    pub fn rank_window_size(self, size: usize) -> Self {
        self.of_ranking("rank_window_size", |ranking| ranking.window = Some(size))
    }

    /// How many times a rank by meaning counts in a [`hybrid`](crate::Document::hybrid) search, beside one by
    /// words: from 0.01 to 100, and 1 unless set.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Paper);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// // A rank by meaning counts twice as much as one by words.
    /// let hits = Paper::hybrid("why do wings stall?").meaning_weight(2.0).fetch(&es).await?;
    /// # Ok(()) }
    /// ```
    pub fn meaning_weight(self, weight: f32) -> Self {
        let search = self.of_ranking("meaning_weight", |ranking| ranking.meaning_weight = weight);
        search.refusing_unless(
            (0.01..=100.0).contains(&weight),
            "`meaning_weight` must be from 0.01 to 100",
        )
    }

    /// Finds by meaning only the documents that have a passage of this [`similarity`](super::Passage::similarity)
    /// or more. Without it, any text has closest documents. A fitting value depends on the model.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Paper);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let hits = Paper::semantic("how to bake bread").min_similarity(0.3).fetch(&es).await?;
    /// if hits.is_empty() {
    ///     println!("No paper is about that.");
    /// }
    /// # Ok(()) }
    /// ```
    pub fn min_similarity(self, cosine: f32) -> Self {
        let search = self.of_ranking("min_similarity", |ranking| {
            ranking.min_similarity = Some(cosine)
        });
        search.refusing_unless(
            (-1.0..=1.0).contains(&cosine),
            "`min_similarity` must be from -1 to 1",
        )
    }

    /// Puts the first `count` hits in the order that the client's [`Reranker`](crate::embed::Reranker) gives
    /// their passages. They keep the scores of their new places.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Paper);
    /// # async fn demo(es: Client, reranker: impl esodm::embed::Reranker) -> esodm::Result<()> {
    /// let es = es.with_reranker(reranker);
    /// let best = Paper::hybrid("why do wings stall?").rerank(30).size(5).fetch(&es).await?;
    /// # Ok(()) }
    /// ```
    pub fn rerank(self, count: usize) -> Self {
        self.of_ranking("rerank", |ranking| ranking.reranked = count)
    }

    /// Searches by words alone if the embedder fails, and keeps the order if the reranker does.
    /// [`Hits::fallback_cause`](crate::Hits::fallback_cause) tells. A count, a stream, or any other result that
    /// could not tell fails instead. So does a page from a cursor, whose place is in one order.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Paper);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let hits = Paper::hybrid("why do wings stall?").fall_back_to_words().fetch(&es).await?;
    /// if let Some(cause) = hits.fallback_cause() {
    ///     eprintln!("searched without the model: {cause}");
    /// }
    /// # Ok(()) }
    /// ```
    pub fn fall_back_to_words(self) -> Self {
        self.of_ranking("fall_back_to_words", |ranking| ranking.falls_back = true)
    }

    fn refusing_unless(self, is_sound: bool, message: &str) -> Self {
        match is_sound {
            true => self,
            false => self.edit(|spec| spec.refuse(Error::invalid(message))),
        }
    }
}
