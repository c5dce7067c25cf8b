//! The defaults of field parameters that an index's settings or mode change.
//!
//! The engine echoes no parameter that has its default, so a mapping alone does not tell them.

use serde_json::Value;

use super::Object;

/// Elasticsearch's `index.version.created` from which a `logsdb` index has each default.
const LOGS_IGNORE_ABOVE: u64 = 8_517_000;
const LOGS_WITHOUT_NORMS: u64 = 9_036_000;

/// What a field of this type has in an index with these flat settings, if not the usual default.
pub(super) fn of(parameter: &str, field_type: &str, settings: &Object) -> Option<Value> {
    let text = |name| settings.get(name).and_then(Value::as_str);
    let mode = text("index.mode").unwrap_or_default();
    let is_since =
        |first| text("index.version.created").and_then(|id| id.parse().ok()) >= Some(first);
    let is_for_logs = mode.starts_with("logsdb");
    match (parameter, field_type) {
        ("ignore_above", _) => match text("index.mapping.ignore_above") {
            Some(length) => length.parse::<u64>().ok().map(Value::from),
            None => (is_for_logs && is_since(LOGS_IGNORE_ABOVE)).then_some(8191.into()),
        },
        ("ignore_malformed", _) => match text("index.mapping.ignore_malformed") {
            Some(ignores) => Some((ignores == "true").into()),
            None => is_for_logs.then_some(true.into()),
        },
        ("norms", "text") => {
            let is_compact = is_for_logs || matches!(mode, "time_series" | "columnar");
            (is_compact && is_since(LOGS_WITHOUT_NORMS)).then_some(false.into())
        }
        _ => None,
    }
}
