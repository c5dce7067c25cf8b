//! Writing many documents at once.
//!
//! [`save_all`](crate::Document::save_all) and its kin write one iterator or stream, and a
//! [`BulkWriter`] takes operations for as long as a program runs. Both promise the same:
//!
//! - Each operation ends as one success or one [`BulkFailure`], and a failure stops no other.
//! - Operations on one document apply in the order given.
//! - Only what was rejected is sent again, and after a lost reply only what is safe to repeat.
//! - Memory depends on the settings, not on the length of the input.

mod batch;
mod call;
mod delete;
mod delivery;
mod failure;
mod guard;
mod hit;
mod intake;
mod key;
pub(crate) mod line;
mod operation;
mod pace;
mod pump;
pub(crate) mod reply;
mod report;
mod request;
mod save;
mod settings;
mod source;
mod tally;
mod update;
mod writer;

pub use call::Bulk;
pub(crate) use delete::delete_all;
pub use failure::BulkFailure;
pub(crate) use hit::placed;
pub use key::{Identifies, Key};
pub(crate) use line::Guard;
pub(crate) use operation::{Destination, Operation};
pub use report::BulkReport;
pub use save::Saveable;
pub(crate) use save::{Mode, save_all};
pub use source::Input;
pub use update::{Edit, Pair};
pub(crate) use update::{update_all, upsert_all};
pub use writer::{BulkWriter, BulkWriterBuilder};
