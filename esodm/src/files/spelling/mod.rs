//! Respelling a document's values as its fields read them.

pub(crate) mod cells;
pub(super) mod dates;
mod evidence;
pub(super) mod numbers;

use std::collections::HashMap;

use chrono::NaiveDate;

pub(crate) use self::cells::guard_formula;
pub use self::evidence::Conventions;
pub(super) use self::evidence::{Evidence, Unread};
use crate::json::{Tree, quote};
use crate::model::mapping::description::Repr;
use crate::model::mapping::{Node, ValueForm, flag};
use crate::{Error, Result};

/// Respells the documents of one file.
pub(crate) struct Speller {
    conventions: Conventions,
    /// What parts the cells, if the file is a table.
    separator: Option<u8>,
    columns: HashMap<&'static str, Evidence>,
    /// Every document has been seen once.
    pub(crate) has_seen_all: bool,
    /// A value could not be read, and the rest of the file may settle it.
    pub(crate) has_doubts: bool,
    failure: Option<Error>,
}

impl Speller {
    pub(crate) fn new(conventions: Conventions, separator: Option<u8>) -> Self {
        Self {
            conventions,
            separator,
            columns: HashMap::new(),
            has_seen_all: false,
            has_doubts: false,
            failure: None,
        }
    }

    /// It notes what all the values show, even if one cannot be read.
    pub(crate) fn respell(&mut self, root: &'static Node, document: &mut Tree<'_>) -> Result<()> {
        self.value(root, document, self.separator.is_some());
        self.failure.take().map_or(Ok(()), Err)
    }

    /// A cell is always a text. In JSON, only the texts of dates and numbers are respelt.
    fn value(&mut self, node: &'static Node, tree: &mut Tree<'_>, is_cell: bool) {
        match tree {
            _ if node.property.reader.is_some() && !is_cell => {}
            Tree::List(items) => items
                .iter_mut()
                .for_each(|item| self.value(node, item, false)),
            Tree::Object(entries) => {
                for (key, value) in entries.iter_mut() {
                    match node.child(key, &mut 0) {
                        Some(child) => self.value(child, value, is_cell),
                        None if node.engine_type == "geo_point"
                            && matches!(&**key, "lat" | "lon") =>
                        {
                            self.replace(node, value, |this, text| this.number(node, text));
                        }
                        None if is_cell => {
                            self.replace(node, value, |_, text| Ok(quote(cells::text(text))))
                        }
                        None => {}
                    }
                }
                if is_cell {
                    entries.retain(|(_, value)| !value.is_null() && !matches!(value, Tree::Object(inner) if inner.is_empty() && node.engine_type == "geo_point"));
                }
            }
            _ if is_cell => self.cell(node, tree),
            _ if node.date_format.is_some() || is_numeric(node) => {
                self.replace(node, tree, |this, text| this.scalar(node, text, false))
            }
            _ => {}
        }
    }

    fn cell(&mut self, node: &'static Node, tree: &mut Tree<'_>) {
        let cell = tree.text().unwrap_or_default().into_owned();
        let is_list = node.depth > 0;
        if (is_list || node.mapping().repr != Repr::Text)
            && let Some(structure) = cells::structure(&cell)
            && (!is_list || cell != "{}")
        {
            *tree = structure;
            return self.value(node, tree, false);
        }
        if !is_list || node.engine_type == "geo_point" && !cell.contains(['|', ';']) {
            return self.replace(node, tree, |this, text| {
                this.scalar(node, cells::text(text), true)
            });
        }
        let cell = cells::text(&cell);
        let mut items = cells::bracketed(cell).unwrap_or_else(|| {
            let column = self.columns.entry(node.path).or_default();
            column.note_list(cell);
            let separator = self
                .conventions
                .list_separator
                .or(column.list_separator())
                .unwrap_or('|');
            if separator != '|'
                && cell.contains(separator)
                && !self.has_seen_all
                && self.conventions.list_separator.is_none()
            {
                self.fail(
                    node,
                    cell,
                    Unread::Doubtful("may be one item or several; pass `--list-separator`"),
                );
            }
            cells::split(cell, separator)
                .map(|item| Tree::verbatim(quote(item)))
                .collect()
        });
        for item in &mut items {
            self.replace(node, item, |this, text| this.scalar(node, text, true));
        }
        *tree = Tree::List(items);
    }

    /// Replaces a string with the JSON that `read` makes of its text.
    fn replace(
        &mut self,
        node: &Node,
        tree: &mut Tree<'_>,
        read: impl FnOnce(&mut Self, &str) -> Result<String, Unread>,
    ) {
        let Some(text) = tree.text().filter(|_| tree.is_string()) else {
            return;
        };
        match read(self, &text) {
            Ok(json) => *tree = Tree::verbatim(json),
            Err(why) => self.fail(node, &text, why),
        }
    }

    fn fail(&mut self, node: &Node, text: &str, why: Unread) {
        self.has_doubts |= matches!(why, Unread::Doubtful(_));
        let (Unread::Doubtful(why) | Unread::Wrong(why)) = why;
        let text = &text[..text.floor_char_boundary(60)];
        self.failure
            .get_or_insert_with(|| Error::decode(format!("`{}`: {text:?} {why}", node.path)));
    }

    fn scalar(&mut self, node: &'static Node, text: &str, is_cell: bool) -> Result<String, Unread> {
        let is_text = matches!(node.value_form(), Some(ValueForm::Text))
            || node.mapping().repr == Repr::Text && node.value_form().is_none();
        let may_lack = node.may_lack() || node.has(flag::DEFAULT);
        match node.mapping().repr {
            _ if is_cell && (text == "\\N" && may_lack || !is_text && cells::is_missing(text)) => {
                Ok("null".into())
            }
            _ if node.date_format.is_some() => self.date(node, text, is_cell),
            _ if !is_cell && text.trim().parse::<f64>().is_ok() => Ok(quote(text)),
            Repr::Text if is_numeric(node) => self.number(node, text).map(|number| quote(&number)),
            _ if is_numeric(node) => self.number(node, text),
            repr if repr == Repr::Boolean || node.engine_type == "boolean" => {
                let value = cells::boolean(text)
                    .ok_or(Unread::Wrong("is not true or false, yes or no, or 1 or 0"))?;
                Ok(value.to_string())
            }
            _ => Ok(quote(text)),
        }
    }

    fn evidence(&self, node: &Node) -> Option<Evidence> {
        let own = self.columns.get(node.path).filter(|_| self.has_seen_all);
        own.map(|own| own.or_numbers_of(self.columns.values()))
    }

    fn number(&mut self, node: &'static Node, text: &str) -> Result<String, Unread> {
        let number = match numbers::read(text) {
            None if text.trim().is_empty() => return Ok("null".into()),
            number => number.ok_or(Unread::Wrong(
                "is not a number; remove any unit or currency",
            ))?,
        };
        let is_whole =
            node.mapping().repr == Repr::Integer || node.value_form() == Some(ValueForm::Integer);
        if is_whole && text.contains("E+") {
            return Err(Unread::Wrong(
                "may have been rounded by a spreadsheet; save the column with all its digits",
            ));
        }
        self.columns
            .entry(node.path)
            .or_default()
            .note_number(&number);
        let thousands = (number.with_point.clone())
            .filter(|_| is_whole && text.contains(',') && self.separator != Some(b';'));
        match self
            .conventions
            .number(number, self.evidence(node).as_ref(), self.separator)
        {
            Err(doubt @ Unread::Doubtful(_)) if self.has_seen_all => thousands.ok_or(doubt),
            outcome => outcome,
        }
    }

    fn date(&mut self, node: &'static Node, text: &str, is_cell: bool) -> Result<String, Unread> {
        let Some(format) = &node.date_format else {
            return Ok(quote(text));
        };
        let is_digits = text.bytes().all(|byte| byte.is_ascii_digit());
        // By default the engine would take any of these for milliseconds after 1970.
        let instant = match text.len() {
            5..=11 if is_cell && is_digits && !node.parameters.contains_key("format") => {
                let day = NaiveDate::parse_from_str(text, "%Y%m%d")
                    .ok()
                    .filter(|_| text.len() == 8);
                let day = day.ok_or(Unread::Wrong("is a number, and no date; format the column as dates, or give the field a `format`"))?;
                day.and_time(chrono::NaiveTime::MIN)
                    .and_utc()
                    .fixed_offset()
            }
            _ if format.read(text).is_ok() => return Ok(quote(text)),
            _ => {
                let date = dates::read(text, self.conventions.years_from);
                let date = date.ok_or(Unread::Wrong(
                    "is not a date; spell it as 2024-03-25, or as 2024-03-25 14:30:00 +01:00",
                ))?;
                self.columns.entry(node.path).or_default().note_date(&date);
                self.conventions.date(&date, self.evidence(node).as_ref())?
            }
        };
        format
            .write(instant)
            .map_err(|_| Unread::Wrong("cannot be written in the field's `format`"))
    }
}

fn is_numeric(node: &Node) -> bool {
    matches!(node.mapping().repr, Repr::Integer | Repr::Float) && node.date_format.is_none()
        || matches!(
            node.value_form(),
            Some(ValueForm::Integer | ValueForm::Float)
        ) && node.engine_type != "token_count"
}
