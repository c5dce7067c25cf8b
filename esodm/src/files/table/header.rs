//! Finding a table's separator and its header, which may stand below a title.

use std::collections::HashSet;
use std::io::Cursor;

use super::{Row, RowReader};
use crate::files::columns::FieldNames;
use crate::model::mapping::Node;
use crate::{Error, Result};

/// On a tie the first counts, since texts have commas more often than tabs.
const SEPARATORS: [u8; 4] = *b"\t;,|";
const ROWS: usize = 100;

/// `head` is the start of the text.
pub(super) fn find(
    head: &[u8],
    stated: Option<u8>,
    root: Option<&'static Node>,
) -> Result<(u8, Row)> {
    let lines = head.split(|&byte| byte == b'\n').take(5);
    let is_json = |line: &[u8]| {
        matches!(
            line.trim_ascii(),
            b"[" | b"{" | [b'{', b'"', ..] | [b'[', b'{', ..]
        )
    };
    if let Some(before) = { lines }.position(is_json).filter(|_| {
        !head
            .split(|&byte| byte == b'{')
            .next()
            .unwrap_or_default()
            .contains(&b'"')
    }) {
        return Err(Error::decode(format!(
            "JSON starts on line {}, after other text; remove that text",
            before + 1
        )));
    }
    let names = root.map(FieldNames::of);
    let mut best = None;
    for separator in stated.map_or(SEPARATORS.to_vec(), |only| vec![only]) {
        let mut reader = RowReader::new(Box::new(Cursor::new(head.to_vec())), separator);
        let mut rows = Vec::from_iter(std::iter::from_fn(|| reader.next().ok()?).take(ROWS));
        let cells = Vec::from_iter(
            rows.iter()
                .map(|row| row.cells.as_deref().unwrap_or_default()),
        );
        let by_shape = by_shape(&cells);
        let found = match &names {
            Some(names) => by_names(&cells, names, by_shape),
            None => by_shape.map(|(at, fit)| (at, (0, fit))),
        };
        if let Some((at, fit)) = found
            && best.as_ref().is_none_or(|(known, _, _)| fit > *known)
        {
            best = Some((fit, separator, rows.swap_remove(at)));
        }
    }
    match (best, names) {
        (Some((_, separator, row)), _) => Ok((separator, row)),
        (None, Some(names)) => Err(Error::decode(format!(
            "it is not JSON, and none of its first {ROWS} rows is a header; add one that names fields such as {}",
            names.examples()
        ))),
        (None, None) => Err(Error::decode(
            "it is not JSON, and has no header; add a row that names the columns",
        )),
    }
}

/// The first row that names the most fields, with their number and how well the rows fit.
fn by_names(
    rows: &[&[String]],
    names: &FieldNames,
    by_shape: Option<(usize, usize)>,
) -> Option<(usize, (usize, usize))> {
    let named = |row: &[String]| {
        HashSet::<_>::from_iter(row.iter().filter_map(|cell| names.find(cell))).len()
    };
    let (at, most) = rows
        .iter()
        .map(|row| named(row))
        .enumerate()
        .rev()
        .max_by_key(|(_, count)| *count)?;
    (most > 0).then_some((at, (most, by_shape.map_or(0, |(_, fit)| fit))))
}

/// The first row that names nearly all the columns in use, and how many cells the rows of its width have.
fn by_shape(rows: &[&[String]]) -> Option<(usize, usize)> {
    let count_of = |width: usize| rows.iter().filter(|row| row.len() == width).count();
    let width = rows
        .iter()
        .map(|row| row.len())
        .max_by_key(|&width| (count_of(width), width))?;
    let is_used = |column: usize| {
        rows.iter()
            .any(|row| row.get(column).is_some_and(|cell| !cell.is_empty()))
    };
    let used = (0..width).filter(|&column| is_used(column)).count();
    let at = rows.iter().position(|row| {
        let filled = row.iter().filter(|cell| !cell.is_empty()).count();
        filled + 1 >= used
            && filled * 2 > used
            && (filled >= used || row[0].is_empty() || row.len() + 1 == width)
    })?;
    let is_name = |cell: &&String| cell.is_empty() || cell.contains(char::is_alphabetic);
    // Years may name most columns, but a row of values has other numbers.
    let is_year = |cell: &String| {
        cell.len() == 4
            && cell.starts_with(['1', '2'])
            && rows[at].iter().filter(|other| other.len() == 4).count() > 2
    };
    (rows[at].iter().all(|cell| is_name(&cell) || is_year(cell))).then_some((
        at,
        count_of(width) * width.saturating_sub(1).min(2) * 1000 + width,
    ))
}
