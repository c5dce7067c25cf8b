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
//! let plan = Book::plan(&es).await?;
//! if !plan.is_empty() {
//!     println!("{plan}");
//!     let report = Book::migrate(&es).on_progress(|now| println!("{now:?}")).await?;
//!     println!("{report}");
//!     Book::prune(&es).keep(1).await?;
//! }
//! # Ok(()) }
//! ```

mod backfill;
mod builders;
pub(crate) mod calls;
mod copy;
mod definition;
pub(crate) mod fill;
pub(crate) mod init;
mod live;
mod lock;
mod marks;
mod meta;
mod migrate;
mod mirror;
mod names;
mod pages;
mod place;
mod plan;
mod progress;
mod removal;
mod report;
mod rollback;
mod shards;
mod snapshot;
mod status;
mod swap;
mod target;
mod template;
mod transform;
mod writer;

pub use builders::{CopyIndex, DropIndex, Migrate, Prune, Rollback};
pub use calls::Call;
pub(crate) use copy::copy;
pub(crate) use init::init;
#[cfg(feature = "cli")]
pub(crate) use live::migrated_members;
pub(crate) use migrate::{Options, migrate};
pub use plan::Plan;
pub(crate) use plan::plan;
pub(crate) use progress::Reporter;
pub use progress::{Phase, Progress};
pub use removal::Removed;
pub(crate) use removal::{drop_index, prune};
#[cfg(feature = "sqlx")]
pub(crate) use report::seconds;
pub use report::{MigrationReport, Outcome, Rejection};
pub(crate) use rollback::rollback;
pub(crate) use status::status;
pub use status::{IndexInfo, IndexState, IndexStatus, MigrationStatus};
pub(crate) use transform::Transform;

pub use crate::model::mapping::diff::{Difference, Remedy};
