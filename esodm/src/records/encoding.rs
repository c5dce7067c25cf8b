//! Turns any encoding that JSON may have into UTF-8. A broken character is an error, never replaced.

use std::collections::VecDeque;
use std::io::{self, BufRead, BufReader, Cursor, Read};

const BUFFER: usize = 64 << 10;

/// UTF-16 or UTF-32, read as UTF-8.
struct Utf8Transcoder {
    source: BufReader<Box<dyn Read + Send>>,
    width: usize,
    big_endian: bool,
    /// The bytes of a character that are still to be read.
    pending: VecDeque<u8>,
}

/// JSON starts with an ASCII character, so its zero bytes tell the encoding where no mark does.
pub(crate) fn to_utf8(mut source: Box<dyn Read + Send>) -> io::Result<Box<dyn BufRead + Send>> {
    let mut head = Vec::new();
    source.by_ref().take(4).read_to_end(&mut head)?;
    let wide = match head[..] {
        [0x1F, 0x8B, ..] | [b'P', b'K', 3, 4] => {
            return Err(invalid("it is compressed; unpack it first"));
        }
        [0, 0, ..] => Some((4, true)),
        [0xFF, 0xFE, 0, 0] | [_, 0, 0, 0] => Some((4, false)),
        [0xFE, 0xFF, ..] | [0, ..] => Some((2, true)),
        [0xFF, 0xFE, ..] | [_, 0, ..] => Some((2, false)),
        _ => None,
    };
    let source = BufReader::with_capacity(
        BUFFER,
        Box::new(Cursor::new(head).chain(source)) as Box<dyn Read + Send>,
    );
    Ok(match wide {
        Some((width, big_endian)) => Box::new(BufReader::new(Utf8Transcoder {
            source,
            width,
            big_endian,
            pending: VecDeque::new(),
        })),
        None => Box::new(source),
    })
}

impl Utf8Transcoder {
    fn unit(&mut self) -> io::Result<u32> {
        let mut bytes = [0; 4];
        let bytes = &mut bytes[..self.width];
        self.source
            .read_exact(bytes)
            .map_err(|cause| match cause.kind() {
                io::ErrorKind::UnexpectedEof => self.broken(),
                _ => cause,
            })?;
        if !self.big_endian {
            bytes.reverse();
        }
        Ok(bytes
            .iter()
            .fold(0, |unit, &byte| unit << 8 | u32::from(byte)))
    }

    fn character(&mut self) -> io::Result<char> {
        let first = self.unit()?;
        let character = match char::from_u32(first) {
            None if self.width == 2 => char::decode_utf16([first as u16, self.unit()? as u16])
                .next()
                .and_then(Result::ok),
            character => character,
        };
        character.ok_or_else(|| self.broken())
    }

    fn broken(&self) -> io::Error {
        invalid(&format!(
            "it has a broken UTF-{} character; save the file as UTF-8",
            self.width * 8
        ))
    }
}

impl Read for Utf8Transcoder {
    /// One character at a time, so that all before a broken one is read.
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.pending.is_empty() && !self.source.fill_buf()?.is_empty() {
            let character = self.character()?;
            self.pending
                .extend(character.encode_utf8(&mut [0; 4]).bytes());
        }
        self.pending.read(buffer)
    }
}

fn invalid(message: &str) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, message)
}
