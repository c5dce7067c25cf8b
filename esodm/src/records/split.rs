//! Finds where each record begins and ends, without parsing it.

use std::io::{self, BufRead};

/// The engines take no larger request.
pub(crate) const LARGEST_RECORD: usize = 100 << 20;

pub(super) enum SplitError {
    Io(io::Error),
    Form(&'static str),
    TooLarge(&'static str),
}

impl From<io::Error> for SplitError {
    fn from(cause: io::Error) -> Self {
        Self::Io(cause)
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Syntax {
    Start,
    Sequence,
    ArrayStart,
    AfterElement,
    AfterComma,
    AfterArray,
}

pub(super) struct Splitter {
    text: Box<dyn BufRead + Send>,
    syntax: Syntax,
    previous: u8,
    pub line: u64,
    pub records: u64,
}

/// How far a record has been read.
#[derive(Default)]
struct RecordScanner {
    depth: usize,
    in_string: bool,
    escaped: bool,
    /// The last byte outside strings that was not white space.
    last: u8,
}

enum ByteRole {
    Inside,
    Last,
    Outside,
}

impl Splitter {
    pub fn new(text: Box<dyn BufRead + Send>) -> Self {
        Self {
            text,
            syntax: Syntax::Start,
            previous: 0,
            line: 1,
            records: 0,
        }
    }

    /// The next record, with the line on which it begins.
    pub fn next_record(&mut self) -> Result<Option<(u64, Vec<u8>)>, SplitError> {
        use Syntax::*;
        loop {
            self.syntax = match (self.syntax, self.skip_blanks()?) {
                (Start | Sequence | AfterArray, None) => return Ok(None),
                (_, None) => {
                    return Err(SplitError::Form(
                        "the array has no closing `]`; the file may be cut short",
                    ));
                }
                (Start, Some(b'[')) => ArrayStart,
                (AfterElement, Some(b',')) => AfterComma,
                (ArrayStart | AfterElement, Some(b']')) => AfterArray,
                (Start, Some(b'{')) | (Sequence, _) => return self.record(Sequence).map(Some),
                (ArrayStart | AfterComma, Some(b'{')) => {
                    return self.record(AfterElement).map(Some);
                }
                (Start, _) => {
                    return Err(SplitError::Form(
                        "this is not JSON; give an array of objects, or one object on each line",
                    ));
                }
                (AfterComma, Some(b']')) => {
                    return Err(SplitError::Form("there is a comma before `]`; remove it"));
                }
                (ArrayStart | AfterComma, _) => {
                    return Err(SplitError::Form(
                        "each element of the array must be an object",
                    ));
                }
                (AfterElement, _) => {
                    return Err(SplitError::Form("expected `,` or `]` after an object"));
                }
                (AfterArray, _) => {
                    return Err(SplitError::Form(
                        "there is more after the array's closing `]`; give one array",
                    ));
                }
            };
            self.text.consume(1);
            self.previous = 0;
        }
    }

    /// Gives the next byte without taking it. Files that were joined have marks in the middle.
    fn skip_blanks(&mut self) -> Result<Option<u8>, SplitError> {
        loop {
            match self.text.fill_buf()?.first().copied() {
                Some(byte @ (b' ' | b'\t' | b'\r' | b'\n')) => {
                    self.line += u64::from(ends_line(self.previous, byte));
                    self.previous = byte;
                    self.text.consume(1);
                }
                Some(0xEF) => {
                    let mut mark = [0; 3];
                    if self.text.read_exact(&mut mark).is_err() || mark != [0xEF, 0xBB, 0xBF] {
                        return Err(SplitError::Form(
                            "there is text outside the objects; remove it",
                        ));
                    }
                }
                next => return Ok(next),
            }
        }
    }

    fn record(&mut self, then: Syntax) -> Result<(u64, Vec<u8>), SplitError> {
        let (first_line, mut record, mut scanner) =
            (self.line, Vec::new(), RecordScanner::default());
        let mut is_whole = false;
        while !is_whole {
            let chunk = self.text.fill_buf()?;
            is_whole = chunk.is_empty();
            let mut taken = 0;
            for &byte in chunk {
                let step = scanner.step(self.previous, byte);
                if !matches!(step, ByteRole::Outside) {
                    taken += 1;
                    self.line += u64::from(ends_line(self.previous, byte));
                    self.previous = byte;
                }
                if !matches!(step, ByteRole::Inside) {
                    is_whole = true;
                    break;
                }
            }
            record.extend_from_slice(&chunk[..taken]);
            self.text.consume(taken);
            if record.len() > LARGEST_RECORD {
                self.line = first_line;
                return Err(SplitError::TooLarge(
                    "the record is larger than 100 MiB; check that its brackets close",
                ));
            }
        }
        record.truncate(record.trim_ascii_end().len());
        (self.syntax, self.records) = (then, self.records + 1);
        Ok((first_line, record))
    }
}

impl RecordScanner {
    /// A malformed record ends with its line, or where the next one plainly begins.
    fn step(&mut self, previous: u8, byte: u8) -> ByteRole {
        let is_first = self.last == 0;
        match byte {
            b'\r' | b'\n' if self.in_string || self.depth == 0 => return ByteRole::Outside,
            _ if self.escaped => self.escaped = false,
            b'\\' if self.in_string => self.escaped = true,
            b'"' => self.in_string = !self.in_string,
            _ if self.in_string || byte.is_ascii_whitespace() => return ByteRole::Inside,
            _ if self.depth == 0 && !(is_first && byte == b'{') => {}
            b'{' if !is_first && matches!(previous, b'\r' | b'\n') && !self.awaits_value() => {
                return ByteRole::Outside;
            }
            b'{' | b'[' => self.depth += 1,
            b'}' | b']' if self.depth == 1 => return ByteRole::Last,
            b'}' | b']' => self.depth -= 1,
            _ => {}
        }
        self.last = byte.max(1);
        ByteRole::Inside
    }

    fn awaits_value(&self) -> bool {
        matches!(self.last, b':' | b'[') || self.last == b',' && self.depth > 1
    }
}

pub(super) fn ends_line(previous: u8, byte: u8) -> bool {
    byte == b'\r' || byte == b'\n' && previous != b'\r'
}
