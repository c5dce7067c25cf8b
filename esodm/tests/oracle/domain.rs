//! What a field can hold: how its values are drawn, and what the index keeps of each.

use std::net::IpAddr;
use std::ops::Bound;
use std::time::Duration;

use chrono::{SubsecRound, TimeDelta};
use esodm::GeoPoint;
use esodm::aggregation::DateInterval;
use fastrand::Rng;

use crate::calendar::{self, LANDMARKS};
use crate::value::{Ends, Instant, Value, map_ends};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Domain {
    Bool,
    Int(i128, i128),
    Half,
    Single,
    Double,
    /// A `scaled_float` of hundredths.
    Cents,
    Keyword,
    Wildcard,
    /// A keyword with this `ignore_above`.
    Short(usize),
    /// A keyword with the `lowercase` normalizer.
    Lowercase,
    Ip,
    Date(Dates),
    Point,
    Span(&'static Domain),
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Dates {
    /// The unit that the format keeps, unless it keeps nanoseconds.
    pub format_keeps: Option<DateInterval>,
    pub rust_type: DateType,
    pub is_nanos: bool,
    pub earliest_year: i32,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum DateType {
    Instant,
    Zoneless,
    Day,
}

pub const SECOND: DateInterval = DateInterval::Fixed(Duration::from_secs(1));

impl Dates {
    pub const INSTANTS: Self = Self {
        format_keeps: None,
        rust_type: DateType::Instant,
        is_nanos: false,
        earliest_year: 1,
    };

    /// What comes back when this instant is saved.
    fn written(self, at: Instant) -> Instant {
        let unit =
            (self.format_keeps).or((self.rust_type == DateType::Day).then_some(DateInterval::Day));
        unit.map_or(at, |unit| calendar::period(at, unit, None).unwrap().0)
    }

    fn draw(self, rng: &mut Rng, earliest_year: i32) -> Instant {
        let extremes = [
            "0001-02-03T04:05:06Z",
            "1600-02-29T00:00:00Z",
            "2261-12-31T23:59:59Z",
            "9998-11-30T23:59:59Z",
        ];
        loop {
            let anchor = match rng.u8(..20) {
                0 => pick(rng, &extremes),
                _ => pick(rng, &LANDMARKS),
            };
            let shift = match rng.u8(..8) {
                0 => TimeDelta::zero(),
                1 => TimeDelta::nanoseconds(pick(
                    rng,
                    &[-1_000_000, -500_000, -1, 1, 999_999, 1_000_000],
                )),
                2 | 3 => TimeDelta::milliseconds(250 * rng.i64(-8..=8)),
                4 | 5 => TimeDelta::minutes(30 * rng.i64(-5..=5)),
                6 => TimeDelta::minutes(30 * rng.i64(-52..=52)),
                _ => TimeDelta::hours(rng.i64(-1000..=1000)),
            };
            let at = anchor.parse::<Instant>().unwrap() + shift;
            let latest_year = if self.is_nanos { 2260 } else { 9998 };
            if (earliest_year..=latest_year).contains(&chrono::Datelike::year(&at)) {
                return at;
            }
        }
    }
}

pub fn pick<T: Copy>(rng: &mut Rng, choices: &[T]) -> T {
    choices[rng.usize(..choices.len())]
}

/// Among them are texts that UTF-8 and UTF-16 order differently, and that mean something to a parser.
const WORDS: [&str; 24] = [
    "",
    " ",
    "a",
    "A",
    "ab",
    "Ab",
    "abc",
    "b",
    "é",
    "É",
    "e\u{301}",
    "\u{ff5e}",
    "😀",
    "😀😀😀😀😀",
    "😀😀😀😀😀😀",
    "ten letter",
    "eleven char",
    "twenty-two characters!",
    "a*",
    "a\"b\\c",
    "null",
    "007",
    "now",
    "_last",
];

const ADDRESSES: [&str; 10] = [
    "0.0.0.0",
    "9.255.255.255",
    "10.0.0.1",
    "10.0.0.2",
    "255.255.255.255",
    "::",
    "::1",
    "2001:db8::1",
    "fe80::1",
    "ffff:ffff:ffff:ffff:ffff:ffff:ffff:ffff",
];

impl Domain {
    /// A value that reads back as it was saved.
    pub fn draw(self, rng: &mut Rng) -> Value {
        match self {
            Self::Date(dates) => Value::Date(dates.written(dates.draw(rng, dates.earliest_year))),
            Self::Span(inner) => Value::Span(Box::new(inner.draw_span(rng))),
            _ => self.probe(rng),
        }
    }

    /// A value to ask for. It may be finer than the field keeps, or lie outside what it holds.
    pub fn probe(self, rng: &mut Rng) -> Value {
        let float = |rng: &mut Rng, edges: &[f64]| {
            let size = match rng.u8(..8) {
                0 => pick(rng, edges),
                1..4 => pick(rng, &[0.0, 0.1, 0.35, 1.0, 1.1, 19.99]),
                _ => f64::from(rng.u32(..100_000)) / 100.0,
            };
            if rng.u8(..3) == 0 { -size } else { size }
        };
        match self {
            Self::Bool => Value::Bool(rng.bool()),
            Self::Int(min, max) => Value::Int(
                match rng.u8(..8) {
                    0 => pick(rng, &[min, min + 1, max - 1, max]),
                    1 => pick(rng, &[1 << 24, 1 << 31, 1 << 53, 1 << 63]) + rng.i128(-1..=1),
                    2..6 => rng.i128(-4..=6),
                    _ => rng.i128(-20_000..=20_000),
                }
                .clamp(min, max),
            ),
            Self::Half => {
                Value::Float(float(rng, &[65_504.0, 2049.0, 6.0e-8, 1.0e-5]) as f32 as f64)
            }
            Self::Single => {
                Value::Float(float(rng, &[f32::MAX.into(), 16_777_217.0, 1.0e-45]) as f32 as f64)
            }
            Self::Double => Value::Float(float(
                rng,
                &[f64::MAX, 0.1 + 0.2, 5.0e-324, 1.0e23, 2.0_f64.powi(53)],
            )),
            Self::Cents => Value::Float(float(rng, &[0.01, 0.07, 0.29, 1.15, 1.0e12])),
            Self::Keyword | Self::Wildcard | Self::Short(_) | Self::Lowercase => {
                Value::Text(pick(rng, &WORDS).into())
            }
            Self::Ip => Value::Ip(pick(rng, &ADDRESSES).parse::<IpAddr>().unwrap()),
            Self::Date(dates) => {
                let at = dates.draw(
                    rng,
                    if dates.is_nanos {
                        1
                    } else {
                        dates.earliest_year
                    },
                );
                Value::Date(if dates.rust_type == DateType::Day {
                    dates.written(at)
                } else {
                    at
                })
            }
            Self::Point => Value::Point(GeoPoint::new(
                pick(rng, &[-90.0, -60.0, -2.0, 0.0, 1.0, 2.0, 52.0, 89.0]),
                pick(
                    rng,
                    &[
                        -180.0, -179.0, -172.0, -100.0, -1.0, 0.0, 13.0, 171.0, 179.0, 180.0,
                    ],
                ),
            )),
            Self::Span(inner) => inner.probe(rng),
        }
    }

    /// A range that holds some value.
    pub fn draw_span(self, rng: &mut Rng) -> Ends {
        let mut edges = [self.draw(rng), self.draw(rng)];
        edges.sort_by(Value::rank);
        let [low, high] = &edges;
        let is_wide = match (low, high) {
            (Value::Int(low), Value::Int(high)) => high - low > 1,
            (Value::Date(low), Value::Date(high)) => (*high - *low).num_days() > 1,
            _ => false,
        };
        let [start, end] = edges.map(|edge| match rng.u8(..5) {
            0 => Bound::Unbounded,
            1 | 2 if is_wide => Bound::Excluded(edge),
            _ => Bound::Included(edge),
        });
        (start, end)
    }

    /// What a value is compared, sorted and counted as.
    pub fn rounded(self, value: &Value) -> Value {
        match (self, value) {
            (Self::Half, Value::Float(float)) => Value::Float(nearest_half(*float)),
            (Self::Cents, Value::Float(float)) => {
                Value::Float((float * 100.0).round() / 100.0 + 0.0)
            }
            (Self::Lowercase, Value::Text(text)) => Value::Text(text.to_lowercase()),
            (Self::Date(dates), Value::Date(at)) => Value::Date(
                dates
                    .written(*at)
                    .trunc_subsecs(if dates.is_nanos { 9 } else { 3 }),
            ),
            (Self::Span(inner), Value::Span(ends)) => {
                Value::Span(Box::new(map_ends(ends, |edge| inner.rounded(edge))))
            }
            (Self::Span(inner), _) => inner.rounded(value),
            _ => value.clone(),
        }
    }

    pub fn is_indexed(self, value: &Value) -> bool {
        match (self, value) {
            (Self::Short(most), Value::Text(text)) => text.encode_utf16().count() <= most,
            _ => true,
        }
    }

    pub fn is_exact(self) -> bool {
        !matches!(self, Self::Point | Self::Span(_))
    }

    pub fn is_text(self) -> bool {
        matches!(
            self,
            Self::Keyword | Self::Wildcard | Self::Short(_) | Self::Lowercase
        )
    }

    pub fn is_number(self) -> bool {
        matches!(
            self,
            Self::Int(..) | Self::Half | Self::Single | Self::Double | Self::Cents
        )
    }

    pub fn is_date(self) -> bool {
        matches!(self, Self::Date(_))
    }

    pub fn is_divisible(self) -> bool {
        self.is_number() || self.is_date() || self == Self::Ip
    }
}

/// The nearest number of eleven significant bits, found among them all.
fn nearest_half(float: f64) -> f64 {
    let half = |bits: u16| match i32::from(bits >> 10) {
        0 => f64::from(bits) * 2.0_f64.powi(-24),
        exponent => f64::from(1024 + (bits & 1023)) * 2.0_f64.powi(exponent - 25),
    };
    let mut below = 0;
    for bit in (0..15).rev() {
        if half(below | 1 << bit) <= float.abs() {
            below |= 1 << bit;
        }
    }
    let (down, up) = (float.abs() - half(below), half(below + 1) - float.abs());
    half(below + u16::from(up < down || up == down && below % 2 == 1)).copysign(float)
}
