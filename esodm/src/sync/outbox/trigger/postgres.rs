//! A trigger in PostgreSQL.

use super::super::database::{Statement, Store};
use super::super::flavor::Flavor;
use super::super::partitions;
use super::Trigger;
use crate::{Error, Result};

/// What PostgreSQL says about the place of a trigger. The names are quoted.
struct Catalog {
    outbox_schema: String,
    /// Where a new function goes.
    own_schema: String,
    has_partitions: bool,
    /// The trigger is installed, and on the table's partitions too.
    follows_partitions: bool,
}

impl Trigger {
    async fn look_up(&self, store: &dyn Store) -> Result<Catalog> {
        let sql = "SELECT (SELECT CAST(CAST(relnamespace AS regnamespace) AS TEXT) FROM pg_class WHERE oid = to_regclass('esodm_outbox')), \
                   quote_ident(current_schema()), \
                   (SELECT CAST(relkind = 'p' OR relhassubclass AS TEXT) FROM pg_class WHERE oid = to_regclass($1)), \
                   CAST(to_regprocedure($2 || '()') IS NOT NULL AND to_regprocedure($2 || '_partitions(boolean)') IS NOT NULL AS TEXT)";
        let table = Flavor::Postgres.qualified(self.schema.as_deref(), &self.table);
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

    pub(super) async fn for_postgres(&self, store: &dyn Store) -> Result<Vec<String>> {
        let catalog = self.look_up(store).await?;
        let (name, key) = (self.name(), Flavor::Postgres.quote(&self.key));
        let table = Flavor::Postgres.qualified(self.schema.as_deref(), &self.table);
        let key_of =
            |row: &str| format!("SELECT CAST({row}.{key} AS TEXT) COLLATE \"C\" AS row_key");
        // As text, because some types have no equality and some call different values equal.
        let watched = |row: &str| {
            let columns = self
                .watched()
                .map(|name| format!("{row}.{}", Flavor::Postgres.quote(name)));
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
                Flavor::Postgres.literal(&format!("{before}{} FROM ", key_of("doomed"))),
                Flavor::Postgres.literal(&format!(" AS doomed{after}")),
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
                Flavor::Postgres.literal(&body)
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
        Ok(statements)
    }
}
