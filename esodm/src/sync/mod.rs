//! Keeping an index in step with a database.
//!
//! A [`Source`] reads documents from the database, and an [`Indexer`] fills, checks and mends the
//! index from it. With the feature `sqlx`, an `Outbox` records changes in the transaction that makes
//! them, and a `Relay` carries them over.

mod buffer;
mod converge;
mod indexer;
mod loader;
#[cfg(feature = "sqlx")]
mod outbox;
mod populate;
mod rebuild;
mod report;
mod rows;
mod run;
mod source;
mod stored;
mod verify;

pub use buffer::Buffer;
pub use indexer::Indexer;
#[cfg(feature = "sqlx")]
pub use outbox::{Database, Outbox, OutboxStatus, Relay, RelayReport, SetAside, Trigger};
pub use populate::{Populate, SyncIds};
pub use rebuild::Rebuild;
pub use report::{Drift, DriftKind, RepairReport, SyncFailure, SyncReport, VerifyReport};
pub use rows::{Row, Rows, rows};
pub use source::{Source, SourceResult};
pub use verify::{Repair, Verify};
