//! Writing many documents at once.
//!
//! [`save_all`](crate::Document::save_all) and its kin write one iterator or stream, and a
//! [`BulkWriter`] takes operations for as long as a program runs. Both promise the same:
//!
//! - Each operation ends as one success or one [`BulkFailure`], and a failure stops no other.
//! - Operations on one document apply in the order given.
//! - Only what was rejected is sent again, and after a lost reply only what is safe to repeat.
//! - Memory depends on the settings, not on the length of the input.
//!
//! # Example
//! ```
//! # esodm::__example!(Book);
//! # async fn demo(es: Client, books: Vec<Book>) -> esodm::Result<()> {
//! let report = Book::save_all(&es, books).batch_size(500).concurrency(4).await?;
//! println!("{} created and {} replaced", report.created(), report.updated());
//! # Ok(()) }
//! ```

mod batch_builder;
mod call;
mod delivery;
mod dispatcher;
mod failure;
pub(crate) mod input;
mod report;
mod settings;
mod writer;

pub use call::Bulk;
pub use failure::BulkFailure;
pub use input::Input;
pub(crate) use input::delete::delete_all;
pub use input::key::{Identifies, Key};
pub use input::save::Saveable;
pub(crate) use input::save::{Mode, save_all};
pub use input::update::{Edit, Pair};
pub(crate) use input::update::{update_all, upsert_all};
pub use report::BulkReport;
pub use writer::{BulkWriter, BulkWriterBuilder};
