//! SQLite and PostgreSQL behind one narrow interface.

use futures_util::future::BoxFuture;
use sqlx::{AssertSqlSafe, Pool, Postgres, Row, Sqlite};

use crate::{Error, ErrorKind, Result};

/// A database that can hold an [`Outbox`](super::Outbox): `sqlx::Sqlite` or `sqlx::Postgres`. It is sealed.
pub trait Database: Driver {}

impl Database for Sqlite {}
impl Database for Postgres {}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Flavor {
    Sqlite,
    Postgres,
}

impl Flavor {
    /// Milliseconds since 1970 by the database's clock, which all relays share.
    pub(super) fn now(self) -> &'static str {
        match self {
            Self::Sqlite => "CAST((julianday('now') - 2440587.5) * 86400000 AS INTEGER)",
            Self::Postgres => "CAST(extract(epoch FROM statement_timestamp()) * 1000 AS BIGINT)",
        }
    }

    /// A table of one text column, `value`, from a parameter that holds a JSON list.
    pub(super) fn list(self, parameter: &str) -> String {
        match self {
            Self::Sqlite => format!("json_each({parameter})"),
            Self::Postgres => {
                format!("json_array_elements_text(CAST({parameter} AS JSON)) AS list(value)")
            }
        }
    }
}

/// SQL of our own. Values are parameters, and names are quoted.
#[derive(Debug, Clone)]
pub struct Statement {
    sql: String,
    arguments: Vec<Argument>,
}

#[derive(Debug, Clone)]
enum Argument {
    Number(i64),
    Text(String),
}

impl Statement {
    pub(super) fn new(sql: impl Into<String>) -> Self {
        Self {
            sql: sql.into(),
            arguments: Vec::new(),
        }
    }

    pub(super) fn text(mut self, text: impl Into<String>) -> Self {
        self.arguments.push(Argument::Text(text.into()));
        self
    }

    pub(super) fn number(mut self, number: impl TryInto<i64>) -> Self {
        // Half the range, so that adding the time cannot overflow.
        let most = i64::MAX / 2;
        self.arguments.push(Argument::Number(
            number.try_into().map_or(most, |number| number.min(most)),
        ));
        self
    }

    /// For [`Flavor::list`].
    pub(super) fn list(
        self,
        items: impl IntoIterator<Item = impl Into<serde_json::Value>>,
    ) -> Self {
        self.text(serde_json::Value::from_iter(items).to_string())
    }
}

/// A row whose cells are all selected as text.
pub struct Cells(std::vec::IntoIter<Option<String>>);

impl Cells {
    pub(super) fn text(&mut self) -> String {
        self.0.next().flatten().unwrap_or_default()
    }

    /// NULL is 0.
    pub(super) fn number(&mut self) -> u64 {
        self.text().parse().unwrap_or(0)
    }
}

#[derive(Default)]
pub struct StatementOutput {
    pub(super) rows: Vec<Cells>,
    pub(super) changed: u64,
}

/// Not exported, which seals [`Database`].
pub trait Driver: sqlx::Database {
    #[doc(hidden)]
    const FLAVOR: Flavor;
    /// Takes the lock that keeps two programs from changing the schema at once.
    #[doc(hidden)]
    const BEGIN: &'static str;

    /// Whether a statement must run in a transaction, to keep its connection from start to end.
    #[doc(hidden)]
    fn needs_transaction(connection: &Self::Connection) -> bool;

    #[doc(hidden)]
    fn run(
        connection: &mut Self::Connection,
        statement: Statement,
    ) -> BoxFuture<'_, Result<StatementOutput>>;
}

macro_rules! drivers {
    ($($database:ident: $begin:literal;)*) => {$(
        impl Driver for $database {
            const FLAVOR: Flavor = Flavor::$database;
            const BEGIN: &'static str = $begin;

            // Without a statement cache, sqlx prepares and runs in two steps. Between them, a pooler
            // such as PgBouncer would hand the server's connection to another client.
            fn needs_transaction(connection: &Self::Connection) -> bool {
                Self::FLAVOR == Flavor::Postgres && sqlx::Connection::cached_statements_size(connection) == 0
            }

            fn run(connection: &mut Self::Connection, statement: Statement) -> BoxFuture<'_, Result<StatementOutput>> {
                use futures_util::TryStreamExt;
                let mut query = sqlx::query::<Self>(AssertSqlSafe(statement.sql));
                for argument in statement.arguments {
                    query = match argument {
                        Argument::Number(number) => query.bind(number),
                        Argument::Text(text) => query.bind(text),
                    };
                }
                let mut results = sqlx::Executor::fetch_many(connection, query);
                Box::pin(async move {
                    let mut reply = StatementOutput::default();
                    while let Some(result) = results.try_next().await.map_err(failed)? {
                        match result {
                            sqlx::Either::Left(done) => reply.changed += done.rows_affected(),
                            sqlx::Either::Right(row) => {
                                // SQLite does not check that text is UTF-8.
                                let cell = |at| row.try_get_unchecked::<Option<&[u8]>, _>(at).map(|bytes| bytes.map(|bytes| String::from_utf8_lossy(bytes).into_owned()));
                                let cells: Result<Vec<_>, _> = (0..row.len()).map(cell).collect();
                                reply.rows.push(Cells(cells.map_err(failed)?.into_iter()));
                            }
                        }
                    }
                    Ok(reply)
                })
            }
        }
    )*};
}

drivers! {
    Sqlite: "BEGIN IMMEDIATE";
    Postgres: "BEGIN; SELECT pg_advisory_xact_lock(435728835693)";
}

/// A pool of either database.
pub(super) trait Store: Send + Sync {
    fn flavor(&self) -> Flavor;

    fn run(&self, statement: Statement) -> BoxFuture<'_, Result<StatementOutput>>;

    /// Runs all of these or none.
    fn define(&self, statements: Vec<String>) -> BoxFuture<'_, Result<()>>;
}

impl<DB: Database> Store for Pool<DB> {
    fn flavor(&self) -> Flavor {
        DB::FLAVOR
    }

    fn run(&self, statement: Statement) -> BoxFuture<'_, Result<StatementOutput>> {
        Box::pin(async move {
            let mut connection = self.acquire().await.map_err(failed)?;
            if !DB::needs_transaction(&connection) {
                return DB::run(&mut *connection, statement).await;
            }
            let mut transaction = sqlx::Connection::begin(&mut *connection)
                .await
                .map_err(failed)?;
            let output = DB::run(&mut *transaction, statement).await?;
            transaction.commit().await.map_err(failed).map(|()| output)
        })
    }

    fn define(&self, statements: Vec<String>) -> BoxFuture<'_, Result<()>> {
        Box::pin(async move {
            let mut transaction = self.begin_with(DB::BEGIN).await.map_err(failed)?;
            for sql in statements {
                DB::run(&mut *transaction, Statement::new(sql)).await?;
            }
            transaction.commit().await.map_err(failed)
        })
    }
}

fn failed(error: sqlx::Error) -> Error {
    Error::new(
        ErrorKind::External,
        format!("the outbox's database failed: {error}"),
    )
}
