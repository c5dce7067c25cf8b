//! Carrying a request to a node: which node, over which connection, in which encoding.

pub(super) mod connections;
pub(super) mod gzip;
pub(super) mod http_transport;
pub(super) mod pool;
pub(super) mod sniff;
pub(super) mod transport;
