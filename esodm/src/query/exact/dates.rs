//! Dates in a request.
//!
//! The engines misread many of their own formats in a query: they fill in what a pattern leaves
//! out, shift a count since 1970 by the request's time zone, and round a negative one the wrong
//! way. So a request spells its dates in ISO 8601 whatever the field's format, and says so.

use std::cmp::Ordering;

use chrono::{DateTime, Datelike, SecondsFormat, Utc};

use crate::json::unquoted;
use crate::model::mapping::Node;
use crate::model::mapping::description::DateKind;
use crate::request_json::Json;

/// The `format` of a `range` query on a field that has another.
pub(super) const QUERY_FORMAT: &str = "strict_date_optional_time";

/// The `format` of an aggregation on a field that has another. The field's own comes last, for raw options.
pub(crate) fn aggregation_format(node: &Node) -> Option<String> {
    node.date_format.as_ref()?;
    let own = node.parameters.get("format")?.as_str()?;
    Some(format!(
        "strict_date_time||strict_date_hour_minute_second_fraction||strict_date||{own}"
    ))
}

/// The instant that a value in the field's spelling stands for. Text that a program holds as a
/// string is left to the engine, since it may be date math or a whole month.
pub(crate) fn instant(node: &Node, value: &Json) -> Option<DateTime<Utc>> {
    let (Json::Encoded(json), Some(format)) = (value, &node.date_format) else {
        return None;
    };
    let is_known = node.date_kind().is_some() || !json.starts_with('"');
    let instant = format.read(&unquoted(json)).ok()?.to_utc();
    // Not every engine reads a year of more than four digits in ISO 8601.
    (is_known && (0..=9999).contains(&instant.year())).then_some(instant)
}

/// A value in the field's spelling as ISO 8601, with a zone and a time only if its type has them.
pub(crate) fn in_iso(node: &Node, value: &Json) -> Option<Json> {
    Some(of_kind(node, instant(node, value)?).into())
}

fn of_kind(node: &Node, instant: DateTime<Utc>) -> String {
    match node.date_kind() {
        Some(DateKind::Day) => instant.date_naive().to_string(),
        Some(DateKind::Zoneless) => iso(instant).trim_end_matches('Z').to_owned(),
        Some(DateKind::Instant) | None => iso(instant),
    }
}

/// An instant with a fraction, so that no engine fills one in.
pub(crate) fn iso(instant: DateTime<Utc>) -> String {
    let digits = match instant.timestamp_subsec_nanos() {
        0 => SecondsFormat::Millis,
        _ => SecondsFormat::AutoSi,
    };
    instant.to_rfc3339_opts(digits, true)
}

/// Whether an instant lies before, among or after those that the field can hold.
pub(super) fn nanos_side(node: &Node, instant: DateTime<Utc>) -> Ordering {
    match instant.timestamp_nanos_opt() {
        _ if node.engine_type != "date_nanos" => Ordering::Equal,
        Some(0..) => Ordering::Equal,
        _ => instant.cmp(&DateTime::UNIX_EPOCH),
    }
}

/// A value in the field's spelling that stands for one instant, where its format allows that.
pub(super) fn pin_fraction(node: &Node, value: Json) -> Json {
    let (Json::Encoded(json), Some(format)) = (&value, &node.date_format) else {
        return value;
    };
    format
        .with_fraction(json)
        .map_or(value, |json| Json::Encoded(json.into()))
}
