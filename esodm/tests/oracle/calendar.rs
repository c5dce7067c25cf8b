//! Periods of the calendar in a time zone, worked out by jiff and not by the engine's rules.

use std::time::Duration;

use esodm::aggregation::DateInterval;
use jiff::civil::Date;
use jiff::tz::{Offset, TimeZone};
use jiff::{Span, Timestamp, ToSpan};

use crate::value::Instant;

/// Zones with clock changes at night, at midnight and by half an hour, and zones with none.
pub const ZONES: [&str; 9] = [
    "Europe/Berlin",
    "America/New_York",
    "America/Sao_Paulo",
    "America/Havana",
    "Australia/Lord_Howe",
    "Asia/Tokyo",
    "Asia/Kolkata",
    "+05:45",
    "-08:00",
];

/// Instants at which one of those zones changed its clocks, and at which a year or an era began.
pub const LANDMARKS: [&str; 14] = [
    "2024-03-31T01:00:00Z",
    "2024-10-27T01:00:00Z",
    "2024-03-10T07:00:00Z",
    "2024-11-03T06:00:00Z",
    "2018-11-04T03:00:00Z",
    "2018-02-18T02:00:00Z",
    "2024-03-10T05:00:00Z",
    "2024-11-03T05:00:00Z",
    "2024-10-05T15:30:00Z",
    "2024-02-29T00:00:00Z",
    "2021-01-01T00:00:00Z",
    "1970-01-01T00:00:00Z",
    "1969-07-20T20:17:40Z",
    "1955-01-01T00:00:00Z",
];

pub type Zone = Option<&'static str>;

fn time_zone(zone: Zone) -> TimeZone {
    match zone {
        None => TimeZone::UTC,
        Some("+05:45") => TimeZone::fixed(Offset::from_seconds(20_700).unwrap()),
        Some("-08:00") => TimeZone::fixed(Offset::constant(-8)),
        Some(name) => TimeZone::get(name).unwrap(),
    }
}

fn timestamp(at: Instant) -> Timestamp {
    Timestamp::new(at.timestamp(), at.timestamp_subsec_nanos() as i32).unwrap()
}

fn instant(at: Timestamp) -> Instant {
    Instant::UNIX_EPOCH + chrono::TimeDelta::milliseconds(at.as_millisecond())
}

/// The instant at which the zone's clocks show what UTC's show at `at`.
pub fn read_in(zone: Zone, at: Instant) -> Instant {
    let clock = TimeZone::UTC.to_datetime(timestamp(at));
    instant(time_zone(zone).to_timestamp(clock).unwrap())
}

fn days(day: Date, interval: DateInterval) -> Option<(Date, Span)> {
    let month = |month| Date::new(day.year(), month, 1).unwrap();
    Some(match interval {
        DateInterval::Day => (day, 1.day()),
        DateInterval::Week => (
            day - i64::from(day.weekday().to_monday_zero_offset()).days(),
            1.week(),
        ),
        DateInterval::Month => (month(day.month()), 1.month()),
        DateInterval::Quarter => (month((day.month() - 1) / 3 * 3 + 1), 3.months()),
        DateInterval::Year => (month(1), 1.year()),
        DateInterval::Fixed(width) if width.as_secs().is_multiple_of(86_400) => {
            let length = (width.as_secs() / 86_400) as i32;
            let since = day.since(Date::constant(1970, 1, 1)).unwrap().get_days();
            (day - since.rem_euclid(length).days(), length.days())
        }
        _ => return None,
    })
}

/// The start of the period that holds an instant, and the start of the next. It is `None` where
/// a clock change nearby cuts periods short, so that they have no one meaning.
pub fn period(at: Instant, interval: DateInterval, zone: Zone) -> Option<(Instant, Instant)> {
    let (zone, at) = (time_zone(zone), timestamp(at));
    if let Some((first, length)) = days(zone.to_datetime(at).date(), interval) {
        let start = |day: Date| Some(instant(zone.to_timestamp(day.at(0, 0, 0, 0)).ok()?));
        return start(first).zip(start(first.checked_add(length).ok()?));
    }
    let width = match interval {
        DateInterval::Fixed(width) => width,
        DateInterval::Hour => Duration::from_secs(3600),
        _ => Duration::from_secs(60),
    };
    let offset = |at| i64::from(zone.to_offset(at).seconds());
    let (seconds, here) = (width.as_secs() as i64, offset(at));
    let is_even = [at - 2 * width, at + 2 * width]
        .into_iter()
        .all(|near| (offset(near) - here) % seconds == 0);
    let second =
        instant(at - i64::from(at.subsec_nanosecond().rem_euclid(1_000_000_000)).nanoseconds());
    let start =
        second - Duration::from_secs((second.timestamp() + here).rem_euclid(seconds) as u64);
    is_even.then_some((start, start + width))
}
