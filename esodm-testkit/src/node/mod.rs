//! Fetches, starts and holds a local node.
//!
//! The quickstart compiles this folder too, so that the node is fetched while esodm is being built.
//! So it uses the standard library alone, and takes its error type from the crate's root.

mod builds;
mod container;
pub(crate) mod digest;
pub(crate) mod host;
mod install;
mod jdk;
pub(crate) mod keeper;
pub(crate) mod launch;
mod maven;
mod prerequisites;
pub(crate) mod security_files;
pub(crate) mod settings;

pub use builds::Build;

use crate::{Error, ErrorKind, Result};
