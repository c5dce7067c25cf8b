//! A trigger in MySQL or MariaDB.

use super::super::database::{Statement, Store};
use super::super::flavor::Flavor::MySql;
use super::Trigger;
use crate::{Error, Result};

impl Trigger {
    /// The table is locked while its triggers are replaced, since MySQL defines nothing in a transaction.
    pub(super) async fn for_mysql(&self, store: &dyn Store) -> Result<Vec<String>> {
        self.check_cascades(store).await?;
        let sql = "SELECT DATABASE(), CAST(data_type AS CHAR) FROM information_schema.columns \
                   WHERE table_schema = coalesce(nullif($1, ''), DATABASE()) AND table_name = $2 AND lower(column_name) = lower($3)";
        let mut row = store.run(self.about(sql).text(&self.key)).await?.rows.pop();
        let [database, key_type] =
            [(); 2].map(|()| row.as_mut().map(|row| row.text()).unwrap_or_default());
        let (schema, key) = (self.schema.as_deref(), MySql.quote(&self.key));
        let table = MySql.qualified(schema, &self.table);
        let (document, relation) = (
            MySql.literal(&self.document),
            MySql.literal(self.relation.as_deref().unwrap_or_default()),
        );
        let record = |row: &str, condition: &str| {
            // sqlx stores a `Uuid` as bytes.
            let text = match key_type.ends_with("binary") || key_type.ends_with("blob") {
                true => format!("lower(hex({row}.{key}))"),
                false => format!("CAST({row}.{key} AS CHAR CHARACTER SET utf8mb4)"),
            };
            format!(
                "IF {row}.{key} IS NOT NULL AND {condition} THEN INSERT INTO {}.esodm_outbox (document, relation, row_key) \
                 VALUES ({document}, {relation}, {text}); END IF;",
                MySql.quote(&database)
            )
        };
        // A collation calls different texts equal, and a float's text lacks some of its digits.
        let changed = |name: &String| {
            format!(
                "NOT (OLD.{0} <=> NEW.{0} AND CAST(OLD.{0} AS BINARY) <=> CAST(NEW.{0} AS BINARY))",
                MySql.quote(name)
            )
        };
        let matters = match self.columns {
            Some(_) => format!(
                "({})",
                Vec::from_iter(self.watched().map(changed)).join(" OR ")
            ),
            None => "TRUE".to_owned(),
        };
        let events = [
            ("insert", record("NEW", "TRUE")),
            (
                "update",
                record("OLD", &changed(&self.key)) + &record("NEW", &matters),
            ),
            ("delete", record("OLD", "TRUE")),
        ];
        let create = |(event, body): (&str, String)| {
            let name = MySql.qualified(schema, &format!("{}_{event}", self.name()));
            format!("CREATE TRIGGER {name} AFTER {event} ON {table} FOR EACH ROW BEGIN {body} END")
        };
        let lock = vec![format!("LOCK TABLES {table} WRITE")];
        Ok([lock, self.removal(MySql), events.map(create).into()].concat())
    }

    /// A foreign key's action fires no trigger.
    async fn check_cascades(&self, store: &dyn Store) -> Result<()> {
        let sql = "SELECT CAST(k.column_name AS CHAR), CAST(r.delete_rule AS CHAR), CAST(r.update_rule AS CHAR) \
                   FROM information_schema.referential_constraints r JOIN information_schema.key_column_usage k \
                   ON k.constraint_schema = r.constraint_schema AND k.constraint_name = r.constraint_name AND k.table_name = r.table_name \
                   WHERE r.constraint_schema = coalesce(nullif($1, ''), DATABASE()) AND r.table_name = $2";
        let mut keys = Vec::new();
        for mut row in store.run(self.about(sql)).await?.rows {
            let (column, on_delete, on_update) = (row.text(), row.text(), row.text());
            let is_watched = self.columns.is_none()
                || self
                    .watched()
                    .any(|name| name.eq_ignore_ascii_case(&column));
            let changes = [&on_delete, &on_update]
                .iter()
                .any(|rule| !matches!(&***rule, "RESTRICT" | "NO ACTION"));
            keys.extend((on_delete == "CASCADE" || changes && is_watched).then_some(column));
        }
        match keys.first().filter(|_| !self.allows_cascades) {
            Some(column) => Err(Error::invalid(format!(
                "the foreign key on {column:?} changes rows, and in MySQL that fires no trigger; \
                 record those changes from the table that it refers to, and then say `.cascades_are_recorded()`"
            ))),
            None => Ok(()),
        }
    }

    fn about(&self, sql: &str) -> Statement {
        Statement::new(sql)
            .text(self.schema.clone().unwrap_or_default())
            .text(&self.table)
    }
}
