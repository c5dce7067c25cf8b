//! The field that would hold the values which were seen.

use super::{DISTINCT, MOST_INNER_KEYS, Texts, Values};
use crate::files::columns::loose_name;
use crate::files::profile::{FieldKind, FieldRole, InferredField, is_field_name};
use crate::files::spelling::cells::LIST_SEPARATORS;
use crate::files::spelling::{Conventions, Evidence, Unread};

/// Columns whose digits are no amount.
const CODES: [&str; 12] = [
    "zip",
    "zipcode",
    "postcode",
    "postalcode",
    "phone",
    "telephone",
    "mobile",
    "fax",
    "isbn",
    "ean",
    "upc",
    "iban",
];
const COORDINATES: [&str; 5] = ["coordinates", "location", "lonlat", "lnglat", "point"];

impl Values {
    /// `separator` is that of the table whose columns these are.
    pub(in crate::files::profile) fn inferred_fields(
        &self,
        conventions: &Conventions,
        separator: Option<u8>,
    ) -> Vec<InferredField> {
        let infer = |(name, values): &(String, Self)| {
            let evidence = values
                .evidence
                .or_numbers_of(self.fields.iter().map(|(_, other)| &other.evidence));
            let mut field = InferredField {
                name: name.clone(),
                needs_exact_name: true,
                kind: FieldKind::Anything,
                role: FieldRole::None,
                is_list: values.lists > 0,
                is_optional: values.present < self.objects,
                doubt: None,
            };
            values.describe(&mut field, (conventions, &evidence, separator));
            match field.kind {
                FieldKind::Anything => {
                    (field.is_list, field.is_optional) = (false, values.present < self.objects)
                }
                _ if field.is_list => field.is_optional = values.has_null_items,
                _ => {}
            }
            field
        };
        self.fields.iter().map(infer).collect()
    }

    fn describe(
        &self,
        field: &mut InferredField,
        (conventions, evidence, separator): (&Conventions, &Evidence, Option<u8>),
    ) {
        let (name, scalars) = (loose_name(&field.name), self.scalars - self.missing);
        let is_all = |count: u64| count == scalars && count > 0 && self.objects == 0;
        let mut settled = |example: &str, outcome: Result<(), Unread>| {
            if let Err(Unread::Doubtful(why) | Unread::Wrong(why)) = outcome {
                field.doubt = Some(format!("This is text, since {example:?} {why}."));
            }
            outcome.is_ok()
        };
        let typed = match () {
            _ if self.has_inner_lists => return,
            _ if self.pairs == self.present && self.pairs > 0 && COORDINATES.contains(&&*name) => {
                field.is_list = false;
                Some(FieldKind::Point)
            }
            _ if self.points == scalars + self.objects && self.points > 0 => Some(FieldKind::Point),
            _ if self.objects > 0 => {
                let has_plain_keys = self
                    .fields
                    .iter()
                    .all(|(key, _)| is_field_name(key) && !key.contains('.'));
                if self.scalars == 0
                    && !self.has_too_many_keys
                    && (1..=MOST_INNER_KEYS).contains(&self.fields.len())
                    && has_plain_keys
                {
                    field.kind = FieldKind::Object(self.inferred_fields(conventions, None));
                }
                return;
            }
            _ if is_all(self.booleans) => Some(FieldKind::Boolean),
            _ if is_all(self.numbers.count)
                && !(separator.is_some()
                    && CODES.iter().any(|code| {
                        name.ends_with(code)
                            && (code.len() > 3 || name.len() == 3 || *code == "zip")
                    })) =>
            {
                let way = match self.numbers.doubtful.clone() {
                    Some(number) => {
                        let read = conventions.number(number.clone(), Some(evidence), separator);
                        let way = usize::from(read.as_ref().ok() != number.with_point.as_ref());
                        let example = [&number.with_point, &number.with_comma]
                            .map(|one| one.as_deref().unwrap_or_default());
                        let example = if example[0].contains('.') {
                            example[0].to_owned()
                        } else {
                            example[1].replace('.', ",")
                        };
                        settled(&example, read.map(drop)).then_some(way)
                    }
                    None => Some(0),
                };
                way.and_then(|way| self.numbers.ranges[way].kind())
            }
            _ if is_all(self.dates.count) => {
                let mut examples = Vec::from_iter(self.dates.examples.values());
                examples.sort_by_key(|(text, _)| text);
                let are_read = examples.iter().all(|(text, date)| {
                    settled(text, conventions.date(date, Some(evidence)).map(drop))
                });
                are_read.then_some(if self.dates.has_time {
                    FieldKind::Instant
                } else {
                    FieldKind::Day
                })
            }
            _ if is_all(self.addresses) => Some(FieldKind::Address),
            _ => None,
        };
        field.is_optional |= typed.is_some() && self.missing > 0;
        let items = self
            .items_if_list(&name, conventions)
            .filter(|_| typed.is_none() && field.doubt.is_none());
        field.is_list |= items.is_some();
        field.kind = typed.unwrap_or_else(|| items.unwrap_or(&self.texts).kind());
    }

    /// The items of a column whose cells are lists. Commas and line breaks are common in other texts.
    fn items_if_list(&self, name: &str, conventions: &Conventions) -> Option<&Texts> {
        let separator = conventions
            .list_separator
            .or(self.evidence.list_separator())?;
        let items = &self.items[LIST_SEPARATORS
            .iter()
            .position(|&one| one == separator)
            .unwrap_or(0)];
        let cells = self.texts.count.min(DISTINCT as u64);
        let is_plural = name.ends_with('s')
            && !["ss", "us", "notes", "comments", "remarks", "details"]
                .iter()
                .any(|end| name.ends_with(end));
        let is_marked = !matches!(separator, ',' | '\n') || conventions.list_separator.is_some();
        (items.count * 10 >= cells * 11 && items.mean_words() <= 3.0 && (is_marked || is_plural))
            .then_some(items)
    }
}
