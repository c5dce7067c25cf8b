//! A search without its types, and the body that it becomes.

use std::borrow::Cow;
use std::sync::Arc;
use std::time::Duration;

use super::PointInTime;
use super::completion::Completions;
use super::hybrid::Ranking;
use super::relevance::knn::Nearest;
use super::search_box::SearchBox;
use super::spelling::Spelling;
use crate::client::IndexName;
use crate::dialect::{HighlightLimit, HitsOf, with_source};
use crate::model::mapping::{Embeddings, Schema};
use crate::query::{Order, hidden_keys};
use crate::request_json::{Json, object};
use crate::{Error, Result, Sort};

/// The engines' default for `index.max_result_window`.
const DEFAULT_WINDOW: usize = 10_000;

/// Keys that only shape the hits.
const OF_HITS: [&str; 8] = [
    "highlight",
    "collapse",
    "rescore",
    "explain",
    "fields",
    "script_fields",
    "search_after",
    "suggest",
];

/// What is searched.
#[derive(Debug, Clone)]
pub(super) enum Subject {
    Model(&'static Schema),
    Index(IndexName),
}

#[derive(Clone)]
pub(crate) struct Spec {
    pub(super) subject: Subject,
    pub(crate) filters: Vec<Json>,
    pub(crate) queries: Vec<Json>,
    pub(crate) post_filters: Vec<Json>,
    pub(crate) size: Option<usize>,
    pub(super) from: usize,
    pub(super) sort: Vec<Json>,
    pub(super) source: Option<Json>,
    pub(super) embeddings: Embeddings,
    pub(super) highlights: Vec<(Cow<'static, str>, Json)>,
    /// Set once a text has turned out to be too long to highlight.
    pub(super) highlight_limit: Option<HighlightLimit>,
    pub(super) completions: Vec<Arc<Completions>>,
    pub(super) spellings: Vec<Arc<Spelling>>,
    pub(super) search_box: Option<Arc<SearchBox>>,
    /// What a search log is to record.
    pub(super) logged_text: Option<Arc<str>>,
    /// What each typed sort key compares, so that hits of several types can be merged.
    pub(super) orders: Vec<Order>,
    /// Its `suggest` was built for the client's view, and is sent as it is.
    pub(super) has_confined_suggesters: bool,
    pub(super) runtime_fields: Vec<(Cow<'static, str>, Json)>,
    pub(super) nearest: Option<Nearest>,
    /// It decides the matches and scores in place of the first query, once other searches have run.
    pub(super) ranking: Option<Ranking>,
    /// The path that hits are collapsed on.
    pub(super) collapsed_on: Option<String>,
    /// Further top-level keys.
    pub(super) extra: Vec<(Cow<'static, str>, Json)>,
    pub(super) routing: Vec<String>,
    pub(super) preference: Option<String>,
    pub(super) timeout: Option<Duration>,
    pub(super) allows_partial: bool,
    pub(super) batch_size: usize,
    pub(super) keep_alive: Duration,
    pub(super) window: Option<usize>,
    pub(super) point_in_time: Option<PointInTime>,
    /// The first bad argument, kept so that setters chain.
    pub(super) refused: Option<Error>,
}

impl Spec {
    pub(super) fn new(subject: Subject) -> Self {
        let embeddings = match subject {
            Subject::Model(schema) => schema.embeddings,
            Subject::Index(_) => Embeddings::default().with_unmapped(),
        };
        Self {
            subject,
            embeddings,
            filters: Vec::new(),
            queries: Vec::new(),
            post_filters: Vec::new(),
            size: None,
            from: 0,
            sort: Vec::new(),
            source: None,
            highlights: Vec::new(),
            highlight_limit: None,
            completions: Vec::new(),
            spellings: Vec::new(),
            search_box: None,
            logged_text: None,
            orders: Vec::new(),
            has_confined_suggesters: false,
            runtime_fields: Vec::new(),
            nearest: None,
            ranking: None,
            collapsed_on: None,
            extra: Vec::new(),
            routing: Vec::new(),
            preference: None,
            timeout: None,
            allows_partial: false,
            batch_size: 1000,
            keep_alive: Duration::from_secs(300),
            window: None,
            point_in_time: None,
            refused: None,
        }
    }

    pub(crate) fn schema(&self) -> Option<&'static Schema> {
        match self.subject {
            Subject::Model(schema) => Some(schema),
            Subject::Index(_) => None,
        }
    }

    /// The type or index, for messages.
    pub(super) fn name(&self) -> &str {
        match &self.subject {
            Subject::Model(schema) => schema.name,
            Subject::Index(index) => index.as_str(),
        }
    }

    /// Sets a top-level key of the body.
    pub(crate) fn set(&mut self, key: impl Into<Cow<'static, str>>, value: impl Into<Json>) {
        *self.entry(key.into(), Json::NULL) = value.into();
    }

    /// The value of a top-level key, which starts as `empty`.
    fn entry(&mut self, key: Cow<'static, str>, empty: Json) -> &mut Json {
        let known = self.extra.iter().position(|(known, _)| *known == key);
        let position = known.unwrap_or_else(|| {
            self.extra.push((key, empty));
            self.extra.len() - 1
        });
        &mut self.extra[position].1
    }

    /// A top-level object of named parts, such as `aggs`.
    pub(crate) fn section(&mut self, key: impl Into<Cow<'static, str>>) -> &mut Json {
        self.entry(key.into(), object! {})
    }

    pub(super) fn add_sort<S>(&mut self, sort: Sort<S>) {
        self.orders.push(sort.order());
        self.sort
            .extend(sort.into_search_keys(self.sort.is_empty()));
    }

    /// Adds an item to a top-level list.
    pub(super) fn append(&mut self, key: impl Into<Cow<'static, str>>, item: Json) {
        match self.entry(key.into(), Json::NULL) {
            Json::Array(items) => items.push(item),
            unset => *unset = Json::Array(vec![item]),
        }
    }

    pub(super) fn has(&self, key: &str) -> bool {
        self.extra.iter().any(|(known, _)| known == key)
    }

    pub(super) fn refuse(&mut self, error: Error) {
        self.refused.get_or_insert(error);
    }

    pub(super) fn checked(&self) -> Result<()> {
        self.refused
            .clone()
            .map_or_else(|| self.check_raw_keys(), Err)
    }

    /// The same matches with no hits, for counts and aggregations.
    pub(crate) fn without_hits(&self) -> Self {
        let mut spec = self.clone();
        (spec.size, spec.from, spec.collapsed_on) = (Some(0), 0, None);
        spec.sort.clear();
        spec.highlights.clear();
        spec.completions.clear();
        spec.spellings.clear();
        spec.extra
            .retain(|(key, _)| !OF_HITS.contains(&key.as_ref()));
        spec
    }

    /// How deep `from + size` may reach.
    pub(crate) fn window(&self) -> usize {
        let declared = || self.declared_setting("max_result_window");
        self.window.or_else(declared).unwrap_or(DEFAULT_WINDOW)
    }

    pub(super) fn declared_setting<T: std::str::FromStr>(&self, name: &str) -> Option<T> {
        self.schema()?.setting(name)
    }

    /// The scoring and the filtering clauses as one query.
    pub(super) fn query(&self) -> Json {
        if let Err(error) = self.check_unranked() {
            return Json::Invalid(error);
        }
        match (self.queries.as_slice(), self.filters.as_slice()) {
            ([], []) => object! { "match_all" => object! {} },
            ([only], []) => only.clone(),
            (must, filter) => {
                let listed = |clauses: &[Json]| (!clauses.is_empty()).then(|| clauses.to_vec());
                let clauses = object! {}.with_some("must", listed(must));
                object! { "bool" => clauses.with_some("filter", listed(filter)) }
            }
        }
    }

    pub(super) fn post_filter(&self) -> Json {
        object! { "bool" => object! { "filter" => self.post_filters.clone() } }
    }

    pub(super) fn body(&self) -> Json {
        self.with_runtime_fields(Self::plain_body)
    }

    fn with_extra(&self, body: Json) -> Json {
        let set = |body: Json, (key, value): &(Cow<'static, str>, Json)| {
            body.with(key.clone(), value.clone())
        };
        self.extra.iter().fold(body, set)
    }

    /// Adds what the hits need to be read, and the further keys.
    pub(super) fn with_sources_and_extra(&self, body: Json) -> Json {
        let raw = self.extra.iter().find(|(key, _)| key == "_source");
        let filter = raw.map(|(_, filter)| filter).or(self.source.as_ref());
        let body = self.with_extra(with_lock_tokens(body, self.schema()));
        let filter = filter.cloned().or_else(|| without_passages(self.schema()?));
        with_source(body, self.embeddings, HitsOf::Search, filter)
    }

    fn plain_body(&self) -> Json {
        if let Err(error) = self.checked().and_then(|()| self.check_unranked()) {
            return Json::Invalid(error);
        }
        let mut rest = object! {};
        if !self.post_filters.is_empty() {
            rest.set("post_filter", self.post_filter());
        }
        if !self.sort.is_empty() {
            rest.set("sort", self.sort.clone());
        }
        let size = match &self.nearest {
            Some(nearest) => Some(nearest.limit(self.from, self.size)),
            None => self.size,
        };
        rest = rest
            .with_some("size", size)
            .with_some("from", (self.from > 0).then_some(self.from))
            .with_some("highlight", self.highlight_request())
            .with_some("timeout", self.timeout.map(millis))
            .with_some("pit", self.point_in_time.as_ref().map(PointInTime::clause));
        rest = match size != Some(0) || self.has("suggest") {
            true => self.with_sources_and_extra(rest),
            false => self.with_extra(rest),
        };
        if let Some(after) = rest.get("search_after") {
            rest.set(
                "search_after",
                hidden_keys::complete(&self.sort, after.clone()),
            );
        }
        match &self.nearest {
            Some(nearest) => nearest.body(self, rest),
            // The engine joins these to the query by "or", so `match_all` would match everything.
            None if self.has("knn") || self.has("retriever") => {
                match (&self.filters[..], &self.queries[..]) {
                    ([], []) => rest,
                    ([], _) => prepend("query", self.query(), rest),
                    _ => Json::Invalid(Error::invalid(
                        "a filter does not narrow a raw `knn` or `retriever`; put it inside that, or use `nearest`",
                    )),
                }
            }
            None => prepend("query", self.query(), rest),
        }
    }
}

/// Puts a key first, unless the object has it.
pub(super) fn prepend(key: &'static str, value: Json, mut object: Json) -> Json {
    if let Json::Object(entries) = &mut object
        && entries.iter().all(|(known, _)| known != key)
    {
        entries.insert(0, (key.into(), value));
    }
    object
}

/// Asks for what whole documents need, in the request for a collapsed group.
pub(crate) fn with_document_options(request: Json, schema: &'static Schema) -> Json {
    let request = with_lock_tokens(request, Some(schema));
    with_source(
        request,
        schema.embeddings,
        HitsOf::Group,
        without_passages(schema),
    )
}

fn without_passages(schema: &Schema) -> Option<Json> {
    let path = schema.unread_passages()?;
    Some(object! { "excludes" => vec![path] })
}

fn with_lock_tokens(request: Json, schema: Option<&'static Schema>) -> Json {
    let is_needed = schema.is_none_or(|schema| schema.has_version);
    request.with_some("seq_no_primary_term", is_needed.then_some(true))
}

/// A duration as the engines write it. They hold it in nanoseconds and read zero as "none".
pub(super) fn millis(duration: Duration) -> String {
    format!("{}ms", duration.as_millis().clamp(1, i32::MAX as u128))
}
