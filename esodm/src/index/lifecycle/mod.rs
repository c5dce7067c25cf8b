//! Creating, updating, describing and deleting a type's indexes, where no new index is needed.

mod backfill;
pub(crate) mod erasure;
pub(crate) mod init;
pub(crate) mod maintain;
pub(crate) mod policy;
pub(crate) mod removal;
pub(crate) mod status;
pub(crate) mod update;
