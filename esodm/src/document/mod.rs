//! Operations on single documents.
//!
//! The methods of [`Document`] return the builders here. Set options on one, then await it.
//!
//! # Example
//! ```
//! # esodm::__example!(Book);
//! # async fn demo(es: Client, mut book: Book) -> esodm::Result<()> {
//! book.save(&es).refresh().await?;
//! let found = Book::get(&es, &book.isbn).timeout(std::time::Duration::from_secs(1)).await?;
//! # Ok(()) }
//! ```

mod amend;
mod call;
mod coalesce;
mod delete;
mod fetch;
mod get;
mod insert;
mod modify;
mod save;
mod single_pass;
mod term_vectors;
mod update;
mod write;
mod written;

pub use delete::{Delete, DeleteById};
pub(crate) use get::Decoding;
pub use get::{Exists, Get, GetMany, Reload};
pub use insert::Insert;
pub use modify::Modify;
pub use save::{FieldList, Save};
pub use term_vectors::{IndexedTerm, TermPlace, TermVectors};
pub use update::{Update, UpdateReturning, locking};
pub use written::Written;

pub use crate::Document;
pub(crate) use call::id_text;
pub(crate) use update::Edit;
