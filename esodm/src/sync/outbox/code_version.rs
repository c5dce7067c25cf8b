//! Which code set an entry aside. The `claim` column of such an entry holds it, as a stored format.

use std::fmt;
use std::sync::LazyLock;

use crate::fingerprint::fingerprint;
use crate::model::mapping::Schema;

/// A mended loader changes no model, so the program's file counts too.
static PROGRAM: LazyLock<String> = LazyLock::new(|| {
    let file = std::env::current_exe().and_then(std::fs::metadata);
    format!(
        "{:?}",
        file.map(|file| (file.len(), file.modified().ok())).ok()
    )
});

pub(super) struct CodeVersion {
    revision: u32,
    digest: u64,
}

impl CodeVersion {
    pub(super) fn of(schema: &Schema) -> Self {
        Self {
            revision: schema.revision(),
            digest: fingerprint(
                format!("{} {} {}", schema.name, schema.mapping(), *PROGRAM).bytes(),
            ),
        }
    }

    /// The start of its text, which sorts as the number does.
    pub(super) fn revision(&self) -> String {
        format!("{:010}", self.revision)
    }
}

/// Digits, letters and a hyphen, so it can stand in SQL.
impl fmt::Display for CodeVersion {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}-{:016x}", self.revision(), self.digest)
    }
}
