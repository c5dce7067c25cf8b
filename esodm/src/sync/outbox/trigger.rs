//! Triggers that record a table's changes, whoever makes them.

use super::database::{Flavor, Statement, Store};
use super::partitions;
use super::tables::{self, document_name, literal, qualified, quote};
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
    document: &'static str,
    relation: Option<String>,
    schema: Option<String>,
    table: String,
    key: String,
    columns: Option<Vec<String>>,
}

impl Trigger {
    /// Each row of `table` belongs to the `D` whose id is in `id_column`. That may be the document's
    /// own table, or one of child rows.
    pub fn new<D: Model>(table: impl Into<String>, id_column: impl Into<String>) -> Self {
        Self {
            document: document_name(D::__schema()),
            relation: None,
            schema: None,
            table: table.into(),
            key: id_column.into(),
            columns: None,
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

    /// The PostgreSQL schema of the table, if it is not on the search path.
    pub fn schema(self, name: impl Into<String>) -> Self {
        Self {
            schema: Some(name.into()),
            ..self
        }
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
                    Flavor::Postgres => self.for_postgres(&self.look_up(store).await?),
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

    /// Neither database checks a trigger's columns until it fires, and fails the program's write.
    fn check_against(&self, flavor: Flavor, columns: &[String]) -> Result<()> {
        if columns.is_empty() {
            return Err(Error::invalid("there is no such table; create it first"));
        }
        let is_same = |a: &String, b: &String| {
            a == b || flavor == Flavor::Sqlite && a.eq_ignore_ascii_case(b)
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
            Some(self.document),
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
            Flavor::Postgres => vec![
                format!("DROP FUNCTION IF EXISTS {name}() CASCADE"),
                partitions::removal(&name),
            ],
        }
    }

    /// What to put before and after a query, to record the keys that it selects.
    fn recording(&self, flavor: Flavor, outbox: &str) -> [String; 2] {
        let document = literal(flavor, self.document);
        let relation = literal(flavor, self.relation.as_deref().unwrap_or_default());
        [
            format!(
                "INSERT INTO {outbox} (document, relation, row_key) SELECT {document}, {relation}, row_key FROM ("
            ),
            ") AS changed WHERE row_key IS NOT NULL;".to_owned(),
        ]
    }

    fn for_sqlite(&self) -> Vec<String> {
        let (name, table, key) = (self.name(), quote(&self.table), quote(&self.key));
        // sqlx stores a `Uuid` as a blob.
        let key_of = |row: &str| {
            format!(
                "SELECT CASE typeof({row}.{key}) WHEN 'blob' THEN lower(hex({row}.{key})) \
                 ELSE CAST({row}.{key} AS TEXT) END COLLATE BINARY AS row_key"
            )
        };
        let changes = self
            .watched()
            .map(|name| format!("OLD.{0} IS NOT NEW.{0} COLLATE BINARY", quote(name)));
        let when = self
            .columns
            .as_ref()
            .map(|_| format!(" WHEN {}", Vec::from_iter(changes).join(" OR ")));
        let events = [
            ("insert", None, key_of("NEW")),
            (
                "update",
                when,
                format!("{} UNION {}", key_of("OLD"), key_of("NEW")),
            ),
            ("delete", None, key_of("OLD")),
        ];
        let create = |(event, when, keys): (&str, Option<String>, String)| {
            let (when, record) = (
                when.unwrap_or_default(),
                self.recording(Flavor::Sqlite, "esodm_outbox").join(&keys),
            );
            format!(
                "CREATE TRIGGER {name}_{event} AFTER {event} ON {table} FOR EACH ROW{when} BEGIN {record} END"
            )
        };
        events.map(create).into()
    }

    async fn look_up(&self, store: &dyn Store) -> Result<Catalog> {
        let sql = "SELECT (SELECT CAST(CAST(relnamespace AS regnamespace) AS TEXT) FROM pg_class WHERE oid = to_regclass('esodm_outbox')), \
                   quote_ident(current_schema()), \
                   (SELECT CAST(relkind = 'p' OR relhassubclass AS TEXT) FROM pg_class WHERE oid = to_regclass($1)), \
                   CAST(to_regprocedure($2 || '()') IS NOT NULL AND to_regprocedure($2 || '_partitions(boolean)') IS NOT NULL AS TEXT)";
        let table = qualified(self.schema.as_deref(), &self.table);
        let statement = Statement::new(sql).text(table).text(self.name());
        let row = store.run(statement).await?.rows.pop();
        let catalog = row.map(|mut row| Catalog {
            outbox_schema: row.text(),
            own_schema: row.text(),
            has_partitions: row.text() == "true",
            follows_partitions: row.text() == "true",
        });
        catalog
            .filter(|catalog| !catalog.outbox_schema.is_empty())
            .ok_or_else(|| Error::invalid("`esodm_outbox` is gone; call `Outbox::init` first"))
    }

    fn for_postgres(&self, catalog: &Catalog) -> Vec<String> {
        let (name, key) = (self.name(), quote(&self.key));
        let table = qualified(self.schema.as_deref(), &self.table);
        let key_of =
            |row: &str| format!("SELECT CAST({row}.{key} AS TEXT) COLLATE \"C\" AS row_key");
        // As text, because some types have no equality and some call different values equal.
        let watched = |row: &str| {
            let columns = self.watched().map(|name| format!("{row}.{}", quote(name)));
            format!(
                "CAST(ROW({}) AS TEXT) COLLATE \"C\"",
                Vec::from_iter(columns).join(", ")
            )
        };
        let matters = match self.columns {
            Some(_) => format!(
                "TG_OP <> 'UPDATE' OR {} <> {}",
                watched("OLD"),
                watched("NEW")
            ),
            None => "TRUE".to_owned(),
        };
        // The search path may hold `"$user"`, which is another schema for each role that writes.
        let outbox = format!("{}.esodm_outbox", catalog.outbox_schema);
        let [before, after] = self.recording(Flavor::Postgres, &outbox);
        let every_row = |table_id: &str| {
            format!(
                "EXECUTE {} || CAST(CAST({table_id} AS regclass) AS TEXT) || {};",
                literal(
                    Flavor::Postgres,
                    &format!("{before}{} FROM ", key_of("doomed"))
                ),
                literal(Flavor::Postgres, &format!(" AS doomed{after}")),
            )
        };
        let all = every_row("TG_RELID");
        let one = format!("{before}{} UNION {}{after}", key_of("OLD"), key_of("NEW"));
        let body = format!(
            "#variable_conflict use_column\nBEGIN IF TG_OP = 'TRUNCATE' THEN {all} ELSIF {matters} THEN {one} END IF; RETURN NULL; END"
        );
        let mut statements = vec![
            format!(
                "CREATE OR REPLACE FUNCTION {name}() RETURNS trigger LANGUAGE plpgsql SET search_path FROM CURRENT AS {}",
                literal(Flavor::Postgres, &body)
            ),
            format!(
                "CREATE OR REPLACE TRIGGER {name}_change AFTER INSERT OR UPDATE OR DELETE ON {table} FOR EACH ROW EXECUTE FUNCTION {name}()"
            ),
            format!(
                "CREATE OR REPLACE TRIGGER {name}_truncate BEFORE TRUNCATE ON {table} EXECUTE FUNCTION {name}()"
            ),
        ];
        if catalog.has_partitions || catalog.follows_partitions {
            let function = format!("{}.{name}", catalog.own_schema);
            statements.push(partitions::definition(
                &name,
                &function,
                &every_row("member"),
            ));
            statements.push(partitions::call(&name, catalog.follows_partitions));
        }
        statements
    }
}

/// What PostgreSQL says about the place of a trigger. The names are quoted.
struct Catalog {
    outbox_schema: String,
    /// Where a new function goes.
    own_schema: String,
    has_partitions: bool,
    /// The trigger is installed, and on the table's partitions too.
    follows_partitions: bool,
}

pub(super) fn check_relation(name: &str) -> Result<()> {
    match name.is_empty() || name.contains('\0') {
        true => Err(Error::invalid(
            "a relation's name must not be empty or hold a NUL",
        )),
        false => Ok(()),
    }
}
