//! The names of a type's indexes, as a role writes them.

use crate::client::IndexName;
use crate::target::names;
use crate::{Error, Result};

/// Each name of a list, refused if OpenSearch would fill a user's attributes into it.
pub(super) fn listed(list: &IndexName) -> Result<Vec<String>> {
    if list.as_str().contains("${") {
        return Err(Error::invalid(format!(
            "a role may read the `${{` in {:?} as a variable; choose another name",
            list.as_str()
        )));
    }
    Ok(list.as_str().split(',').map(str::to_owned).collect())
}

/// The numbered indexes of a name. `books-*` would take in another type's `books-sold`.
pub(super) fn generations(name: &str) -> Option<String> {
    (!name.ends_with('*')).then(|| numbered(name))
}

pub(super) fn backing_indexes(stream: &str) -> String {
    numbered(&format!(".ds-{stream}"))
}

/// The lock and the other marks of a name.
pub(super) fn marks(name: &str) -> Result<Option<String>> {
    let marks = names::all_marks(&IndexName::pattern(name)?)?;
    Ok((!name.ends_with('*')).then(|| marks.to_string()))
}

/// A regular expression that Lucene, for Elasticsearch, and Java, for OpenSearch, read alike.
fn numbered(pattern: &str) -> String {
    let mut expression = String::from("/");
    for letter in pattern.chars() {
        match letter {
            '*' => expression.push('.'),
            '-' | '_' => {}
            _ if letter.is_ascii_punctuation() => expression.push('\\'),
            _ => {}
        }
        expression.push(letter);
    }
    expression + "-[0-9]{6}/"
}
