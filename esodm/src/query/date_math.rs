//! Dates that the engine works out.

use std::ops::Bound;

use chrono::{DateTime, Utc};

use super::exact::dates::iso;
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
    /// The unit of the last step, if that is the only one that rounds.
    rounds_to: Option<DateUnit>,
}

impl DateMath {
    /// The time at which the engine runs the request.
    pub fn now() -> Self {
        Self {
            anchor: None,
            steps: String::new(),
            rounds_to: None,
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
        self.rounds_to = (operation == "/" && !self.steps.contains('/')).then_some(unit);
        self.steps.push_str(operation);
        self.steps.push(unit.letter());
        self
    }

    /// The expression, with its instant in ISO 8601. The engine never rounds what comes before `||`.
    pub(crate) fn encode(&self) -> Json {
        let anchor = self.anchor.map_or("now".to_owned(), |at| iso(at) + "||");
        (anchor + &self.steps).into()
    }

    /// The expression for a request that takes no `format`, with its instant in the field's own.
    pub(super) fn encode_in_format(&self, node: &'static Node) -> Json {
        let anchor = match self.anchor {
            None => Ok("now".to_owned()),
            Some(instant) => wire::encode_instant(node, instant).map(|json| unquoted(&json) + "||"),
        };
        anchor.map(|anchor| anchor + &self.steps).into()
    }

    /// The instant, if the engine has nothing to work out.
    pub(super) fn instant(&self) -> Option<DateTime<Utc>> {
        self.anchor.filter(|_| self.steps.is_empty())
    }

    /// The same bound, with a rounding spelt as the start of a unit.
    ///
    /// The engines take a unit's end to be a millisecond before the same time of day in the next.
    /// That loses nanoseconds, and an hour where the clocks change at midnight.
    pub(super) fn at_unit_start(
        bound: Bound<&Self>,
        is_start: bool,
        is_zoned: bool,
    ) -> Bound<Self> {
        let (Bound::Included(date) | Bound::Excluded(date)) = bound else {
            return Bound::Unbounded;
        };
        let Some(unit) = date.rounds_to else {
            return bound.cloned();
        };
        let mut start = date.clone();
        if is_zoned && matches!(unit, DateUnit::Day | DateUnit::Month) {
            // Coming from the unit before finds the first of two midnights.
            start = start.minus(1, unit).round(unit).plus(1, unit).round(unit);
        }
        if matches!(bound, Bound::Included(_)) != is_start {
            start = start.plus(1, unit).round(unit);
        }
        if is_start {
            Bound::Included(start)
        } else {
            Bound::Excluded(start)
        }
    }
}

impl From<DateTime<Utc>> for DateMath {
    fn from(instant: DateTime<Utc>) -> Self {
        Self::at(instant)
    }
}
