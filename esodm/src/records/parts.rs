//! Records that stand inside others, or in their place.

use std::sync::Arc;

use super::Record;
use super::split::ends_line;

impl Record {
    pub(crate) fn new(name: Arc<str>, number: u64, line: u64, bytes: Vec<u8>) -> Self {
        Self {
            name,
            number,
            line,
            bytes,
        }
    }

    /// Other JSON at the same place.
    pub(crate) fn with_bytes(&self, bytes: Vec<u8>) -> Self {
        Self::new(self.name.clone(), self.number, self.line, bytes)
    }

    /// A record for each of these slices of its text, which come in order.
    pub(crate) fn parts(&self, slices: &[&str]) -> Vec<Self> {
        let (mut line, mut counted) = (self.line, 0);
        let part = |(slice, number): (&&str, u64)| {
            let start = slice
                .as_ptr()
                .addr()
                .saturating_sub(self.bytes.as_ptr().addr());
            line += line_breaks(self.bytes.get(counted..start).unwrap_or_default());
            counted = start;
            Self::new(self.name.clone(), number, line, slice.as_bytes().to_vec())
        };
        slices.iter().zip(1..).map(part).collect()
    }

    /// With spaces for its line breaks, and one after it.
    pub(crate) fn on_one_line(&self) -> Vec<u8> {
        let space = |&byte: &u8| {
            if matches!(byte, b'\n' | b'\r') {
                b' '
            } else {
                byte
            }
        };
        self.bytes
            .trim_ascii()
            .iter()
            .map(space)
            .chain([b'\n'])
            .collect()
    }
}

pub(crate) fn line_breaks(text: &[u8]) -> u64 {
    let previous = std::iter::once(&0).chain(text);
    previous
        .zip(text)
        .filter(|(previous, byte)| ends_line(**previous, **byte))
        .count() as u64
}
