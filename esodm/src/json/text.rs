//! Writing strings, and scans of JSON text.

use std::fmt::{self, Write};

#[inline]
fn needs_escape(byte: u8) -> bool {
    (byte < b' ') | (byte == b'"') | (byte == b'\\')
}

/// Text as a JSON string.
pub(crate) fn quote(text: &str) -> String {
    serde_json::to_string(text).unwrap_or_default()
}

/// Appends a JSON string, as `serde_json` writes it.
#[inline]
pub(crate) fn write_quoted(text: &str, out: &mut Vec<u8>) {
    if has_byte(text.as_bytes(), needs_escape) {
        // Writing to a `Vec` cannot fail.
        _ = serde_json::to_writer(out, text);
        return;
    }
    out.reserve(text.len() + 2);
    out.push(b'"');
    out.extend_from_slice(text.as_bytes());
    out.push(b'"');
}

/// Like [`write_quoted`]. A date is displayed in many small pieces, so they are scanned together.
pub(crate) fn write_displayed(value: &dyn fmt::Display, out: &mut Vec<u8>) -> fmt::Result {
    let start = out.len();
    out.push(b'"');
    write!(Appender(out), "{value}")?;
    if has_byte(&out[start + 1..], needs_escape) {
        let quoted = out.split_off(start);
        write_quoted(&String::from_utf8_lossy(&quoted[1..]), out);
    } else {
        out.push(b'"');
    }
    Ok(())
}

struct Appender<'a>(&'a mut Vec<u8>);

impl Write for Appender<'_> {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        match text.as_bytes() {
            [byte] => self.0.push(*byte),
            bytes => self.0.extend_from_slice(bytes),
        }
        Ok(())
    }

    fn write_char(&mut self, letter: char) -> fmt::Result {
        self.write_str(letter.encode_utf8(&mut [0; 4]))
    }
}

pub(crate) fn has_line_break(json: &[u8]) -> bool {
    has_byte(json, |byte| byte == b'\n')
}

/// Puts JSON on one line. A raw line break can only be white space between tokens.
pub(crate) fn onto_one_line(json: &mut [u8]) {
    if has_line_break(json) {
        json.iter_mut()
            .filter(|byte| **byte == b'\n')
            .for_each(|byte| *byte = b' ');
    }
}

/// Whether more than `limit` lists and objects lie one inside another. Any bytes will do.
pub(crate) fn nests_deeper_than(json: &[u8], limit: usize) -> bool {
    let (mut depth, mut in_string) = (0_usize, false);
    let mut bytes = json.iter();
    while let Some(byte) = bytes.next() {
        match (byte, in_string) {
            (b'"', _) => in_string = !in_string,
            (b'\\', true) => _ = bytes.next(),
            (b'{' | b'[', false) if depth == limit => return true,
            (b'{' | b'[', false) => depth += 1,
            (b'}' | b']', false) => depth = depth.saturating_sub(1),
            _ => {}
        }
    }
    false
}

/// Every written byte passes through here. A fold that never stops early becomes vector instructions.
#[inline]
fn has_byte(bytes: &[u8], is_sought: impl Fn(u8) -> bool) -> bool {
    let fold = |chunk: &[u8]| {
        chunk
            .iter()
            .fold(false, |found, &byte| found | is_sought(byte))
    };
    let (chunks, rest) = bytes.as_chunks::<16>();
    // The last sixteen overlap the chunk before, which is quicker than taking the rest one by one.
    chunks.iter().any(|chunk| fold(chunk))
        || bytes
            .last_chunk::<16>()
            .map_or_else(|| fold(rest), |last| fold(last))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_character_at_any_place_is_written_as_serde_json_writes_it() {
        for character in (0..=0x7f).map(char::from).chain(['é', '\u{2028}', '🦀']) {
            for length in 0..50 {
                for place in 0..=length {
                    let mut text = "a".repeat(length);
                    text.insert(place, character);
                    let mut written = Vec::new();
                    write_quoted(&text, &mut written);
                    assert_eq!(written, serde_json::to_vec(&text).unwrap(), "{text:?}");
                    let mut displayed = Vec::new();
                    write_displayed(&text, &mut displayed).unwrap();
                    assert_eq!(displayed, written);
                    assert_eq!(has_line_break(text.as_bytes()), character == '\n');
                }
            }
        }
    }
}
