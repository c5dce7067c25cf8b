//! What a search found for each query.

use std::collections::{BTreeMap, HashSet};
use std::fmt::Write;
use std::path::Path;

use super::trec;
use crate::{Error, Hits, Page, Result};

/// The ids that a search found for each query, best first.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Run {
    pub(super) rankings: BTreeMap<String, Vec<String>>,
}

impl Run {
    /// Reads lines of `QUERY Q0 DOCUMENT RANK SCORE TAG`. As in trec_eval, the scores decide the order, and of
    /// two documents that tie, the greater id comes first.
    ///
    /// # Errors
    /// [`External`](crate::ErrorKind::External) if the file cannot be read.
    /// [`Decode`](crate::ErrorKind::Decode) if it is empty, has a line in another format, or ranks a document
    /// twice for one query.
    pub fn from_trec_file(path: impl AsRef<Path>) -> Result<Self> {
        trec::run(path.as_ref()).map(|rankings| Self { rankings })
    }

    /// The text of such a file, with scores that keep this order.
    ///
    /// # Errors
    /// [`Validation`](crate::ErrorKind::Validation) for an id with a space, which the format cannot hold.
    pub fn to_trec(&self) -> Result<String> {
        let mut text = String::new();
        for (query, ids) in &self.rankings {
            for (at, id) in ids.iter().enumerate() {
                if let Some(unfit) = [query, id]
                    .into_iter()
                    .find(|id| id.is_empty() || id.contains(char::is_whitespace))
                {
                    return Err(Error::invalid(format!(
                        "a TREC file cannot hold the id {unfit:?}"
                    )));
                }
                // Writing to a `String` cannot fail.
                _ = writeln!(text, "{query} Q0 {id} {} {} esodm", at + 1, ids.len() - at);
            }
        }
        Ok(text)
    }

    /// The ids that were found for the query with this id.
    pub fn ranking(&self, query: &str) -> &[String] {
        self.rankings.get(query).map_or(&[], Vec::as_slice)
    }

    /// A document that came twice would be counted twice.
    pub(super) fn distinct(ranking: Vec<String>) -> Result<Vec<String>> {
        let mut seen = HashSet::new();
        match ranking.iter().find(|id| !seen.insert(*id)) {
            Some(id) => Err(Error::invalid(format!(
                "the ranking has {id:?} twice; give each document once"
            ))),
            None => Ok(ranking),
        }
    }
}

/// What a search function may give: hits, a page, or the ids themselves.
pub trait IntoRanking {
    /// The ids, best first.
    ///
    /// # Errors
    /// Hits that are partial, or that fell back to words, are not those of the search that is being measured.
    fn into_ranking(self) -> Result<Vec<String>>;
}

impl IntoRanking for Vec<String> {
    fn into_ranking(self) -> Result<Vec<String>> {
        Ok(self)
    }
}

impl<T> IntoRanking for Hits<T> {
    fn into_ranking(self) -> Result<Vec<String>> {
        match self
            .fallback_cause()
            .cloned()
            .or_else(|| self.summary.gap())
        {
            Some(error) => Err(error),
            None => Ok(self.iter().map(|hit| hit.id().to_owned()).collect()),
        }
    }
}

impl<T> IntoRanking for Page<T> {
    fn into_ranking(self) -> Result<Vec<String>> {
        self.into_hits().into_ranking()
    }
}
