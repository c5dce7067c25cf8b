//! Creating indexes, comparing them with their document types, and migrating them under live writes.
//!
//! The calls are methods of [`Document`](crate::Document); this module holds their options and reports.

pub(crate) mod calls;
mod definition;
mod init;
mod live;
mod meta;
mod names;
mod place;
mod plan;
mod template;

pub use crate::mapping::diff::{Difference, Remedy};
pub use calls::Call;
pub(crate) use init::init;
#[doc(hidden)]
pub use init::init_for_test;
pub use plan::Plan;
pub(crate) use plan::plan;
