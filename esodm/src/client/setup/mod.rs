//! Making a client: its settings, addresses, credentials and certificates.

pub(super) mod address;
#[cfg(feature = "aws")]
pub(super) mod aws;
pub(super) mod builder;
pub(super) mod config;
pub(super) mod credentials;
mod pinning;
pub(super) mod tls;
