//! Changes recorded in the database that they happen in, and carried over from there.

mod code_version;
mod database;
mod feeds;
mod flavor;
mod handle;
mod partitions;
mod pass;
mod queue;
mod relay;
mod tables;
mod trigger;

pub use database::Database;
pub(super) use database::select;
pub use handle::{Outbox, OutboxStatus, SetAside};
pub use relay::{Relay, RelayReport};
pub use trigger::Trigger;
