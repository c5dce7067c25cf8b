//! Reads documents one at a time from a JSON array, or from NDJSON.

mod encoding;
#[cfg(feature = "cli")]
mod parts;
mod split;

use std::fs::File;
use std::io::Read;
use std::path::Path;
use std::sync::Arc;

use serde::Deserialize;

use crate::{Error, ErrorKind, Result};
use split::{SplitError, Splitter};
#[cfg(feature = "cli")]
pub(crate) use {encoding::to_utf8, parts::line_breaks, split::LARGEST_RECORD};

/// The objects of a file, in constant memory. The first error ends them.
///
/// Takes one array of objects or objects one after another, in UTF-8, UTF-16 or UTF-32, with any
/// line ends. A malformed line of NDJSON is still a record, so a caller may report it and go on.
pub struct Records {
    name: Arc<str>,
    splitter: Option<Splitter>,
}

/// One object, not yet parsed.
#[derive(Debug)]
pub struct Record {
    name: Arc<str>,
    number: u64,
    line: u64,
    bytes: Vec<u8>,
}

impl Records {
    /// Reads a file.
    pub fn open(path: &Path) -> Result<Self> {
        let name = path.display().to_string();
        let file = File::open(path).map_err(|cause| unreadable(&name, &cause))?;
        Self::new(file, &name)
    }

    /// Reads any source. Errors call it `name`.
    pub fn new(source: impl Read + Send + 'static, name: &str) -> Result<Self> {
        let text = encoding::to_utf8(Box::new(source)).map_err(|cause| unreadable(name, &cause))?;
        Ok(Self {
            name: name.into(),
            splitter: Some(Splitter::new(text)),
        })
    }
}

impl Iterator for Records {
    type Item = Result<Record>;

    fn next(&mut self) -> Option<Self::Item> {
        let mut splitter = self.splitter.take()?;
        match splitter.next_record().transpose()? {
            Ok((line, bytes)) => {
                let record = Record {
                    name: self.name.clone(),
                    number: splitter.records,
                    line,
                    bytes,
                };
                self.splitter = Some(splitter);
                Some(Ok(record))
            }
            Err(fault) => {
                let place = format!("{}, line {}", self.name, splitter.line);
                Some(Err(match fault {
                    SplitError::Io(cause) => unreadable(&place, &cause),
                    SplitError::Form(what) => Error::decode(what).context(place),
                    SplitError::TooLarge(what) => {
                        Error::new(ErrorKind::LimitExceeded, what).context(place)
                    }
                }))
            }
        }
    }
}

impl Record {
    /// The file, line and record number, to put before a message.
    pub fn place(&self) -> String {
        self.place_of(0)
    }

    fn place_of(&self, lines_in: usize) -> String {
        format!(
            "{}, line {} (record {})",
            self.name,
            self.line + lines_in as u64,
            self.number
        )
    }

    /// The object's text as it was read, which may not be valid UTF-8.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// The object's text.
    pub fn text(&self) -> Result<&str> {
        str::from_utf8(&self.bytes).map_err(|cause| {
            let (valid, rest) = self.bytes.split_at(cause.valid_up_to());
            let lines_in = valid.iter().filter(|&&byte| byte == b'\n').count();
            let message = format!(
                "the byte {:#04X} is not UTF-8; save the file as UTF-8",
                rest[0]
            );
            Error::decode(message).context(self.place_of(lines_in))
        })
    }

    /// The object as `T`. An error names the place and the field.
    pub fn parse<'a, T: Deserialize<'a>>(&'a self) -> Result<T> {
        let text = self.text()?;
        serde_json::from_str(text).map_err(|cause| {
            // Tracking the path is slow, so only a failed read is done again with it.
            let tracked = serde_path_to_error::deserialize::<_, T>(
                &mut serde_json::Deserializer::from_str(text),
            );
            let field = tracked
                .err()
                .filter(|error| cause.is_data() && error.path().iter().len() > 0);
            let field = field
                .map(|error| format!("`{}`: ", error.path()))
                .unwrap_or_default();
            // The parser counts lines from the start of the record.
            let words = cause.to_string();
            let words = words
                .rsplit_once(" at line ")
                .map_or(&*words, |(words, _)| words);
            let lines_in = cause.line().saturating_sub(1);
            let message = if cause.is_data() {
                format!("{field}{words}")
            } else {
                let line = text.lines().nth(lines_in).unwrap_or_default();
                let rest = &line[line.floor_char_boundary(cause.column().saturating_sub(1))..];
                let near = &rest[..rest.floor_char_boundary(20)];
                format!("this is not valid JSON: {words}, at {near:?}")
            };
            Error::decode(message).context(self.place_of(lines_in))
        })
    }

    /// Puts this record's place before an error about it.
    pub fn locate(&self, error: Error) -> Error {
        error.context(self.place())
    }
}

/// Puts a place before an error's message, keeping its kind and details.
pub fn in_context(error: Error, place: String) -> Error {
    error.context(place)
}

/// All of a text file, in any of the encodings that records may have.
pub(crate) fn read_text(path: &Path) -> Result<String> {
    let text = File::open(path)
        .and_then(|file| std::io::read_to_string(encoding::to_utf8(Box::new(file))?));
    let text = text.map_err(|cause| unreadable(&path.display().to_string(), &cause))?;
    Ok(text.trim_start_matches('\u{feff}').to_owned())
}

pub(crate) fn unreadable(name: &str, cause: &std::io::Error) -> Error {
    Error::new(ErrorKind::External, format!("cannot read {name}: {cause}"))
}
