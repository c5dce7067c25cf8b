//! Finding documents that were read by id in a search, which alone applies a scope or an alias's
//! filter, and gives values that `_source` lacks.
//!
//! A search lags behind the writes. Where it lacks the version that was read, that document's shard is
//! refreshed by a get, which needs no privilege beyond reading, and searched again.

use std::collections::{BTreeMap, HashMap, HashSet};

use serde::Deserialize;
use serde_json::value::RawValue;

use super::fetch::{DocumentKey, Found, Reader, Wanted};
use super::{Target, render};
use crate::client::Request;
use crate::json;
use crate::ordering::Order;
use crate::request_json::{Json, object};
use crate::{ErrorKind, Result};

/// Keeps the refresh and the search after it on the same copy of a shard.
pub(super) const SAME_COPY: &str = "esodm";
const MOST_IDS: usize = 500;

/// The name of the query that a document within the tenant and the scopes matches. As a filter, it would
/// not tell a hidden document from one that the search lags behind on.
const IN_VIEW: &str = "esodm_in_view";

/// What to ask about each document.
#[derive(Default)]
pub(crate) struct Questions {
    /// Named queries.
    pub(crate) queries: Vec<Json>,
    /// Further keys of the body.
    pub(crate) keys: Vec<(&'static str, Json)>,
}

#[derive(Clone, Deserialize)]
pub(crate) struct Answers {
    #[serde(rename = "_id")]
    pub(crate) id: String,
    #[serde(default)]
    pub(crate) fields: BTreeMap<String, Box<RawValue>>,
    #[serde(default)]
    pub(crate) matched_queries: Vec<String>,
}

#[derive(Clone)]
pub(crate) struct Searched {
    pub(crate) found: Found,
    pub(crate) answers: Answers,
}

impl Target {
    fn shows(&self, hit: &Searched) -> bool {
        !self.hides_by_id()
            || hit
                .answers
                .matched_queries
                .iter()
                .any(|name| name == IN_VIEW)
    }
}

/// The hits of a search for ids.
#[derive(Default)]
pub(super) struct Hits {
    pub(super) all: Vec<Searched>,
    pub(super) shards: u64,
}

impl Reader<'_> {
    /// Every document with one of these ids that a search sees now, whatever the scopes.
    pub(super) async fn search_ids(&self, ids: &[&str], questions: &Questions) -> Result<Hits> {
        #[derive(Deserialize)]
        struct Reply {
            hits: List,
            _shards: Count,
        }
        #[derive(Deserialize)]
        struct List {
            total: Count,
            hits: Vec<Box<RawValue>>,
        }
        #[derive(Deserialize)]
        struct Count {
            #[serde(alias = "value")]
            total: u64,
        }
        let (es, mut hits) = (self.target.client(), Hits::default());
        let view = self.target.view().filter(|view| view.hides_by_id());
        let in_view = view.and_then(|view| view.filter()).map(|filter| {
            object! { "bool" => object! { "filter" => filter, "_name" => IN_VIEW } }
        });
        let named = Vec::from_iter(questions.queries.iter().cloned().chain(in_view));
        for ids in ids.chunks(MOST_IDS) {
            let wanted = object! { "ids" => object! { "values" => ids.to_vec() } };
            let query = object! { "filter" => wanted, "should" => named.clone() };
            let body =
                object! { "query" => object! { "bool" => query }, "seq_no_primary_term" => true };
            let body = (questions.keys.iter().cloned())
                .fold(body, |body, (key, value)| body.with(key, value));
            let request = Request::post("search")
                .index(self.target.index())
                .path("_search");
            let request = request
                .param("preference", SAME_COPY)
                .param_opt("routing", self.target.search_routing(&[]))
                .param("allow_partial_search_results", false)
                .body(render(es, es, &body).await?)
                .repeatable(true);
            let (request, mut size) = (self.selecting(request).await?, ids.len() as u64);
            let reply = loop {
                let reply: Reply = self
                    .target
                    .send(request.clone().param("size", size))
                    .await?
                    .read()?;
                // An id may be in several indexes, or under several routing values.
                if reply.hits.total.total <= size {
                    break reply;
                }
                size = reply.hits.total.total;
            };
            hits.shards = reply._shards.total;
            for hit in reply.hits.hits {
                let (found, answers) = (json::parse(hit.get())?, json::parse(hit.get())?);
                hits.all.push(Searched { found, answers });
            }
        }
        Ok(hits)
    }

    /// Each document as a search sees it, at the version that was read or a later one. `None` if it is
    /// hidden, or has been deleted since.
    pub(crate) async fn searched(
        &self,
        read: &[(&str, &Found)],
        questions: &Questions,
    ) -> Result<Vec<Option<Searched>>> {
        let answers = self.current(read, questions).await?.into_iter();
        let shown = |answer: Option<Searched>| answer.filter(|hit| self.target.shows(hit));
        Ok(answers.map(shown).collect())
    }

    async fn current(
        &self,
        read: &[(&str, &Found)],
        questions: &Questions,
    ) -> Result<Vec<Option<Searched>>> {
        let mut answers = self.paired(read, questions).await?;
        let is_stale = |&at: &usize| {
            let seen = answers[at].as_ref().and_then(|hit| hit.found.version());
            seen.is_none() || seen != read[at].1.version()
        };
        let stale = Vec::from_iter((0..read.len()).filter(is_stale));
        if stale.is_empty() {
            return Ok(answers);
        }
        let again = Vec::from_iter(stale.iter().map(|&at| read[at]));
        let names_index = self.target.is_templated() || self.target.is_known_to_span();
        let keys = again.iter().map(|(id, found)| DocumentKey {
            index: names_index.then_some(found.index.as_str()),
            id,
            routing: found.routing.as_deref(),
        });
        for outcome in self.refresh_shards_of(&Vec::from_iter(keys)).await? {
            match outcome {
                Err(error) if error.kind() != ErrorKind::IndexNotFound => return Err(error),
                _ => {}
            }
        }
        for (at, answer) in stale.into_iter().zip(self.paired(&again, questions).await?) {
            answers[at] = answer;
        }
        Ok(answers)
    }

    async fn paired(
        &self,
        read: &[(&str, &Found)],
        questions: &Questions,
    ) -> Result<Vec<Option<Searched>>> {
        let mut ids = Vec::from_iter(read.iter().map(|(id, _)| *id));
        ids.order();
        ids.dedup();
        let hits = self.search_ids(&ids, questions).await?.all;
        let mut by_id = HashMap::<&str, Vec<&Searched>>::new();
        for hit in &hits {
            by_id.entry(&hit.answers.id).or_default().push(hit);
        }
        let places =
            HashSet::<_>::from_iter(read.iter().map(|(id, found)| (*id, found.index.as_str())));
        let pair = |(id, found): &(&str, &Found)| {
            let same = by_id
                .get(id)?
                .iter()
                .filter(|hit| hit.found.routing == found.routing);
            let own = same.clone().find(|hit| hit.found.index == found.index);
            // A migration may have moved it since.
            let moved = || {
                same.clone()
                    .find(|hit| !places.contains(&(*id, hit.found.index.as_str())))
            };
            own.or_else(moved).map(|hit| (*hit).clone())
        };
        Ok(read.iter().map(pair).collect())
    }

    /// Drops the copies that the tenant, a scope or the name's filter hides. There is a list for each key.
    pub(crate) async fn keep_shown(
        &self,
        keys: &[DocumentKey<'_>],
        copies: &mut [Vec<Found>],
    ) -> Result<()> {
        if let Some(view) = self.target.view() {
            for (key, copies) in keys.iter().zip(&mut *copies) {
                copies.retain(|found| view.owns(key.id, found.source()));
            }
        }
        let indexes = copies.iter().flatten().map(|found| found.index.as_str());
        if !self.target.may_hide_any(indexes.collect()).await? {
            return Ok(());
        }
        let read = keys.iter().zip(&*copies);
        let read = read.flat_map(|(key, copies)| copies.iter().map(|found| (key.id, found)));
        let read = Vec::from_iter(read);
        let mut answers = match Box::pin(self.searched(&read, &Questions::default())).await {
            Err(error) if self.target.gives_up_on_filter(&error) => return Ok(()),
            outcome => outcome?.into_iter(),
        };
        for copies in copies {
            let own = answers.by_ref().take(copies.len());
            *copies = own.flatten().map(|hit| hit.found).collect();
        }
        Ok(())
    }
}

impl Target {
    /// The index and id of each document with one of these ids that a search sees now.
    pub(crate) async fn shown(&self, ids: &[&str]) -> Result<HashSet<(String, String)>> {
        let (target, wanted) = (self, &Wanted::Nothing);
        let hits = Reader { target, wanted }
            .search_ids(ids, &Questions::default())
            .await?;
        Ok(hits
            .all
            .into_iter()
            .filter(|hit| self.shows(hit))
            .map(|hit| (hit.found.index, hit.answers.id))
            .collect())
    }
}
