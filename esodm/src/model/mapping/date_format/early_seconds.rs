//! `epoch_second` values before 1970 that have a fraction, on which the engines disagree.
//!
//! Some read `-50.75` as a number. The others count the fraction forward from second -50, which
//! gives -49.25, so they are sent `-051.25`. The leading zero tells a reader which is meant.
//!
//! The first kind also fail on `-50.0`, which a range needs in order to end exactly at that second.
//! They are sent a nanosecond more, which they cut off, with two leading zeros: `-0049.999999999`.
//!
//! A document is encoded before its engine is known. So the encoder marks such a value with JSON
//! escapes that it writes nowhere else, and the client spells it out when it sends the request.

use std::sync::atomic::{AtomicBool, Ordering};

const SIGN: &str = r#""\u002d"#;
const POINT: &str = r"\u002e";
const NINES: &str = "999999999";

/// Spares the programs that never write such a value the search for one.
static ANY_WAS_MARKED: AtomicBool = AtomicBool::new(false);

/// The JSON string `-whole.fraction`.
pub(super) fn mark(whole: i128, fraction: &str) -> String {
    ANY_WAS_MARKED.store(true, Ordering::Release);
    format!("{SIGN}{whole}{POINT}{fraction}\"")
}

/// Whether the fraction after these whole seconds counts forward from them.
pub(super) fn counts_forward(whole: &str) -> bool {
    whole.len() > 2 && whole.starts_with("-0") && !whole.starts_with("-00")
}

/// Whether these parts stand for the whole second that is a nanosecond earlier.
pub(super) fn is_whole_second(whole: &str, fraction: &str) -> bool {
    whole.starts_with("-00") && fraction == NINES
}

#[inline]
pub(crate) fn has_marks(json: &[u8]) -> bool {
    let is_marked = |json: &str| json.split(SIGN).skip(1).any(|rest| marked(rest).is_some());
    ANY_WAS_MARKED.load(Ordering::Acquire) && str::from_utf8(json).is_ok_and(is_marked)
}

/// The whole seconds and the fraction that follow a marked sign, and what follows them.
fn marked(text: &str) -> Option<(u64, &str, &str)> {
    let digits = |text: &str| text.bytes().take_while(u8::is_ascii_digit).count();
    let (whole, rest) = text.split_at(digits(text));
    let rest = rest.strip_prefix(POINT)?;
    let (fraction, rest) = rest.split_at(digits(rest));
    let is_whole = (1..=9).contains(&fraction.len()) && rest.starts_with('"');
    Some((whole.parse().ok().filter(|_| is_whole)?, fraction, rest))
}

/// The JSON with each marked value spelt for an engine that counts fractions forward, or not.
pub(crate) fn spell_out(json: &[u8], forward: bool) -> Vec<u8> {
    let json = String::from_utf8_lossy(json);
    let mut parts = json.split(SIGN);
    let mut spelt = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        spelt += &match marked(part) {
            Some((whole, "0", rest)) if forward => format!("-{whole}{}", &rest[1..]),
            Some((whole, "0", rest)) => format!("\"-00{}.{NINES}{rest}", whole.saturating_sub(1)),
            Some((whole, fraction, rest)) if forward => {
                let width = fraction.len();
                let left = 10_u32.pow(width as u32) - fraction.parse().unwrap_or(0);
                format!("\"-0{}.{left:0width$}{rest}", whole.saturating_add(1))
            }
            Some((whole, fraction, rest)) => format!("\"-{whole}.{fraction}{rest}"),
            None => format!("{SIGN}{part}"),
        };
    }
    spelt.into_bytes()
}
