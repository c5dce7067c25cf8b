//! Creating, updating, describing and deleting a type's indexes, where no new index is needed.

mod backfill;
pub(crate) mod init;
pub(crate) mod removal;
pub(crate) mod status;
