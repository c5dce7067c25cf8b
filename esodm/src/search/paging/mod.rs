//! Reading more than one request gives: pages, cursors and streams.

mod backward;
pub(super) mod cursor;
pub(super) mod order;
pub(super) mod page;
pub(super) mod scan;
pub(super) mod snapshot;
pub(super) mod stream;
pub(super) mod token;
