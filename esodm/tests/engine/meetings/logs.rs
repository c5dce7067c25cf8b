//! A type with computed index names, its source, and the runs that move one of its indexes.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use esodm::Result;
use esodm::http::Method;
use esodm::index::MigrationReport;
use esodm::prelude::*;
use esodm::sync::{Indexer, Source, SourceResult};
use serde::de::IgnoredAny;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, Document)]
#[es(index = "logs-*", index_with = |log| format!("logs-{}", log.place))]
pub struct Log {
    #[es(id)]
    pub id: i64,
    pub place: String,
    pub count: i64,
}

pub fn log(id: i64, place: &str, count: i64) -> Log {
    Log {
        id,
        place: place.to_owned(),
        count,
    }
}

/// The rows that the indexes should hold.
#[derive(Clone, Default)]
pub struct Table(Arc<Mutex<BTreeMap<i64, Log>>>);

impl Table {
    /// Ten documents in `logs-a`. Each is saved twice, so that its version tells it from a fresh copy.
    pub async fn seed(es: &Client) -> Result<Self> {
        let table = Self::default();
        Log::init(es).await?;
        for _ in 0..2 {
            Log::save_all(es, (0..10).map(|id| table.set(log(id, "a", 0)))).await?;
        }
        Ok(table)
    }

    pub fn set(&self, log: Log) -> Log {
        self.0.lock().unwrap().insert(log.id, log.clone());
        log
    }

    pub fn remove(&self, id: i64) -> i64 {
        self.0.lock().unwrap().remove(&id);
        id
    }

    pub fn rows(&self) -> Vec<Log> {
        self.0.lock().unwrap().values().cloned().collect()
    }

    pub fn indexer(&self) -> Indexer<Log> {
        Indexer::new(self.clone())
    }

    /// Checks that searches, reads by id and another client all find each row once, and nothing else.
    pub async fn assert_is_indexed(&self, es: &Client) -> Result<()> {
        let rows = self.rows();
        Log::refresh(es).await?;
        let by_id = Log::all().sort(Log::fields().id.asc());
        assert_eq!(by_id.fetch_all(es).await?, rows, "a search");
        let found = Log::get_many(es, rows.iter().map(|row| row.id)).await?;
        assert_eq!(Vec::from_iter(found.into_iter().flatten()), rows, "gets");
        assert_eq!(foreign_count(es).await?, rows.len(), "another client");
        Ok(())
    }

    /// Checks that a write passes without waiting, and that `prune` then leaves one index.
    pub async fn assert_is_settled(&self, es: &Client) -> Result<()> {
        let hasty = es.with_write_block_wait(std::time::Duration::ZERO);
        self.set(log(9, "a", 99)).save(&hasty).await?;
        assert_eq!(Log::index_status(&member(es)).await?.migration, None);
        Log::prune(es).await?;
        let left = indexes(es).await?;
        assert_eq!(left.len(), 1, "{left:?}");
        self.assert_is_indexed(es).await
    }
}

impl Source for Table {
    type Document = Log;

    async fn ids(&self, after: Option<&i64>, limit: usize) -> SourceResult<Vec<i64>> {
        let ids = self.rows().into_iter().map(|row| row.id);
        Ok(ids.filter(|id| Some(id) > after).take(limit).collect())
    }

    async fn load(&self, ids: &[i64]) -> SourceResult<Vec<Log>> {
        let rows = self.rows().into_iter();
        Ok(rows.filter(|row| ids.contains(&row.id)).collect())
    }
}

/// A way to move `logs-a` to another index.
#[derive(Clone, Copy, PartialEq)]
pub enum Run {
    /// From a plain index, which becomes an alias.
    FirstMigration,
    SecondMigration,
    Rollback,
}

impl Run {
    pub async fn prepare(self, es: &Client) -> Result<Table> {
        let table = Table::seed(es).await?;
        if self != Self::FirstMigration {
            Self::FirstMigration.start(es).await?;
            // A rollback copies only what has changed since.
            Log::save_all(es, (0..5).map(|id| table.set(log(id, "a", 1)))).await?;
        }
        Ok(table)
    }

    pub async fn start(self, es: &Client) -> Result<MigrationReport> {
        match self {
            Self::Rollback => Log::rollback(&member(es)).await,
            _ => Log::migrate(&member(es)).force().await,
        }
    }
}

pub fn member(es: &Client) -> Client {
    es.with_index::<Log>("logs-a")
}

/// The hits that a client without esodm gets from `logs-*`.
pub async fn foreign_count(es: &Client) -> Result<usize> {
    #[derive(Deserialize)]
    struct Hits<T> {
        hits: T,
    }
    let path = format!("/{}logs-*/_search?size=1000", es.prefix());
    let found: Hits<Hits<Vec<IgnoredAny>>> = es.request(Method::GET, path).await?.json()?;
    Ok(found.hits.hits.len())
}

/// All of the test's indexes, hidden ones too.
pub async fn indexes(es: &Client) -> Result<Vec<String>> {
    let path = format!("/{}*/_settings?expand_wildcards=all", es.prefix());
    let found: BTreeMap<String, IgnoredAny> = es.request(Method::GET, path).await?.json()?;
    Ok(found.into_keys().collect())
}

/// Sets or lifts a write block, as an operator would.
pub async fn set_block(es: &Client, index: &str, is_blocked: bool) -> Result<()> {
    let request = es.request(Method::PUT, format!("/{}{index}/_settings", es.prefix()));
    let body = format!(r#"{{"index.blocks.write":{is_blocked}}}"#);
    request.body(body).await.map(drop)
}
