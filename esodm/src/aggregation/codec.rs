//! A field's values as aggregations spell them, which is not as the source does.

use chrono::{DateTime, Datelike, SecondsFormat, Utc};
use serde::de::DeserializeOwned;

use super::raw_result::number;
use crate::json::{quote, unquoted};
use crate::model::mapping::description::Adapter;
use crate::model::mapping::{FieldType, Node};
use crate::query::{comparison, dates};
use crate::request_json::Json;
use crate::{Error, ErrorKind, Field, Result};

/// The engine computes in doubles, which hold every integer below this one.
pub(super) const EXACT_INTEGERS: f64 = (1_u64 << 53) as f64;

/// What a handle knows about its values, without its scope and kind.
pub(super) struct Codec<V> {
    pub(super) node: &'static Node,
    spell: fn(&'static Node, V) -> Json,
    decode: fn(&'static Node, &str) -> Result<V>,
    decode_instant: fn(&'static Node, DateTime<Utc>) -> Result<V>,
    unformatted_instant: fn(&'static Node, &V) -> Option<DateTime<Utc>>,
}

impl<V> Clone for Codec<V> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<V> Copy for Codec<V> {}

impl<S, T: FieldType, K> Field<S, T, K> {
    pub(super) fn codec(self) -> Codec<T::Leaf> {
        Codec {
            node: self.node,
            spell: |node, value| Field::<(), T, ()>::at(node).encode(value),
            decode: |node, json| Field::<(), T, ()>::at(node).decode(json),
            decode_instant: |node, instant| match unformatted(node, instant) {
                Some(date) => Ok(date),
                None => Field::<(), T, ()>::at(node).decode_instant(instant),
            },
            unformatted_instant: |node, value| {
                let Some(Adapter::Date(codec)) = node.mapping().adapter else {
                    return None;
                };
                Some((codec.to_instant)(&serde_json::to_string(value).ok()?)?.to_utc())
            },
        }
    }

    /// The value that a text from a URL stands for, as the field spells it.
    #[cfg(feature = "web")]
    pub(crate) fn param_reader(self) -> fn(&'static Node, &str) -> Result<Json> {
        |node, text| {
            let codec = Field::<(), T, ()>::at(node).codec();
            Ok(codec.spelt(codec.parse(text)?))
        }
    }
}

/// A bucket's start may be finer than the field's format, so it goes around the format.
fn unformatted<V: DeserializeOwned>(node: &Node, instant: DateTime<Utc>) -> Option<V> {
    let (Some(Adapter::Date(codec)), None) = (node.mapping().adapter, node.property.reader) else {
        return None;
    };
    serde_json::from_str(&(codec.from_instant)(instant.fixed_offset())?).ok()
}

impl<V> Codec<V> {
    /// A value as the field spells it.
    pub(super) fn spelt(self, value: V) -> Json {
        (self.spell)(self.node, value)
    }

    /// A value for an option of an aggregation. A date needs [`dates::aggregation_format`].
    pub(super) fn option(self, value: V) -> Json {
        let value = self.spelt(value);
        match (&value, dates::in_iso(self.node, &value)) {
            (_, Some(date)) => date,
            // A number for a date would be taken as milliseconds, whatever the format.
            (Json::Encoded(json), _) if is_date(self.node) => unquoted(json).into(),
            // A `float` is compared as the double that it widens to.
            (Json::Encoded(json), _) if self.node.engine_type == "float" => json
                .parse::<f32>()
                .map_or(value.clone(), |float| f64::from(float).into()),
            _ => value,
        }
    }

    /// The instant that a date stands for, even if the field's format cannot spell it.
    pub(super) fn instant_of(self, value: V) -> Result<DateTime<Utc>> {
        match (self.unformatted_instant)(self.node, &value) {
            Some(instant) => Ok(instant),
            None => self.parse_instant(&self.text(value)?),
        }
    }

    pub(super) fn of_instant(self, instant: DateTime<Utc>) -> Result<V> {
        (self.decode_instant)(self.node, instant)
    }

    /// An instant as plain text: in the field's format, or in ISO 8601 if that would lose some of it.
    pub(super) fn instant_text(self, instant: DateTime<Utc>) -> String {
        let own = self.of_instant(instant).and_then(|value| self.text(value));
        let is_exact = |own: &String| self.parse_instant(own).is_ok_and(|read| read == instant);
        own.ok()
            .filter(is_exact)
            .unwrap_or_else(|| instant.to_rfc3339_opts(SecondsFormat::AutoSi, true))
    }

    /// The instant that [`instant_text`](Self::instant_text) spells.
    pub(super) fn parse_instant(self, text: &str) -> Result<DateTime<Utc>> {
        let read = |text: &str| self.node.date_format.as_ref()?.read(text).ok();
        let instant = match read(text).or_else(|| DateTime::parse_from_rfc3339(text).ok()) {
            None => read(&self.text(self.parse(text)?)?),
            instant => instant,
        };
        let instant = instant.ok_or_else(|| self.no_value(text))?.to_utc();
        // Each engine reads the years that have four digits.
        (0..=9999)
            .contains(&instant.year())
            .then_some(instant)
            .ok_or_else(|| self.no_value(text))
    }

    fn no_value(self, text: &str) -> Error {
        let (text, path) = (excerpt(text), self.node.path);
        Error::invalid(format!("{text:?} is not a value of `{path}`"))
    }

    /// A value as plain text, for a URL.
    pub(super) fn text(self, value: V) -> Result<String> {
        match (self.spell)(self.node, value) {
            Json::Encoded(json) => Ok(unquoted(&json)),
            Json::Invalid(error) => Err(error),
            _ => Err(Error::invalid(format!(
                "`{}` has no plain values",
                self.node.path
            ))),
        }
    }

    /// The value that [`text`](Self::text) spells.
    pub(super) fn parse(self, text: &str) -> Result<V> {
        // A date that is held as a string decodes from anything, and the engine would do its sums.
        let is_date_math = is_date(self.node) && (text.starts_with("now") || text.contains("||"));
        let is_bare =
            matches!(text, "true" | "false") || text.parse::<serde_json::Number>().is_ok();
        let decode = |json: &str| (self.decode)(self.node, json).ok();
        let value = decode(&quote(text)).or_else(|| decode(is_bare.then_some(text)?));
        value
            .filter(|_| !is_date_math)
            .ok_or_else(|| self.no_value(text))
    }

    /// A bucket's key or a metric's value.
    pub(super) fn key(self, json: &str) -> Result<V> {
        let key = if is_date(self.node) && !json.starts_with('"') {
            instant(json).and_then(|instant| (self.decode_instant)(self.node, instant))
        } else {
            respell(self.node, json).and_then(|json| (self.decode)(self.node, &json))
        };
        key.map_err(|error| error.context(format_args!("the key {}", excerpt(json))))
    }
}

pub(crate) fn excerpt(text: &str) -> String {
    text.chars().take(60).collect()
}

pub(super) fn is_date(node: &Node) -> bool {
    node.date_format.is_some()
}

pub(super) fn is_integer(node: &Node) -> bool {
    matches!(
        node.engine_type,
        "byte" | "short" | "integer" | "long" | "unsigned_long" | "token_count"
    )
}

/// Refuses an integer that the engine would read as a double, and so as another integer.
pub(super) fn unless_rounded(node: &Node, value: Json) -> Json {
    let is_rounded = |json: &str| match node.engine_type {
        "long" => json
            .parse()
            .is_ok_and(|whole: i64| whole as f64 as i64 != whole),
        "unsigned_long" => json
            .parse()
            .is_ok_and(|whole: u64| whole as f64 as u64 != whole),
        _ => false,
    };
    match value {
        Json::Encoded(json) if is_rounded(&json) => {
            let message = format!(
                "the engine would round {json} as the `missing` value of `{}`; choose one below 2^53, or use `missing_bucket()`",
                node.path
            );
            Json::Invalid(Error::new(ErrorKind::LimitExceeded, message))
        }
        value => value,
    }
}

fn scaling_factor(node: &Node) -> Option<f64> {
    node.parameters.get("scaling_factor")?.as_f64()
}

/// A value of a narrow float as aggregations see it. A scaled 0.35 is 35 × 0.01, or 0.35000000000000003.
pub(super) fn as_rescaled(node: &Node, value: &Json) -> Option<Json> {
    if node.engine_type == "half_float" {
        return comparison::float(node, value).map(Json::from);
    }
    let (Some(factor), Json::Encoded(json)) = (scaling_factor(node), value) else {
        return None;
    };
    Some(((number(json).ok()? * factor).round() * factor.recip()).into())
}

pub(super) fn instant(millis: &str) -> Result<DateTime<Utc>> {
    DateTime::from_timestamp_millis(number(millis)? as i64)
        .ok_or_else(|| Error::decode("it is too far from the present for a date"))
}

/// Undoes the engine's widening: booleans come as 0 and 1, and most numbers as doubles.
fn respell(node: &Node, json: &str) -> Result<String> {
    Ok(match node.engine_type {
        "boolean" => matches!(json.trim_matches('"'), "1" | "1.0" | "true").to_string(),
        "float" => (number(json)? as f32).to_string(),
        "scaled_float" => {
            let value = number(json)?;
            let rounded = scaling_factor(node).map(|factor| (value * factor).round() / factor);
            // A histogram's key may lie between two stored values, and is left as it is.
            let is_noise =
                |rounded: &f64| (rounded - value).abs() <= value.abs() * 4.0 * f64::EPSILON;
            rounded.filter(is_noise).unwrap_or(value).to_string()
        }
        _ if is_integer(node) && json.contains(['.', 'E', 'e']) => {
            (number(json)? as i128).to_string()
        }
        _ => json.to_owned(),
    })
}

impl Codec<String> {
    /// For strings that lie under a field and owe nothing to its type.
    pub(super) fn plain_text(node: &'static Node) -> Self {
        Self {
            node,
            spell: |_, text| text.into(),
            decode: |_, json| Ok(unquoted(json)),
            decode_instant: |_, instant| Ok(instant.to_rfc3339()),
            unformatted_instant: |_, _| None,
        }
    }
}
