//! Changes as a script. Its source never varies, so the engine compiles it once and no value or
//! name can become code.

use std::sync::LazyLock;

use super::change::{Change, PatchAction};
use crate::dialect::{self, BrokenRule};
use crate::json::{self, RawObject, quote};
use crate::model::mapping::Schema;
use crate::{Error, Violations};

static SOURCE: LazyLock<String> = LazyLock::new(|| {
    let lines = include_str!("apply.painless").lines().map(str::trim);
    quote(
        &lines
            .filter(|line| !line.starts_with("//"))
            .collect::<Vec<_>>()
            .join(" "),
    )
});

pub(super) fn render(schema: &Schema, changes: &[Change]) -> String {
    with_changes(
        changes
            .iter()
            .map(|change| parameters(change, change.required_parents(schema))),
    )
}

/// The JSON of each change, if this is the value of a `script` that [`render`] made.
pub(super) fn changes(script: &str) -> Option<Vec<&str>> {
    let script = RawObject::parse(script)
        .ok()
        .filter(|script| script.get("source") == Some(&SOURCE))?;
    json::items(
        RawObject::parse(script.get("params")?)
            .ok()?
            .get("changes")?,
    )
    .ok()
}

pub(super) fn with_changes(changes: impl Iterator<Item = String>) -> String {
    let changes = Vec::from_iter(changes);
    format!(
        r#"{{"source":{},"params":{{"changes":[{}]}}}}"#,
        *SOURCE,
        changes.join(",")
    )
}

/// `parents` is how many of the objects around the field must be stored already.
pub(super) fn parameters(change: &Change, parents: usize) -> String {
    let path: Vec<String> = change
        .node
        .segments
        .iter()
        .map(|name| quote(name))
        .collect();
    let mut json = format!(
        r#"{{"op":"{}","path":[{}]"#,
        change.action.name(),
        path.join(",")
    );
    let mut add = |key: &str, value: &str| json.extend([",\"", key, "\":", value]);
    add("parents", &parents.to_string());
    match &change.action {
        PatchAction::Set(None) => {}
        PatchAction::Set(Some(value)) | PatchAction::Merge(value) | PatchAction::Remove(value) => {
            add("value", value)
        }
        PatchAction::Append { items, unique } => {
            add("value", items);
            add("unique", &unique.to_string());
        }
        PatchAction::Add(sum) => {
            add("value", &quote(&sum.by));
            add("form", &quote(sum.form));
            add("min", &quote(&sum.min));
            add("max", &quote(&sum.max));
        }
    }
    let (shortest, longest) = change.node.mapping().guard.length;
    for (key, length) in [("shortest", shortest), ("longest", longest)] {
        if let Some(length) = length {
            add(key, &(length as u64).to_string());
        }
    }
    json + "}"
}

/// Turns a rule that the script found broken into the error that Rust's own check gives.
pub(crate) fn explain(error: Error) -> Error {
    let Some(BrokenRule {
        code,
        path,
        message,
    }) = dialect::broken_rule(&error)
    else {
        return error;
    };
    let mut violations = Violations::new();
    violations.add(path, code.to_owned(), message);
    Error::from(violations).with_reply_of(&error)
}
