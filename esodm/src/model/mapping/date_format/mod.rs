//! A date field's `format`: writing an instant in it, and reading every spelling that it allows.

pub(crate) mod early_seconds;
mod pattern;

use chrono::{DateTime, FixedOffset, SecondsFormat, Utc};
use serde_json::{Map, Value};

use crate::json::unquoted;
use pattern::{Pattern, parse_iso};

const DEFAULT: &str = "strict_date_optional_time||epoch_millis";

/// The alternatives of a `format`. The first that loses nothing writes; any reads.
#[derive(Debug)]
pub(crate) struct DateFormat {
    text: String,
    spellings: Vec<Result<DateSpelling, String>>,
}

#[derive(Debug)]
enum DateSpelling {
    Iso,
    /// A count of units since 1970, each of ten to this power nanoseconds.
    Epoch(u32),
    Pattern(Pattern),
}

impl DateFormat {
    pub(super) fn of(engine_type: &str, parameters: &Map<String, Value>) -> Option<Self> {
        let declared = parameters.get("format").and_then(Value::as_str);
        matches!(engine_type, "date" | "date_nanos" | "date_range")
            .then(|| Self::new(declared.unwrap_or(DEFAULT)))
    }

    fn new(text: &str) -> Self {
        Self {
            text: text.to_owned(),
            spellings: text.split("||").map(DateSpelling::new).collect(),
        }
    }

    /// The instant as JSON.
    pub(crate) fn write(&self, instant: DateTime<FixedOffset>) -> Result<String, String> {
        let first = self.write_as(&self.spellings[0], instant)?;
        let is_exact = |json: &String| self.read(&unquoted(json)) == Ok(instant);
        if self.spellings.len() == 1 || is_exact(&first) {
            return Ok(first);
        }
        let others = self.spellings[1..].iter();
        let mut others = others.filter_map(|spelling| self.write_as(spelling, instant).ok());
        Ok(others.find(is_exact).unwrap_or(first))
    }

    fn write_as(
        &self,
        spelling: &Result<DateSpelling, String>,
        instant: DateTime<FixedOffset>,
    ) -> Result<String, String> {
        let text = match spelling {
            Ok(DateSpelling::Iso) => instant.to_rfc3339_opts(SecondsFormat::AutoSi, true),
            Ok(DateSpelling::Epoch(digits)) => return Ok(write_epoch(instant, *digits)),
            Ok(DateSpelling::Pattern(pattern)) => pattern.write(instant),
            Err(why) => {
                return Err(format!(
                    "cannot be written in the format `{}`: {why}; write it with `#[serde(with = …)]`",
                    self.text
                ));
            }
        };
        Ok(Value::from(text).to_string())
    }

    /// A whole second's JSON with a fraction of zero, if the format has one to spell.
    ///
    /// Engines fill a missing fraction with nines in `gt`, `lte` and `term`, so that a whole second
    /// would stand for all of it.
    pub(crate) fn with_fraction(&self, json: &str) -> Option<String> {
        match &self.text {
            format if format.starts_with("epoch_") => pin_epoch(json, format),
            format if format.contains("date_optional_time") => pin_iso(json),
            _ => None,
        }
    }

    /// The same for the end of a stored range, where a second before 1970 can have one too.
    pub(crate) fn with_stored_fraction(&self, json: &str) -> Option<String> {
        let early = json.strip_prefix('-').and_then(|whole| whole.parse().ok());
        match early.filter(|_| self.text.starts_with("epoch_second")) {
            Some(whole) => Some(early_seconds::mark(whole, "0")),
            None => self.with_fraction(json),
        }
    }

    /// Reads a stored string's content, or a stored number's digits.
    pub(crate) fn read(&self, text: &str) -> Result<DateTime<FixedOffset>, String> {
        let attempt = |spelling: &DateSpelling| match spelling {
            DateSpelling::Iso => parse_iso(text),
            DateSpelling::Epoch(digits) => read_epoch(text, *digits),
            DateSpelling::Pattern(pattern) => pattern.read(text),
        };
        let mut spellings = self.spellings.iter().flatten();
        spellings
            .find_map(attempt)
            .ok_or_else(|| format!("is not a date in the format `{}`", self.text))
    }
}

impl DateSpelling {
    fn new(format: &str) -> Result<Self, String> {
        let pattern = match format.strip_prefix("strict_").unwrap_or(format) {
            "date_optional_time"
            | "date_optional_time_nanos"
            | "dateOptionalTime"
            | "iso8601"
            | "rfc3339_lenient" => return Ok(Self::Iso),
            "epoch_second" => return Ok(Self::Epoch(9)),
            "epoch_millis" => return Ok(Self::Epoch(6)),
            "epoch_micros" => return Ok(Self::Epoch(3)),
            name => named_pattern(name),
        };
        match pattern {
            Some(pattern) => Pattern::new(&pattern, true),
            None => Pattern::new(format, false),
        }
        .map(Self::Pattern)
    }
}

/// The built-in formats are a date part and a time part, with or without separators.
fn named_pattern(name: &str) -> Option<String> {
    let (basic, name) = match name.strip_prefix("basic_") {
        Some(rest) => (true, rest),
        None => (false, name),
    };
    let dates = [
        ("ordinal_date", "yyyy-DDD"),
        ("week_date", "YYYY-'W'ww-e"),
        ("weekyear_week_day", "YYYY-'W'ww-e"),
        ("weekyear_week", "YYYY-'W'ww"),
        ("weekyear", "YYYY"),
        ("year_month_day", "yyyy-MM-dd"),
        ("year_month", "yyyy-MM"),
        ("year", "yyyy"),
        ("date", "yyyy-MM-dd"),
        ("t_", ""),
    ];
    let date = dates.iter().find(|(prefix, _)| name.starts_with(prefix));
    let rest = date.map_or(name, |(prefix, _)| {
        name[prefix.len()..].trim_start_matches('_')
    });
    let time = match rest {
        "" => "",
        "time" => "HH:mm:ss.SSSXXX",
        "time_no_millis" => "HH:mm:ssXXX",
        "hour" => "HH",
        "hour_minute" => "HH:mm",
        "hour_minute_second" => "HH:mm:ss",
        "hour_minute_second_fraction" | "hour_minute_second_millis" => "HH:mm:ss.SSS",
        _ => return None,
    };
    let separator = if date.is_some() && !time.is_empty() {
        "'T'"
    } else {
        ""
    };
    let pattern = format!("{}{separator}{time}", date.map_or("", |(_, date)| date));
    Some(if basic {
        pattern.replace(['-', ':'], "").replace("XXX", "XX")
    } else {
        pattern
    })
}

/// A whole count is a number. A fraction is kept, in a string: as a number, the engine's own
/// updates would round it.
fn write_epoch(instant: DateTime<FixedOffset>, digits: u32) -> String {
    let nanos = i128::from(instant.timestamp()) * 1_000_000_000
        + i128::from(instant.timestamp_subsec_nanos());
    let unit = 10_i128.pow(digits);
    if nanos % unit == 0 {
        return (nanos / unit).to_string();
    }
    let fraction = format!("{:01$}", nanos.abs() % unit, digits as usize);
    let (whole, fraction) = (nanos.abs() / unit, fraction.trim_end_matches('0'));
    match (nanos < 0, digits) {
        (true, 9) => early_seconds::mark(whole, fraction),
        (true, _) => format!("\"-{whole}.{fraction}\""),
        (false, _) => format!("\"{whole}.{fraction}\""),
    }
}

fn read_epoch(text: &str, digits: u32) -> Option<DateTime<FixedOffset>> {
    if text.contains(['e', 'E']) {
        let number: f64 = text
            .parse()
            .ok()
            .filter(|number: &f64| number.is_finite())?;
        return read_epoch(&number.to_string(), digits);
    }
    let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
    if !fraction.bytes().all(|byte| byte.is_ascii_digit()) {
        return None;
    }
    let width = digits as usize;
    let mut nanos: i128 = format!("{whole}{fraction:0<width$.width$}").parse().ok()?;
    let count = whole.parse::<i64>().ok()?;
    if digits == 9 && early_seconds::counts_forward(whole) {
        nanos = 2 * i128::from(count) * 1_000_000_000 - nanos;
    }
    nanos -= i128::from(digits == 9 && early_seconds::is_whole_second(whole, fraction));
    let seconds = nanos.div_euclid(1_000_000_000).try_into().ok()?;
    let instant = DateTime::<Utc>::from_timestamp(seconds, nanos.rem_euclid(1_000_000_000) as u32)?;
    Some(instant.fixed_offset())
}

fn pin_epoch(json: &str, format: &str) -> Option<String> {
    // Elasticsearch cannot read a negative count of seconds with a fraction of zero.
    let digits = json
        .strip_prefix('-')
        .filter(|_| format.starts_with("epoch_millis"));
    let is_whole = digits
        .unwrap_or(json)
        .bytes()
        .all(|byte| byte.is_ascii_digit());
    is_whole.then(|| format!("\"{json}.0\""))
}

fn pin_iso(json: &str) -> Option<String> {
    const SHAPE: &str = "\"0000-00-00T00:00:00";
    let (seconds, zone) = json.split_at_checked(SHAPE.len())?;
    let fits = |(byte, shape): (u8, u8)| byte == shape || (shape == b'0' && byte.is_ascii_digit());
    let is_whole = seconds.bytes().zip(SHAPE.bytes()).all(fits) && !zone.starts_with(['.', ',']);
    is_whole.then(|| format!("{seconds}.000{zone}"))
}
