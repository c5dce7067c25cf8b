//! Dates that the engine works out.

use chrono::{DateTime, Utc};
use serde_json::Value;

use crate::json::unquoted;
use crate::model::mapping::Node;
use crate::request_json::Json;
use crate::wire;

/// A unit of the calendar or the clock.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum DateUnit {
    /// A calendar year.
    Year,
    /// A calendar month.
    Month,
    /// A week, which starts on Monday.
    Week,
    /// A calendar day.
    Day,
    /// An hour.
    Hour,
    /// A minute.
    Minute,
    /// A second.
    Second,
}

impl DateUnit {
    fn letter(self) -> char {
        match self {
            Self::Year => 'y',
            Self::Month => 'M',
            Self::Week => 'w',
            Self::Day => 'd',
            Self::Hour => 'h',
            Self::Minute => 'm',
            Self::Second => 's',
        }
    }
}

/// A date that the engine works out from its own clock or from an instant, step by step.
///
/// ```
/// use esodm::{DateMath, DateUnit};
///
/// let start_of_last_month = DateMath::now().minus(1, DateUnit::Month).round(DateUnit::Month);
/// ```
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
#[must_use]
pub struct DateMath {
    anchor: Option<DateTime<Utc>>,
    steps: String,
}

impl DateMath {
    /// The time at which the engine runs the request.
    pub fn now() -> Self {
        Self {
            anchor: None,
            steps: String::new(),
        }
    }

    /// This instant.
    pub fn at(instant: DateTime<Utc>) -> Self {
        Self {
            anchor: Some(instant),
            ..Self::now()
        }
    }

    /// Goes forward.
    pub fn plus(self, count: u32, unit: DateUnit) -> Self {
        self.step(&format!("+{count}"), unit)
    }

    /// Goes back.
    pub fn minus(self, count: u32, unit: DateUnit) -> Self {
        self.step(&format!("-{count}"), unit)
    }

    /// Rounds to the unit. An inclusive bound then takes in the whole unit, and an exclusive one
    /// leaves it all out.
    pub fn round(self, unit: DateUnit) -> Self {
        self.step("/", unit)
    }

    fn step(mut self, operation: &str, unit: DateUnit) -> Self {
        self.steps.push_str(operation);
        self.steps.push(unit.letter());
        self
    }

    /// The expression, with its instant in the field's format. The engine never rounds what
    /// comes before `||`.
    pub(crate) fn encode(&self, node: &'static Node) -> Json {
        let anchor = match self.anchor {
            None => Ok("now".to_owned()),
            Some(instant) => wire::encode_instant(node, instant).map(|json| unquoted(&json) + "||"),
        };
        anchor.map(|anchor| anchor + &self.steps).into()
    }
}

impl From<DateTime<Utc>> for DateMath {
    fn from(instant: DateTime<Utc>) -> Self {
        Self::at(instant)
    }
}

/// Engines fill a missing fraction with nines in `gt`, `lte` and `term`, so that a whole second
/// would stand for all of it. This spells the fraction out where the field's format allows one.
pub(super) fn pin_fraction(node: &Node, value: Json) -> Json {
    let (Json::Encoded(text), Some(_)) = (&value, &node.date_format) else {
        return value;
    };
    let pinned = match node.parameters.get("format").and_then(Value::as_str) {
        Some(format) if format.starts_with("epoch_") => pin_epoch(text),
        Some(format) if !format.contains("date_optional_time") => None,
        _ => pin_iso(text),
    };
    pinned.map_or(value, |text| Json::Encoded(text.into()))
}

fn pin_epoch(json: &str) -> Option<String> {
    let is_whole = json.bytes().all(|byte| byte.is_ascii_digit());
    is_whole.then(|| format!("\"{json}.0\""))
}

fn pin_iso(json: &str) -> Option<String> {
    const SHAPE: &str = "\"0000-00-00T00:00:00";
    let (seconds, zone) = json.split_at_checked(SHAPE.len())?;
    let fits = |(byte, shape): (u8, u8)| byte == shape || (shape == b'0' && byte.is_ascii_digit());
    let is_whole = seconds.bytes().zip(SHAPE.bytes()).all(fits) && !zone.starts_with(['.', ',']);
    is_whole.then(|| format!("{seconds}.000{zone}"))
}
