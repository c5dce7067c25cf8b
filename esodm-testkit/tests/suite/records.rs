use std::io::{Cursor, Read};

use esodm::__private::Records;
use serde::Deserialize;

#[derive(Debug, PartialEq, Deserialize)]
struct Row {
    a: String,
}

/// Hands over one byte at a time, so that every boundary is met.
struct Trickle(Cursor<Vec<u8>>);

impl Read for Trickle {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        self.0.read(&mut buffer[..1])
    }
}

/// Each record's value, or its error.
fn read(bytes: impl Into<Vec<u8>>) -> Vec<String> {
    let records = Records::new(Trickle(Cursor::new(bytes.into())), "f").unwrap();
    let rows = records.map(|record| record?.parse::<Row>());
    rows.map(|row| row.map_or_else(|error| error.to_string(), |row| row.a))
        .collect()
}

#[test]
fn every_layout_and_encoding_gives_the_same_records() {
    let (one, two) = (
        r#"{"a":"é}\"[😀"}"#,
        "{\n\"b\": [\n{},\n{}],\"c\":\n{},\n\"a\": \"\\\\\"\n}",
    );
    let layouts = [
        format!("{one}\n{two}\n"),
        format!("\n\n{one}  \n\t\n\u{FEFF}{two}"),
        format!("{one}{two}"),
        format!("[{one},{two}]"),
        format!("[\n  {one},\n  {two}\n]\n\n"),
    ];
    for layout in layouts {
        for (mark, line_end) in [("", "\n"), ("\u{FEFF}", "\r\n"), ("", "\r")] {
            let text = format!("{mark}{}", layout.replace('\n', line_end));
            let encodings: [Vec<u8>; 5] = [
                text.clone().into(),
                text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
                text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
                text.chars()
                    .map(u32::from)
                    .flat_map(u32::to_le_bytes)
                    .collect(),
                text.chars()
                    .map(u32::from)
                    .flat_map(u32::to_be_bytes)
                    .collect(),
            ];
            for bytes in encodings {
                assert_eq!(read(bytes), ["é}\"[😀", "\\"], "{text:?}");
            }
        }
    }
}

#[test]
fn a_file_may_be_empty() {
    for text in ["", "\n", "\u{FEFF}", "[ ]"] {
        assert!(read(text).is_empty(), "{text:?}");
    }
}

#[test]
fn a_bad_line_is_named_and_spares_the_next() {
    let lines: [&[u8]; 8] = [
        b"{\"a\":1}",
        b"{\"a\":\"x",
        b"{\"a\":\"x\"",
        b"{\"a\":\"x\",",
        b"words",
        b"{}",
        b"{\"a\":\"\xE9\"}",
        b"\"{\"",
    ];
    for line in lines {
        let rows = read([b"{\"a\":\"1\"}\r\n\r\n", line, b"\r\n{\"a\":\"3\"}"].concat());
        assert!(
            rows.len() == 3 && rows[1].starts_with("f, line 3 (record 2): ") && rows[2] == "3",
            "{rows:?}"
        );
    }
    assert_eq!(
        read("[{\n\"a\": 1}]"),
        ["f, line 2 (record 1): `a`: invalid type: integer `1`, expected a string"]
    );
}

#[test]
fn a_syntax_error_shows_its_text() {
    assert_eq!(
        read("{\"a\": NaN}"),
        ["f, line 1 (record 1): this is not valid JSON: expected value, at \"NaN}\""]
    );
}

#[test]
fn a_broken_file_ends_with_an_error() {
    let cases: [(&[u8], &str); 8] = [
        (b"[{\"a\":\"1\"}", "cut short"),
        (b"[{\"a\":\"1\"},]", "comma before"),
        (b"[{\"a\":\"1\"} {}]", "expected `,`"),
        (b"[1]", "must be an object"),
        (b"[][]", "more after"),
        (b"a,b\n1,2", "not JSON"),
        (b"\xFF\xFE{\0\0\xD8}\0", "broken UTF-16"),
        (b"\xFF\xFE{\0}", "broken UTF-16"),
    ];
    for (bytes, words) in cases {
        let rows = read(bytes);
        assert!(rows.last().unwrap().contains(words), "{rows:?}");
    }
}
