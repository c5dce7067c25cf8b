//! The cluster and the data of the example programs, with the standard library alone.

// A program of your own calls `esodm_testkit::local_url`, which is this same code.
#[allow(dead_code)]
#[path = "../../../esodm-testkit/src/node/mod.rs"]
mod node;

use std::env;
use std::fmt;
use std::process::{Command, Stdio};

use node::keeper::{Hold, Keeper};
use node::launch::Launch;
use node::{Build, settings};

/// A failure, whose message says what to do.
pub struct Error(String);

type Result<T> = std::result::Result<T, Error>;

enum ErrorKind {
    Config,
    Connection,
    External,
    Timeout,
}

impl Error {
    fn new(_: ErrorKind, message: impl Into<String>) -> Self {
        Self(message.into())
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Error {}

/// The local node, which runs for at least as long as this value lives.
pub struct LocalNode(Hold);

impl LocalNode {
    /// Fetches and starts it if need be, unless `ESODM_URL` names a cluster.
    pub fn unless_one_is_named() -> Result<Option<Self>> {
        if settings::text("ESODM_URL")?.is_some() {
            return Ok(None);
        }
        let build = Build::from_env()?;
        let keeper = Keeper::named(&build.folder_name())?;
        let hold = keeper.hold(&Launch::for_tests(&build), settings::idle_time()?)?;
        Ok(Some(Self(hold)))
    }

    /// Where it listens.
    pub fn url(&self) -> &str {
        &self.0.url
    }
}

/// Cargo, in this workspace.
pub fn cargo() -> Command {
    let mut cargo = Command::new(env::var_os("CARGO").unwrap_or("cargo".into()));
    cargo.current_dir(env!("CARGO_MANIFEST_DIR"));
    // Cargo describes this package in them. Build scripts that saw them change would run again.
    let is_about_this = |name: &str| {
        ["CARGO_PKG_", "CARGO_MANIFEST_"]
            .iter()
            .any(|start| name.starts_with(start))
    };
    for (name, _) in env::vars_os().filter(|(name, _)| name.to_str().is_some_and(is_about_this)) {
        cargo.env_remove(name);
    }
    cargo
}

/// What `cargo metadata` says of this workspace's dependency tree, as JSON.
pub fn metadata() -> Result<Vec<u8>> {
    let arguments = [
        "metadata",
        "--format-version=1",
        "--filter-platform=host-tuple",
    ];
    match cargo().args(arguments).stderr(Stdio::inherit()).output() {
        Ok(output) if output.status.success() => Ok(output.stdout),
        Ok(_) => Err(Error("`cargo metadata` failed".to_owned())),
        Err(cause) => Err(Error(format!("cannot run `cargo metadata`: {cause}"))),
    }
}
