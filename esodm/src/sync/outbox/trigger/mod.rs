//! Triggers that record a table's changes, whoever makes them.

mod mysql;
mod postgres;
mod sqlite;

use super::database::Store;
use super::feeds::{Feeds, type_name};
use super::flavor::Flavor;
use super::{partitions, tables};
use crate::model::mapping::Model;
use crate::{Error, Result};

/// PostgreSQL would cut a longer name short, without an error.
const LONGEST_POSTGRES_NAME: usize = 63;

/// Which changes of a table concern a document type. Pass it to [`Outbox::install`](super::Outbox::install).
///
/// Names are taken as they are, never as SQL. In PostgreSQL their case must be the catalog's.
#[derive(Debug, Clone, PartialEq, Eq)]
#[must_use = "nothing is recorded until this is installed"]
pub struct Trigger {
    document: String,
    relation: Option<String>,
    schema: Option<String>,
    table: String,
    key: String,
    columns: Option<Vec<String>>,
    allows_cascades: bool,
}

impl Trigger {
    /// Each row of `table` belongs to the `D` whose id is in `id_column`. That may be the document's
    /// own table, or one of child rows.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Shop);
    /// use esodm::sync::Trigger;
    ///
    /// # async fn demo(outbox: esodm::sync::Outbox) -> esodm::Result<()> {
    /// // A shop's document holds its own row and its reviews.
    /// outbox.install(&Trigger::new::<Shop>("shops", "id")).await?;
    /// outbox.install(&Trigger::new::<Shop>("reviews", "shop_id")).await?;
    /// # Ok(()) }
    /// ```
    pub fn new<D: Model>(table: impl Into<String>, id_column: impl Into<String>) -> Self {
        Self {
            document: type_name(D::__schema()).to_owned(),
            relation: None,
            schema: None,
            table: table.into(),
            key: id_column.into(),
            columns: None,
            allows_cascades: false,
        }
    }

    /// Documents embed the rows of `table`. [`Source::related`](crate::sync::Source::related) is asked
    /// which, with `relation` and the values of `key_column`.
    pub fn related<D: Model>(
        relation: impl Into<String>,
        table: impl Into<String>,
        key_column: impl Into<String>,
    ) -> Self {
        Self {
            relation: Some(relation.into()),
            ..Self::new::<D>(table, key_column)
        }
    }

    /// Records an update only if it changes one of these columns, or the key.
    pub fn columns(self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self {
            columns: Some(names.into_iter().map(Into::into).collect()),
            ..self
        }
    }

    /// The table's schema in PostgreSQL if it is not on the search path, or its database in MySQL if that is not the outbox's.
    pub fn schema(self, name: impl Into<String>) -> Self {
        Self {
            schema: Some(name.into()),
            ..self
        }
    }

    /// Says that what this table's foreign keys do to it is recorded in another way. In MySQL an `ON DELETE CASCADE` and
    /// its like fire no trigger, so [`install`](super::Outbox::install) refuses such a table without this.
    pub fn cascades_are_recorded(self) -> Self {
        Self {
            allows_cascades: true,
            ..self
        }
    }

    /// One for each feed.
    pub(super) fn of_feeds(&self, feeds: &Feeds) -> Vec<Self> {
        let filed = |document| Self {
            document,
            ..self.clone()
        };
        feeds
            .documents(&self.document)
            .into_iter()
            .map(filed)
            .collect()
    }

    pub(super) async fn install(&self, store: &dyn Store) -> Result<()> {
        let installed = async {
            let flavor = store.flavor();
            self.check_names(flavor)?;
            self.check_against(
                flavor,
                &tables::columns(store, self.schema.as_deref(), &self.table).await?,
            )?;
            store
                .define(match flavor {
                    Flavor::Sqlite => [self.removal(flavor), self.for_sqlite()].concat(),
                    Flavor::Postgres => self.for_postgres(store).await?,
                    Flavor::MySql => self.for_mysql(store).await?,
                })
                .await
        };
        installed.await.map_err(|error| {
            error.context(format_args!("cannot install a trigger on {:?}", self.table))
        })
    }

    pub(super) async fn uninstall(&self, store: &dyn Store) -> Result<()> {
        let removed = store.define(self.removal(store.flavor())).await;
        removed.map_err(|error| {
            error.context(format_args!(
                "cannot uninstall a trigger from {:?}",
                self.table
            ))
        })
    }

    fn watched(&self) -> impl Iterator<Item = &String> {
        self.columns.iter().flatten().chain([&self.key])
    }

    fn check_names(&self, flavor: Flavor) -> Result<()> {
        self.relation.as_deref().map_or(Ok(()), check_relation)?;
        let most = if flavor == Flavor::Postgres {
            LONGEST_POSTGRES_NAME
        } else {
            usize::MAX
        };
        for name in self.watched().chain([&self.table]).chain(&self.schema) {
            if name.is_empty() || name.contains('\0') {
                return Err(Error::invalid(format!(
                    "the name {name:?} is empty or holds a NUL"
                )));
            }
            if name.len() > most {
                return Err(Error::invalid(format!(
                    "the name {name:?} is longer than PostgreSQL's {most} bytes"
                )));
            }
        }
        if flavor == Flavor::Sqlite && self.schema.is_some() {
            return Err(Error::invalid(
                "in SQLite the table must be in the outbox's own file; leave out `.schema(…)`",
            ));
        }
        if self.table.eq_ignore_ascii_case("esodm_outbox") {
            return Err(Error::invalid("the outbox cannot record its own changes"));
        }
        Ok(())
    }

    /// Not every database checks a trigger's columns until it fires, and fails the program's write.
    fn check_against(&self, flavor: Flavor, columns: &[String]) -> Result<()> {
        if columns.is_empty() {
            return Err(Error::invalid("there is no such table; create it first"));
        }
        let is_same = |a: &String, b: &String| {
            a == b || flavor != Flavor::Postgres && a.eq_ignore_ascii_case(b)
        };
        match self
            .watched()
            .find(|name| !columns.iter().any(|column| is_same(column, name)))
        {
            Some(name) => Err(Error::invalid(format!(
                "it has no column {name:?}, only {columns:?}"
            ))),
            None => Ok(()),
        }
    }

    /// The same whatever the columns, so that installing again replaces. The hash is FNV-1a, which,
    /// unlike the standard library's, is the same in every release.
    fn name(&self) -> String {
        let parts = [
            self.schema.as_deref(),
            Some(&self.table),
            Some(&self.key),
            Some(&self.document),
            self.relation.as_deref(),
        ];
        let bytes = parts
            .into_iter()
            .flat_map(|part| part.unwrap_or_default().bytes().chain([0]));
        format!("esodm_{:016x}", crate::fingerprint::fingerprint(bytes))
    }

    fn removal(&self, flavor: Flavor) -> Vec<String> {
        let name = self.name();
        match flavor {
            Flavor::Sqlite => ["insert", "update", "delete"]
                .map(|event| format!("DROP TRIGGER IF EXISTS {name}_{event}"))
                .into(),
            Flavor::MySql => ["insert", "update", "delete"]
                .map(|event| flavor.qualified(self.schema.as_deref(), &format!("{name}_{event}")))
                .map(|name| format!("DROP TRIGGER IF EXISTS {name}"))
                .into(),
            Flavor::Postgres => vec![
                format!("DROP FUNCTION IF EXISTS {name}() CASCADE"),
                partitions::removal(&name),
            ],
        }
    }

    /// What to put before and after a query, to record the keys that it selects.
    fn recording(&self, flavor: Flavor, outbox: &str) -> [String; 2] {
        let document = flavor.literal(&self.document);
        let relation = flavor.literal(self.relation.as_deref().unwrap_or_default());
        [
            format!(
                "INSERT INTO {outbox} (document, relation, row_key) SELECT {document}, {relation}, row_key FROM ("
            ),
            ") AS changed WHERE row_key IS NOT NULL;".to_owned(),
        ]
    }
}

pub(super) fn check_relation(name: &str) -> Result<()> {
    match name.is_empty() || name.contains('\0') {
        true => Err(Error::invalid(
            "a relation's name must not be empty or hold a NUL",
        )),
        false => Ok(()),
    }
}
