//! The calls that take options.

mod removal;
mod runs;
mod snapshots;

pub use removal::{DropIndex, Prune};
pub use runs::{CopyIndex, DryRun, Migrate, Rollback};
pub use snapshots::SnapshotIndex;
