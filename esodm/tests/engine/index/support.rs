use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, Ordering};

use esodm::Result;
use esodm::http::Method;
use esodm::prelude::*;
use serde_json::{Value, json};

use crate::intercept::intercept;

/// An item before the migration that most tests run.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, Document)]
#[es(index = "items", settings(number_of_shards = 2))]
pub struct Old {
    #[es(id)]
    pub id: String,
    pub count: String,
}

/// The same item after it. Its mapping also takes what [`Old`] writes.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, Document)]
#[es(index = "items", settings(number_of_shards = 2))]
pub struct New {
    #[es(id)]
    pub id: String,
    pub count: i64,
}

pub type Contents = BTreeMap<String, i64>;

pub fn old(id: impl ToString, count: impl ToString) -> Old {
    Old {
        id: id.to_string(),
        count: count.to_string(),
    }
}

/// Makes the old index, with each of the first numbers as an id and a count.
pub async fn seed(es: &Client, documents: i64) -> Result<Contents> {
    Old::init(es).await?;
    Old::save_all(es, (0..documents).map(|n| old(n, n))).await?;
    Ok((0..documents).map(|n| (n.to_string(), n)).collect())
}

pub async fn contents(es: &Client) -> Result<Contents> {
    call(es, Method::POST, "items/_refresh", Value::Null).await?;
    let items = New::all().fetch_all(es).await?;
    let count = items.len();
    let contents: Contents = items
        .into_iter()
        .map(|item| (item.id, item.count))
        .collect();
    assert_eq!(contents.len(), count, "an id is stored twice");
    Ok(contents)
}

/// A request of another client. `path` starts with an index name, which gets the prefix.
pub async fn call(es: &Client, method: Method, path: &str, body: Value) -> Result<Value> {
    let request = es.request(method, format!("/{}{path}", es.prefix()));
    if body.is_null() {
        request
    } else {
        request.json(&body)
    }
    .await?
    .json()
}

pub async fn get(es: &Client, path: &str) -> Result<Value> {
    call(es, Method::GET, path, Value::Null).await
}

pub async fn put(es: &Client, path: &str, body: Value) -> Result<Value> {
    call(es, Method::PUT, path, body).await
}

/// The body that makes an index as [`Old`] would.
pub fn old_index() -> Value {
    json!({ "mappings": Old::mapping(), "settings": Old::settings() })
}

/// The indexes behind a name or pattern, hidden ones too, without the prefix.
pub async fn indexes(es: &Client, name: &str) -> Result<Vec<String>> {
    let found = get(es, &format!("{name}/_settings?expand_wildcards=all")).await?;
    let names = found.as_object().into_iter().flat_map(|found| found.keys());
    Ok(names
        .map(|name| name.replacen(&es.prefix(), "", 1))
        .collect())
}

/// The mapping and flat settings of the one index behind a name.
pub async fn definition(es: &Client, name: &str) -> Result<Value> {
    let found = get(es, &format!("{name}?flat_settings=true")).await?;
    Ok(found
        .as_object()
        .and_then(|found| found.values().next())
        .cloned()
        .unwrap_or_default())
}

/// A client that runs `work` on `es` before its first request whose path holds `part`.
pub fn before<Work>(
    es: &Client,
    part: &'static str,
    work: impl Fn(Client) -> Work + Send + Sync + 'static,
) -> Client
where
    Work: Future<Output = Result<()>> + Send + 'static,
{
    let (other, is_done) = (es.clone(), AtomicBool::new(false));
    intercept(es, move |request| {
        let is_due = request.uri().path().contains(part) && !is_done.swap(true, Ordering::SeqCst);
        let work = is_due.then(|| work(other.clone()));
        Box::pin(async {
            if let Some(work) = work {
                work.await.unwrap();
            }
        })
    })
}

/// Whether a request changes an index or an alias.
pub fn is_change(method: &str, path: &str) -> bool {
    let harmless = ["_search", "_pit", "_refresh", "_flush", "heartbeat"];
    method != "GET" && !harmless.iter().any(|part| path.contains(part))
}
