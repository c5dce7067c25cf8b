//! How a value is put to the engine so that it compares as the field's Rust type does.
//!
//! Every query, facet and band on exact values goes through here.

use std::cmp::Ordering::{Greater, Less};
use std::ops::Bound;

use chrono::{DateTime, TimeDelta, Utc};

use super::dates::{self, pin_fraction};
use crate::json::unquoted;
use crate::model::mapping::Node;
use crate::model::mapping::description::DateKind;
use crate::query::clause::{Clause, Extent};
use crate::query::only_on;
use crate::query::typed::without_shortcuts;
use crate::request_json::{Json, object};
use crate::{Engine, Error};

/// The earliest that a `date_nanos` holds.
const FIRST_NANOSECOND: &str = "1970-01-01T00:00:00.000Z";

/// The lower and the upper end of a range, each as the field spells values.
pub(crate) type Ends = (Bound<Json>, Bound<Json>);

/// The field has this value.
pub(crate) fn equal(node: &Node, value: Json) -> Clause {
    let query = match value {
        _ if node.is_unsigned_list() => range(
            node,
            (Bound::Included(value.clone()), Bound::Included(value)),
        ),
        _ if is_term(node, &value) => return Clause::term(node, term(node, value)),
        _ if node.engine_type == "wildcard" => object! { "regexp" => object! { node.path => "" } },
        _ => range(
            node,
            (Bound::Included(value.clone()), Bound::Included(value)),
        ),
    };
    Clause::leaf(query, Extent::of(node))
}

/// The field has any of these values.
pub(super) fn any_equal(node: &Node, values: impl Iterator<Item = Json>) -> Clause {
    let (terms, others): (Vec<Json>, Vec<Json>) = values.partition(|value| is_term(node, value));
    let terms = terms.into_iter().map(|value| term(node, value)).collect();
    let terms = Clause::terms(node.exact_path(), terms, Extent::of(node));
    if node.is_unsigned_list() {
        return terms.wrap(|query| guarded(node, query));
    }
    if others.is_empty() {
        return terms;
    }
    let any = others.into_iter().map(|value| equal(node, value));
    // A `terms` query scores 1 however many of its values a list holds.
    any.fold(terms, Clause::or)
        .wrap(|any| object! { "constant_score" => object! { "filter" => any } })
}

/// A value for a query that takes a list of terms and nothing else.
pub(super) fn term(node: &Node, value: Json) -> Json {
    match &value {
        Json::Encoded(json) if node.exact().ignore_above().is_some() => {
            indexable(node, &unquoted(json)).map_or_else(Json::Invalid, |()| value)
        }
        _ if node.parameters.contains_key("format") => pin_fraction(node, value),
        _ => dates::in_iso(node, &value).unwrap_or_else(|| pin_fraction(node, value)),
    }
}

/// Refuses to look for text that the index would not hold, since none would be found.
pub(super) fn indexable(node: &Node, text: &str) -> Result<(), Error> {
    let length = text.encode_utf16().count() as u64;
    match node.exact().ignore_above() {
        Some(most) if length > most => Err(Error::invalid(format!(
            "`{}` indexes values of at most {most} characters, so it cannot be searched for one of \
             {length}; raise its `ignore_above`, or search it as text",
            node.exact_path()
        ))),
        _ => Ok(()),
    }
}

/// Whether a `term` query finds the value. One has no `format`, takes minus zero for another number
/// than zero, and moves a date that `date_nanos` cannot hold to the nearest that it can. On
/// OpenSearch it misses an empty `wildcard`.
fn is_term(node: &Node, value: &Json) -> bool {
    let is_special = |instant| {
        node.parameters.contains_key("format") || dates::nanos_side(node, instant).is_ne()
    };
    let is_empty = matches!(value, Json::Encoded(json) if json == "\"\"");
    !(dates::instant(node, value).is_some_and(is_special)
        || float(node, value) == Some(0.0)
        || is_empty && node.engine_type == "wildcard")
}

/// The field has a value between these ends.
pub(crate) fn range(node: &Node, ends: Ends) -> Json {
    range_of(node, bounds(node, ends))
}

/// The `range` query with this body.
pub(crate) fn range_of(node: &Node, mut body: Json) -> Json {
    // Elasticsearch fails a histogram of nanoseconds under a range of them that has no start.
    if node.engine_type == "date_nanos"
        && body.get("gte").or(body.get("gt")).is_none()
        && (body.get("format").is_some() || !node.parameters.contains_key("format"))
    {
        body.set("gte", FIRST_NANOSECOND);
    }
    guarded(
        node,
        object! { "range" => object! { node.exact_path() => body } },
    )
}

/// A query as it must be sent for the type of its field.
fn guarded(node: &Node, query: Json) -> Json {
    match node.engine_type {
        _ if node.is_unsigned_list() => without_shortcuts(query),
        "wildcard" => only_on(Engine::require_wildcard_ranges, query),
        _ => query,
    }
}

/// The body of a `range` query.
pub(super) fn bounds(node: &Node, (start, end): Ends) -> Json {
    if node.engine_type == "unsigned_long" {
        return body((inclusive(start, 1), inclusive(end, -1)));
    }
    let instant = |bound: &Bound<Json>| match bound {
        Bound::Included(value) | Bound::Excluded(value) => Some(dates::instant(node, value)),
        Bound::Unbounded => None,
    };
    let instants = [instant(&start), instant(&end)];
    if node.date_format.is_none() || instants.contains(&Some(None)) {
        let start = match start {
            Bound::Included(value) => Bound::Included(edge(node, value, -0.0)),
            other => other.map(|value| edge(node, value, 0.0)),
        };
        let end = match end {
            Bound::Included(value) => Bound::Included(edge(node, value, 0.0)),
            other => other.map(|value| edge(node, value, -0.0)),
        };
        return body((start, end));
    }
    let spell = |value: Json| dates::in_iso(node, &value).unwrap_or(value);
    date_bounds(
        node,
        (start.map(spell), end.map(spell)),
        instants.map(Option::flatten),
    )
}

/// The body of a `range` query whose ends are in ISO 8601, with their instants where those are known.
pub(super) fn date_bounds(node: &Node, ends: Ends, instants: [Option<DateTime<Utc>>; 2]) -> Json {
    let [start, end] = instants.map(|instant| instant.map(|at| dates::nanos_side(node, at)));
    let first = || Json::from(FIRST_NANOSECOND);
    let ends = match (start, end) {
        (Some(Greater), _) | (_, Some(Less)) => {
            (Bound::Included(first()), Bound::Excluded(first()))
        }
        (Some(Less), Some(Greater)) => (Bound::Included(first()), Bound::Unbounded),
        (Some(Less), _) => (Bound::Included(first()), ends.1),
        (_, Some(Greater)) => (ends.0, Bound::Unbounded),
        _ => ends,
    };
    let format = node.parameters.contains_key("format");
    body(ends).with_some("format", format.then_some(dates::QUERY_FORMAT))
}

/// The body of a `range` query on a field whose ranges are of days.
///
/// One engine indexes a stored last day as its first instant and the other as its last. Ends at
/// midnight tell the days apart on both: those just outside if the stored range must lie `within`.
pub(super) fn day_bounds(node: &Node, (start, end): &Ends, within: bool) -> Option<Json> {
    node.date_kind().filter(|kind| *kind == DateKind::Day)?;
    let last_inside = |bound: &Bound<Json>, inward: i64| match bound {
        Bound::Included(day) => dates::instant(node, day).map(Some),
        Bound::Excluded(day) => {
            dates::instant(node, day).map(|day| day.checked_add_signed(TimeDelta::days(inward)))
        }
        Bound::Unbounded => Some(None),
    };
    let (first, last) = (last_inside(start, 1)?, last_inside(end, -1)?);
    let end = |day: Option<DateTime<Utc>>, outward: i64| match day {
        Some(day) if within => Bound::Excluded(dates::iso(day + TimeDelta::days(outward)).into()),
        Some(day) => Bound::Included(dates::iso(day).into()),
        None => Bound::Unbounded,
    };
    let is_empty = first.zip(last).is_some_and(|(first, last)| first > last);
    (!is_empty).then(|| date_bounds(node, (end(first, -1), end(last, 1)), [None, None]))
}

/// The body of a `range` query from an instant up to a date in ISO 8601 or date math.
pub(crate) fn period(node: &Node, start: DateTime<Utc>, end: String) -> Json {
    let ends = (
        Bound::Included(dates::iso(start).into()),
        Bound::Excluded(end.into()),
    );
    date_bounds(node, ends, [Some(start), None])
}

fn body((start, end): Ends) -> Json {
    let ends = [(start, "gte", "gt"), (end, "lte", "lt")];
    ends.into_iter()
        .fold(object! {}, |body, (end, inclusive, exclusive)| match end {
            Bound::Included(value) => body.with(inclusive, value),
            Bound::Excluded(value) => body.with(exclusive, value),
            Bound::Unbounded => body,
        })
}

/// OpenSearch finds nothing below the greatest `unsigned_long`, unless the bound is inclusive.
fn inclusive(bound: Bound<Json>, inward: i64) -> Bound<Json> {
    let next = match &bound {
        Bound::Excluded(Json::Encoded(json)) => json.parse::<u64>().ok(),
        _ => None,
    };
    next.and_then(|edge| edge.checked_add_signed(inward))
        .map_or(bound, |next| Bound::Included(next.into()))
}

/// A bound that is no known instant. `zero` is the one of the two that keeps both on one side.
fn edge(node: &Node, value: Json, zero: f64) -> Json {
    match float(node, &value) {
        Some(0.0) => zero.into(),
        Some(half) if node.engine_type == "half_float" => half.into(),
        _ => pin_fraction(node, value),
    }
}

/// A number as a field of binary floats would index it.
pub(crate) fn float(node: &Node, value: &Json) -> Option<f64> {
    let Json::Encoded(json) = value else {
        return None;
    };
    let single = || json.trim_matches('"').parse::<f32>().ok().map(f64::from);
    match node.engine_type {
        "double" => json.trim_matches('"').parse().ok(),
        "float" => single(),
        "half_float" => single().map(nearest_half),
        _ => None,
    }
}

/// Rounds to the eleven significant bits of a half, whose finest step is 2^-24.
fn nearest_half(number: f64) -> f64 {
    let exponent = ((number.abs().to_bits() >> 52) as i32 - 1023).max(-14);
    let step = f64::from_bits(((exponent - 10 + 1023) as u64) << 52);
    (number / step).round_ties_even() * step
}
