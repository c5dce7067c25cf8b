//! The database that `sync`, `repair`, `rebuild` and the relay follow: the model's rows.

use std::collections::BTreeSet;
use std::marker::PhantomData;
use std::sync::Arc;

use esodm::sync::{Indexer, Outbox, Source, SourceResult};
use esodm::{Error, Result};
use sqlx::SqlitePool;
use sqlx::sqlite::{SqliteConnectOptions, SqliteJournalMode, SqliteSynchronous};

use crate::checks::Checker;
use crate::documents::Row;
use crate::kinds::neighbour;

struct Rows<D>(Arc<Checker>, PhantomData<D>);

pub fn indexer<D: Row>(checker: &Arc<Checker>) -> Indexer<D> {
    Indexer::new(Rows(checker.clone(), PhantomData))
}

impl<D: Row> Source for Rows<D> {
    type Document = D;

    async fn ids(&self, after: Option<&String>, limit: usize) -> SourceResult<Vec<String>> {
        let model = self.0.model();
        let ours = model.ids().into_iter().filter(|id| model.row(id).is_some());
        let theirs = self.0.neighbours.iter().map(|id| id.to_string());
        let ids = BTreeSet::from_iter(ours.chain(theirs)).into_iter();
        let ids = ids.filter(|id| Some(id) > after);
        Ok(ids.take(limit).collect())
    }

    async fn load(&self, ids: &[String]) -> SourceResult<Vec<D>> {
        let model = self.0.model();
        let document = |id: &String| Some(D::new(id, &model.row(id)?));
        let theirs = ids
            .iter()
            .filter(|id| self.0.neighbours.contains(&id.as_str()));
        let theirs = theirs.map(|id| neighbour(id));
        Ok(ids.iter().filter_map(document).chain(theirs).collect())
    }
}

/// An outbox in a SQLite file of its own.
pub struct Queue {
    pool: SqlitePool,
    pub outbox: Outbox,
    _directory: tempfile::TempDir,
}

impl Queue {
    pub async fn open() -> Result<Self> {
        let directory = tempfile::tempdir().map_err(Error::external)?;
        let options = SqliteConnectOptions::new()
            .filename(directory.path().join("outbox.db"))
            .create_if_missing(true)
            .journal_mode(SqliteJournalMode::Wal)
            .synchronous(SqliteSynchronous::Off);
        let pool = SqlitePool::connect_with(options).await;
        let pool = pool.map_err(Error::external)?;
        Ok(Self {
            outbox: Outbox::init(&pool).await?,
            pool,
            _directory: directory,
        })
    }

    pub async fn record<D: Row>(&self, ids: &[String]) -> Result<()> {
        let mut transaction = self.pool.begin().await.map_err(Error::external)?;
        self.outbox.record_all::<D>(&mut transaction, ids).await?;
        transaction.commit().await.map_err(Error::external)
    }
}
