//! Taking, listing and restoring snapshots.

use std::time::Duration;

use serde::{Deserialize, Serialize};
use serde_json::json;

use crate::client::{IndexName, Request, backoff};
use crate::model::mapping::diff::Object;
use crate::{Client, Error, ErrorKind, Result};

/// A snapshot as its repository lists it.
#[derive(Deserialize)]
pub(crate) struct StoredSnapshot {
    pub(crate) snapshot: String,
    pub(crate) state: String,
    #[serde(default)]
    pub(crate) indices: Vec<String>,
    #[serde(default)]
    pub(crate) start_time_in_millis: i64,
    pub(crate) metadata: Option<Object>,
}

fn at(request: Request, repository: &str, name: &str) -> Request {
    request.path("_snapshot").segment(repository).segment(name)
}

/// The one of this name, or else all.
pub(crate) async fn list(
    es: &Client,
    repository: &str,
    name: Option<&str>,
) -> Result<Vec<StoredSnapshot>> {
    #[derive(Deserialize)]
    struct Listing {
        snapshots: Vec<StoredSnapshot>,
    }
    let request = Request::get("snapshot.get")
        .path("_snapshot")
        .segment(repository);
    let request = match name {
        Some(name) => request.segment(name),
        None => request.path("_all"),
    };
    Ok(es.send(request).await?.read::<Listing>()?.snapshots)
}

/// Starts one and waits for its end, in short requests that no proxy cuts off.
pub(crate) async fn take(
    es: &Client,
    repository: &str,
    name: &str,
    indexes: &[&str],
    metadata: &impl Serialize,
) -> Result<StoredSnapshot> {
    let body = json!({ "indices": indexes, "include_global_state": false, "metadata": metadata });
    let request = at(Request::put("snapshot.create"), repository, name).json(&body);
    match es.send(request.repeatable(true).write()).await {
        // The attempt whose reply was lost has taken the name.
        Err(error) if error.follows_lost_attempt() && error.status() == Some(400) => {}
        outcome => _ = outcome?,
    }
    let mut looks = 0;
    loop {
        match list(es, repository, Some(name)).await?.pop() {
            Some(found) if found.state == "SUCCESS" => return Ok(found),
            Some(found) if found.state == "IN_PROGRESS" => looks += 1,
            found => {
                let state = found.map_or("deleted".to_owned(), |found| found.state.to_lowercase());
                let message = format!(
                    "the snapshot {name:?} ended as {state}; look at the cluster's health, and take another"
                );
                return Err(Error::new(ErrorKind::PartialResults, message));
            }
        }
        tokio::time::sleep(backoff(
            looks,
            Duration::from_millis(10),
            Duration::from_secs(5),
        ))
        .await;
    }
}

/// Restores these indexes or streams with their aliases, or one of them bare under another name.
pub(crate) async fn restore(
    es: &Client,
    repository: &str,
    name: &str,
    indexes: &[String],
    renamed: Option<&IndexName>,
    settings: Object,
) -> Result<()> {
    #[derive(Deserialize)]
    struct Restored {
        snapshot: Summary,
    }
    #[derive(Deserialize)]
    struct Summary {
        shards: Shards,
    }
    #[derive(Deserialize)]
    struct Shards {
        failed: u32,
    }
    let mut body = json!({
        "indices": indexes, "include_global_state": false, "include_aliases": renamed.is_none(), "index_settings": settings,
    });
    if let Some(renamed) = renamed {
        body["rename_pattern"] = "^.+$".into();
        // `$` would start a group's number.
        body["rename_replacement"] = renamed.as_str().replace('$', "\\$").into();
    }
    let request = at(Request::post("snapshot.restore"), repository, name).path("_restore");
    let request = request
        .param("wait_for_completion", true)
        .timeout(Duration::MAX);
    match es
        .send(request.json(&body).write())
        .await?
        .read::<Restored>()?
        .snapshot
        .shards
        .failed
    {
        0 => Ok(()),
        failed => Err(Error::new(
            ErrorKind::PartialResults,
            format!("{failed} shards could not be restored"),
        )),
    }
}
