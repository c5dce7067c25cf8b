//! A cursor, and its stored form.

use std::fmt;
use std::str::FromStr;

use base64::Engine as _;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::order::Position;
use crate::fingerprint::fingerprint;
use crate::{Error, ErrorKind, Result, json};

const FORMAT: u8 = 1;

/// Room for several of the longest keywords, and a bound on the work that a stranger's token makes.
const LONGEST_TOKEN: usize = 256 * 1024;

/// The place of a hit of a [`CursorPage`](crate::CursorPage).
///
/// It prints, parses and serialises as an opaque, URL-safe token that never expires. The token
/// is neither encrypted nor signed: it shows the last hit's sort values to whoever decodes it.
#[derive(Clone, PartialEq, Eq)]
pub struct Cursor {
    /// The fingerprint of the sort that it was made for.
    pub(super) sort: u64,
    pub(super) position: Position,
}

impl Cursor {
    /// The place in several searches at once. Its values are their tokens, or null before a first hit.
    pub(in crate::search) fn of_several(sort: u64, places: &[Option<Self>]) -> Self {
        let values = serde_json::to_string(places).unwrap_or_default();
        let given = Vec::new();
        Self {
            sort,
            position: Position { values, given },
        }
    }

    /// The places that [`of_several`](Self::of_several) was given.
    pub(in crate::search) fn places(&self, sort: u64, count: usize) -> Result<Vec<Option<Self>>> {
        if self.sort != sort {
            return Err(invalid(
                "was made for other types, another sort or another tenant",
            ));
        }
        let places = json::parse::<Vec<Option<Self>>>(&self.position.values).ok();
        (places.filter(|places| places.len() == count)).ok_or_else(|| invalid("is garbled"))
    }

    /// How many hits a page from it fetches again, to skip them. Each is of another shard.
    #[cfg(feature = "web")]
    pub(crate) fn ties(&self) -> usize {
        self.position.given.len()
    }

    fn to_bytes(&self) -> Vec<u8> {
        let Position { values, given } = &self.position;
        let mut bytes = vec![FORMAT];
        bytes.extend(self.sort.to_be_bytes());
        bytes.extend(values.bytes().chain([0]));
        bytes.extend(given.iter().flat_map(|hit| hit.to_be_bytes()));
        bytes.extend(checksum(&bytes));
        bytes
    }

    /// Reads what lies between the version and the checksum.
    fn from_content(content: &[u8]) -> Option<Self> {
        let (sort, rest) = content.split_first_chunk()?;
        let end = rest.iter().position(|byte| *byte == 0)?;
        let values = str::from_utf8(&rest[..end]).ok()?.to_owned();
        let is_nested = |value: &&str| value.starts_with(['[', '{']);
        let (given, stray) = rest[end + 1..].as_chunks();
        let given = given.iter().copied().map(u64::from_be_bytes).collect();
        let is_sound = stray.is_empty() && !json::items(&values).ok()?.iter().any(is_nested);
        is_sound.then(|| Self {
            sort: u64::from_be_bytes(*sort),
            position: Position { values, given },
        })
    }
}

fn checksum(bytes: &[u8]) -> [u8; 4] {
    (fingerprint(bytes.iter().copied()) as u32).to_be_bytes()
}

pub(super) fn invalid(why: &str) -> Error {
    Error::new(
        ErrorKind::InvalidCursor,
        format!("the cursor {why}; start again from the first page"),
    )
}

impl fmt::Display for Cursor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&URL_SAFE_NO_PAD.encode(self.to_bytes()))
    }
}

impl fmt::Debug for Cursor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Cursor({self})")
    }
}

impl FromStr for Cursor {
    type Err = Error;

    fn from_str(token: &str) -> Result<Self> {
        let garbled = || invalid("is garbled");
        if token.len() > LONGEST_TOKEN {
            return Err(invalid("is too long"));
        }
        let bytes = URL_SAFE_NO_PAD.decode(token).map_err(|_| garbled())?;
        let intact = bytes
            .split_last_chunk()
            .filter(|(rest, sum)| **sum == checksum(rest));
        match intact.and_then(|(rest, _)| rest.split_first()) {
            Some((&FORMAT, content)) => Self::from_content(content).ok_or_else(garbled),
            Some(_) => Err(invalid("was made by a newer version of this program")),
            None => Err(garbled()),
        }
    }
}

impl Serialize for Cursor {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl<'de> Deserialize<'de> for Cursor {
    fn deserialize<De: Deserializer<'de>>(deserializer: De) -> Result<Self, De::Error> {
        String::deserialize(deserializer)?
            .parse()
            .map_err(serde::de::Error::custom)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn cursor(values: &str, given: &[u64]) -> Cursor {
        let position = Position {
            values: values.into(),
            given: given.into(),
        };
        Cursor { sort: 7, position }
    }

    #[test]
    fn a_token_keeps_every_digit_and_letter() {
        for cursor in [
            cursor(
                r#"[18446744073709551615,1.10,"é\"\u0000",null,"a",0]"#,
                &[0, u64::MAX],
            ),
            cursor(r#"["a",0]"#, &[]),
        ] {
            assert_eq!(cursor.to_string().parse::<Cursor>().unwrap(), cursor);
        }
    }

    #[test]
    fn a_sound_checksum_does_not_excuse_what_is_not_a_list_of_scalars() {
        for values in [
            "",
            "1",
            "{}",
            "[[1],0]",
            r#"[{"a":1},0]"#,
            "[1,",
            r#"[1],"size":[1]"#,
        ] {
            let error = cursor(values, &[])
                .to_string()
                .parse::<Cursor>()
                .unwrap_err();
            assert_eq!(error.kind(), ErrorKind::InvalidCursor, "{values}");
        }
    }
}
