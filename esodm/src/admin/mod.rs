//! Managing a cluster: health, nodes, indexes, aliases, templates, repositories, stored scripts and tasks.
//!
//! Everything starts from a method of [`Client`], such as [`Client::health`] or [`Client::index`].
//!
//! ```no_run
//! # async fn demo(es: esodm::Client) -> esodm::Result<()> {
//! es.health().wait_for_status(esodm::admin::HealthStatus::Yellow).await?;
//! println!("{} bytes", es.index("books").stats().await?.total.size_in_bytes);
//! # Ok(()) }
//! ```

mod aliases;
mod analyze;
pub(crate) mod calls;
mod cat;
mod cluster;
mod explain;
mod index;
mod nodes;
mod repositories;
mod scripts;
mod settings;
mod stats;
mod tasks;
mod templates;

use serde::Deserialize;

pub(crate) use aliases::AliasChange;
pub use aliases::{Alias, UpdateAliases};
pub use analyze::{Analyze, Token};
pub use cat::{AliasRow, Cat, IndexRow, NodeRow, ShardRow, ThreadPoolRow};
pub use cluster::{ClusterInfo, Health, HealthCheck, HealthStatus};
pub use explain::{Explain, Explained, Explanation, QueryValidity};
pub use index::{ForceMerge, IndexAdmin};
pub use nodes::{NodeStats, ThreadPoolStats};
pub use repositories::Repository;
pub use scripts::{ScriptSource, StoredScript};
pub use settings::Settings;
pub use stats::{IndexStats, ShardTotals};
pub use tasks::{Task, TaskInfo, TaskStatus};
pub use templates::Template;

use crate::client::{IndexName, Request, Response, ServerError};
use crate::{Client, Error, ErrorKind, Result};

/// The parts of a 200 reply that can still say that the change is incomplete.
#[derive(Deserialize)]
struct Completeness {
    acknowledged: Option<bool>,
    #[serde(rename = "_shards")]
    shards: Option<Shards>,
}

#[derive(Deserialize)]
struct Shards {
    failed: u32,
    #[serde(default)]
    failures: Vec<ShardFailure>,
}

#[derive(Deserialize)]
struct ShardFailure {
    reason: Option<ServerError>,
}

/// Sends a request that must hold on every node and shard.
pub(crate) async fn send_complete(es: &Client, request: Request) -> Result<Response> {
    complete(es.send(request).await?)
}

/// The reply, if it holds for every node and shard.
pub(crate) fn complete(response: Response) -> Result<Response> {
    let outcome: Completeness = response.read()?;
    if outcome.acknowledged == Some(false) {
        let message = "not every node acknowledged the change in time; it may still take effect, so read it back";
        return Err(Error::new(ErrorKind::OutcomeUnknown, message));
    }
    let Some(shards) = outcome.shards.filter(|shards| shards.failed > 0) else {
        return Ok(response);
    };
    let summary = format!("{} shards failed", shards.failed);
    Err(
        match shards
            .failures
            .into_iter()
            .find_map(|failure| failure.reason)
        {
            Some(first) => first
                .into_error(None)
                .context(summary)
                .with_kind(ErrorKind::PartialResults),
            None => Error::new(ErrorKind::PartialResults, summary),
        },
    )
}

/// Makes every acknowledged write visible on every copy of every shard, or fails.
pub(crate) async fn refresh(es: &Client, index: &IndexName) -> Result<()> {
    es.known_engine()
        .map_or(Ok(()), crate::Engine::require_refresh)?;
    let request = Request::post("indices.refresh")
        .index(index)
        .path("_refresh");
    send_complete(es, request.repeatable(true)).await.map(drop)
}

/// Deletes a resource and says whether it existed.
async fn remove(es: &Client, request: Request) -> Result<bool> {
    Ok(if_found(send_complete(es, request.removing_indexes()).await)?.is_some())
}

/// `None` where the index or other resource does not exist.
pub(crate) fn if_found<T>(outcome: Result<T>) -> Result<Option<T>> {
    match outcome {
        Err(error) if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::IndexNotFound) => {
            Ok(None)
        }
        outcome => outcome.map(Some),
    }
}

/// A name from the engine as this client's methods take it.
fn without_prefix(es: &Client, name: &str) -> String {
    name.strip_prefix(&es.prefix()).unwrap_or(name).to_owned()
}
