//! What the example programs share: their data and their cluster.

pub mod judged;
#[cfg(any(test, doctest))]
mod manual;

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

    let json = quickstart::metadata().map_err(Error::external)?;
    let metadata: Metadata<T> = serde_json::from_slice(&json).map_err(Error::external)?;
    Ok(metadata.packages)
}
