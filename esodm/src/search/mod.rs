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
mod builder;
mod by_query;
mod by_query_task;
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
mod raw;
mod reply;
mod result_set;
mod runtime_field;
mod scan;
mod send;
mod snapshot;
mod spec;
mod stream;
mod suggest;
mod suggestions;
mod within;

pub use builder::Search;
pub use by_query::ByQuery;
pub use by_query_task::{ByQueryFailure, ByQueryReport, ByQueryTask};
pub use cursor::{Cursor, CursorPage};
pub(crate) use decoder::{Decoder, RawSource};
pub use highlight::{Fragment, Segment};
pub use hit::Hit;
pub use hits::{Hits, Total};
pub use hybrid::Hybrid;
pub use multi::Searches;
pub use page::{Page, PageLink};
pub use ranking::{RescoreMode, RescoreOptions};
pub use runtime_field::RuntimeField;
pub use snapshot::PointInTime;
pub(crate) use spec::{Spec, with_document_options};
pub use stream::SearchStream;
pub use suggest::{CompletionSuggester, PhraseSuggester, SuggestMode, Suggester, TermSuggester};
pub use suggestions::{CompletionSuggestion, Correction, PhraseSuggestion, TermSuggestion};
pub use within::Within;
