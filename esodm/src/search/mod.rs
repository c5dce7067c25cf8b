//! Searching: hits, pages, streams, highlights, suggestions, vectors and writes by query.
//!
//! Everything starts from a [`Search`], which can be read in several ways.
//!
//! ```no_run
//! # use esodm::prelude::*;
//! # #[derive(Serialize, Deserialize, Document)]
//! # #[es(index = "books")]
//! # struct Book { year: i32 }
//! # async fn demo(es: Client) -> esodm::Result<()> {
//! let newest = Book::all().sort(Book::fields().year.desc());
//! let third = newest.paginate(&es, 3, 25).await?;
//!
//! let first = newest.paginate_after(&es, None, 25).await?;
//! if let Some(cursor) = first.next_cursor() {
//!     let second = newest.paginate_after(&es, Some(cursor), 25).await?;
//! }
//!
//! let mut every = newest.stream(&es);
//! while let Some(book) = every.try_next().await? {
//!     println!("{}", book.year);
//! }
//! # Ok(()) }
//! ```

mod aggregate;
mod aggregate_hits;
pub(crate) mod any;
mod builder;
mod by_query;
mod by_query_task;
mod completion;
mod completion_contexts;
mod confined;
mod fetch;
pub(crate) mod field_check;
mod hybrid;
mod long_texts;
mod multi;
mod named_field;
mod paging;
mod raw;
mod relevance;
mod results;
mod runtime_field;
mod search_box;
mod send;
mod spec;
mod spelling;
mod suggest;
mod template;
pub(crate) mod text_values;
pub(crate) mod watch;
mod within;

pub use any::{AnySearch, Includes};
pub use builder::Search;
pub use by_query::ByQuery;
pub use by_query_task::{ByQueryFailure, ByQueryReport, ByQueryTask};
pub use hybrid::{Hybrid, Passage};
pub use multi::Searches;
pub use named_field::NamedField;
pub use paging::cursor::CursorPage;
pub use paging::page::{Page, PageLink};
pub use paging::snapshot::PointInTime;
pub use paging::stream::SearchStream;
pub use paging::token::Cursor;
pub use relevance::reranking::{RescoreMode, RescoreOptions};
pub(crate) use results::decoder::{Decoder, RawSource};
pub use results::highlight::{Fragment, Segment};
pub use results::hit::Hit;
pub use results::hits::{Hits, Total};
pub use results::suggestions::{
    CompletionSuggestion, Correction, PhraseSuggestion, TermSuggestion,
};
pub use runtime_field::RuntimeField;
pub(crate) use spec::{Spec, with_document_options};
pub use suggest::{CompletionSuggester, PhraseSuggester, SuggestMode, Suggester, TermSuggester};
pub use template::SearchTemplate;
pub use within::Within;
