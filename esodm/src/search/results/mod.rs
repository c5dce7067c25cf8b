//! What a search answers, and how that is read.

pub(super) mod decoder;
pub(super) mod highlight;
pub(super) mod hit;
pub(super) mod hit_list;
mod hit_writes;
pub(super) mod hits;
pub(super) mod inner_hits;
mod marks;
pub(super) mod reply;
pub(super) mod result_set;
pub(super) mod suggestions;
