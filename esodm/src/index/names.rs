//! The names of what esodm keeps in a cluster. They are a stored format: see `docs/migrations.md`.

use crate::Result;
use crate::client::IndexName;

/// `books-000001`.
pub(super) fn numbered(alias: &IndexName, number: u32) -> Result<IndexName> {
    IndexName::exact(&format!("{alias}-{number:06}"))
}

/// The number of one of the alias's numbered indexes.
pub(super) fn number_of(alias: &IndexName, index: &IndexName) -> Option<u32> {
    let digits = index
        .as_str()
        .strip_prefix(alias.as_str())?
        .strip_prefix('-')?;
    let is_number = digits.len() == 6 && digits.bytes().all(|byte| byte.is_ascii_digit());
    digits.parse().ok().filter(|_| is_number)
}

/// `logs-any.esodm` for `logs-*`.
pub(super) fn template(pattern: &IndexName) -> String {
    format!("{}.esodm", pattern.as_str().replace('*', "any"))
}
