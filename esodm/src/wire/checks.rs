//! Values that the engine would reject or corrupt.

use std::borrow::Cow;
use std::net::IpAddr;

use serde::ser::Error as _;

use crate::Violations;
use crate::json::DEEPEST;
use crate::model::mapping::writer::{EncodeError, Output};
use crate::model::mapping::{LONGEST_ID, LONGEST_KEYWORD, Limit, Node, Schema};

/// The code of the violation that [`too_deep`] reports.
pub(super) const DEPTH: &str = "depth";

#[inline]
pub(super) fn identity(
    schema: &Schema,
    id: Option<Cow<'_, str>>,
    routing: Option<Cow<'_, str>>,
    violations: &mut Violations,
) {
    let path = |node: Option<&Node>, otherwise| node.map_or(otherwise, |node| node.path);
    match id.map(|id| id.len()) {
        Some(0) => violations.add(
            path(schema.id, "_id"),
            "id",
            "is the id, so it cannot be empty",
        ),
        Some(length) if length > LONGEST_ID => violations.add(
            path(schema.id, "_id"),
            "id",
            format!("is the id, so it can have at most {LONGEST_ID} bytes, not {length}"),
        ),
        _ => {}
    }
    if routing.is_some_and(|routing| routing.is_empty()) {
        let message = "is the routing value, so it cannot be empty";
        violations.add(path(schema.routing, "_routing"), "routing", message);
    }
}

/// Checks a string as it was written, quotes included.
#[inline]
pub(super) fn string(limit: &Limit, json: &[u8], violations: &mut Violations) {
    match *limit {
        Limit::None => {}
        Limit::Keyword { .. } if json.len() <= LONGEST_KEYWORD => {}
        Limit::Date if !matches!(json.get(1), Some(b'+' | b'-')) => {}
        _ => unusual_string(limit, json, violations),
    }
}

fn unusual_string(limit: &Limit, json: &[u8], violations: &mut Violations) {
    let text: String = serde_json::from_slice(json).unwrap_or_default();
    match *limit {
        Limit::Keyword { ignore_above }
            if text.len() > LONGEST_KEYWORD
                && text.encode_utf16().count() as u64 <= ignore_above =>
        {
            let message = format!(
                "has {} bytes, and a keyword can have at most {LONGEST_KEYWORD}; \
                 map it as `text`, or set `ignore_above`",
                text.len()
            );
            violations.add("", "keyword_length", message);
        }
        Limit::Date if text.parse::<f64>().is_err() => {
            violations.add("", "date_range", "must lie in the years 0 to 9999");
        }
        Limit::Ip if text.parse::<IpAddr>().is_err() => {
            violations.add("", "ip", "must be an IP address");
        }
        Limit::Objects => scalar(limit, violations),
        _ => {}
    }
}

#[inline]
pub(super) fn integer(limit: &Limit, value: i128, violations: &mut Violations) {
    match *limit {
        Limit::Integer { min, max } if (min..=max).contains(&value) => {}
        Limit::Integer { min, max } => out_of_range(&min, &max, &value, violations),
        _ => float(limit, value as f64, violations),
    }
}

#[inline]
pub(super) fn float(limit: &Limit, value: f64, violations: &mut Violations) {
    match *limit {
        _ if !value.is_finite() => not_finite(value, violations),
        Limit::Float { max } if value.abs() > max => out_of_range(&-max, &max, &value, violations),
        Limit::Positive if value < f32::MIN_POSITIVE.into() => {
            violations.add(
                "",
                "number_range",
                "is a rank feature, so it must be above zero",
            );
        }
        _ => scalar(limit, violations),
    }
}

#[inline]
pub(super) fn scalar(limit: &Limit, violations: &mut Violations) {
    if matches!(limit, Limit::Objects) {
        let message = "is schemaless, so it must be an object; \
                       `#[es(enabled = false)]` stores any JSON without indexing it";
        violations.add("", "object", message);
    }
}

#[inline]
pub(super) fn list(limit: &Limit, length: usize, violations: &mut Violations) {
    if let Limit::Vector { dims } = *limit
        && dims != length
    {
        violations.add(
            "",
            "dims",
            format!("must have {dims} dimensions, not {length}"),
        );
    }
}

/// Opens a list or an object. Whoever closes it gives its level back.
#[inline]
pub(super) fn open(bracket: u8, output: &mut Output) -> Result<(), EncodeError> {
    if output.levels_left == 0 {
        return Err(too_deep(&mut output.violations));
    }
    output.levels_left -= 1;
    output.bytes.push(bracket);
    Ok(())
}

#[inline]
pub(super) fn close(brackets: &[u8], output: &mut Output) {
    output.levels_left += brackets.len();
    output.bytes.extend_from_slice(brackets);
}

/// Unlike the other checks it ends the writing, since a deeper value could overflow the stack.
#[cold]
pub(super) fn too_deep(violations: &mut Violations) -> EncodeError {
    let message = format!(
        "nests the document more than {DEEPEST} levels deep, so it could not be read back; \
         flatten it, or store it as a string"
    );
    violations.add("", DEPTH, message);
    EncodeError::custom("it is nested too deep")
}

#[cold]
fn not_finite(value: f64, violations: &mut Violations) {
    violations.add(
        "",
        "finite",
        format!("must be a finite number, not {value}"),
    );
}

#[cold]
fn out_of_range(
    min: &dyn std::fmt::Debug,
    max: &dyn std::fmt::Debug,
    value: &dyn std::fmt::Debug,
    violations: &mut Violations,
) {
    let message = format!("is {value:?}, and its mapping holds only {min:?} to {max:?}");
    violations.add("", "number_range", message);
}
