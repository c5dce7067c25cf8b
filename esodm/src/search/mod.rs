//! Searching: hits, pages, streams, highlights, suggestions, vectors and writes by query.
//!
//! Everything starts from a [`Search`].

mod aggregate;
mod aggregate_hits;
mod builder;
mod by_query;
mod by_query_task;
mod highlight;
mod hybrid;
mod inner_hits;
mod multi;
mod ranking;
mod result_set;
mod runtime_field;
mod suggest;
mod context;
mod cursor;
mod decoder;
mod fetch;
mod hit;
mod hit_list;
mod hits;
mod knn;
mod order;
mod page;
mod reply;
mod scan;
mod send;
mod snapshot;
mod spec;
mod stream;

pub use builder::Search;
pub(crate) use context::render_for;
pub use by_query::ByQuery;
pub use by_query_task::{ByQueryFailure, ByQueryReport, ByQueryTask};
pub use highlight::{Fragment, Segment};
pub use hybrid::Hybrid;
pub use multi::Searches;
pub use ranking::{RescoreMode, RescoreOptions};
pub use runtime_field::RuntimeField;
pub use suggest::{CompletionSuggester, CompletionSuggestion, Correction, PhraseSuggester, PhraseSuggestion, SuggestMode, Suggester, TermSuggester, TermSuggestion};
pub use cursor::{Cursor, CursorPage};
pub(crate) use decoder::{Decoder, RawSource};
pub use hit::Hit;
pub use hits::{Hits, Total};
pub use knn::Within;
pub use page::{Page, PageLink};
pub use snapshot::PointInTime;
pub(crate) use spec::{Spec, with_document_options};
pub use stream::SearchStream;
