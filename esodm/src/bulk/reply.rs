//! The engine's answer to each operation of a request.

use serde::Deserialize;

use crate::client::{Response, ServerError};
use crate::{Error, Result, Version};

/// The smallest `filter_path` that keeps every item in its place.
pub(crate) const STATUSES: &str = "items.*.status,items.*.error";

/// The `filter_path` for callers that take versions back.
pub(crate) const WITH_VERSIONS: &str =
    "items.*.status,items.*.error,items.*._seq_no,items.*._primary_term";

#[derive(Debug, Deserialize)]
pub(crate) struct ItemReply {
    pub(crate) status: u16,
    pub(crate) error: Option<ServerError>,
    #[serde(rename = "_index")]
    pub(crate) index: Option<String>,
    #[serde(rename = "_seq_no")]
    seq_no: Option<i64>,
    #[serde(rename = "_primary_term")]
    primary_term: Option<i64>,
}

impl ItemReply {
    pub(crate) fn version(&self) -> Option<Version> {
        let (seq_no, term) = self.seq_no.zip(self.primary_term)?;
        Some(Version::new(seq_no.try_into().ok()?, term.try_into().ok()?))
    }
}

#[derive(Deserialize)]
struct Reply {
    items: Vec<Keyed>,
}

#[derive(Deserialize)]
enum Keyed {
    #[serde(rename = "index", alias = "create", alias = "update", alias = "delete")]
    Any(ItemReply),
}

/// One answer for each of the `expected` operations, in their order.
pub(crate) fn items(response: &Response, expected: usize) -> Result<Vec<ItemReply>> {
    let items = match plain_saves(response.bytes(), expected) {
        Some(items) => items,
        None => {
            let items = response.json::<Reply>()?.items.into_iter();
            items.map(|Keyed::Any(item)| item).collect()
        }
    };
    if items.len() != expected {
        return Err(Error::decode(format!(
            "the reply answers {} operations, and {expected} were sent",
            items.len()
        )));
    }
    Ok(items)
}

/// Recognises the usual reply, in which every save succeeded, without a JSON parser.
fn plain_saves(body: &[u8], expected: usize) -> Option<Vec<ItemReply>> {
    const BEFORE_DIGIT: &[u8] = br#"{"index":{"status":20"#;
    let mut rest = body.strip_prefix(br#"{"items":["#)?;
    let mut items = Vec::with_capacity(expected);
    while let [digit @ (b'0' | b'1'), b'}', b'}', next, after @ ..] =
        rest.strip_prefix(BEFORE_DIGIT)?
    {
        items.push(ItemReply {
            status: 200 + u16::from(digit - b'0'),
            error: None,
            index: None,
            seq_no: None,
            primary_term: None,
        });
        match (next, after) {
            (b',', _) => rest = after,
            (b']', b"}") => return Some(items),
            _ => break,
        }
    }
    None
}
