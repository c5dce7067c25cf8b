//! One key of a sort without its scope, and the JSON that it becomes.

use std::borrow::Cow;

use super::SortMode;
use super::clause::{Clause, Extent};
use super::typed::only_on;
use crate::model::mapping::Node;
use crate::request_json::{Json, object};
use crate::{Engine, Error, GeoPoint};

#[derive(Clone, Copy)]
pub(super) enum SortedBy {
    Field(&'static Node),
    Key,
    Score,
    IndexOrder,
    Distance,
    Script,
}

#[derive(Clone)]
pub(super) struct SortKey {
    pub(super) by: SortedBy,
    pub(super) name: Cow<'static, str>,
    pub(super) body: Json,
    pub(super) descending: bool,
    pub(super) missing_first: bool,
    pub(super) mode: Option<SortMode>,
    /// For a distance, the point's field and the place opposite the origin.
    pub(super) antipode: Option<(&'static Node, GeoPoint)>,
    pub(super) nested: Option<Json>,
    pub(super) extent: Extent,
}

impl SortKey {
    /// The engines skip shards, segments and documents by what the index holds of the first key's
    /// field. That says nothing of a document's nested objects or of a sum, and they read it
    /// wrongly, or fail on it, for some types.
    pub(super) fn is_misjudged_by_skipping(&self) -> bool {
        let SortedBy::Field(node) = self.by else {
            return false;
        };
        self.nested.is_some()
            || !matches!(self.mode, None | Some(SortMode::Min | SortMode::Max))
            || node.is_unsigned_list()
            || matches!(node.engine_type, "scaled_float" | "half_float" | "wildcard")
    }

    /// The engines take a document with no point to be infinitely far away, and have no option to
    /// put it at the near end. What is farthest from a place is nearest to the opposite one.
    pub(super) fn by_antipode(&self) -> Option<Json> {
        let (node, antipode) = self
            .antipode
            .filter(|_| self.descending != self.missing_first)?;
        let unmapped = self.body.get("ignore_unmapped").cloned();
        let mode = self.mode.map(|mode| match mode {
            SortMode::Min => SortMode::Max,
            SortMode::Max => SortMode::Min,
            other => other,
        });
        (node.may_lack() || unmapped.is_some()).then(|| {
            let body = object! { node.path => antipode }
                .with_some("mode", mode)
                .with_some("ignore_unmapped", unmapped);
            let descending = !self.descending;
            Self {
                body,
                descending,
                ..self.clone()
            }
            .into_json()
        })
    }

    /// The same order, as seen from outside this nested field.
    pub(super) fn through(mut self, node: &Node, filter: Clause) -> Self {
        if matches!(self.by, SortedBy::Score | SortedBy::IndexOrder) {
            self.refuse("sort_by", "a field, a distance or a script");
        }
        let path = Some(node.path);
        let mut filter = (!filter.is_all()).then(|| filter.into_json_within(path));
        // The engines try this filter on documents of every level, and fail if a negation matches one.
        if let Some(inner) = self.nested.as_ref().and_then(|inner| inner.get("path")) {
            let holds_inner = object! { "nested" => object! { "path" => inner.clone(), "query" => Clause::default().into_json() } };
            filter = filter
                .map(|own| object! { "bool" => object! { "filter" => vec![own, holds_inner] } });
        }
        let nested = object! { "path" => node.path }
            .with_some("filter", filter)
            .with_some("nested", self.nested);
        self.nested = Some(self.extent.confine(path, nested));
        self.extent = Extent::of(node);
        self
    }

    pub(super) fn refuse(&mut self, option: &str, needed: &str) {
        let message = format!(
            "`{option}` needs a sort by {needed}, and this one is by `{}`",
            self.name
        );
        self.body = Json::Invalid(Error::invalid(message));
    }

    pub(super) fn into_json(self) -> Json {
        let missing_first =
            self.missing_first && matches!(self.by, SortedBy::Field(_) | SortedBy::Key);
        let body = self
            .body
            .with("order", if self.descending { "desc" } else { "asc" })
            .with_some("missing", missing_first.then_some("_first"))
            .with_some("nested", self.nested);
        let json = object! { self.name => body };
        match self.by {
            SortedBy::Key => only_on(Engine::require_sort_by_key, json),
            _ => json,
        }
    }
}
