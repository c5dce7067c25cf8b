//! A database of its own for each test.

use esodm::sync::{Indexer, Outbox, Relay, Source, SourceResult, Trigger};
use esodm::{Client, Result};
use sqlx::postgres::PgConnectOptions;
use sqlx::sqlite::{SqliteConnectOptions, SqliteJournalMode, SqliteSynchronous};
use sqlx::{AssertSqlSafe, PgPool, SqlitePool};

use super::{Gate, Product};

#[derive(Clone)]
pub enum Pool {
    Sqlite(SqlitePool),
    Postgres(PgPool),
    #[cfg(feature = "sqlx-mysql")]
    MySql(sqlx::MySqlPool),
}

impl Pool {
    /// A new database on the server in `ESODM_TEST_MYSQL_URL`, if that is set.
    async fn of_mysql() -> Option<Self> {
        #[cfg(feature = "sqlx-mysql")]
        if let Ok(url) = std::env::var("ESODM_TEST_MYSQL_URL") {
            let name = format!("test_{}", esodm::uuid::Uuid::new_v4().simple());
            let options: sqlx::mysql::MySqlConnectOptions = url.parse().unwrap();
            let server = sqlx::MySqlPool::connect_with(options.clone())
                .await
                .unwrap();
            let create = format!("CREATE DATABASE {name} CHARACTER SET utf8mb4");
            sqlx::raw_sql(AssertSqlSafe(create))
                .execute(&server)
                .await
                .unwrap();
            let pool = sqlx::MySqlPool::connect_with(options.database(&name)).await;
            return Some(Self::MySql(pool.unwrap()));
        }
        None
    }

    pub fn is_mysql(&self) -> bool {
        !matches!(self, Self::Sqlite(_) | Self::Postgres(_))
    }
}

macro_rules! on {
    ($pool:expr, |$name:ident| $body:expr) => {
        match $pool {
            $crate::sync::database::Pool::Sqlite($name) => $body,
            $crate::sync::database::Pool::Postgres($name) => $body,
            #[cfg(feature = "sqlx-mysql")]
            $crate::sync::database::Pool::MySql($name) => $body,
        }
    };
}
pub(super) use on;

pub struct Shop {
    pub pool: Pool,
    pub outbox: Outbox,
    pub products: Indexer<Product>,
    pub gate: Gate,
    _directory: tempfile::TempDir,
}

impl Shop {
    pub async fn open() -> Result<Self> {
        let directory = tempfile::tempdir().unwrap();
        let pool = if let Ok(url) = std::env::var("ESODM_TEST_POSTGRES_URL") {
            let schema = format!("test_{}", esodm::uuid::Uuid::new_v4().simple());
            let options = url
                .parse::<PgConnectOptions>()
                .unwrap()
                .options([("search_path", &schema)]);
            let pool = PgPool::connect_with(options).await.unwrap();
            sqlx::raw_sql(AssertSqlSafe(format!("CREATE SCHEMA {schema}")))
                .execute(&pool)
                .await
                .unwrap();
            Pool::Postgres(pool)
        } else if let Some(pool) = Pool::of_mysql().await {
            pool
        } else {
            let options = SqliteConnectOptions::new()
                .filename(directory.path().join("shop.db"))
                .create_if_missing(true);
            let options = options
                .journal_mode(SqliteJournalMode::Wal)
                .synchronous(SqliteSynchronous::Off);
            Pool::Sqlite(SqlitePool::connect_with(options).await.unwrap())
        };
        let (outbox, _) = on!(&pool, |pool| tokio::try_join!(
            Outbox::init(pool),
            Outbox::init(pool)
        )?);
        let gate = Gate::default();
        let products = Indexer::new(Products(pool.clone(), gate.clone()));
        let shop = Self {
            pool,
            outbox,
            products,
            gate,
            _directory: directory,
        };
        shop.run(
            "CREATE TABLE makers (id BIGINT PRIMARY KEY, name TEXT);
             CREATE TABLE products (id BIGINT PRIMARY KEY, name TEXT, maker_id BIGINT, views BIGINT);
             INSERT INTO makers VALUES (0, 'zero'), (1, 'one'), (2, 'two')",
        )
        .await;
        shop.outbox.install(&Self::trigger()).await?;
        shop.outbox
            .install(&Trigger::related::<Product>("maker", "makers", "id"))
            .await?;
        Ok(shop)
    }

    pub fn trigger() -> Trigger {
        Trigger::new::<Product>("products", "id").columns(["name", "maker_id"])
    }

    pub async fn run(&self, sql: &str) {
        on!(&self.pool, |pool| _ = sqlx::raw_sql(AssertSqlSafe(sql))
            .execute(pool)
            .await
            .unwrap());
    }

    pub fn relay(&self, es: &Client) -> Relay {
        self.outbox.relay(es).follow(&self.products)
    }

    pub async fn pending(&self) -> Result<u64> {
        Ok(self.outbox.status().await?.pending)
    }
}

pub(super) struct Products(pub Pool, pub Gate);

impl Products {
    async fn select_ids(&self, rest: String) -> SourceResult<Vec<i64>> {
        let sql = AssertSqlSafe(format!("SELECT id FROM products WHERE {rest}"));
        Ok(on!(&self.0, |pool| sqlx::query_scalar(sql)
            .fetch_all(pool)
            .await?))
    }
}

impl Source for Products {
    type Document = Product;

    async fn ids(&self, after: Option<&i64>, limit: usize) -> SourceResult<Vec<i64>> {
        self.select_ids(format!(
            "id > {} ORDER BY id LIMIT {limit}",
            after.unwrap_or(&-1)
        ))
        .await
    }

    async fn load(&self, ids: &[i64]) -> SourceResult<Vec<Product>> {
        let sql = AssertSqlSafe(format!(
            "SELECT p.id, p.name, m.name FROM products p LEFT JOIN makers m ON m.id = p.maker_id WHERE p.id IN ({})",
            Vec::from_iter(ids.iter().map(i64::to_string)).join(", ")
        ));
        let rows: Vec<(i64, String, Option<String>)> =
            on!(&self.0, |pool| sqlx::query_as(sql).fetch_all(pool).await?);
        self.1.pass().await;
        Ok(rows
            .into_iter()
            .map(|(id, name, maker)| Product { id, name, maker })
            .collect())
    }

    async fn related(&self, _: &str, keys: &[String]) -> SourceResult<Vec<i64>> {
        keys.iter()
            .try_for_each(|key| key.parse::<i64>().map(drop))?;
        self.select_ids(format!("maker_id IN ({})", keys.join(", ")))
            .await
    }
}
