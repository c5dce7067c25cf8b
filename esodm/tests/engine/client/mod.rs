//! The client: connections, retries, limits, where types live, and the admin calls.

mod admin;
#[cfg(feature = "aws")]
mod aws;
mod config;
mod connections;
mod detection;
mod limits;
mod nodes;
mod observing;
mod retries;
mod serverless;
pub mod stubs;
mod targets;
mod tls;
mod wire;
