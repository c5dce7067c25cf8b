//! What else a table's cell may spell: nothing, a truth value, a list, or a text that looks like a formula.

use std::borrow::Cow;

use crate::json::{self, Tree, quote};

/// Where a column has several of them, the first parts its items and the others are text.
pub(in crate::files) const LIST_SEPARATORS: [char; 4] = ['|', ';', '\n', ','];

const FORMULA_STARTS: [char; 6] = ['=', '+', '-', '@', '\t', '\r'];

/// Whether it stands for no value, in a column that is not of texts.
pub(in crate::files) fn is_missing(cell: &str) -> bool {
    let words = ["", "-", "\\N", "#N/A", "N/A", "NA", "NaN", "None", "null"];
    words
        .iter()
        .any(|word| word.eq_ignore_ascii_case(cell.trim()))
}

pub(in crate::files) fn boolean(cell: &str) -> Option<bool> {
    match &*cell.trim().to_ascii_lowercase() {
        "true" | "t" | "yes" | "y" | "1" => Some(true),
        "false" | "f" | "no" | "n" | "0" => Some(false),
        _ => None,
    }
}

/// A text that no spreadsheet runs as a formula. [`text`] undoes it.
pub(crate) fn guard_formula(text: &str) -> Cow<'_, str> {
    match text
        .trim_start_matches(['\'', ' '])
        .starts_with(FORMULA_STARTS)
    {
        true => format!("'{text}").into(),
        false => text.into(),
    }
}

/// The text that a cell stands for. `="007"` is how spreadsheets are told to keep zeros.
pub(crate) fn text(cell: &str) -> &str {
    let guarded = cell
        .strip_prefix('\'')
        .filter(|rest| guard_formula(rest).len() > rest.len());
    let digits = || {
        cell.strip_prefix("=\"")?
            .strip_suffix('"')
            .filter(|inner| inner.bytes().all(|byte| byte.is_ascii_digit()))
    };
    guarded.or_else(digits).unwrap_or(cell)
}

/// A cell that is a JSON list or object.
pub(in crate::files) fn structure(cell: &str) -> Option<Tree<'static>> {
    let is_json =
        cell.starts_with(['[', '{']) && json::parse::<serde::de::IgnoredAny>(cell).is_ok();
    is_json
        .then(|| Tree::parse(cell).ok())
        .flatten()
        .map(Tree::into_owned)
}

/// The items of a list as Python or PostgreSQL prints it, such as `['a', 'b']` or `{a,"b c"}`.
pub(in crate::files) fn bracketed(cell: &str) -> Option<Vec<Tree<'static>>> {
    let within = |open, close| cell.strip_prefix(open)?.strip_suffix(close);
    let mut letters = within('[', ']')
        .or_else(|| within('{', '}'))?
        .chars()
        .peekable();
    let mut items = Vec::new();
    loop {
        while letters.next_if(|one| one.is_whitespace()).is_some() {}
        let mut item = String::new();
        match letters.next_if(|one| matches!(one, '\'' | '"')) {
            None if letters.peek().is_none() => return Some(items),
            None => item.extend(std::iter::from_fn(|| {
                letters.next_if(|one| !",[]{}".contains(*one))
            })),
            Some(mark) => loop {
                item.push(match letters.next()? {
                    '\\' => letters.next().filter(|one| "\\'\"".contains(*one))?,
                    one if one == mark => break,
                    one => one,
                });
            },
        }
        items.push(Tree::verbatim(quote(item.trim_end())));
        if letters.next().is_some_and(|next| next != ',') {
            return None;
        }
    }
}

pub(in crate::files) fn split(cell: &str, separator: char) -> impl Iterator<Item = &str> {
    cell.split(separator)
        .map(str::trim)
        .filter(|item| !item.is_empty())
}
