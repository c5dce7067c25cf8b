//! The outbox's tables and triggers.

use std::path::Path;

use esodm::sync::{Source, SourceResult, Trigger};
use sqlx::sqlite::SqliteConnectOptions;
use sqlx::{PgPool, SqlitePool};

use crate::Result;
use crate::models::{Book, book};

/// Lists no book, but loads any except `unreadable`. Shelf `n` holds book `100 + n`.
struct Books {
    unreadable: Option<i64>,
}

impl Source for Books {
    type Document = Book;

    async fn ids(&self, _: Option<&i64>, _: usize) -> SourceResult<Vec<i64>> {
        Ok(Vec::new())
    }

    async fn load(&self, ids: &[i64]) -> SourceResult<Vec<Book>> {
        let load = |&id| match self.unreadable == Some(id) {
            true => Err("a bad row".into()),
            false => Ok(book(id)),
        };
        ids.iter().map(load).collect()
    }

    async fn related(&self, relation: &str, keys: &[String]) -> SourceResult<Vec<i64>> {
        assert_eq!(relation, "shelf");
        keys.iter()
            .map(|key| Ok(100 + key.parse::<i64>()?))
            .collect()
    }
}

fn triggers() -> [Trigger; 2] {
    [
        Trigger::new::<Book>("books", "id").columns(["price"]),
        Trigger::related::<Book>("shelf", "shelves", "id"),
    ]
}

pub async fn open_sqlite(folder: &Path) -> Result<SqlitePool> {
    let options = SqliteConnectOptions::new().filename(folder.join("shop.db"));
    Ok(SqlitePool::connect_with(options.create_if_missing(true)).await?)
}

pub async fn open_postgres() -> Result<PgPool> {
    Ok(PgPool::connect(&std::env::var("ESODM_TEST_POSTGRES_URL")?).await?)
}

macro_rules! on_each_database {
    ($($module:ident: $pool:ty),*) => {$(
        pub mod $module {
            use esodm::prelude::*;
            use esodm::sync::{Indexer, Outbox};

            use super::*;
            use crate::models::stored_books;

            async fn run(pool: &$pool, sql: &'static str) -> Result {
                sqlx::raw_sql(sql).execute(pool).await?;
                Ok(())
            }

            pub async fn write(es: &Client, pool: $pool) -> Result {
                Book::init(es).await?;
                let outbox = Outbox::init(&pool).await?;
                run(&pool, "CREATE TABLE books (id BIGINT PRIMARY KEY, price BIGINT, views BIGINT)").await?;
                run(&pool, "CREATE TABLE shelves (id BIGINT PRIMARY KEY)").await?;
                for trigger in triggers() {
                    outbox.install(&trigger).await?;
                }
                run(&pool, "INSERT INTO books (id) VALUES (13)").await?;
                let relay = outbox.relay(es).follow(&Indexer::new(Books { unreadable: Some(13) }));
                assert_eq!(relay.max_attempts(1).drain().await?.set_aside, 1);

                run(&pool, "INSERT INTO books (id) VALUES (1), (2); INSERT INTO shelves VALUES (1)").await?;
                let mut transaction = pool.begin().await?;
                outbox.record::<Book>(&mut transaction, 3).await?;
                outbox.record_related::<Book>(&mut transaction, "shelf", 2).await?;
                transaction.commit().await?;
                Ok(outbox.pause().await?)
            }

            pub async fn read(es: &Client, pool: $pool) -> Result {
                let outbox = Outbox::init(&pool).await?;
                let status = outbox.status().await?;
                assert_eq!((status.is_paused, status.pending, status.set_aside), (true, 5, 1));
                let aside = outbox.set_aside(9).await?.remove(0);
                assert_eq!((&*aside.document, &*aside.key, aside.attempts), ("books", "13", 1));

                // The triggers fire as they are, and installing them again does not double them.
                run(&pool, "INSERT INTO books (id) VALUES (4); UPDATE books SET views = 1").await?;
                for trigger in triggers() {
                    outbox.install(&trigger).await?;
                }
                run(&pool, "INSERT INTO books (id) VALUES (5)").await?;
                assert_eq!(outbox.status().await?.pending, 7);

                outbox.resume().await?;
                outbox.retry_set_aside().await?;
                outbox.relay(es).follow(&Indexer::new(Books { unreadable: None })).drain().await?;
                assert_eq!(stored_books(es).await?, [1, 2, 3, 4, 5, 13, 101, 102].map(book));

                for trigger in triggers() {
                    outbox.uninstall(&trigger).await?;
                }
                run(&pool, "DELETE FROM books; DELETE FROM shelves").await?;
                assert_eq!(outbox.status().await?.pending, 0);
                Book::drop_index(es).await?;
                Ok(())
            }
        }
    )*};
}

on_each_database!(sqlite: SqlitePool, postgres: PgPool);
