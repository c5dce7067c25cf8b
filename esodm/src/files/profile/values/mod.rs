//! What all the values of one field have in common, in bounded memory.

mod fields;

use std::collections::{HashMap, HashSet};
use std::net::IpAddr;

use super::FieldKind;
use crate::GeoPoint;
use crate::files::spelling::cells::{self, LIST_SEPARATORS};
use crate::files::spelling::dates::{self, SpeltDate};
use crate::files::spelling::numbers::{self, SpeltNumber};
use crate::files::spelling::{Conventions, Evidence};
use crate::fingerprint::fingerprint;
use crate::json::{self, Tree};

/// An object with more keys is named by values.
const MOST_KEYS: usize = 1000;
const MOST_INNER_KEYS: usize = 64;
/// The engines' default limit is 20.
const DEEPEST: usize = 8;
const DISTINCT: usize = 1000;
/// In bytes, a keyword may have four times this.
const LONGEST_KEYWORD: usize = 8000;

#[derive(Default)]
pub(super) struct Values {
    /// How often its parent has it, and not as null.
    present: u64,
    pub(super) objects: u64,
    fields: Vec<(String, Values)>,
    places: HashMap<String, usize>,
    pub(super) has_too_many_keys: bool,
    lists: u64,
    /// Those that are `[lon, lat]`.
    pairs: u64,
    has_null_items: bool,
    has_inner_lists: bool,
    points: u64,
    scalars: u64,
    /// Cells such as `N/A`, which are no value unless the column is of texts.
    missing: u64,
    booleans: u64,
    numbers: Numbers,
    dates: Dates,
    addresses: u64,
    pub(super) texts: Texts,
    evidence: Evidence,
    /// The cells as lists, for each separator.
    items: [Texts; LIST_SEPARATORS.len()],
}

#[derive(Default)]
struct Numbers {
    count: u64,
    /// For each mark before a fraction, what the column would have.
    ranges: [Range; 2],
    doubtful: Option<SpeltNumber>,
}

#[derive(Default, Clone, Copy)]
struct Range {
    has_fraction: bool,
    least: i128,
    greatest: i128,
    largest: f64,
}

#[derive(Default)]
struct Dates {
    count: u64,
    has_time: bool,
    /// One of each kind that the conventions could refuse.
    examples: HashMap<[bool; 5], (String, SpeltDate)>,
}

#[derive(Default)]
pub(super) struct Texts {
    pub(super) count: u64,
    words: u64,
    english_words: u64,
    longest: usize,
    /// Among the first few.
    distinct: HashSet<u64>,
}

impl Texts {
    fn add(&mut self, text: &str) {
        if self.count < DISTINCT as u64 {
            self.distinct.insert(fingerprint(text.bytes()));
        }
        (self.count, self.longest) = (self.count + 1, self.longest.max(text.len()));
        for word in text.split_whitespace() {
            // Chinese and Japanese have no spaces, and about two characters to a word.
            self.words += 1 + word
                .chars()
                .filter(|one| ('\u{3040}'..'\u{a000}').contains(one))
                .count() as u64
                / 2;
            self.english_words += u64::from(matches!(word, "the" | "and" | "of" | "with" | "is"));
        }
    }

    pub(super) fn mean_words(&self) -> f64 {
        self.words as f64 / self.count.max(1) as f64
    }

    pub(super) fn are_mostly_distinct(&self) -> bool {
        self.distinct.len() as u64 * 2 > self.count.min(DISTINCT as u64)
    }

    fn kind(&self) -> FieldKind {
        match self.mean_words() {
            _ if self.longest > LONGEST_KEYWORD => FieldKind::Prose,
            words if words >= 12.0 || words >= 6.0 && self.are_mostly_distinct() => {
                FieldKind::Prose
            }
            words if words >= 1.5 && self.are_mostly_distinct() => FieldKind::Names,
            _ => FieldKind::Keyword,
        }
    }
}

impl Range {
    fn add(&mut self, json: &str) {
        self.largest = self.largest.max(json.parse::<f64>().map_or(0.0, f64::abs));
        match json.contains(['.', 'e', 'E']) {
            true => self.has_fraction = true,
            false => {
                let number = json.parse().unwrap_or(i128::MAX);
                (self.least, self.greatest) = (self.least.min(number), self.greatest.max(number));
            }
        }
    }

    /// `None` if no type of number would keep every digit.
    fn kind(&self) -> Option<FieldKind> {
        let is_within =
            |least: i128, greatest: i128| self.least >= least && self.greatest <= greatest;
        match self.has_fraction {
            true => is_within(-(1 << 53), 1 << 53).then_some(FieldKind::Float),
            false if is_within(i64::MIN.into(), i64::MAX.into()) => Some(FieldKind::Integer),
            false => is_within(0, u64::MAX.into()).then_some(FieldKind::Unsigned),
        }
    }
}

impl Values {
    pub(super) fn field(&mut self, name: &str) -> Option<&mut Self> {
        let place = match self.places.get(name) {
            Some(&place) => place,
            None if self.fields.len() >= MOST_KEYS => {
                self.has_too_many_keys = true;
                return None;
            }
            None => {
                self.places.insert(name.to_owned(), self.fields.len());
                self.fields.push((name.to_owned(), Self::default()));
                self.fields.len() - 1
            }
        };
        Some(&mut self.fields[place].1)
    }

    pub(super) fn at(&self, name: &str) -> Option<&Self> {
        Some(&self.fields[*self.places.get(name)?].1)
    }

    pub(super) fn is_empty_at(&self, name: &str) -> bool {
        self.at(name).is_none_or(|values| values.present == 0)
    }

    /// How many numbers a field has, if none is further from 0.
    pub(super) fn count_within(&self, name: &str, most: f64) -> Option<u64> {
        let numbers = &self.at(name)?.numbers;
        numbers
            .ranges
            .iter()
            .any(|range| range.largest <= most)
            .then_some(numbers.count)
    }

    pub(super) fn is_english(&self) -> bool {
        let prose = self
            .fields
            .iter()
            .map(|(_, values)| &values.texts)
            .filter(|texts| texts.mean_words() >= 6.0);
        let (english, all) = prose.fold((0, 0), |(english, all), texts| {
            (english + texts.english_words, all + texts.words)
        });
        english * 20 > all
    }

    pub(super) fn count_object(&mut self) {
        self.objects += 1;
    }

    pub(super) fn add_object(
        &mut self,
        entries: &[(String, Tree<'_>)],
        depth: usize,
        conventions: &Conventions,
    ) {
        self.objects += 1;
        if depth > 0
            && (self.has_too_many_keys || self.fields.len() > MOST_INNER_KEYS || depth > DEEPEST)
        {
            self.has_too_many_keys = true;
            (self.fields, self.places) = Default::default();
            return;
        }
        for (key, value) in entries {
            if let Some(values) = self.field(key).filter(|_| !value.is_null()) {
                values.present += 1;
                values.add(value, depth + 1, conventions);
            }
        }
    }

    fn add(&mut self, value: &Tree<'_>, depth: usize, conventions: &Conventions) {
        let is_point = || json::parse::<GeoPoint>(&value.to_string()).is_ok_and(is_on_the_globe);
        match value {
            Tree::Object(entries) => {
                let has_only = |keys: [&str; 2]| {
                    entries.len() == 2
                        && keys
                            .iter()
                            .all(|key| entries.iter().any(|(own, _)| own == key))
                };
                let is_geo_json = has_only(["type", "coordinates"])
                    && entries
                        .iter()
                        .any(|(_, kind)| kind.text().is_some_and(|kind| kind == "Point"));
                self.points += u64::from((has_only(["lat", "lon"]) || is_geo_json) && is_point());
                self.add_object(entries, depth, conventions);
            }
            Tree::List(items) => {
                self.lists += 1;
                self.pairs +=
                    u64::from(items.len() == 2 && items.iter().all(Tree::is_number) && is_point());
                for item in items {
                    match item {
                        Tree::List(_) => self.has_inner_lists = true,
                        _ if item.is_null() => self.has_null_items = true,
                        _ => self.add(item, depth, conventions),
                    }
                }
            }
            Tree::Scalar(json) if value.is_number() => {
                self.scalars += 1;
                self.numbers.count += 1;
                self.numbers
                    .ranges
                    .iter_mut()
                    .for_each(|range| range.add(json));
                self.texts.add(json);
            }
            _ if value.is_string() => self.add_text(&value.text().unwrap_or_default(), conventions),
            _ => (self.scalars, self.booleans) = (self.scalars + 1, self.booleans + 1),
        }
    }

    /// Each kind is tried only while all values so far have been of it.
    fn add_text(&mut self, text: &str, conventions: &Conventions) {
        let earlier = self.scalars - self.missing;
        self.scalars += 1;
        self.texts.add(text);
        if self.dates.count == earlier
            && let Some(date) = dates::read(text, conventions.years_from)
        {
            self.evidence.note_date(&date);
            (self.dates.count, self.dates.has_time) =
                (earlier + 1, self.dates.has_time || date.has_time);
            let kind = [
                date.day_first.is_some(),
                date.month_first.is_some(),
                date.day_first == date.month_first,
                date.has_dots,
                date.has_short_year,
            ];
            self.dates
                .examples
                .entry(kind)
                .or_insert_with(|| (text.to_owned(), date));
        }
        self.addresses += u64::from(self.addresses == earlier && text.parse::<IpAddr>().is_ok());
        let is_spelt_as_point = || {
            text.starts_with("POINT")
                || text.matches('.').count() == 2
                    && text.matches(',').count() == 1
                    && text.len() > 11
        };
        let is_point = || json::parse::<GeoPoint>(&json::quote(text)).is_ok_and(is_on_the_globe);
        self.points += u64::from(
            self.points == earlier + self.objects
                && is_spelt_as_point()
                && is_point()
                && numbers::read(text).is_none(),
        );
    }

    pub(super) fn add_cell(&mut self, cell: &str, conventions: &Conventions) {
        if cell.is_empty() || cell == "\\N" {
            return;
        }
        self.present += 1;
        let cell = cells::text(cell);
        if let Some(structure) = cells::structure(cell).or_else(|| {
            cells::bracketed(cell)
                .filter(|_| cell.starts_with("['"))
                .map(Tree::List)
        }) {
            return self.add(&structure, 1, conventions);
        }
        if cells::is_missing(cell) {
            (self.scalars, self.missing) = (self.scalars + 1, self.missing + 1);
            return;
        }
        let earlier = self.scalars - self.missing;
        self.booleans +=
            u64::from(self.booleans == earlier && cell.len() > 1 && cells::boolean(cell).is_some());
        let is_code = || {
            let unsigned = cell.trim_start_matches('-').as_bytes();
            matches!(unsigned, [b'0', b'0'..=b'9', ..] | [b'+', ..])
                || cell.contains(['e', 'E']) && !cell.contains(['.', ',', '-'])
        };
        if self.numbers.count == earlier
            && !is_code()
            && let Some(number) = numbers::read(cell)
        {
            self.numbers.count += 1;
            self.evidence.note_number(&number);
            let (point, comma) = (number.with_point.as_deref(), number.with_comma.as_deref());
            for (range, json) in self
                .numbers
                .ranges
                .iter_mut()
                .zip([point.or(comma), comma.or(point)])
            {
                range.add(json.unwrap_or_default());
            }
            if point
                .zip(comma)
                .is_some_and(|(point, comma)| point != comma)
                && (self.numbers.doubtful.is_none() || cell.contains(','))
            {
                self.numbers.doubtful = Some(number);
            }
        }
        self.add_text(cell, conventions);
        self.evidence.note_list(cell);
        if self.texts.count <= DISTINCT as u64 || cell.len() > LONGEST_KEYWORD {
            for (items, separator) in self.items.iter_mut().zip(LIST_SEPARATORS) {
                cells::split(cell, conventions.list_separator.unwrap_or(separator))
                    .for_each(|item| items.add(item));
            }
        }
    }
}

fn is_on_the_globe(point: GeoPoint) -> bool {
    point.lat.abs() <= 90.0 && point.lon.abs() <= 180.0
}
