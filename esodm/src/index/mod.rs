//! Creating indexes, comparing them with their document types, and migrating them under live writes.
//!
//! The calls are methods of [`Document`](crate::Document); this module holds their options and reports.
//!
//! ```no_run
//! # use esodm::prelude::*;
//! # #[derive(Serialize, Deserialize, Document)]
//! # #[es(index = "books")]
//! # struct Book { title: String }
//! # async fn demo(es: Client) -> esodm::Result<()> {
//! println!("{}", Book::plan(&es).await?);
//! let report = Book::migrate(&es).on_progress(|now| println!("{now:?}")).await?;
//! println!("{report}");
//! Book::prune(&es).keep(1).await?;
//! # Ok(()) }
//! ```

pub(crate) mod backup;
mod builders;
pub(crate) mod calls;
pub(crate) mod lifecycle;
pub(crate) mod migration;
pub(crate) mod model_index;
mod plan;
mod progress;
mod report;
mod snapshot;
pub(crate) mod synonyms;

pub use backup::IndexSnapshot;
pub use builders::{CopyIndex, DropIndex, DryRun, Migrate, Prune, Rollback, SnapshotIndex};
pub use calls::Call;
pub use lifecycle::erasure::Erased;
pub(crate) use lifecycle::init::init;
pub use lifecycle::maintain::MaintenanceReport;
pub(crate) use lifecycle::maintain::maintain;
pub use lifecycle::removal::Removed;
pub(crate) use lifecycle::removal::{drop_index, prune};
pub(crate) use lifecycle::status::status;
pub use lifecycle::status::{IndexInfo, IndexState, IndexStatus, MigrationStatus};
pub(crate) use migration::copy::copy;
pub(crate) use migration::rollback::rollback;
pub(crate) use migration::transform::{Chain, Step};
pub use migration::trial::DryRunReport;
pub(crate) use migration::{Options, migrate};
pub use plan::Plan;
pub(crate) use plan::{Check, plan};
pub(crate) use progress::Reporter;
pub use progress::{Phase, Progress};
#[cfg(feature = "sqlx")]
pub(crate) use report::seconds;
pub use report::{MigrationReport, Outcome, Rejection};
pub use synonyms::Synonyms;

pub use crate::model::mapping::diff::{Difference, Remedy};
