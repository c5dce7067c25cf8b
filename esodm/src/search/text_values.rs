//! Comparing a field with values that are given as text.

use std::net::IpAddr;
use std::ops::Bound;

use chrono::{DateTime, Datelike, NaiveDate, NaiveTime, TimeDelta, Timelike, Utc};

use crate::aggregation::excerpt;
use crate::model::mapping::{LONGEST_KEYWORD, Node};
use crate::query::comparison;
use crate::request_json::{Json, object};
use crate::{Error, Result, wire};

/// The field has the value that `read` makes of the text, or lies in the day that the text names.
pub(crate) fn equal(
    node: &'static Node,
    text: &str,
    read: impl Fn(&str) -> Result<Json>,
) -> Result<Json> {
    match day_after(node, text) {
        Some(_) => range(node, (Bound::Included(text), Bound::Included(text)), read),
        None => Ok(comparison::equal(node, read(text)?).into_json()),
    }
}

/// In text, two dots are part of the value.
#[cfg(any(feature = "cli", feature = "web"))]
pub(crate) fn has_ranges(node: &Node) -> bool {
    use crate::model::mapping::ValueForm;
    !matches!(
        node.value_form(),
        None | Some(ValueForm::Text | ValueForm::Boolean)
    )
}

/// The same for a text that may be a range as in Rust, such as `2000..=2010`.
#[cfg(any(feature = "cli", feature = "web"))]
pub(crate) fn equal_or_range(
    node: &'static Node,
    text: &str,
    read: impl Fn(&str) -> Result<Json>,
) -> Result<Json> {
    let Some((start, end)) = text.split_once("..").filter(|_| has_ranges(node)) else {
        return equal(node, text, read);
    };
    let start = match start {
        "" => Bound::Unbounded,
        _ => Bound::Included(start),
    };
    let end = match end.strip_prefix('=') {
        _ if end.is_empty() => Bound::Unbounded,
        Some(last) => Bound::Included(last),
        None => Bound::Excluded(end),
    };
    range(node, (start, end), read)
}

/// The field lies between these ends. A day alone is included or excluded whole.
pub(crate) fn range(
    node: &'static Node,
    (start, end): (Bound<&str>, Bound<&str>),
    read: impl Fn(&str) -> Result<Json>,
) -> Result<Json> {
    let as_it_is = |bound| match bound {
        Bound::Included(text) => read(text).map(Bound::Included),
        Bound::Excluded(text) => read(text).map(Bound::Excluded),
        Bound::Unbounded => Ok(Bound::Unbounded),
    };
    let (mut least, mut greatest) = (as_it_is(start)?, as_it_is(end)?);
    if let Bound::Excluded(text) = start {
        least = day_after(node, text).map_or(least, Bound::Included);
    }
    if let Bound::Included(text) = end {
        greatest = day_after(node, text).map_or(greatest, Bound::Excluded);
    }
    Ok(comparison::range(node, (least, greatest)))
}

/// A query on a field as one on whole documents. Inside a nested field, any one object may match.
pub(crate) fn on_documents(node: &Node, query: Json) -> Json {
    match node.nested_path() {
        Some(path) => object! { "nested" => object! { "path" => path, "query" => query } },
        None => query,
    }
}

/// The value that a text stands for by the mapping alone, as the field spells it.
pub(crate) fn value_of(node: &'static Node, text: &str) -> Result<Json> {
    let whole = |least: i128, greatest: i128| {
        let number = text
            .parse()
            .ok()
            .filter(|number| (least..=greatest).contains(number));
        number.map(|number: i128| Json::Encoded(number.to_string().into()))
    };
    let fraction = |greatest: f64| {
        text.parse()
            .ok()
            .filter(|number: &f64| number.abs() <= greatest)
            .map(Json::from)
    };
    let value = match node.exact().engine_type {
        "byte" => whole(i8::MIN.into(), i8::MAX.into()),
        "short" => whole(i16::MIN.into(), i16::MAX.into()),
        "integer" | "token_count" => whole(i32::MIN.into(), i32::MAX.into()),
        "long" => whole(i64::MIN.into(), i64::MAX.into()),
        "unsigned_long" => whole(0, u64::MAX.into()),
        "half_float" => fraction(65_504.0),
        "float" => fraction(f32::MAX.into()),
        "double" | "scaled_float" => fraction(f64::MAX),
        "boolean" => text.parse::<bool>().ok().map(Json::from),
        "ip" => text
            .parse::<IpAddr>()
            .ok()
            .map(|address| address.to_string().into()),
        "date" | "date_nanos" => instant(node, text).and_then(|instant| spelt(node, instant)),
        // Elasticsearch 9 refuses to look for a term that it could not have stored.
        _ => (text.len() <= LONGEST_KEYWORD).then(|| text.into()),
    };
    value.ok_or_else(|| {
        let (text, path, kind) = (excerpt(text), node.path, node.engine_type);
        Error::invalid(format!(
            "{text:?} is not a value of `{path}`, which is mapped as `{kind}`"
        ))
    })
}

/// The start of the next day, if the text is a day alone and the field can tell the two apart.
fn day_after(node: &'static Node, text: &str) -> Option<Json> {
    let start = midnight(text).filter(|start| instant(node, text) == Some(*start))?;
    let next = start.checked_add_signed(TimeDelta::days(1))?;
    let [own, other] = [start, next].map(|day| wire::encode_instant(node, day).ok());
    spelt(node, next).filter(|_| own != other)
}

fn midnight(text: &str) -> Option<DateTime<Utc>> {
    let day = text.parse::<NaiveDate>().ok()?;
    Some(day.and_time(NaiveTime::MIN).and_utc())
}

fn instant(node: &Node, text: &str) -> Option<DateTime<Utc>> {
    let own = node.date_format.as_ref()?.read(text).ok();
    let stated = own.or_else(|| DateTime::parse_from_rfc3339(text).ok());
    stated
        .map(|instant| instant.to_utc())
        .or_else(|| midnight(text))
}

/// Each engine reads the years that have four digits, and none reads a leap second.
fn spelt(node: &'static Node, instant: DateTime<Utc>) -> Option<Json> {
    let json = wire::encode_instant(node, instant).ok()?;
    let is_readable = (0..=9999).contains(&instant.year()) && instant.nanosecond() < 1_000_000_000;
    is_readable.then(|| Json::Encoded(json.into()))
}
