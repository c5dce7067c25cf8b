//! What an endpoint answers.

use std::collections::BTreeMap;

use serde::{Serialize, Serializer};
use serde_json::value::RawValue;

use super::Params;
use crate::search::PageLink;
use crate::{Cursor, Hit};

/// One page of an [`Endpoint`](super::Endpoint)'s hits. It serialises with the fields that say so.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Reply<T = Shown> {
    /// The hits, each with its highlights.
    pub hits: Vec<Hit<T>>,
    /// How many documents match, on all pages together.
    pub total: u64,
    /// The values of each facet, by its name.
    pub facets: BTreeMap<String, FacetChoices>,
    /// The query string of the next page, unless this is the last.
    pub next: Option<Params>,
    /// The query string of the previous page, unless this is the first.
    pub previous: Option<Params>,
    /// The text with its typos corrected, if it needs that. Only a first page has it.
    pub correction: Option<String>,
    /// Whether a search by meaning [did without its model](crate::Search::fall_back_to_words). It is
    /// serialised only if so.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub fell_back: bool,
    /// This page's number, from 1. A page that is reached by cursor has none.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub page: Option<usize>,
    /// How many numbered pages can be fetched.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pages: Option<usize>,
    /// A row of numbered pages, as [`Page::links`](crate::Page::links) gives it. It is not serialised.
    #[serde(skip)]
    pub links: Vec<PageLink>,
    /// The cursor of each hit, if pages are reached by cursor. They are not serialised.
    #[serde(skip)]
    pub cursors: Vec<Cursor>,
    /// The parameters of this page, to make links from. They are not serialised.
    #[serde(skip)]
    pub params: Params,
}

/// What one facet offers.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct FacetChoices {
    /// Its values, in the facet's order.
    pub values: Vec<FacetChoice>,
    /// Whether there are more values than the facet's size.
    pub is_truncated: bool,
}

/// One value of a facet.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct FacetChoice {
    /// The value, as the facet's parameter takes it.
    pub value: String,
    /// How many documents have it, of those that the search and the other facets leave.
    pub count: u64,
    /// Whether the request selected it.
    pub is_selected: bool,
}

/// The fields of a document that an [`Endpoint`](super::Endpoint) names, as they are stored.
/// It serialises as a JSON object.
#[derive(Debug, Clone)]
pub struct Shown(pub(super) Box<RawValue>);

impl Shown {
    /// The object's JSON text.
    pub fn json(&self) -> &str {
        self.0.get()
    }
}

impl Serialize for Shown {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.0.serialize(serializer)
    }
}
