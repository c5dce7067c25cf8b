//! A trigger in SQLite.

use super::super::flavor::Flavor;
use super::Trigger;

impl Trigger {
    pub(super) fn for_sqlite(&self) -> Vec<String> {
        let (name, table, key) = (
            self.name(),
            Flavor::Sqlite.quote(&self.table),
            Flavor::Sqlite.quote(&self.key),
        );
        // sqlx stores a `Uuid` as a blob.
        let key_of = |row: &str| {
            format!(
                "SELECT CASE typeof({row}.{key}) WHEN 'blob' THEN lower(hex({row}.{key})) \
                 ELSE CAST({row}.{key} AS TEXT) END COLLATE BINARY AS row_key"
            )
        };
        let changes = self.watched().map(|name| {
            format!(
                "OLD.{0} IS NOT NEW.{0} COLLATE BINARY",
                Flavor::Sqlite.quote(name)
            )
        });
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
}
