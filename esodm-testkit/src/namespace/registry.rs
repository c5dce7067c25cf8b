//! The record that a shared cluster keeps, for runs whose machine is gone.
//!
//! Each run, and each shared data set, has an entry under its prefix that expires unless renewed.

use std::sync::Arc;
use std::thread;
use std::time::Duration;

use esodm::{Client, Result};
use http::Method;
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::{RUN, erase, now};
use crate::admin::{call, create, encode, found, send};
use crate::cluster::Cluster;

const INDEX: &str = "/esodm-testkit-leases-v1";
const RENEWAL: Duration = Duration::from_secs(60);
/// Longer than kept indexes stay, and than any two machines' clocks should differ.
const RUN_LIFE: Duration = Duration::from_secs(2 * 3600);

#[derive(Serialize)]
struct Entry {
    expires: u64,
}

#[derive(Deserialize)]
struct Hits<T> {
    hits: T,
}

#[derive(Deserialize)]
struct Expired {
    #[serde(rename = "_id")]
    prefix: String,
}

/// Clears what has expired, and keeps this run on record for as long as the process lives.
pub(crate) async fn join(cluster: &Arc<Cluster>) -> Result<()> {
    let es = cluster.client()?;
    if found(call(&es, Method::HEAD, INDEX).await)?.is_none() {
        let definition = json!({
            "settings": {"number_of_shards": 1, "auto_expand_replicas": "0-1"},
            "mappings": {"dynamic": false, "properties": {"expires": {"type": "long"}}},
        });
        create(&es, INDEX, &definition).await?;
    }
    // The write waits for a new index's shard, which the search would not.
    renew(&es, &RUN, RUN_LIFE).await?;
    if let Err(error) = clear_expired(&es).await {
        crate::node::settings::announce(format_args!(
            "cannot clear the indexes of expired runs: {error}"
        ));
    }
    let cluster = cluster.clone();
    thread::spawn(move || {
        loop {
            thread::sleep(RENEWAL);
            // The next turn tries again, long before the entry expires.
            let _ =
                crate::runner::block_on(async { renew(&cluster.client()?, &RUN, RUN_LIFE).await });
        }
    });
    Ok(())
}

pub(crate) async fn renew(es: &Client, prefix: &str, life: Duration) -> Result<()> {
    let entry = Entry {
        expires: now() + life.as_secs(),
    };
    send(es, Method::PUT, &entry_path(prefix), &entry)
        .await
        .map(drop)
}

async fn clear_expired(es: &Client) -> Result<()> {
    let search =
        json!({"size": 1000, "_source": false, "query": {"range": {"expires": {"lt": now()}}}});
    let reply = send(es, Method::POST, &format!("{INDEX}/_search"), &search).await?;
    let expired: Hits<Hits<Vec<Expired>>> = reply.json()?;
    let prefixes: Vec<String> = expired
        .hits
        .hits
        .into_iter()
        .map(|entry| entry.prefix)
        .collect();
    if !prefixes.is_empty() {
        erase::erase(es, &prefixes).await?;
    }
    for prefix in &prefixes {
        found(call(es, Method::DELETE, &entry_path(prefix)).await)?;
    }
    Ok(())
}

fn entry_path(prefix: &str) -> String {
    format!("{INDEX}/_doc/{}", encode(prefix))
}
