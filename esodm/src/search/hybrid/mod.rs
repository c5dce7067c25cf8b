//! Searches by meaning, and searches whose rankings are fused.
//!
//! The rankings are fetched first, as ids alone. They become a query that gives each of those documents its
//! fused score, and the engine then pages, sorts, counts, collapses and highlights as in any other search.

mod builder;
mod fusion;
mod identity;
mod neighbours;
mod options;
mod passage;
mod ranked;

use std::sync::Arc;

use tokio::sync::OnceCell;

pub use self::builder::Hybrid;
use self::fusion::Fusion;
pub use self::passage::Passage;
use self::ranked::Ranked;
use super::{Search, Spec};
use crate::model::mapping::embedded::EmbeddedField;
use crate::model::mapping::{Model, Node};
use crate::request_json::{Json, object};
use crate::{Error, Result};

/// The rest of a longer text is not read.
const MOST_CHARACTERS: usize = 10_000;

/// How a search is ranked before it is sent.
#[derive(Clone)]
pub(super) struct Ranking {
    by: RankedBy,
    window: Option<usize>,
    /// The search's own `size`. A page's does not count, since all pages must have the same matches.
    wanted: usize,
    meaning_weight: f32,
    min_similarity: Option<f32>,
    reranked: usize,
    falls_back: bool,
    has_passages: bool,
    /// Shared by the requests of one call.
    once: Option<Arc<OnceCell<Arc<Ranked>>>>,
}

#[derive(Clone)]
enum RankedBy {
    /// The text is blank, so the search is sent as it is.
    Nothing,
    Meaning(Arc<Meaning>),
    Searches(Fusion),
}

#[derive(PartialEq)]
pub(super) enum Scores {
    Similarities,
    FusedRanks,
}

/// A text to search for by meaning. The search's first query finds its words.
struct Meaning {
    field: &'static EmbeddedField,
    text: String,
    uses_words: bool,
}

impl Ranking {
    fn new(by: RankedBy) -> Self {
        Self {
            by,
            window: None,
            wanted: 0,
            meaning_weight: 1.0,
            min_similarity: None,
            reranked: 0,
            falls_back: false,
            has_passages: true,
            once: None,
        }
    }
}

impl<D: Model> Search<D> {
    pub(crate) fn of_meaning(text: &str, uses_words: bool) -> Self {
        let schema = D::__schema();
        let Some(field) = &schema.embedded else {
            let message = "a search by meaning needs a field that is marked `embed`";
            return Self::new().edit(|spec| spec.refuse(Error::invalid(message)));
        };
        let mut text = String::from_iter(text.trim().chars().take(MOST_CHARACTERS));
        let search = match schema.searched.is_empty() {
            false => Self::of_typed(&text),
            true => Self::new().log_as(&text).edit(|spec| {
                spec.queries
                    .extend((!text.is_empty()).then(|| words_in(&field.sources, &text)));
            }),
        };
        search.edit(|spec| {
            if let Some(typed) = spec.search_box.as_ref().filter(|_| uses_words) {
                typed.wanted().trim_end().clone_into(&mut text);
            }
            let by = match text.is_empty() || spec.queries.is_empty() {
                true => RankedBy::Nothing,
                false => RankedBy::Meaning(Arc::new(Meaning {
                    field,
                    text,
                    uses_words,
                })),
            };
            spec.ranking = Some(Ranking::new(by));
        })
    }
}

/// The words of a text in those of these fields that have words.
fn words_in(fields: &[&'static Node], text: &str) -> Json {
    // More would pass the engine's limit on clauses.
    let most = (500 / fields.len().max(1)).max(1);
    let mut letters = 0;
    let text = text.split_inclusive(|one: char| !one.is_alphanumeric() || one.len_utf8() > 2);
    let text = String::from_iter(text.take_while(|piece| {
        letters += usize::from(piece.contains(char::is_alphanumeric));
        letters <= most
    }));
    let paths = Json::array(fields.iter().map(|field| field.path));
    let options =
        object! { "query" => text, "fields" => paths, "tie_breaker" => 0.5, "lenient" => true };
    object! { "multi_match" => options }
}

impl Spec {
    /// Whether other searches must run before it can be sent.
    pub(super) fn is_ranked_first(&self) -> bool {
        (self.ranking.as_ref()).is_some_and(|ranking| !matches!(ranking.by, RankedBy::Nothing))
    }

    /// Refuses a use that would send the search as it stands, and so by its words alone.
    pub(super) fn check_unranked(&self) -> Result<()> {
        match self.is_ranked_first() {
            true => Err(Error::invalid(
                "a semantic or hybrid search takes several requests, so it can only be fetched, paged, streamed, \
                 counted or aggregated; fetch the hits and act on them",
            )),
            false => Ok(()),
        }
    }

    /// A search whose clones rank once between them, for a call that may send it twice.
    pub(super) fn ranking_once(mut spec: Arc<Self>) -> Arc<Self> {
        if spec.is_ranked_first()
            && let Some(ranking) = &mut Arc::make_mut(&mut spec).ranking
        {
            ranking.once = Some(Arc::default());
        }
        spec
    }

    /// Sets the search's own size, which its rankings make room for.
    pub(super) fn set_size(&mut self, size: usize) {
        self.size = Some(size);
        if let Some(ranking) = &mut self.ranking {
            ranking.wanted = size;
        }
    }

    /// For a result of documents alone, which has no passages and could not tell of a fallback.
    pub(super) fn want_only_documents(&mut self) {
        self.hide_passages();
        self.never_fall_back();
    }

    pub(super) fn never_fall_back(&mut self) {
        if let Some(ranking) = &mut self.ranking {
            ranking.falls_back = false;
            if let RankedBy::Searches(fusion) = &mut ranking.by {
                (fusion.searches.iter_mut())
                    .for_each(|(spec, _)| Arc::make_mut(spec).never_fall_back());
            }
        }
    }

    /// What its scores measure, if it is not sent as it is. Only those of one kind can be compared.
    pub(super) fn kind_of_scores(&self) -> Option<Scores> {
        match &self.ranking.as_ref()?.by {
            RankedBy::Nothing => None,
            RankedBy::Meaning(meaning) if !meaning.uses_words => Some(Scores::Similarities),
            _ => Some(Scores::FusedRanks),
        }
    }

    /// Gives its hits no passage.
    pub(crate) fn hide_passages(&mut self) {
        if let Some(ranking) = &mut self.ranking {
            ranking.has_passages = false;
        }
    }
}
