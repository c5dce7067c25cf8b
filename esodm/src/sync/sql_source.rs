//! A source that is one SQL query.

use std::collections::HashMap;
use std::fmt;
use std::sync::Arc;

use futures_util::future::BoxFuture;
use sqlx::{Encode, FromRow, Pool, QueryBuilder, Type};

use super::loader::parse;
use super::outbox::{Database, select};
use super::{Source, SourceResult};
use crate::model::mapping::{Id, Model};

/// Below SQLite's limit on parameters.
const KEYS_AT_ONCE: usize = 8192;

type Convert<DB, D> = Arc<dyn Fn(&<DB as sqlx::Database>::Row) -> SourceResult<D> + Send + Sync>;
type Related<DB> = Arc<dyn Fn(&[String]) -> SourceResult<QueryBuilder<DB>> + Send + Sync>;

/// A [`Source`] whose documents are the rows of a query.
///
/// The query becomes a subquery, so it may join and filter, and needs no parameter or order. A row that it
/// leaves out is deleted from the index.
///
/// ```no_run
/// # use esodm::prelude::*;
/// use esodm::sync::{Indexer, SqlSource};
///
/// #[derive(Serialize, Deserialize, Document)]
/// #[es(index = "products")]
/// struct Product {
///     #[es(id)]
///     id: i64,
///     name: String,
/// }
///
/// # async fn demo(es: Client, pool: sqlx::SqlitePool) -> esodm::Result<()> {
/// // With `#[derive(sqlx::FromRow)]` on `Product`, this is `SqlSource::new(&pool, query, "id")`.
/// let query = "SELECT id, name FROM products WHERE NOT is_hidden";
/// let source = SqlSource::mapped(&pool, query, "id", |(id, name)| Product { id, name });
/// Indexer::new(source).populate(&es).await?;
/// # Ok(()) }
/// ```
pub struct SqlSource<DB: Database, D> {
    pool: Pool<DB>,
    rows: Subquery,
    convert: Convert<DB, D>,
    relations: HashMap<String, Related<DB>>,
    skips_unchanged: bool,
}

/// A query with one of its columns, both ready to stand in SQL.
#[derive(Debug, Clone)]
struct Subquery {
    from: String,
    column: String,
}

impl Subquery {
    fn new<DB: Database>(query: &str, column: &str) -> Self {
        // The line break ends a comment. With its table, a name that SQLite lacks is not taken for a text.
        let query = query.trim_end().trim_end_matches(';');
        Self {
            from: format!("FROM ({query}\n) AS esodm_rows"),
            column: format!("esodm_rows.{}", DB::FLAVOR.quote(column)),
        }
    }

    fn having<DB: Database, K>(&self, selected: &str, keys: &[K]) -> QueryBuilder<DB>
    where
        K: for<'q> Encode<'q, DB> + Type<DB>,
    {
        let mut query = QueryBuilder::new(format!(
            "SELECT {selected} {} WHERE {} IN (",
            self.from, self.column
        ));
        let mut list = query.separated(", ");
        // Few lengths make few prepared statements.
        for key in keys.iter().cycle().take(keys.len().next_power_of_two()) {
            list.push_bind(key);
        }
        query.push(")");
        query
    }
}

impl<DB: Database, D: Model> SqlSource<DB, D> {
    /// Each row is a document. `id_column` is the name that the query gives its id, and should have an index.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!();
    /// # #[derive(Serialize, Deserialize, Document)]
    /// # #[es(index = "products")]
    /// # struct Product { #[es(id)] id: i64, name: String }
    /// # impl sqlx::FromRow<'_, sqlx::sqlite::SqliteRow> for Product {
    /// #     fn from_row(row: &sqlx::sqlite::SqliteRow) -> sqlx::Result<Self> {
    /// #         <(i64, String)>::from_row(row).map(|(id, name)| Self { id, name })
    /// #     }
    /// # }
    /// use esodm::sync::{Indexer, SqlSource};
    ///
    /// # async fn demo(es: Client, pool: sqlx::SqlitePool) -> esodm::Result<()> {
    /// // `Product` derives both `Document` and `sqlx::FromRow`.
    /// let source = SqlSource::<_, Product>::new(&pool, "SELECT id, name FROM products", "id");
    /// Indexer::new(source).populate(&es).await?;
    /// # Ok(()) }
    /// ```
    pub fn new(pool: &Pool<DB>, query: &str, id_column: &str) -> Self
    where
        D: for<'r> FromRow<'r, DB::Row>,
    {
        Self::mapped(pool, query, id_column, |document: D| document)
    }

    /// The same for rows of another type, from which `convert` makes the documents.
    pub fn mapped<R>(
        pool: &Pool<DB>,
        query: &str,
        id_column: &str,
        convert: impl Fn(R) -> D + Send + Sync + 'static,
    ) -> Self
    where
        R: for<'r> FromRow<'r, DB::Row>,
    {
        Self {
            pool: pool.clone(),
            rows: Subquery::new::<DB>(query, id_column),
            convert: Arc::new(move |row| Ok(convert(R::from_row(row)?))),
            relations: HashMap::new(),
            skips_unchanged: false,
        }
    }

    /// Says which documents embed the rows of a [relation](super::Trigger::related), whose keys are of type `K`.
    ///
    /// The query pairs ids with keys, as `SELECT id, maker_id FROM products` does. It names its ids as the main query does.
    #[must_use]
    pub fn related<K>(mut self, relation: impl Into<String>, query: &str, key_column: &str) -> Self
    where
        K: Id + for<'q> Encode<'q, DB> + Type<DB>,
    {
        let (pairs, selected) = (
            Subquery::new::<DB>(query, key_column),
            format!("DISTINCT {}", self.rows.column),
        );
        let related: Related<DB> = Arc::new(move |keys| {
            let keys = keys
                .iter()
                .map(|key| parse::<K>(key))
                .collect::<Result<Vec<_>, _>>()?;
            Ok(pairs.having(&selected, &keys))
        });
        self.relations.insert(relation.into(), related);
        self
    }

    /// Leaves a row unwritten if its document is the same; see [`Source::skips_unchanged`].
    #[must_use]
    pub fn skip_unchanged(self) -> Self {
        Self {
            skips_unchanged: true,
            ..self
        }
    }

    fn fetch_ids(&self, query: QueryBuilder<DB>) -> BoxFuture<'_, SourceResult<Vec<D::Id>>>
    where
        (D::Id,): for<'r> FromRow<'r, DB::Row>,
    {
        Box::pin(async move {
            let rows = select(&self.pool, query).await?;
            rows.iter()
                .map(|row| Ok(<(D::Id,)>::from_row(row)?.0))
                .collect()
        })
    }
}

impl<DB: Database, D: Model> Source for SqlSource<DB, D>
where
    D::Id: for<'q> Encode<'q, DB> + Type<DB>,
    (D::Id,): for<'r> FromRow<'r, DB::Row>,
{
    type Document = D;

    fn ids(
        &self,
        after: Option<&D::Id>,
        limit: usize,
    ) -> impl Future<Output = SourceResult<Vec<D::Id>>> + Send {
        let Subquery { from, column } = &self.rows;
        let mut query =
            QueryBuilder::new(format!("SELECT DISTINCT {column} {from} WHERE {column}"));
        match after {
            Some(id) => query.push(" > ").push_bind(id),
            None => query.push(" IS NOT NULL"),
        };
        query.push(format!(" ORDER BY {column} LIMIT {limit}"));
        self.fetch_ids(query)
    }

    fn load(&self, ids: &[D::Id]) -> impl Future<Output = SourceResult<Vec<D>>> + Send {
        let queries = Vec::from_iter(
            ids.chunks(KEYS_AT_ONCE)
                .map(|ids| self.rows.having("*", ids)),
        );
        async move {
            let mut rows = Vec::new();
            for query in queries {
                rows.extend(select(&self.pool, query).await?);
            }
            rows.iter().map(|row| (self.convert)(row)).collect()
        }
    }

    fn skips_unchanged(&self) -> bool {
        self.skips_unchanged
    }

    async fn related(&self, relation: &str, keys: &[String]) -> SourceResult<Vec<D::Id>> {
        let Some(query) = self.relations.get(relation) else {
            return Err(format!(
                "it has no relation {relation:?}; add one with `SqlSource::related`"
            )
            .into());
        };
        let mut ids = Vec::new();
        for keys in keys.chunks(KEYS_AT_ONCE) {
            let query = query(keys)?;
            ids.extend(self.fetch_ids(query).await?);
        }
        Ok(ids)
    }
}

impl<DB: Database, D> fmt::Debug for SqlSource<DB, D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("SqlSource").field(&self.rows.from).finish()
    }
}
