//! What generated code and the testkit need. Not part of the public API.

pub use crate::client::harness::{
    FirstUseFuture, mirror, mirror_routes, on_first_use, scripted, with_namespace, wrap_transport,
};
pub use crate::client::print::curl;
#[cfg(feature = "cli")]
pub use crate::files::{
    Conventions, FieldKind, FieldRole, InferredField, Input, Profile, documents, loose_name,
};
pub use crate::fingerprint::fingerprint;
pub use crate::model::mapping::{Naming, Schema};
pub use crate::records::{Record, Records, in_context};

mod example;
pub mod generated;
pub use crate::index::lifecycle::init::init_for_test as init;
