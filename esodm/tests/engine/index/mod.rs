//! Init, plan, migrate and the calls around them.

mod dialects;
mod init;
mod interruptions;
mod live_writes;
mod migrate;
mod modes;
mod other_aliases;
mod plan;
mod rollback;
pub mod support;
mod templates;
