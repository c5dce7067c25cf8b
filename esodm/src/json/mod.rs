//! Raw JSON: the one reader of it, and the scans of its text.
//!
//! Values stay text until their type is known, so no digit is lost and a source is never respelled.

mod entries;
mod object;
mod text;
mod tree;

use std::borrow::Cow;

use serde::Deserialize;
use serde_json::value::RawValue;
use serde_json::{Map, Value};

pub(crate) use entries::Entries;
pub(crate) use object::{KeySeed, RawObject};
pub(crate) use text::{
    has_line_break, nests_deeper_than, onto_one_line, quote, write_displayed, write_quoted,
};
pub(crate) use tree::{Tree, exact_value};

use crate::ordering::inserted;
use crate::{Error, Result};

/// The most lists and objects that may lie one inside another: all that `serde_json` reads.
pub(crate) const DEEPEST: usize = 127;

pub(crate) fn parse<'a, T: Deserialize<'a>>(json: &'a str) -> Result<T> {
    serde_json::from_str(json).map_err(|error| Error::decode(error.to_string()))
}

pub(crate) fn object_of(entries: impl IntoIterator<Item = (String, Value)>) -> Map<String, Value> {
    inserted(entries)
}

/// A list's items.
pub(crate) fn items(json: &str) -> Result<Vec<&str>> {
    let items: Vec<&RawValue> = parse(json)?;
    Ok(items.into_iter().map(RawValue::get).collect())
}

/// The one value of a list of at most one, as the engine sees it. Anything else is itself.
pub(crate) fn single(json: &str) -> &str {
    let items = json.starts_with('[').then(|| items(json).ok());
    match items.flatten().as_deref() {
        Some([]) => "null",
        Some([only]) => only,
        _ => json,
    }
}

/// A string's content, or the spelling of a number or boolean.
pub(crate) fn scalar_text(json: &str) -> Option<Cow<'_, str>> {
    match json.as_bytes().first()? {
        b'"' => (serde_json::from_str(json).map(Cow::Borrowed))
            .or_else(|_| serde_json::from_str(json).map(Cow::Owned))
            .ok(),
        b'[' | b'{' | b'n' => None,
        _ => Some(Cow::Borrowed(json)),
    }
}

/// A string's content, or any other JSON as it is.
pub(crate) fn unquoted(json: &str) -> String {
    scalar_text(json).map_or_else(|| json.to_owned(), Cow::into_owned)
}

/// `serde_json` may miss a float's last bit unless a feature is on that would slow every crate in
/// the program, so floats are parsed here from their text.
#[inline]
pub(crate) fn exact_float(json: &str) -> Option<f64> {
    json.parse().ok().filter(|number: &f64| number.is_finite())
}

/// Why reading stops. It goes a level past what is written, which earlier releases stored.
#[cold]
pub(crate) fn too_deep() -> String {
    format!("it is nested more than {DEEPEST} deep")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_keep_their_spelling() {
        assert_eq!(
            items(r#"[1.10, "a" ,[2]]"#).unwrap(),
            ["1.10", r#""a""#, "[2]"]
        );
        assert_eq!(
            ["[]", "[1e3]", "[1,2]", "{}"].map(single),
            ["null", "1e3", "[1,2]", "{}"]
        );
        let texts = [r#""a\nb""#, "1.10", "true", "null", "[1]", "{}"].map(scalar_text);
        let expected = [Some("a\nb"), Some("1.10"), Some("true"), None, None, None];
        assert_eq!(texts.each_ref().map(Option::as_deref), expected);
    }

    #[test]
    fn a_path_is_found_however_its_keys_are_dotted() {
        for source in [
            r#"{"a":{"b":{"c":1.50}}}"#,
            r#"{"a.b.c":1.50}"#,
            r#"{"a":[{"b.c":1.50}]}"#,
            r#"{"a":{"x":0},"a.b":{"c":1.50}}"#,
            r#"{"a":0,"\u0061":{"b":{"c":1.50}}}"#,
        ] {
            let object = RawObject::parse(source).unwrap();
            assert_eq!(
                object.find(&["a", "b", "c"]).unwrap().unwrap(),
                "1.50",
                "{source}"
            );
            assert_eq!(object.find(&["a", "d"]).unwrap(), None, "{source}");
        }
        assert!(RawObject::parse("[{},{}]").is_err());
    }

    #[test]
    fn brackets_in_strings_are_not_depth() {
        let json = br#"{"[[":["\"[[",{}],"b":[]}"#;
        assert_eq!(
            [2, 3].map(|limit| nests_deeper_than(json, limit)),
            [true, false]
        );
    }
}
