//! The rows of a CSV or TSV file.

mod header;
mod quoting;

use std::io::{self, Read};
use std::sync::Arc;

use encoding_rs::Encoding;

use super::input::{TableText, peek};
use super::{Conventions, Entry};
use crate::model::mapping::Node;
use crate::records::{LARGEST_RECORD, Record, line_breaks, unreadable};
use crate::{Error, ErrorKind, Result};

/// The header is looked for in this much text.
const HEAD: u64 = 1 << 20;
const MOST_COLUMNS: usize = 10_000;

/// What all rows share.
pub(crate) struct Table {
    /// A column without a name has an empty one.
    pub(crate) header: Vec<String>,
    pub(crate) separator: u8,
    /// The header as it was read, with a line end.
    pub(crate) first_line: Vec<u8>,
}

impl Table {
    /// The headings, with a numbered name for each column that has none.
    pub(super) fn names(&self) -> impl Iterator<Item = String> {
        (self.header.iter().zip(1..)).map(|(heading, number)| match heading.is_empty() {
            true => format!("column {number}"),
            false => heading.clone(),
        })
    }
}

pub(super) struct Rows {
    pub(super) table: Arc<Table>,
    /// `None` after an error.
    reader: Option<RowReader>,
    name: Arc<str>,
    decoded_from: Option<&'static Encoding>,
    rows: u64,
}

/// A row that is not empty.
struct Row {
    line: u64,
    /// Without its line end.
    bytes: Vec<u8>,
    cells: Result<Vec<String>>,
    /// Nothing follows it, not even a line end.
    is_cut: bool,
}

struct RowReader {
    reader: csv::Reader<Remembered>,
    record: csv::ByteRecord,
    separator: u8,
    line: u64,
    /// The last row ended between the two bytes of a line end.
    is_after_return: bool,
}

/// A source that keeps the bytes of the rows which are being read.
struct Remembered {
    source: Box<dyn Read + Send>,
    kept: Vec<u8>,
    /// The place in the source of the first that is kept, and of the first that is not taken.
    first: u64,
    taken: u64,
}

impl Read for Remembered {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.kept.drain(..(self.taken - self.first) as usize);
        self.first = self.taken;
        if self.kept.len() > LARGEST_RECORD {
            return Err(io::ErrorKind::FileTooLarge.into());
        }
        let count = self.source.read(buffer)?;
        self.kept.extend_from_slice(&buffer[..count]);
        Ok(count)
    }
}

impl RowReader {
    fn new(source: Box<dyn Read + Send>, separator: u8) -> Self {
        let mut builder = csv::ReaderBuilder::new();
        builder
            .delimiter(separator)
            .has_headers(false)
            .flexible(true)
            .buffer_capacity(64 << 10);
        let (kept, first, taken) = (Vec::new(), 0, 0);
        Self {
            reader: builder.from_reader(Remembered {
                source,
                kept,
                first,
                taken,
            }),
            record: csv::ByteRecord::new(),
            separator,
            line: 1,
            is_after_return: false,
        }
    }

    fn next(&mut self) -> csv::Result<Option<Row>> {
        while self.reader.read_byte_record(&mut self.record)? {
            let (end, source) = (self.reader.position().byte(), self.reader.get_mut());
            let start = std::mem::replace(&mut source.taken, end);
            let mut all =
                &source.kept[(start - source.first) as usize..(end - source.first) as usize];
            if self.is_after_return {
                all = all.strip_prefix(b"\n").unwrap_or(all);
            }
            let is_break = |byte: &&u8| matches!(byte, b'\r' | b'\n');
            let (before, bytes) = all.split_at(all.iter().take_while(is_break).count());
            let bytes = &bytes[..bytes.len() - bytes.iter().rev().take_while(is_break).count()];
            let line = self.line + line_breaks(before);
            self.line += line_breaks(all);
            self.is_after_return = all.ends_with(b"\r");
            let cells = match self.record.len() > MOST_COLUMNS {
                true => Err(Error::new(
                    ErrorKind::LimitExceeded,
                    format!(
                        "the row has more than {MOST_COLUMNS} cells; check its separators and line ends"
                    ),
                )),
                false => quoting::cells(bytes, &self.record, self.separator),
            };
            if !cells
                .as_ref()
                .is_ok_and(|cells| cells.iter().all(String::is_empty))
            {
                let is_cut = all.ends_with(bytes);
                return Ok(Some(Row {
                    line,
                    bytes: bytes.to_vec(),
                    cells,
                    is_cut,
                }));
            }
        }
        Ok(None)
    }
}

impl Rows {
    pub(super) fn new(
        text: TableText,
        name: &str,
        conventions: &Conventions,
        root: Option<&'static Node>,
    ) -> Result<Self> {
        let (mut head, mut whole) =
            peek(text.text, HEAD).map_err(|cause| unreadable(name, &cause))?;
        // The csv crate passes over a mark, but counts it among the first row's bytes.
        if head.starts_with(b"\xEF\xBB\xBF") {
            head.drain(..3);
            whole
                .read_exact(&mut [0; 3])
                .map_err(|cause| unreadable(name, &cause))?;
        }
        let found = header::find(&head, conventions.separator, root);
        let (separator, row) =
            found.map_err(|error| error.context(format_args!("cannot read {name}")))?;
        let mut reader = RowReader::new(whole, separator);
        while reader
            .next()
            .ok()
            .flatten()
            .is_some_and(|read| read.line < row.line)
        {}
        let table = Table {
            header: row.cells?,
            separator,
            first_line: [&row.bytes[..], b"\n"].concat(),
        };
        Ok(Self {
            table: Arc::new(table),
            reader: Some(reader),
            name: name.into(),
            decoded_from: text.decoded_from,
            rows: 0,
        })
    }

    /// One cell for each column. Some programs leave out the empty ones at the end.
    fn fitted(&self, mut cells: Vec<String>, is_cut: bool) -> Result<Vec<String>> {
        let (count, width) = (cells.len(), self.table.header.len());
        if let Some(encoding) = self
            .decoded_from
            .filter(|_| cells.iter().any(|cell| cell.contains('\u{fffd}')))
        {
            return Err(Error::decode(format!(
                "it has a byte that is not {}; name the file's encoding with `--encoding`",
                encoding.name()
            )));
        }
        let named = width
            - self
                .table
                .header
                .iter()
                .rev()
                .take_while(|name| name.is_empty())
                .count();
        let way_out = match count {
            _ if cells.iter().skip(width).any(|cell| !cell.is_empty()) => {
                "put quotes around a value that has the separator"
            }
            _ if count < named && is_cut => "the file may be cut short",
            1 if named > 2 => "remove it if it is a note",
            _ => {
                cells.resize(width, String::new());
                return Ok(cells);
            }
        };
        Err(Error::decode(format!(
            "the header has {width} cells, and this row has {count}; {way_out}"
        )))
    }
}

impl Iterator for Rows {
    type Item = Result<Entry>;

    fn next(&mut self) -> Option<Self::Item> {
        let row = loop {
            let reader = self.reader.as_mut()?;
            match reader.next() {
                // Files that were joined have their header again.
                Ok(Some(row))
                    if row
                        .cells
                        .as_ref()
                        .is_ok_and(|cells| *cells == self.table.header && cells.len() > 1) => {}
                Ok(row) => break row?,
                Err(cause) => {
                    let place = format!("{}, line {}", self.name, reader.line);
                    self.reader = None;
                    return Some(Err(match cause.kind() {
                        csv::ErrorKind::Io(cause)
                            if cause.kind() == io::ErrorKind::FileTooLarge =>
                        {
                            let message =
                                "the row is larger than 100 MiB; check that its quotes close";
                            Error::new(ErrorKind::LimitExceeded, message).context(place)
                        }
                        _ => unreadable(&place, &cause.into()),
                    }));
                }
            }
        };
        self.rows += 1;
        let mut original = row.bytes;
        original.push(b'\n');
        Some(Ok(Entry {
            record: Record::new(self.name.clone(), self.rows, row.line, Vec::new()),
            cells: row
                .cells
                .and_then(|cells| self.fitted(cells, row.is_cut))
                .map(Some),
            original: Some(original),
        }))
    }
}
