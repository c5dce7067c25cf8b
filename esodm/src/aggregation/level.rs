//! One `aggs` object of a request while it is built.
//!
//! Aggregations are named here, so no name or `buckets_path` can dangle or collide.

use std::borrow::Cow;

use super::facets::recount::{Doubt, Doubts};
use super::facets::selection::{Selection, conditions};
use super::raw_result::{RawResult, ResultReader};
use crate::model::mapping::Node;
use crate::query::Clause;
use crate::request_json::{Json, object};
use crate::{Error, Query, Result};

/// Siblings, and where they stand.
#[derive(Default)]
pub(crate) struct Level {
    entries: Vec<(Cow<'static, str>, Json)>,
    /// The type of the aggregation around this level.
    pub(super) parent: Option<&'static str>,
    /// The nested field whose objects this level sees.
    pub(super) nested_path: Option<&'static str>,
    /// The position of each entry that the selections of the others narrow, and its own.
    facets: Vec<(usize, Option<Selection>)>,
    /// Each facet's selection, from a first pass, if some of them are on nested objects.
    selected: Vec<Option<Selection>>,
    doubts: Doubts,
}

impl Level {
    /// A top level whose facets count these values exactly.
    pub(super) fn top(doubts: Doubts, selected: Vec<Option<Selection>>) -> Self {
        Self {
            doubts,
            selected,
            ..Self::default()
        }
    }

    /// Where the next facet notes its doubts, and the params that it is to count exactly.
    pub(super) fn doubt(&self, of_every_value: bool) -> (Doubt, Vec<String>) {
        self.doubts.of(self.facets.len(), of_every_value)
    }

    /// An empty level inside an aggregation of this one.
    pub(crate) fn below(&self, parent: &'static str) -> Self {
        Self {
            parent: Some(parent),
            nested_path: self.nested_path,
            ..Self::default()
        }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    /// Adds an aggregation and gives its name.
    pub(crate) fn add(&mut self, kind: &'static str, body: Json) -> String {
        self.add_whole(kind, object! { kind => body })
    }

    /// Adds an aggregation around the level that [`below`](Self::below) made for it.
    pub(crate) fn add_around(&mut self, kind: &'static str, body: Json, inner: Self) -> String {
        let whole = object! { kind => body };
        self.add_whole(kind, whole.with_some("aggs", inner.into_json()))
    }

    pub(super) fn add_whole(&mut self, label: &str, whole: Json) -> String {
        let name = format!("{label}_{}", self.entries.len());
        self.entries.push((name.clone().into(), whole));
        name
    }

    /// Adds a filter around `inner` that holds the selection of every other facet.
    pub(super) fn add_facet(&mut self, selection: Option<Selection>, inner: Self) -> String {
        self.require_top("a facet");
        self.facets.push((self.entries.len(), selection));
        self.add_around("filter", Json::NULL, inner)
    }

    /// Fails the request before it is sent.
    pub(super) fn refuse(&mut self, message: String) {
        self.add_whole("refused", Json::Invalid(Error::invalid(message)));
    }

    pub(super) fn require_top(&mut self, what: &str) {
        if let Some(parent) = self.parent {
            self.refuse(format!(
                "{what} cannot be inside `{parent}`; move it to the top level"
            ));
        }
    }

    pub(crate) fn require_inside(&mut self, what: &str, nested: &Node) {
        if self.nested_path != Some(nested.path) {
            self.refuse(format!(
                "`{what}` of `{}` must be inside its `nested`",
                nested.path
            ));
        }
    }

    /// One struct used at two paths has one scope type, so the compiler cannot tell them apart.
    pub(crate) fn check_scope(&mut self, node: &Node) {
        if node.nested_path() != self.nested_path {
            self.refuse(format!(
                "`{}` is not a field of `{}`; use the handles that `nested` passes to its closure",
                node.path,
                self.nested_path.unwrap_or("the document"),
            ));
        }
    }

    pub(super) fn check_query(&mut self, query: &Clause) {
        if let Json::Invalid(error) =
            Query::<()>::from_clause(query.clone()).into_json_within(self.nested_path)
        {
            self.add_whole("refused", Json::Invalid(error));
        }
    }

    fn selections(&self, except: Option<usize>) -> Vec<Json> {
        let others = self.facets.iter().filter(|(at, _)| Some(*at) != except);
        conditions(others.filter_map(|(_, selection)| selection.as_ref()))
    }

    /// What its facets have selected, if any must know that of the others.
    pub(super) fn selections_to_share(&self) -> Option<Vec<Option<Selection>>> {
        let all = || self.facets.iter().map(|(_, selection)| selection);
        let is_needed = self.facets.len() > 1 && all().flatten().any(Selection::is_nested);
        is_needed.then(|| all().cloned().collect())
    }

    /// The selections of all facets but the next one.
    pub(super) fn other_selections(&self) -> impl Iterator<Item = &Selection> {
        let others = self.selected.iter().enumerate();
        let others = others.filter(|(at, _)| *at != self.facets.len());
        others.filter_map(|(_, selection)| selection.as_ref())
    }

    /// The `aggs` object, unless it would be empty.
    pub(super) fn into_json(mut self) -> Option<Json> {
        for &(at, _) in &self.facets {
            let others = all_of(self.selections(Some(at)));
            self.entries[at].1.set("filter", others);
        }
        (!self.entries.is_empty()).then_some(Json::Object(self.entries))
    }
}

pub(super) fn all_of(queries: Vec<Json>) -> Json {
    if queries.is_empty() {
        return object! { "match_all" => object! {} };
    }
    object! { "bool" => object! { "filter" => queries } }
}

/// What a search needs in order to run aggregations.
pub(crate) struct AggregationPlan<T> {
    pub(crate) aggs: Option<Json>,
    /// What the facets add to the `post_filter`.
    pub(crate) selections: Vec<Json>,
    /// What [`read`](Self::read) has left for a second request to count.
    pub(super) doubts: Doubts,
    read: ResultReader<T>,
}

impl<T> AggregationPlan<T> {
    pub(super) fn new(top: Level, read: ResultReader<T>) -> Self {
        Self {
            selections: top.selections(None),
            doubts: top.doubts.clone(),
            aggs: top.into_json(),
            read,
        }
    }

    /// Reads the reply's `aggregations` object, which is absent when no shard was searched.
    pub(crate) fn read(&self, aggregations: Option<&str>) -> Result<T> {
        let reply = aggregations.map_or(Ok(RawResult::NOTHING), RawResult::parse);
        reply
            .and_then(|reply| (self.read)(&reply))
            .map_err(|error| error.context("cannot read the aggregations"))
    }
}
