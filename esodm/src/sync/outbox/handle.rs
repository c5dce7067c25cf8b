//! Recording changes, and looking after what is recorded.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use serde::Serialize;
use sqlx::{Pool, Transaction};

use super::database::{Cells, Statement, Store};
use super::feeds::{self, Feeds, type_name};
use super::flavor::By;
use super::queue::recording;
use super::tables;
use super::trigger::check_relation;
use super::{Database, Relay, Trigger};
use crate::client::check_id;
use crate::model::mapping::{Model, Schema};
use crate::sync::indexer::id_text;
use crate::{Arg, Client, Error, Result};

/// A table of the rows that changed, in SQLite, PostgreSQL, MySQL or MariaDB. It is cheap to clone.
///
/// An entry commits or rolls back with its change, and stays until a [`Relay`] has carried it over.
/// It names the row and holds none of its data.
///
/// ```no_run
/// # use esodm::prelude::*;
/// # #[derive(Serialize, Deserialize, Document)]
/// # #[es(index = "products")]
/// # struct Product { #[es(id)] id: i64 }
/// use esodm::sync::{Indexer, Outbox, Trigger};
///
/// # async fn demo(es: Client, pool: sqlx::SqlitePool, products: Indexer<Product>) -> esodm::Result<()> {
/// let outbox = Outbox::init(&pool).await?;
/// outbox.install(&Trigger::new::<Product>("products", "id")).await?;
/// tokio::spawn(outbox.relay(&es).follow(&products).run());
/// # Ok(()) }
/// ```
#[derive(Clone)]
pub struct Outbox {
    pub(super) store: Arc<dyn Store>,
    pub(super) feeds: Feeds,
}

impl Outbox {
    /// Creates the outbox's tables if they are missing. It is idempotent and safe to race.
    ///
    /// # Errors
    /// [`External`](crate::ErrorKind::External) if the database fails.
    /// [`Unsupported`](crate::ErrorKind::Unsupported) if the tables have a format that this release does not
    /// know, or `esodm_outbox_state` has lost its row.
    ///
    /// # Example
    /// ```
    /// use esodm::sync::Outbox;
    ///
    /// # async fn demo() -> Result<(), Box<dyn std::error::Error>> {
    /// let pool = sqlx::SqlitePool::connect("sqlite://shop.db").await?;
    /// let outbox = Outbox::init(&pool).await?;
    /// # Ok(()) }
    /// ```
    pub async fn init(pool: &Pool<impl Database>) -> Result<Self> {
        let store: Arc<dyn Store> = Arc::new(pool.clone());
        tables::create(&*store)
            .await
            .map_err(|error| error.context("cannot init the outbox"))?;
        Ok(Self {
            store,
            feeds: Feeds::main(),
        })
    }

    /// A handle whose triggers and records also serve these feeds. A feed is a further reader of the same
    /// changes, such as another cluster, and has entries of its own.
    ///
    /// # Errors
    /// [`Validation`](crate::ErrorKind::Validation) unless each name is 1 to 64 small letters, digits, `-` and `_`.
    pub fn with_feeds(&self, names: impl IntoIterator<Item = impl AsRef<str>>) -> Result<Self> {
        let mut outbox = self.clone();
        for name in names {
            outbox.feeds = outbox.feeds.and(&Feeds::only(name.as_ref())?);
        }
        Ok(outbox)
    }

    /// A handle of that feed alone, for its relay, its status and its triggers.
    ///
    /// # Errors
    /// [`Validation`](crate::ErrorKind::Validation) unless the name is 1 to 64 small letters, digits, `-` and
    /// `_`.
    pub fn feed(&self, name: &str) -> Result<Self> {
        Ok(Self {
            store: self.store.clone(),
            feeds: Feeds::only(name)?,
        })
    }

    /// What a change of a `D` is filed under, once for each feed. A program whose transaction is of another
    /// library, or of another sqlx, records it with `INSERT INTO esodm_outbox (document, row_key) VALUES (…)` for each.
    pub fn documents<D: Model>(&self) -> Vec<String> {
        self.feeds.documents(type_name(D::__schema()))
    }

    /// Creates the trigger, or replaces the one for the same table, key column, type and relation.
    ///
    /// # Errors
    /// [`Validation`](crate::ErrorKind::Validation) for a table or column that does not exist, and
    /// [`External`](crate::ErrorKind::External) if the database fails.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// use esodm::sync::Trigger;
    ///
    /// # async fn demo(outbox: esodm::sync::Outbox) -> esodm::Result<()> {
    /// outbox.install(&Trigger::new::<Book>("books", "isbn")).await?;
    /// outbox.install(&Trigger::related::<Book>("author", "authors", "id")).await?;
    /// # Ok(()) }
    /// ```
    pub async fn install(&self, trigger: &Trigger) -> Result<()> {
        for trigger in trigger.of_feeds(&self.feeds) {
            trigger.install(&*self.store).await?;
        }
        Ok(())
    }

    /// Removes the trigger, if it is installed.
    ///
    /// # Errors
    /// [`External`](crate::ErrorKind::External) if the database fails.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// use esodm::sync::Trigger;
    ///
    /// # async fn demo(outbox: esodm::sync::Outbox) -> esodm::Result<()> {
    /// // Do this before the table is renamed or dropped.
    /// outbox.uninstall(&Trigger::new::<Book>("books", "isbn")).await?;
    /// # Ok(()) }
    /// ```
    pub async fn uninstall(&self, trigger: &Trigger) -> Result<()> {
        for trigger in trigger.of_feeds(&self.feeds) {
            trigger.uninstall(&*self.store).await?;
        }
        Ok(())
    }

    /// Records that this transaction inserts, updates or deletes the row of a `D`.
    ///
    /// # Errors
    /// [`Validation`](crate::ErrorKind::Validation) if the id is empty, is longer than 512 bytes or holds a
    /// NUL character. [`External`](crate::ErrorKind::External) if the database fails.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(outbox: esodm::sync::Outbox, pool: sqlx::SqlitePool)
    /// #     -> Result<(), Box<dyn std::error::Error>> {
    /// let isbn = "9780441013593";
    /// let mut transaction = pool.begin().await?;
    /// sqlx::query("DELETE FROM books WHERE isbn = $1").bind(isbn).execute(&mut *transaction).await?;
    /// outbox.record::<Book>(&mut transaction, isbn).await?;
    /// transaction.commit().await?;
    /// # Ok(()) }
    /// ```
    pub async fn record<D: Model>(
        &self,
        transaction: &mut Transaction<'_, impl Database>,
        id: impl Arg<D::Id>,
    ) -> Result<()> {
        record(
            transaction,
            self.feeds.clone(),
            D::__schema(),
            None,
            vec![id_text::<D>(id)],
        )
        .await
    }

    /// Records several rows with one statement.
    ///
    /// # Errors
    /// Those of [`record`](Self::record). If one id is not valid, none is recorded.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Shop);
    /// # async fn demo(outbox: esodm::sync::Outbox, pool: sqlx::SqlitePool)
    /// #     -> Result<(), Box<dyn std::error::Error>> {
    /// let mut transaction = pool.begin().await?;
    /// sqlx::query("DELETE FROM shops WHERE id IN (7, 8)").execute(&mut *transaction).await?;
    /// outbox.record_all::<Shop>(&mut transaction, [7, 8]).await?;
    /// transaction.commit().await?;
    /// # Ok(()) }
    /// ```
    pub fn record_all<D: Model>(
        &self,
        transaction: &mut Transaction<'_, impl Database>,
        ids: impl IntoIterator<Item = impl Arg<D::Id>>,
    ) -> impl Future<Output = Result<()>> + Send {
        record(
            transaction,
            self.feeds.clone(),
            D::__schema(),
            None,
            ids.into_iter().map(id_text::<D>).collect(),
        )
    }

    /// Records that this transaction changes a row which documents of type `D` embed.
    /// See [`Source::related`](crate::sync::Source::related).
    ///
    /// # Errors
    /// [`Validation`](crate::ErrorKind::Validation) if the relation's name is empty, or if it or the key
    /// holds a NUL character. [`External`](crate::ErrorKind::External) if the database fails.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(outbox: esodm::sync::Outbox, pool: sqlx::SqlitePool)
    /// #     -> Result<(), Box<dyn std::error::Error>> {
    /// let mut transaction = pool.begin().await?;
    /// sqlx::query("UPDATE authors SET name = 'Lem' WHERE id = 42").execute(&mut *transaction).await?;
    /// outbox.record_related::<Book>(&mut transaction, "author", 42).await?;
    /// transaction.commit().await?;
    /// # Ok(()) }
    /// ```
    pub fn record_related<D: Model>(
        &self,
        transaction: &mut Transaction<'_, impl Database>,
        relation: &str,
        key: impl fmt::Display,
    ) -> impl Future<Output = Result<()>> + Send {
        record(
            transaction,
            self.feeds.clone(),
            D::__schema(),
            Some(relation),
            vec![key.to_string()],
        )
    }

    /// A relay to this client's cluster. Tell it what to [`follow`](Relay::follow).
    pub fn relay(&self, es: &Client) -> Relay {
        Relay::new(self.clone(), es.clone())
    }

    /// Stops all relays, of every feed and in every process, after the batches that they hold. Changes are still recorded.
    ///
    /// # Errors
    /// [`External`](crate::ErrorKind::External) if the database fails.
    ///
    /// # Example
    /// ```
    /// # async fn import_catalogue() {}
    /// # async fn demo(outbox: esodm::sync::Outbox) -> esodm::Result<()> {
    /// outbox.pause().await?;
    /// import_catalogue().await; // Its changes wait in the outbox.
    /// outbox.resume().await?;
    /// # Ok(()) }
    /// ```
    pub async fn pause(&self) -> Result<()> {
        self.change("UPDATE esodm_outbox_state SET paused = 1")
            .await
            .map(drop)
    }

    /// Lets the relays go on.
    ///
    /// # Errors
    /// [`External`](crate::ErrorKind::External) if the database fails.
    ///
    /// # Example
    /// ```
    /// # async fn demo(outbox: esodm::sync::Outbox) -> esodm::Result<()> {
    /// if outbox.status().await?.is_paused {
    ///     outbox.resume().await?;
    /// }
    /// # Ok(()) }
    /// ```
    pub async fn resume(&self) -> Result<()> {
        self.change("UPDATE esodm_outbox_state SET paused = 0")
            .await
            .map(drop)
    }

    /// Counts the entries of all feeds, or of the one that [`feed`](Self::feed) has chosen. It reads them all.
    ///
    /// # Errors
    /// [`External`](crate::ErrorKind::External) if the database fails.
    ///
    /// # Example
    /// ```
    /// # async fn demo(outbox: esodm::sync::Outbox) -> esodm::Result<()> {
    /// let status = outbox.status().await?;
    /// println!("{} changes wait, the oldest for {:?}", status.pending, status.lag);
    /// # Ok(()) }
    /// ```
    pub async fn status(&self) -> Result<OutboxStatus> {
        let flavor = self.store.flavor();
        let count = |state| flavor.text(&format!("count(CASE WHEN state = '{state}' THEN 1 END)"));
        let sql = format!(
            "SELECT {}, {}, {}, {}, (SELECT {} FROM esodm_outbox_state) FROM esodm_outbox WHERE {}",
            count("pending"),
            count("recheck"),
            count("set_aside"),
            flavor.text(&format!(
                "{} - min(CASE WHEN state = 'pending' THEN recorded_at END)",
                flavor.now()
            )),
            flavor.text("paused"),
            self.feeds.condition(),
        );
        let mut row = self
            .store
            .run(Statement::new(sql))
            .await?
            .rows
            .pop()
            .ok_or_else(|| Error::decode("the database counted nothing"))?;
        Ok(OutboxStatus {
            pending: row.number(),
            rechecks: row.number(),
            set_aside: row.number(),
            lag: Duration::from_millis(row.number()),
            is_paused: row.number() != 0,
        })
    }

    /// Up to `limit` of the entries that failed too often, oldest first.
    ///
    /// # Errors
    /// [`External`](crate::ErrorKind::External) if the database fails.
    ///
    /// # Example
    /// ```
    /// # async fn demo(outbox: esodm::sync::Outbox) -> esodm::Result<()> {
    /// for entry in outbox.set_aside(20).await? {
    ///     println!("{} {}: {}", entry.document, entry.key, entry.error);
    /// }
    /// # Ok(()) }
    /// ```
    pub async fn set_aside(&self, limit: usize) -> Result<Vec<SetAside>> {
        let sql = format!(
            "SELECT document, relation, row_key, {}, error FROM esodm_outbox WHERE {} ORDER BY id LIMIT $1",
            self.store.flavor().text("attempts"),
            self.are_set_aside(),
        );
        let entry = |mut row: Cells| {
            let filed = row.text();
            let (document, feed) = feeds::split(&filed);
            SetAside {
                document: document.to_owned(),
                feed: feed.map(str::to_owned),
                relation: Some(row.text()).filter(|name| !name.is_empty()),
                key: row.text(),
                attempts: row.number().try_into().unwrap_or(u32::MAX),
                error: row.text(),
            }
        };
        Ok(self
            .store
            .run(Statement::new(sql).number(limit))
            .await?
            .rows
            .into_iter()
            .map(entry)
            .collect())
    }

    /// Makes the entries that were set aside pending again, and counts them.
    ///
    /// # Errors
    /// [`External`](crate::ErrorKind::External) if the database fails.
    ///
    /// # Example
    /// ```
    /// # async fn demo(outbox: esodm::sync::Outbox) -> esodm::Result<()> {
    /// // The rows that failed have been corrected.
    /// let retried = outbox.retry_set_aside().await?;
    /// # Ok(()) }
    /// ```
    pub async fn retry_set_aside(&self) -> Result<u64> {
        let (update, chosen) = (
            self.store.flavor().update(By::SetAside),
            self.are_set_aside(),
        );
        self.change(&format!("{update} SET state = 'pending', claim = NULL, attempts = 0, due_at = recorded_at WHERE {chosen}")).await
    }

    /// Deletes the entries that were set aside, and counts them. Their documents stay as they are.
    ///
    /// # Errors
    /// [`External`](crate::ErrorKind::External) if the database fails.
    ///
    /// # Example
    /// ```
    /// # async fn demo(outbox: esodm::sync::Outbox) -> esodm::Result<()> {
    /// let discarded = outbox.discard_set_aside().await?;
    /// println!("{discarded} changes will not reach the index");
    /// # Ok(()) }
    /// ```
    pub async fn discard_set_aside(&self) -> Result<u64> {
        let (delete, chosen) = (
            self.store.flavor().delete(By::SetAside),
            self.are_set_aside(),
        );
        self.change(&format!("{delete} WHERE {chosen}")).await
    }

    fn are_set_aside(&self) -> String {
        format!("state = 'set_aside' AND {}", self.feeds.condition())
    }

    async fn change(&self, sql: &str) -> Result<u64> {
        Ok(self.store.run(Statement::new(sql)).await?.changed)
    }
}

async fn record<DB: Database>(
    transaction: &mut Transaction<'_, DB>,
    feeds: Feeds,
    schema: &'static Schema,
    relation: Option<&str>,
    keys: Vec<String>,
) -> Result<()> {
    let recorded = async {
        match relation {
            Some(relation) => check_relation(relation)?,
            None => keys.iter().try_for_each(|id| check_id(id))?,
        }
        // PostgreSQL would refuse it, and abort the program's transaction.
        if keys.iter().any(|key| key.contains('\0')) {
            return Err(Error::invalid("its key holds a NUL"));
        }
        for document in feeds.documents(type_name(schema)) {
            let statement = recording(
                DB::FLAVOR,
                &document,
                relation.unwrap_or_default(),
                keys.clone(),
            );
            DB::run(transaction, statement).await?;
        }
        Ok(())
    };
    recorded
        .await
        .map_err(|error| error.context(format_args!("cannot record a change of {}", schema.name)))
}

impl fmt::Debug for Outbox {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Outbox").field(&self.store.flavor()).finish()
    }
}

/// What an outbox holds.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct OutboxStatus {
    /// Entries that have not reached the index.
    pub pending: u64,
    /// Entries that have, and will be synced once more in case an unanswered request lands late.
    pub rechecks: u64,
    /// Entries that failed too often.
    pub set_aside: u64,
    /// The age of the oldest pending entry. It is serialised as seconds.
    #[serde(serialize_with = "crate::index::seconds")]
    pub lag: Duration,
    /// Whether the relays are paused.
    pub is_paused: bool,
}

/// An entry that failed too often. A later change of its row that is indexed removes it.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct SetAside {
    /// The index name that the document type declares.
    pub document: String,
    /// Its feed, unless that is the main one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub feed: Option<String>,
    /// The relation, if the row is one that documents embed.
    pub relation: Option<String>,
    /// The document's id, or the related row's key.
    pub key: String,
    /// How often it was tried.
    pub attempts: u32,
    /// Why it failed the last time.
    pub error: String,
}
