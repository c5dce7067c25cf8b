//! Dates as people spell them.

use chrono::{DateTime, FixedOffset, Month, NaiveDate, NaiveTime, Weekday};

/// What a text may stand for, by the order of its day and month.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(in crate::files) struct SpeltDate {
    pub(in crate::files) day_first: Option<DateTime<FixedOffset>>,
    pub(in crate::files) month_first: Option<DateTime<FixedOffset>>,
    /// Its spelling leaves the order open, so the readings that it has tell of its column.
    pub(in crate::files) is_telling: bool,
    pub(in crate::files) has_dots: bool,
    pub(in crate::files) has_time: bool,
    /// Its year has two digits, and its century is a guess unless one was stated.
    pub(in crate::files) has_short_year: bool,
}

/// `first_year` is the earliest that two digits may stand for. A time without a zone is in UTC.
pub(in crate::files) fn read(text: &str, first_year: Option<i32>) -> Option<SpeltDate> {
    let text = text.trim().replace(['\u{a0}', '\u{202f}'], " ");
    if text.len() > 60 || !text.is_ascii() {
        return None;
    }
    let (date, time) = match text.find(':') {
        Some(colon) => text.split_at(
            text[..colon]
                .trim_end_matches(|one: char| one.is_ascii_digit())
                .len(),
        ),
        None => (&*text, ""),
    };
    let (time_of_day, zone) = match time {
        "" => (NaiveTime::MIN, FixedOffset::east_opt(0)?),
        time => clock(time)?,
    };
    let date = date
        .strip_suffix('T')
        .filter(|rest| !time.is_empty() && rest.ends_with(|one: char| one.is_ascii_digit()))
        .unwrap_or(date);
    let words = date
        .split([' ', ',', '.', '/', '-'])
        .filter(|word| !word.is_empty());
    let words =
        words.filter(|word| word.parse::<Weekday>().is_err() && !matches!(*word, "at" | "of"));
    let [first, second, third] = Vec::from_iter(words)[..] else {
        return None;
    };
    let (orders, is_telling) = match (named_month(first), named_month(second)) {
        _ if first.len() == 4 && first.bytes().all(|byte| byte.is_ascii_digit()) => {
            ([[first, second, third]; 2], false)
        }
        (Some(_), _) => ([[third, first, second]; 2], false),
        (_, Some(_)) => ([[third, second, first]; 2], false),
        // Three numbers with spaces, or with two kinds of mark, are as likely a code.
        _ if ['.', '/', '-']
            .iter()
            .all(|&mark| date.matches(mark).count() != 2) =>
        {
            return None;
        }
        _ => ([[third, second, first], [third, first, second]], true),
    };
    let has_short_year = orders[0][0].len() == 2;
    let year = match (orders[0][0].len(), number(orders[0][0])? as i32) {
        (4, year) => year,
        (2, short) => first_year.map_or(2000 + short, |first| {
            first + (short - first).rem_euclid(100)
        }),
        _ => return None,
    };
    let [day_first, month_first] = orders.map(|[_, month, day]| {
        let day = ["st", "nd", "rd", "th"]
            .iter()
            .find_map(|end| day.strip_suffix(end))
            .unwrap_or(day);
        let short = |text: &str| number(text).filter(|_| text.len() <= 2);
        let date = NaiveDate::from_ymd_opt(
            year,
            named_month(month).or_else(|| short(month))?,
            short(day)?,
        )?;
        date.and_time(time_of_day).and_local_timezone(zone).single()
    });
    day_first.or(month_first).map(|_| SpeltDate {
        day_first,
        month_first,
        is_telling,
        has_dots: date.contains('.'),
        has_time: !time.is_empty(),
        has_short_year,
    })
}

fn number(text: &str) -> Option<u32> {
    text.parse()
        .ok()
        .filter(|_| text.bytes().all(|byte| byte.is_ascii_digit()))
}

fn named_month(word: &str) -> Option<u32> {
    let word = if word.eq_ignore_ascii_case("sept") {
        "sep"
    } else {
        word
    };
    word.parse::<Month>()
        .ok()
        .map(|month| month.number_from_month())
}

/// Such as `14:30`, `2:30:05.25 PM` or `14:30:00 +01:00`.
fn clock(text: &str) -> Option<(NaiveTime, FixedOffset)> {
    let text = text.to_ascii_uppercase();
    let end = text.find(|one: char| !one.is_ascii_digit() && !":.,".contains(one));
    let (digits, rest) = text.split_at(end.unwrap_or(text.len()));
    let (digits, rest) = (digits.replace(',', "."), rest.replace([' ', '.'], ""));
    let (half, zone) = match rest.split_at_checked(2) {
        Some((half @ ("AM" | "PM"), zone)) => (half, zone),
        _ => ("", &*rest),
    };
    let formats = match half {
        "" => ["%H:%M:%S%.f", "%H:%M"],
        _ => ["%I:%M:%S%.f%p", "%I:%M%p"],
    };
    let time = formats
        .iter()
        .find_map(|format| NaiveTime::parse_from_str(&format!("{digits}{half}"), format).ok())?;
    let zone = match zone.trim_start_matches("UTC").trim_start_matches("GMT") {
        "" | "Z" => FixedOffset::east_opt(0)?,
        hours if hours.len() == 3 => format!("{hours}:00").parse().ok()?,
        offset if offset.len() <= 6 => offset.parse().ok()?,
        _ => return None,
    };
    Some((time, zone))
}
