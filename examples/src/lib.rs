//! What the example programs share: their data and their cluster.

pub mod judged;
#[cfg(any(test, doctest))]
mod manual;

use std::process::Command;

use esodm::{Client, Error, Result};
use serde::Deserialize;
use serde::de::DeserializeOwned;

/// The cluster in `ESODM_URL`, or else a local node, which is started if need be.
pub async fn connect() -> Result<Client> {
    match std::env::var_os("ESODM_URL") {
        Some(_) => Client::from_env(),
        None => Client::new(esodm_testkit::local_url().await?),
    }
}

/// The packages of this workspace's dependency tree, as `cargo metadata` describes them.
pub fn packages<T: DeserializeOwned>() -> Result<Vec<T>> {
    #[derive(Deserialize)]
    struct Metadata<T> {
        packages: Vec<T>,
    }

    let output = Command::new(std::env::var_os("CARGO").unwrap_or("cargo".into()))
        .args([
            "metadata",
            "--format-version=1",
            "--filter-platform=host-tuple",
        ])
        .current_dir(env!("CARGO_MANIFEST_DIR"))
        .output()
        .map_err(|error| Error::external(format!("cannot run `cargo metadata`: {error}")))?;
    if !output.status.success() {
        let complaint = String::from_utf8_lossy(&output.stderr);
        return Err(Error::external(format!(
            "`cargo metadata` failed: {complaint}"
        )));
    }
    let metadata: Metadata<T> = serde_json::from_slice(&output.stdout).map_err(Error::external)?;
    Ok(metadata.packages)
}
