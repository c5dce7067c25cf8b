//! The truth, in SQLite. No write here mentions the index: triggers record each in the outbox.

use std::path::Path;

use esodm::sync::{Source, SourceResult, Trigger};
use sqlx::sqlite::{SqliteConnectOptions, SqliteJournalMode, SqliteRow};
use sqlx::{Row, SqliteConnection, SqlitePool};

use crate::Fallible;
use crate::package::{Package, labels};

const TABLES: &str = "
    CREATE TABLE IF NOT EXISTS packages (
        id INTEGER PRIMARY KEY,
        name TEXT NOT NULL,
        version TEXT NOT NULL,
        description TEXT NOT NULL DEFAULT '',
        license TEXT,
        repository TEXT,
        dependents INTEGER NOT NULL DEFAULT 0
    );
    CREATE TABLE IF NOT EXISTS labels (
        package_id INTEGER NOT NULL REFERENCES packages ON DELETE CASCADE,
        kind TEXT NOT NULL CHECK (kind IN ('keyword', 'category')),
        label TEXT NOT NULL,
        PRIMARY KEY (package_id, kind, label)
    );";

const LOAD: &str = "
    SELECT packages.*,
        json_group_array(label) FILTER (WHERE kind = 'keyword') AS keywords,
        json_group_array(label) FILTER (WHERE kind = 'category') AS categories
    FROM packages LEFT JOIN labels ON package_id = id
    WHERE id IN (SELECT value FROM json_each(?))
    GROUP BY id";

const WRITE: &str = "
    INSERT INTO packages (id, name, version, description, license, repository, dependents)
    VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7)
    ON CONFLICT (id) DO UPDATE
    SET name = ?2, version = ?3, description = ?4, license = ?5, repository = ?6";

/// A change to either table re-indexes its package.
pub fn triggers() -> [Trigger; 2] {
    [
        Trigger::new::<Package>("packages", "id"),
        Trigger::new::<Package>("labels", "package_id"),
    ]
}

#[derive(Clone)]
pub struct Database(SqlitePool);

impl Database {
    pub async fn open(path: &Path) -> sqlx::Result<Self> {
        let options = SqliteConnectOptions::new()
            .filename(path)
            .create_if_missing(true)
            .journal_mode(SqliteJournalMode::Wal);
        let pool = SqlitePool::connect_with(options).await?;
        sqlx::raw_sql(TABLES).execute(&pool).await?;
        Ok(Self(pool))
    }

    pub fn pool(&self) -> &SqlitePool {
        &self.0
    }

    pub async fn is_empty(&self) -> Fallible<bool> {
        Ok(self.ids(None, 1).await?.is_empty())
    }

    pub async fn get(&self, id: i64) -> Fallible<Option<Package>> {
        Ok(self.load(&[id]).await?.pop())
    }

    /// Inserts or updates the packages in one transaction.
    pub async fn save(&self, packages: &[Package]) -> Fallible<()> {
        let mut transaction = self.0.begin().await?;
        for package in packages {
            write(&mut transaction, package).await?;
        }
        Ok(transaction.commit().await?)
    }

    /// Writes a package, unless its row has changed since it was read as `old`.
    pub async fn replace(&self, old: &Package, new: &Package) -> Fallible<bool> {
        let mut transaction = self.0.begin_with("BEGIN IMMEDIATE").await?;
        let row = sqlx::query(LOAD).bind(format!("[{}]", old.id));
        let now = row.fetch_optional(&mut *transaction).await?;
        if now.as_ref().map(read).transpose()?.as_ref() != Some(old) {
            return Ok(false);
        }
        write(&mut transaction, new).await?;
        transaction.commit().await?;
        Ok(true)
    }
}

impl Source for Database {
    type Document = Package;

    async fn ids(&self, after: Option<&i64>, limit: usize) -> SourceResult<Vec<i64>> {
        let page = sqlx::query_scalar("SELECT id FROM packages WHERE id > ? ORDER BY id LIMIT ?")
            .bind(after.copied().unwrap_or(i64::MIN))
            .bind(i64::try_from(limit)?);
        Ok(page.fetch_all(&self.0).await?)
    }

    async fn load(&self, ids: &[i64]) -> SourceResult<Vec<Package>> {
        let rows = sqlx::query(LOAD).bind(serde_json::to_string(ids)?);
        rows.fetch_all(&self.0).await?.iter().map(read).collect()
    }
}

fn read(row: &SqliteRow) -> Fallible<Package> {
    let list = |column: &str| -> Fallible<Vec<String>> {
        Ok(labels(serde_json::from_str::<Vec<String>>(
            row.try_get(column)?,
        )?))
    };
    Ok(Package {
        id: row.try_get("id")?,
        name: row.try_get("name")?,
        version: row.try_get("version")?,
        description: row.try_get("description")?,
        license: row.try_get("license")?,
        repository: row.try_get("repository")?,
        keywords: list("keywords")?,
        categories: list("categories")?,
        dependents: row.try_get("dependents")?,
    })
}

async fn write(connection: &mut SqliteConnection, package: &Package) -> sqlx::Result<()> {
    sqlx::query(WRITE)
        .bind(package.id)
        .bind(&package.name)
        .bind(&package.version)
        .bind(&package.description)
        .bind(&package.license)
        .bind(&package.repository)
        .bind(package.dependents)
        .execute(&mut *connection)
        .await?;
    sqlx::query("DELETE FROM labels WHERE package_id = ?")
        .bind(package.id)
        .execute(&mut *connection)
        .await?;
    for (kind, list) in [
        ("keyword", &package.keywords),
        ("category", &package.categories),
    ] {
        for label in list {
            sqlx::query("INSERT INTO labels VALUES (?, ?, ?)")
                .bind(package.id)
                .bind(kind)
                .bind(label)
                .execute(&mut *connection)
                .await?;
        }
    }
    Ok(())
}
