//! The only sender of `_bulk`, and the reader of its reply.

use std::time::Duration;

use bytes::Bytes;
use serde::Deserialize;

use super::{Applied, Effect, FailureStore, Verdict};
use crate::client::{IndexName, Request, Response, ServerError};
use crate::{Client, Error, ErrorKind, Refresh, Result, Version};

/// The smallest `filter_path` that keeps every item in its place, and shows a rollover.
const STATUSES: &str = "items.*.status,items.*.error,items.*._index,items.*.failure_store";
const WITH_VERSIONS: &str = "items.*.status,items.*.error,items.*._index,items.*.failure_store,items.*._seq_no,items.*._primary_term";

#[derive(Default)]
pub(crate) struct BulkRequest<'a> {
    /// For the lines that name none.
    pub(crate) index: Option<&'a IndexName>,
    pub(crate) require_alias: bool,
    pub(crate) lines: Bytes,
    pub(crate) count: usize,
    pub(crate) wants_versions: bool,
    pub(crate) pipeline: Option<&'a str>,
    pub(crate) refresh: Refresh,
    /// For a caller that retries by itself: how long to wait for the one attempt.
    pub(crate) one_attempt_within: Option<Duration>,
}

/// One verdict for each write of a request, in order.
#[derive(Debug, Default)]
pub(crate) struct Answers {
    pub(crate) verdicts: Vec<Verdict>,
    /// The indexes in which writes were applied.
    pub(crate) indexes: Vec<String>,
}

impl BulkRequest<'_> {
    /// An error is about the whole request; [`Verdict::of_request`] says what it means.
    pub(crate) async fn send(self, es: &Client) -> Result<Answers> {
        let mut request = Request::post("bulk");
        if let Some(index) = self.index {
            request = request.index(index);
        }
        let filter = if self.wants_versions {
            WITH_VERSIONS
        } else {
            STATUSES
        };
        request = request
            .path("_bulk")
            .param_opt("require_alias", self.require_alias.then_some(true))
            .param("filter_path", filter)
            .param_opt("pipeline", self.pipeline)
            .refresh(self.refresh)
            .ndjson(self.lines);
        if let Some(time) = self.one_attempt_within {
            request = request.no_retry().timeout(time);
        }
        Answers::read(&es.send(request).await?, self.count).map_err(|error| {
            let error = error.with_kind(ErrorKind::OutcomeUnknown);
            error.hint("the write may have been applied")
        })
    }
}

#[derive(Deserialize)]
struct BulkReply {
    items: Vec<KeyedItem>,
}

#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
enum KeyedItem {
    #[serde(alias = "create", alias = "update")]
    Index(ItemReply),
    Delete(ItemReply),
}

#[derive(Deserialize)]
struct ItemReply {
    status: u16,
    error: Option<ServerError>,
    failure_store: Option<FailureStore>,
    _index: Option<String>,
    _seq_no: Option<i64>,
    _primary_term: Option<i64>,
}

impl Answers {
    /// The index that took or refused a write, if the engine named it.
    pub(crate) fn index_of<'a>(&'a self, verdict: &'a Verdict) -> Option<&'a str> {
        match verdict {
            Verdict::Applied(applied) => Some(&self.indexes[applied.index?]),
            Verdict::Refused(_, error) => error.raised_by(),
            _ => None,
        }
    }

    fn read(response: &Response, expected: usize) -> Result<Self> {
        let answers = match Self::of_plain_saves(response.bytes(), expected) {
            Some(answers) => answers,
            None => Self::of_items(response.read::<BulkReply>()?.items),
        };
        match answers.verdicts.len() {
            count if count == expected => Ok(answers),
            count => Err(Error::decode(format!(
                "the reply answers {count} operations, and {expected} were sent"
            ))),
        }
    }

    fn of_items(items: Vec<KeyedItem>) -> Self {
        let mut indexes = Vec::new();
        let verdict = |item| {
            let is_delete = matches!(item, KeyedItem::Delete(_));
            let (KeyedItem::Index(item) | KeyedItem::Delete(item)) = item;
            if let Err(error) = FailureStore::check(item.failure_store, item._index.as_deref()) {
                return Verdict::of_item(error);
            }
            let effect = match (item.status, item.error) {
                (200..=299, None) if is_delete => Effect::Deleted,
                (404, None) if is_delete => Effect::NotFound,
                (201, None) => Effect::Created,
                (200..=299, None) => Effect::Updated,
                (status, error) => {
                    let error = error.unwrap_or(ServerError::Text(String::new()));
                    return Verdict::of_item(error.into_error(status));
                }
            };
            let index = item._index.map(|name| {
                if indexes.last() != Some(&name) {
                    indexes.push(name);
                }
                indexes.len() - 1
            });
            let term = item._primary_term.and_then(|term| term.try_into().ok());
            let version = Version::of_reply(item._seq_no, term);
            Verdict::Applied(Applied {
                effect,
                version,
                index,
            })
        };
        let verdicts = items.into_iter().map(verdict).collect();
        Self { verdicts, indexes }
    }

    /// Recognises the usual reply, in which every save succeeded in one index, without a JSON parser.
    fn of_plain_saves(body: &[u8], expected: usize) -> Option<Self> {
        const BEFORE_INDEX: &[u8] = br#"{"index":{"_index":""#;
        const BEFORE_DIGIT: &[u8] = br#"","status":20"#;
        let mut rest = body.strip_prefix(br#"{"items":["#)?;
        let name = rest.strip_prefix(BEFORE_INDEX)?;
        let name = &name[..name.iter().position(|byte| b"\"\\".contains(byte))?];
        let opening = [BEFORE_INDEX, name, BEFORE_DIGIT].concat();
        let mut verdicts = Vec::with_capacity(expected);
        while let [digit @ (b'0' | b'1'), b'}', b'}', next, after @ ..] =
            rest.strip_prefix(&opening[..])?
        {
            verdicts.push(Verdict::Applied(Applied {
                effect: if *digit == b'1' {
                    Effect::Created
                } else {
                    Effect::Updated
                },
                version: None,
                index: Some(0),
            }));
            match (next, after) {
                (b',', _) => rest = after,
                (b']', b"}") => {
                    let indexes = vec![str::from_utf8(name).ok()?.to_owned()];
                    return Some(Self { verdicts, indexes });
                }
                _ => break,
            }
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SAVES: &[u8] = br#"{"items":[{"index":{"_index":"a-1","status":201}},{"index":{"_index":"a-1","status":200}}]}"#;

    #[test]
    fn the_quick_reading_agrees_with_the_parser() {
        let parsed = Answers::of_items(serde_json::from_slice::<BulkReply>(SAVES).unwrap().items);
        let quick = Answers::of_plain_saves(SAVES, 2).unwrap();
        assert_eq!(format!("{quick:?}"), format!("{parsed:?}"));
    }

    #[test]
    fn the_quick_reading_takes_no_cut_reply_and_no_second_index() {
        for end in 0..SAVES.len() {
            assert!(Answers::of_plain_saves(&SAVES[..end], 2).is_none());
        }
        let rolled = String::from_utf8_lossy(SAVES).replacen("a-1", "a-0", 1);
        assert!(Answers::of_plain_saves(rolled.as_bytes(), 2).is_none());
    }
}
