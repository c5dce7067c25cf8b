//! What a column's plain values show of its doubtful ones.

use chrono::{DateTime, FixedOffset};

use super::cells::LIST_SEPARATORS;
use super::dates::SpeltDate;
use super::numbers::SpeltNumber;

/// How a file spells what its content may leave open.
#[derive(Debug, Clone, Default, clap::Args)]
pub struct Conventions {
    /// How to read a date such as 03/04/2024 [default: as the rest of its column shows]
    #[arg(long, value_enum, value_name = "ORDER")]
    date_order: Option<DateOrder>,
    /// The earliest year that two digits may stand for, such as 1950
    #[arg(long, value_name = "YEAR", value_parser = clap::value_parser!(i32).range(1000..=9900))]
    pub(in crate::files) years_from: Option<i32>,
    /// The mark before a fraction [default: as the rest of its column shows]
    #[arg(long, value_enum, value_name = "MARK")]
    decimal: Option<DecimalMark>,
    /// What parts the items of a list in a cell [default: the first of | ; line break , that its column has]
    #[arg(long, value_name = "CHARACTER")]
    pub(in crate::files) list_separator: Option<char>,
    /// What parts a table's cells, or `tab` [default: one of tab ; , |]
    #[arg(long, value_name = "CHARACTER", value_parser = separator)]
    pub(in crate::files) separator: Option<u8>,
    /// The file's encoding, such as windows-1252 [default: Unicode, or else a table's likeliest]
    #[arg(long, value_name = "NAME", value_parser = encoding)]
    pub(in crate::files) encoding: Option<&'static encoding_rs::Encoding>,
}

#[derive(Debug, Clone, Copy, PartialEq, clap::ValueEnum)]
enum DateOrder {
    DayFirst,
    MonthFirst,
}

#[derive(Debug, Clone, Copy, PartialEq, clap::ValueEnum)]
enum DecimalMark {
    Point,
    Comma,
}

fn separator(text: &str) -> Result<u8, &'static str> {
    match text.as_bytes() {
        b"tab" | b"\\t" => Ok(b'\t'),
        &[byte] if !b"\"\r\n".contains(&byte) => Ok(byte),
        _ => Err("give one ASCII character other than a quote, or `tab`"),
    }
}

fn encoding(label: &str) -> Result<&'static encoding_rs::Encoding, &'static str> {
    encoding_rs::Encoding::for_label_no_replacement(label.as_bytes())
        .ok_or("give a name such as utf-8, windows-1252 or shift_jis")
}

/// For each of two ways to read, whether some value could be read only in that way.
type Votes = [bool; 2];

#[derive(Debug, Clone, Copy, Default)]
pub(in crate::files) struct Evidence {
    /// The day first; the month first.
    dates: Votes,
    /// A point; a comma.
    numbers: Votes,
    /// The place among [`LIST_SEPARATORS`] of the first that it has.
    separator: Option<usize>,
}

/// Why a value cannot be read.
#[derive(Debug, PartialEq)]
pub(in crate::files) enum Unread {
    /// The rest of its column may settle it.
    Doubtful(&'static str),
    Wrong(&'static str),
}

fn sole(votes: Votes) -> Option<usize> {
    (votes[0] != votes[1]).then_some(usize::from(votes[1]))
}

impl Evidence {
    pub(in crate::files) fn note_date(&mut self, date: &SpeltDate) {
        if let Some(way) =
            sole([date.day_first.is_some(), date.month_first.is_some()]).filter(|_| date.is_telling)
        {
            self.dates[way] = true;
        }
    }

    pub(in crate::files) fn note_number(&mut self, number: &SpeltNumber) {
        if let Some(way) = sole([number.with_point.is_some(), number.with_comma.is_some()]) {
            self.numbers[way] = true;
        }
    }

    pub(in crate::files) fn note_list(&mut self, cell: &str) {
        let own = LIST_SEPARATORS
            .iter()
            .position(|&separator| cell.contains(separator));
        self.separator = own.into_iter().chain(self.separator).min();
    }

    pub(in crate::files) fn list_separator(&self) -> Option<char> {
        self.separator.map(|position| LIST_SEPARATORS[position])
    }

    /// Takes the whole file's numbers where its own show nothing.
    pub(in crate::files) fn or_numbers_of<'a>(
        mut self,
        columns: impl Iterator<Item = &'a Self>,
    ) -> Self {
        if self.numbers == [false; 2] {
            self.numbers = columns.fold([false; 2], |all, one| {
                [all[0] || one.numbers[0], all[1] || one.numbers[1]]
            });
        }
        self
    }
}

impl Conventions {
    /// `column` is `None` while it has not been read to its end.
    pub(in crate::files) fn date(
        &self,
        date: &SpeltDate,
        column: Option<&Evidence>,
    ) -> Result<DateTime<FixedOffset>, Unread> {
        if date.has_short_year && self.years_from.is_none() {
            return Err(Unread::Wrong(
                "has a year of two digits; pass the earliest that it may be, as in `--years-from 1950`",
            ));
        }
        let readings = [date.day_first, date.month_first];
        let way = match (self.date_order, readings) {
            (Some(order), _) => Some(usize::from(order == DateOrder::MonthFirst)),
            (_, [Some(one), Some(other)]) if one != other => column.and_then(|column| {
                // No country puts the month first between dots.
                sole(column.dates).or((date.has_dots && !column.dates[1]).then_some(0))
            }),
            (_, [first, _]) => Some(usize::from(first.is_none())),
        };
        let way = way.ok_or(Unread::Doubtful(
            "may have its day or its month first; pass `--date-order day-first` or `month-first`",
        ))?;
        readings[way].ok_or(Unread::Wrong(
            "is no date in the order that `--date-order` gives",
        ))
    }

    /// `separator` parts the cells of its table.
    pub(in crate::files) fn number(
        &self,
        number: SpeltNumber,
        column: Option<&Evidence>,
        separator: Option<u8>,
    ) -> Result<String, Unread> {
        let mut readings = [number.with_point, number.with_comma];
        let way = match (self.decimal, &readings) {
            (Some(mark), _) => Some(usize::from(mark == DecimalMark::Comma)),
            (_, [Some(one), Some(other)]) if one != other => column.and_then(|column| {
                // Programs write 1.234 with a point. Those that write decimal commas part cells by semicolons.
                let is_plain =
                    column.numbers == [false; 2] && one.contains('.') && separator != Some(b';');
                sole(column.numbers).or(is_plain.then_some(0))
            }),
            (_, [first, _]) => Some(usize::from(first.is_none())),
        };
        let way = way.ok_or(Unread::Doubtful(
            "may have thousands or a fraction; pass `--decimal point` or `comma`",
        ))?;
        readings[way].take().ok_or(Unread::Wrong(
            "is no number with the mark that `--decimal` gives",
        ))
    }
}
