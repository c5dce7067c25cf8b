//! Finds the strings of a JSON text and where each stands, so that one can be replaced in place.
//!
//! Parsing and writing the text again would change numbers and the order of keys.

use std::borrow::Cow;
use std::ops::Range;

/// Stands in a path for the key itself, as opposed to its value.
pub(super) const KEY: &str = "\0key";

/// Calls `visit` with the keys that lead to each string, and its range with the quotes.
///
/// Arrays add nothing to a path. Text that is not JSON is left for the engine to refuse.
pub(super) fn strings<'a>(text: &'a [u8], mut visit: impl FnMut(&[Cow<'a, str>], Range<usize>)) {
    let mut path: Vec<Cow<'a, str>> = Vec::new();
    let mut at = 0;
    while let Some(byte) = text.get(at) {
        let start = at;
        at += 1;
        match byte {
            b'{' => path.push(KEY.into()),
            b'}' => drop(path.pop()),
            b'"' => {
                let Some(end) = end_of_string(text, at) else {
                    return;
                };
                at = end;
                let is_key = text[end..].trim_ascii_start().starts_with(b":");
                if let (true, Some(last)) = (is_key, path.last_mut()) {
                    *last = KEY.into();
                }
                visit(&path, start..end);
                if let (true, Some(last)) = (is_key, path.last_mut()) {
                    *last = decode(&text[start..end]).unwrap_or_default();
                }
            }
            _ => {}
        }
    }
}

/// The value of a quoted string.
pub(super) fn decode(quoted: &[u8]) -> Option<Cow<'_, str>> {
    if quoted.contains(&b'\\') {
        return serde_json::from_slice::<String>(quoted)
            .ok()
            .map(Cow::Owned);
    }
    str::from_utf8(&quoted[1..quoted.len() - 1])
        .ok()
        .map(Cow::Borrowed)
}

fn end_of_string(text: &[u8], mut at: usize) -> Option<usize> {
    loop {
        match text.get(at)? {
            b'"' => return Some(at + 1),
            b'\\' => at += 2,
            _ => at += 1,
        }
    }
}
