//! The databases behind one narrow interface.

use futures_util::future::BoxFuture;
use sqlx::{AssertSqlSafe, Pool, Postgres, QueryBuilder, Row, Sqlite};

use super::flavor::Flavor;
use crate::{Error, ErrorKind, Result};

/// A database that can hold an [`Outbox`](super::Outbox): `sqlx::Sqlite`, `sqlx::Postgres`, or with the feature `sqlx-mysql`
/// `sqlx::MySql`. It is sealed.
pub trait Database: Driver {}

impl Database for Sqlite {}
impl Database for Postgres {}
#[cfg(feature = "sqlx-mysql")]
impl Database for sqlx::MySql {}

/// SQL of our own. Values are parameters, and names are quoted.
#[derive(Debug, Clone)]
pub struct Statement {
    sql: String,
    arguments: Vec<Argument>,
    /// Its text will come again, so it is worth keeping prepared.
    recurs: bool,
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
            recurs: true,
        }
    }

    pub(super) fn once(self) -> Self {
        Self {
            recurs: false,
            ..self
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

    /// With MySQL's `?` for each `$1`, and the arguments in that order. Only SQL without names has any.
    fn positional(self) -> Self {
        if self.arguments.is_empty() {
            return self;
        }
        let mut parts = self.sql.split('$');
        let mut plain = Self::new(parts.next().unwrap_or_default());
        for part in parts {
            let number = part.chars().next().and_then(|first| first.to_digit(10));
            match number.and_then(|number| self.arguments.get((number as usize).checked_sub(1)?)) {
                Some(argument) => {
                    plain.arguments.push(argument.clone());
                    plain.sql.extend(["?", &part[1..]]);
                }
                None => plain.sql.extend(["$", part]),
            }
        }
        Self {
            recurs: self.recurs,
            ..plain
        }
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

    /// Runs SQL that cannot be prepared.
    #[doc(hidden)]
    fn run_as_text(connection: &mut Self::Connection, sql: String) -> BoxFuture<'_, Result<()>>;

    #[doc(hidden)]
    fn rows(
        connection: &mut Self::Connection,
        query: QueryBuilder<Self>,
    ) -> BoxFuture<'_, sqlx::Result<Vec<Self::Row>>>;
}

macro_rules! drivers {
    ($($database:ident: $begin:literal;)*) => {$(
        impl Driver for sqlx::$database {
            const FLAVOR: Flavor = Flavor::$database;
            const BEGIN: &'static str = $begin;

            // Without a statement cache, sqlx prepares and runs in two steps. Between them, a pooler
            // such as PgBouncer would hand the server's connection to another client.
            fn needs_transaction(connection: &Self::Connection) -> bool {
                Self::FLAVOR == Flavor::Postgres && sqlx::Connection::cached_statements_size(connection) == 0
            }

            fn run_as_text(connection: &mut Self::Connection, sql: String) -> BoxFuture<'_, Result<()>> {
                let done = sqlx::Executor::execute(connection, sqlx::raw_sql(AssertSqlSafe(sql)));
                Box::pin(async move { done.await.map(drop).map_err(failed) })
            }

            fn rows(connection: &mut Self::Connection, mut query: QueryBuilder<Self>) -> BoxFuture<'_, sqlx::Result<Vec<Self::Row>>> {
                Box::pin(async move { sqlx::Executor::fetch_all(connection, query.build()).await })
            }

            fn run(connection: &mut Self::Connection, statement: Statement) -> BoxFuture<'_, Result<StatementOutput>> {
                use futures_util::TryStreamExt;
                let statement = if Self::FLAVOR == Flavor::MySql { statement.positional() } else { statement };
                let mut query = sqlx::query::<Self>(AssertSqlSafe(statement.sql)).persistent(statement.recurs);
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

#[cfg(feature = "sqlx-mysql")]
drivers! {
    MySql: "BEGIN";
}

/// The rows of a program's own query.
pub(in crate::sync) async fn select<DB: Database>(
    pool: &Pool<DB>,
    query: QueryBuilder<DB>,
) -> sqlx::Result<Vec<DB::Row>> {
    let mut connection = pool.acquire().await?;
    if !DB::needs_transaction(&connection) {
        return DB::rows(&mut *connection, query).await;
    }
    let mut transaction = sqlx::Connection::begin(&mut *connection).await?;
    let rows = DB::rows(&mut *transaction, query).await?;
    transaction.commit().await.map(|()| rows)
}

/// At InnoDB's usual level a change also locks the gaps beside its rows, where the program inserts.
const BEGIN_WITHOUT_GAP_LOCKS: &str = "SET TRANSACTION ISOLATION LEVEL READ COMMITTED; BEGIN";

/// A pool of any of the databases.
pub(super) trait Store: Send + Sync {
    fn flavor(&self) -> Flavor;

    fn run(&self, statement: Statement) -> BoxFuture<'_, Result<StatementOutput>>;

    /// Runs all of these or none. MySQL runs them up to the first that fails.
    fn define(&self, statements: Vec<String>) -> BoxFuture<'_, Result<()>>;
}

impl<DB: Database> Store for Pool<DB> {
    fn flavor(&self) -> Flavor {
        DB::FLAVOR
    }

    fn run(&self, statement: Statement) -> BoxFuture<'_, Result<StatementOutput>> {
        Box::pin(async move {
            let mut connection = self.acquire().await.map_err(failed)?;
            let locks = DB::FLAVOR == Flavor::MySql
                && statement
                    .sql
                    .get(..6)
                    .is_some_and(|verb| verb == "UPDATE" || verb == "DELETE");
            if !locks && !DB::needs_transaction(&connection) {
                return DB::run(&mut *connection, statement).await;
            }
            let begin = if locks {
                BEGIN_WITHOUT_GAP_LOCKS
            } else {
                "BEGIN"
            };
            let mut transaction = sqlx::Connection::begin_with(&mut *connection, begin)
                .await
                .map_err(failed)?;
            let output = DB::run(&mut *transaction, statement).await?;
            transaction.commit().await.map_err(failed).map(|()| output)
        })
    }

    fn define(&self, statements: Vec<String>) -> BoxFuture<'_, Result<()>> {
        Box::pin(async move {
            if DB::FLAVOR == Flavor::MySql {
                // Closing the connection frees the tables that it has locked, however this ends.
                let mut connection = self.acquire().await.map_err(failed)?.detach();
                for sql in statements {
                    DB::run_as_text(&mut connection, sql).await?;
                }
                return sqlx::Connection::close(connection).await.map_err(failed);
            }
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
