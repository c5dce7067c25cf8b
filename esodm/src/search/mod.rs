//! Searching: hits, pages, streams, highlights, suggestions, vectors and writes by query.
//!
//! Everything starts from a [`Search`].

mod aggregate;
mod aggregate_hits;
mod builder;
mod by_query;
mod by_query_task;
mod context;
mod cursor;
mod decoder;
mod fetch;
mod highlight;
mod hit;
mod hit_list;
mod hits;
mod hybrid;
mod inner_hits;
mod knn;
mod multi;
mod order;
mod page;
mod ranking;
mod reply;
mod result_set;
mod runtime_field;
mod scan;
mod send;
mod snapshot;
mod spec;
mod stream;
mod suggest;

pub use builder::Search;
pub use by_query::ByQuery;
pub use by_query_task::{ByQueryFailure, ByQueryReport, ByQueryTask};
pub(crate) use context::render_for;
pub use cursor::{Cursor, CursorPage};
pub(crate) use decoder::{Decoder, RawSource};
pub use highlight::{Fragment, Segment};
pub use hit::Hit;
pub use hits::{Hits, Total};
pub use hybrid::Hybrid;
pub use knn::Within;
pub use multi::Searches;
pub use page::{Page, PageLink};
pub use ranking::{RescoreMode, RescoreOptions};
pub use runtime_field::RuntimeField;
pub use snapshot::PointInTime;
pub(crate) use spec::{Spec, with_document_options};
pub use stream::SearchStream;
pub use suggest::{
    CompletionSuggester, CompletionSuggestion, Correction, PhraseSuggester, PhraseSuggestion,
    SuggestMode, Suggester, TermSuggester, TermSuggestion,
};
