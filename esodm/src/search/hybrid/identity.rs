//! Telling hits apart, and finding them again.

use std::sync::Arc;

use crate::request_json::{Json, object};
use crate::search::Hit;
use crate::target::Target;

/// One id may be in several indexes, and under several routing values.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Identity {
    index: Arc<str>,
    /// As it is stored.
    id: String,
    routing: Option<String>,
}

impl Identity {
    pub(super) fn of<T>(hit: &Hit<T>) -> Self {
        Self {
            index: hit.head.index.clone(),
            id: hit.head.id.clone(),
            routing: hit.head.stored().routing.map(str::to_owned),
        }
    }

    /// The same in any index, for a name that has one. A migration may replace that between two requests.
    pub(super) fn unless_sole(mut self, has_several_indexes: bool) -> Self {
        if !has_several_indexes {
            self.index = "".into();
        }
        self
    }

    /// Matches this document alone. An `ids` query would be given the tenant's prefix again.
    pub(super) fn query(&self, target: &Target) -> Json {
        let is = |name: &'static str, value: &str| object! { "match" => object! { name => value } };
        let routing = self
            .routing
            .as_deref()
            .filter(|_| target.schema().is_routed);
        let mut clauses = vec![is("_id", &self.id)];
        clauses.extend(routing.map(|routing| is("_routing", routing)));
        if !self.index.is_empty() {
            clauses.push(object! { "term" => object! { "_index" => &*self.index } });
        }
        match <[Json; 1]>::try_from(clauses) {
            Ok([only]) => only,
            Err(clauses) => object! { "bool" => object! { "filter" => clauses } },
        }
    }

    pub(super) fn own_id(&self, target: &Target) -> &str {
        target.schema().split_id(&self.id).1
    }
}
