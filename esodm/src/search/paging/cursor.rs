//! Paging by cursor, and the cursor's stored form.

use std::fmt;
use std::str::FromStr;

use base64::Engine as _;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use serde::ser::SerializeStruct;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use serde_json::Value;

use super::order::{Position, TotalOrder, fingerprint};
use crate::request_json::{Json, Offline};
use crate::search::results::hits::holds_hits;
use crate::search::spec::Spec;
use crate::search::{Hits, Search};
use crate::{Client, Error, ErrorKind, Result};

const FORMAT: u8 = 1;

/// Room for several of the longest keywords, and a bound on the work that a stranger's token makes.
const LONGEST_TOKEN: usize = 256 * 1024;

/// The place after a hit of a [`CursorPage`].
///
/// It prints, parses and serialises as an opaque, URL-safe token that never expires. The token
/// is neither encrypted nor signed: it shows the last hit's sort values to whoever decodes it.
#[derive(Clone, PartialEq, Eq)]
pub struct Cursor {
    /// The fingerprint of the sort that it was made for.
    sort: u64,
    position: Position,
}

impl Cursor {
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
        let scalars: Vec<Value> = serde_json::from_str(&values).ok()?;
        let (given, stray) = rest[end + 1..].as_chunks();
        let given = given.iter().copied().map(u64::from_be_bytes).collect();
        let is_sound = stray.is_empty()
            && !scalars
                .iter()
                .any(|value| value.is_array() || value.is_object());
        is_sound.then(|| Self {
            sort: u64::from_be_bytes(*sort),
            position: Position { values, given },
        })
    }
}

fn checksum(bytes: &[u8]) -> [u8; 4] {
    (fingerprint(bytes.iter().copied()) as u32).to_be_bytes()
}

fn invalid(why: &str) -> Error {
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

/// One page of [`Search::paginate_after`]. It serialises as `{"items": […], "next": token or null}`.
#[derive(Debug, Clone)]
pub struct CursorPage<T> {
    hits: Hits<T>,
    cursors: Vec<Cursor>,
    has_next: bool,
}

impl<T> CursorPage<T> {
    /// Turns each document into something else, such as the type that an API returns.
    pub fn map<U>(self, convert: impl FnMut(T) -> U) -> CursorPage<U> {
        CursorPage {
            hits: self.hits.map(convert),
            cursors: self.cursors,
            has_next: self.has_next,
        }
    }

    /// Whether more hits follow.
    pub fn has_next(&self) -> bool {
        self.has_next
    }

    /// Where the next page starts, unless this is the last.
    pub fn next_cursor(&self) -> Option<&Cursor> {
        self.cursors.last().filter(|_| self.has_next)
    }

    /// The place after each hit, in order, as the edges of a GraphQL connection need.
    pub fn cursors(&self) -> &[Cursor] {
        &self.cursors
    }
}

holds_hits!(CursorPage);

impl<T: Serialize> Serialize for CursorPage<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut page = serializer.serialize_struct("CursorPage", 2)?;
        page.serialize_field("items", &self.docs().collect::<Vec<_>>())?;
        page.serialize_field("next", &self.next_cursor())?;
        page.end()
    }
}

impl Spec {
    /// Asks for one hit more than a page, to learn whether another follows.
    fn aim_after(&mut self, cursor: Option<&Cursor>, per_page: usize) -> Result<(TotalOrder, u64)> {
        self.check_paging(per_page)?;
        self.check_resumable("a cursor")?;
        let order = self.order_by_stored_values();
        // Stored cursors hold this hash, so the text of a sort is a stored format too.
        let sort = fingerprint(Json::from(self.sort.clone()).render(&Offline)?.bytes());
        let position = cursor.map(|cursor| &cursor.position);
        if cursor.is_some_and(|cursor| cursor.sort != sort) {
            return Err(invalid("was made for another sort"));
        }
        order
            .resume(self, position, per_page.saturating_add(1))
            .map_err(|_| invalid("is garbled"))?;
        let window = self.window();
        if self.size > Some(window) {
            let message = format!(
                "a page of {per_page} hits does not fit well within the result window of {window}; ask for fewer"
            );
            return Err(Error::new(ErrorKind::LimitExceeded, message));
        }
        Ok((order, sort))
    }
}

impl<D, T: Send + 'static> Search<D, T> {
    /// Fetches the page that follows a cursor, or the first page for `None`.
    ///
    /// There is no depth limit, the cluster keeps no state, and hits that tie are neither skipped
    /// nor repeated. Each page sees the writes made before it, unless the search is [`at`](Self::at)
    /// a point in time.
    ///
    /// # Errors
    /// [`InvalidCursor`](ErrorKind::InvalidCursor) for a cursor of another sort.
    pub fn paginate_after(
        &self,
        es: &Client,
        cursor: Option<&Cursor>,
        per_page: usize,
    ) -> impl Future<Output = Result<CursorPage<T>>> + Send + use<D, T> {
        let (mut spec, decoder, es) = (self.spec().clone(), self.decoder.clone(), es.clone());
        let cursor = cursor.cloned();
        async move {
            let (order, sort) = spec
                .aim_after(cursor.as_ref(), per_page)
                .map_err(|error| spec.explain(error))?;
            let mut hits = spec.run(&es, &decoder).await?;
            let start = cursor.map(|cursor| cursor.position);
            let has_next = order.advance(&mut start.clone(), &mut hits.hits, per_page)?;
            let cursors = order
                .positions(start, &hits)?
                .into_iter()
                .map(|position| Cursor { sort, position })
                .collect();
            order.hide_tiebreakers(&mut hits);
            Ok(CursorPage {
                hits,
                cursors,
                has_next,
            })
        }
    }
}
