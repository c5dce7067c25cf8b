//! Searching: hits, pages, streams, highlights, suggestions, vectors and writes by query.
//!
//! Everything starts from a [`Search`].

mod aggregate;
mod aggregate_hits;
mod builder;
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
pub(crate) use context::{render, render_for};
pub use cursor::{Cursor, CursorPage};
pub(crate) use decoder::{Decoder, RawSource};
pub use hit::Hit;
pub use hits::{Hits, Total};
pub use knn::Within;
pub use page::{Page, PageLink};
pub use snapshot::PointInTime;
pub(crate) use spec::{Spec, with_document_options};
pub use stream::SearchStream;
