//! How the databases' SQL differs.

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Flavor {
    Sqlite,
    Postgres,
    /// MariaDB too.
    MySql,
}

/// The index by which a statement finds the entries that it changes.
#[derive(Clone, Copy)]
pub(super) enum By {
    Id,
    SetAside,
}

impl Flavor {
    /// Milliseconds since 1970 by the database's clock, which all relays share.
    pub(super) fn now(self) -> &'static str {
        match self {
            Self::Sqlite => "CAST((julianday('now') - 2440587.5) * 86400000 AS INTEGER)",
            Self::Postgres => "CAST(extract(epoch FROM statement_timestamp()) * 1000 AS BIGINT)",
            Self::MySql => "(TIMESTAMPDIFF(MICROSECOND, '1970-01-01', UTC_TIMESTAMP(3)) DIV 1000)",
        }
    }

    /// A table of one text column, `value`, from a parameter that holds a JSON list.
    pub(super) fn list(self, parameter: &str) -> String {
        match self {
            Self::Sqlite => format!("json_each({parameter})"),
            Self::Postgres => {
                format!("json_array_elements_text(CAST({parameter} AS JSON)) AS list(value)")
            }
            Self::MySql => format!(
                "JSON_TABLE({parameter}, '$[*]' COLUMNS (value LONGTEXT CHARACTER SET utf8mb4 COLLATE utf8mb4_bin PATH '$')) AS list"
            ),
        }
    }

    /// The value as text, which is how every cell is read.
    pub(super) fn text(self, value: &str) -> String {
        format!(
            "CAST({value} AS {})",
            if self == Self::MySql { "CHAR" } else { "TEXT" }
        )
    }

    /// The start of an update of the outbox.
    pub(super) fn update(self, by: By) -> String {
        format!("UPDATE esodm_outbox{}", self.hint(by))
    }

    pub(super) fn delete(self, by: By) -> String {
        let target = if self == Self::MySql {
            " esodm_outbox"
        } else {
            ""
        };
        format!("DELETE{target} FROM esodm_outbox{}", self.hint(by))
    }

    /// InnoDB locks each row that it reads, so a scan would wait for the program's open transactions.
    fn hint(self, by: By) -> &'static str {
        match (self, by) {
            (Self::MySql, By::Id) => " FORCE INDEX (PRIMARY)",
            (Self::MySql, By::SetAside) => " FORCE INDEX (esodm_outbox_set_aside)",
            _ => "",
        }
    }

    pub(in crate::sync) fn quote(self, name: &str) -> String {
        match self {
            Self::MySql => format!("`{}`", name.replace('`', "``")),
            _ => format!("\"{}\"", name.replace('"', "\"\"")),
        }
    }

    pub(super) fn qualified(self, schema: Option<&str>, table: &str) -> String {
        Vec::from_iter(
            schema
                .into_iter()
                .chain([table])
                .map(|name| self.quote(name)),
        )
        .join(".")
    }

    /// These forms mean the same whatever `standard_conforming_strings` or `sql_mode` is.
    pub(super) fn literal(self, text: &str) -> String {
        let doubled = text.replace('\'', "''");
        match self {
            Self::Sqlite => format!("'{doubled}'"),
            Self::Postgres => format!("E'{}'", doubled.replace('\\', "\\\\")),
            Self::MySql => format!(
                "_utf8mb4 X'{}'",
                String::from_iter(text.bytes().map(|byte| format!("{byte:02x}")))
            ),
        }
    }
}
