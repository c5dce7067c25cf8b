//! A row's cells as texts. The csv crate reads any quoting somehow, so it is checked here.

use crate::{Error, Result};

/// `bytes` is the row as it stands in the file. Spaces around a cell count only inside quotes.
pub(super) fn cells(bytes: &[u8], record: &csv::ByteRecord, separator: u8) -> Result<Vec<String>> {
    let text = |cell: &[u8], is_quoted: bool| match str::from_utf8(cell) {
        Ok(cell) if is_quoted => Ok(cell.to_owned()),
        Ok(cell) => Ok(unquoted(
            cell.trim_matches(|one: char| one.is_whitespace() || one == '\u{feff}'),
            separator,
        )),
        Err(cause) => Err(Error::decode(format!(
            "the byte {:#04X} is not UTF-8; save the file as UTF-8, or name its encoding with `--encoding`",
            cell[cause.valid_up_to()]
        ))),
    };
    let (mut rest, mut cells) = (bytes, Vec::with_capacity(record.len()));
    for cell in record {
        let is_quoted = rest.starts_with(b"\"");
        let quotes = || cell.iter().filter(|&&byte| byte == b'"').count();
        let length = cell.len() + if is_quoted { 2 + quotes() } else { 0 };
        let is_closed = rest.get(length.wrapping_sub(1)) == Some(&b'"')
            && rest.get(length).is_none_or(|&next| next == separator);
        if is_quoted && !is_closed {
            return match bytes
                .iter()
                .filter(|byte| matches!(byte, b'\r' | b'\n'))
                .count()
            {
                // Most programs that write tabs quote nothing.
                0 if separator == b'\t' => bytes
                    .split(|&byte| byte == separator)
                    .map(|cell| text(cell, false))
                    .collect(),
                0 => Err(Error::decode(
                    "a cell starts with a quote and does not end with one; put it in quotes, and double those inside",
                )),
                _ => Err(Error::decode(
                    "a quote is not closed, so the following lines were read as part of this row; close it, or double it",
                )),
            };
        }
        cells.push(text(cell, is_quoted)?);
        rest = rest.get(length + 1..).unwrap_or_default();
    }
    Ok(cells)
}

/// After a space, as in `a, "b"`, the csv crate takes quotes for text.
fn unquoted(cell: &str, separator: u8) -> String {
    match cell
        .strip_prefix('"')
        .and_then(|rest| rest.strip_suffix('"'))
    {
        Some(inner) if separator != b'\t' => inner.replace("\"\"", "\""),
        _ => cell.to_owned(),
    }
}
