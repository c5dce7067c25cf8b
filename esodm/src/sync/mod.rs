//! Keeping an index in step with a database.
//!
//! A [`Source`] reads documents from the database, and an [`Indexer`] fills, checks and mends the
//! index from it. With the feature `sqlx`, an `Outbox` records changes in the transaction that makes
//! them, and a `Relay` carries them over.
//!
//! ```no_run
//! # use esodm::prelude::*;
//! # #[derive(Serialize, Deserialize, Document)]
//! # #[es(index = "products")]
//! # struct Product { #[es(id)] id: i64 }
//! use esodm::sync::{Indexer, Source};
//!
//! # async fn demo(es: Client, source: impl Source<Document = Product>) -> esodm::Result<()> {
//! let products = Indexer::new(source);
//! products.populate(&es).await?;
//! products.sync(&es, [7, 8]).await?; // after these rows' commit
//! products.verify(&es).on_drift(|drift| println!("{drift}")).await?;
//! # Ok(()) }
//! ```

mod buffer;
mod converge;
mod difference;
mod drift;
mod indexer;
mod loader;
#[cfg(feature = "sqlx")]
mod outbox;
mod populate;
mod rebuild;
mod report;
mod rows;
mod run;
mod sameness;
mod source;
#[cfg(feature = "sqlx")]
mod sql_source;
mod stored;
mod verify;

pub use buffer::Buffer;
pub use drift::{Drift, DriftKind, RepairReport, VerifyReport};
pub use indexer::Indexer;
#[cfg(feature = "sqlx")]
pub use outbox::{Database, Outbox, OutboxStatus, Relay, RelayReport, SetAside, Trigger};
pub use populate::{Populate, SyncIds};
pub use rebuild::Rebuild;
pub use report::{SyncFailure, SyncReport};
pub use rows::{Row, Rows, rows};
pub use source::{Source, SourceResult};
#[cfg(feature = "sqlx")]
pub use sql_source::SqlSource;
pub use verify::{Repair, Verify};
