//! Java date patterns such as `yyyy-MM-dd HH:mm[:ss]`, carried out by chrono.

use std::fmt::Write;

use chrono::format::{Fixed, Item, Numeric, Pad, Parsed, parse_and_remainder};
use chrono::{DateTime, FixedOffset, Timelike, Weekday};

/// A pattern, ready to write and read.
#[derive(Debug)]
pub(super) struct Pattern {
    pieces: Vec<Piece>,
    /// The built-in formats take up to nine digits of a second, whatever their pattern shows.
    long_fractions: bool,
}

#[derive(Debug)]
enum Piece {
    Chrono(Item<'static>),
    Literal(char),
    Fraction(usize),
    Offset { colon: bool, zulu: bool },
    Optional(Vec<Piece>),
}

impl Pattern {
    pub(super) fn new(pattern: &str, long_fractions: bool) -> Result<Self, String> {
        let letters: String = pattern.split('\'').step_by(2).collect();
        if letters.contains('Y') && letters.contains(['M', 'L', 'D']) {
            return Err("`Y` is the year of the week; months and days go with `y`".into());
        }
        let pieces = parse_pieces(&mut pattern.chars().peekable())?;
        Ok(Self {
            pieces,
            long_fractions,
        })
    }

    /// Writes in UTC, which is what the engine assumes where a pattern has no offset.
    pub(super) fn write(&self, instant: DateTime<FixedOffset>) -> String {
        let mut text = String::new();
        self.write_pieces(&self.pieces, instant.to_utc().fixed_offset(), &mut text);
        text
    }

    fn write_pieces(&self, pieces: &[Piece], instant: DateTime<FixedOffset>, text: &mut String) {
        for piece in pieces {
            match piece {
                Piece::Chrono(item) => {
                    let _ = write!(text, "{}", instant.format_with_items([item].into_iter()));
                }
                Piece::Literal(literal) => text.push(*literal),
                Piece::Fraction(digits) => {
                    let nanos = format!("{:09}", instant.nanosecond() % 1_000_000_000);
                    let significant = nanos.trim_end_matches('0').len();
                    let extra = if self.long_fractions { significant } else { 0 };
                    text.push_str(&nanos[..extra.max(*digits).min(9)]);
                }
                Piece::Offset { zulu: true, .. } => text.push('Z'),
                Piece::Offset { colon: true, .. } => text.push_str("+00:00"),
                Piece::Offset { .. } => text.push_str("+0000"),
                Piece::Optional(inner) => self.write_pieces(inner, instant, text),
            }
        }
    }

    pub(super) fn read(&self, text: &str) -> Option<DateTime<FixedOffset>> {
        let mut parsed = Parsed::new();
        let rest = self.read_pieces(&self.pieces, text, &mut parsed)?;
        rest.is_empty().then(|| complete(parsed))?
    }

    fn read_pieces<'t>(
        &self,
        pieces: &[Piece],
        mut text: &'t str,
        parsed: &mut Parsed,
    ) -> Option<&'t str> {
        for piece in pieces {
            text = match piece {
                Piece::Chrono(item) => {
                    parse_and_remainder(parsed, text, [item].into_iter()).ok()?
                }
                Piece::Literal(literal) => text.strip_prefix(*literal)?,
                Piece::Fraction(digits) => {
                    let most = if self.long_fractions { 9 } else { *digits };
                    let found = text
                        .bytes()
                        .take(most)
                        .take_while(u8::is_ascii_digit)
                        .count();
                    let nanos = format!("{:0<9}", &text[..found]).parse().ok();
                    parsed.set_nanosecond(nanos.filter(|_| found > 0)?).ok()?;
                    &text[found..]
                }
                Piece::Offset { .. } => read_offset(text, parsed)?,
                Piece::Optional(inner) => {
                    let mut attempt = parsed.clone();
                    let rest = self.read_pieces(inner, text, &mut attempt);
                    rest.inspect(|_| *parsed = attempt).unwrap_or(text)
                }
            };
        }
        Some(text)
    }
}

type Letters<'a> = std::iter::Peekable<std::str::Chars<'a>>;

fn parse_pieces(letters: &mut Letters<'_>) -> Result<Vec<Piece>, String> {
    let mut pieces = Vec::new();
    while let Some(letter) = letters.next() {
        match letter {
            '[' => pieces.push(Piece::Optional(parse_pieces(letters)?)),
            ']' => break,
            '\'' if letters.next_if_eq(&'\'').is_some() => pieces.push(Piece::Literal('\'')),
            '\'' => pieces.extend(letters.take_while(|&next| next != '\'').map(Piece::Literal)),
            _ if letter.is_ascii_alphabetic() => {
                let count = 1 + std::iter::from_fn(|| letters.next_if_eq(&letter)).count();
                pieces.push(field_piece(letter, count)?);
            }
            _ => pieces.push(Piece::Literal(letter)),
        }
    }
    Ok(pieces)
}

fn field_piece(letter: char, count: usize) -> Result<Piece, String> {
    let pad = if count > 1 { Pad::Zero } else { Pad::None };
    let number = |field| Piece::Chrono(Item::Numeric(field, pad));
    let name = |field| Piece::Chrono(Item::Fixed(field));
    Ok(match (letter, count) {
        ('y' | 'u', 2) => number(Numeric::YearMod100),
        ('y' | 'u', _) => number(Numeric::Year),
        ('Y', _) => number(Numeric::IsoYear),
        ('M' | 'L', 1 | 2) => number(Numeric::Month),
        ('M' | 'L', 3) => name(Fixed::ShortMonthName),
        ('M' | 'L', 4) => name(Fixed::LongMonthName),
        ('w', _) => number(Numeric::IsoWeek),
        ('d', _) => number(Numeric::Day),
        ('D', _) => number(Numeric::Ordinal),
        ('e', 1) => number(Numeric::WeekdayFromMon),
        ('E', 1..=3) => name(Fixed::ShortWeekdayName),
        ('E', 4) => name(Fixed::LongWeekdayName),
        ('a', _) => name(Fixed::UpperAmPm),
        ('H', _) => number(Numeric::Hour),
        ('h', _) => number(Numeric::Hour12),
        ('m', _) => number(Numeric::Minute),
        ('s', _) => number(Numeric::Second),
        ('S', 1..=9) => Piece::Fraction(count),
        ('X' | 'z' | 'V', _) | ('Z', 5) => Piece::Offset {
            colon: true,
            zulu: true,
        },
        ('Z', 1..=3) | ('x', 2 | 4) => Piece::Offset {
            colon: false,
            zulu: false,
        },
        ('x', 3 | 5) => Piece::Offset {
            colon: true,
            zulu: false,
        },
        _ => {
            let letters = letter.to_string().repeat(count);
            return Err(format!("esodm does not know the pattern `{letters}`"));
        }
    })
}

fn read_offset<'t>(text: &'t str, parsed: &mut Parsed) -> Option<&'t str> {
    let named = ["Z", "UTC", "GMT"]
        .iter()
        .find_map(|name| text.strip_prefix(name));
    let text = named.unwrap_or(text);
    let sign = match text.bytes().next() {
        Some(b'+') => 1,
        Some(b'-') => -1,
        _ => return named,
    };
    let two_digits = |text: &'t str| {
        let (digits, rest) = text.split_at_checked(2)?;
        Some((i64::from(digits.parse::<u8>().ok()?), rest))
    };
    let (hours, rest) = two_digits(&text[1..])?;
    let (minutes, rest) = two_digits(rest.strip_prefix(':').unwrap_or(rest)).unwrap_or((0, rest));
    parsed
        .set_offset(sign * (hours * 3600 + minutes * 60))
        .ok()?;
    Some(rest)
}

/// Fills what the text left out as the engine does: 1970, the first day, midnight, UTC.
fn complete(mut parsed: Parsed) -> Option<DateTime<FixedOffset>> {
    // Each setter refuses to overwrite a part that the text gave.
    if parsed.isoyear().is_some() && parsed.month().is_none() {
        let _ = (parsed.set_isoweek(1), parsed.set_weekday(Weekday::Mon));
    } else {
        if let Some(year) = parsed.isoyear().filter(|_| parsed.year().is_none()) {
            let _ = parsed.set_year(year.into());
        } else if parsed.year_mod_100().is_some() {
            let _ = parsed.set_year_div_100(20);
        } else {
            let _ = parsed.set_year(1970);
        }
        if parsed.ordinal().is_none() {
            let _ = (parsed.set_month(1), parsed.set_day(1));
        }
    }
    let _ = (parsed.set_ampm(false), parsed.set_hour12(12));
    let _ = (
        parsed.set_minute(0),
        parsed.set_second(0),
        parsed.set_offset(0),
    );
    parsed.to_datetime().ok()
}

/// Reads `date_optional_time`: a year, then as many further parts as the writer cared to give.
pub(super) fn parse_iso(text: &str) -> Option<DateTime<FixedOffset>> {
    static ISO: std::sync::LazyLock<Result<Pattern, String>> = std::sync::LazyLock::new(|| {
        Pattern::new("yyyy[-MM[-dd]]['T'[HH[:mm[:ss[.S][,S]]][X]]]", true)
    });
    // A short or negative run of digits is a count of milliseconds, not a year.
    let has_year = text.bytes().take_while(u8::is_ascii_digit).count() == 4;
    DateTime::parse_from_rfc3339(text)
        .ok()
        .or_else(|| ISO.as_ref().ok().filter(|_| has_year)?.read(text))
}
