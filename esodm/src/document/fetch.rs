//! Reading documents by id, before their type is known.

use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use super::call::Call;
use super::locate;
use crate::client::{Access, Request, Response, ServerError, Target, fits_in_path};
use crate::model::mapping::Schema;
use crate::wire::Stored;
use crate::{Error, ErrorKind, Result, Version};

/// The most documents that one multi-get asks for.
pub(super) const LONGEST_LIST: usize = 10_000;

/// Which part of the source to fetch.
#[derive(Debug, Clone)]
pub(crate) enum Wanted {
    Whole,
    Nothing,
    /// Dotted paths, separated by commas.
    Only(String),
}

/// One entry of a multi-get.
#[derive(Clone, Copy, Serialize)]
pub(crate) struct Key<'a> {
    #[serde(rename = "_index", skip_serializing_if = "Option::is_none")]
    pub(crate) index: Option<&'a str>,
    #[serde(rename = "_id")]
    pub(crate) id: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) routing: Option<&'a str>,
}

/// The reply to a get, or one entry of the reply to a multi-get.
#[derive(Deserialize)]
pub(crate) struct Found {
    #[serde(rename = "_index", default)]
    pub(super) index: String,
    #[serde(rename = "_routing")]
    pub(super) routing: Option<String>,
    #[serde(rename = "_seq_no")]
    seq_no: Option<i64>,
    #[serde(rename = "_primary_term")]
    primary_term: Option<u64>,
    #[serde(rename = "_source")]
    source: Option<Box<RawValue>>,
    found: Option<bool>,
    error: Option<ServerError>,
    /// It was looked for in several indexes, so a write must name its own.
    #[serde(skip)]
    pub(super) is_among_several: bool,
}

impl Found {
    pub(super) fn version(&self) -> Option<Version> {
        super::written::version(self.seq_no, self.primary_term)
    }

    pub(super) fn among_several(mut self) -> Self {
        self.is_among_several = true;
        self
    }

    pub(crate) fn source(&self) -> &str {
        self.source.as_deref().map_or("{}", RawValue::get)
    }

    pub(crate) fn stored<'a>(&'a self, id: &'a str) -> Stored<'a> {
        Stored {
            index: &self.index,
            id,
            routing: self.routing.as_deref(),
            version: self.version(),
        }
    }

    fn judged(mut self, wanted: &Wanted) -> Result<Option<Self>> {
        match (self.error.take(), self.found) {
            (Some(error), _) => Err(error.into_error(None)),
            (None, Some(true)) if self.source.is_none() && matches!(wanted, Wanted::Whole) => Err(
                Error::decode("the index keeps no `_source`, so its documents cannot be read"),
            ),
            (None, Some(found)) => Ok(found.then_some(self)),
            (None, None) => Err(Error::decode(
                "the reply does not say whether the document exists",
            )),
        }
    }
}

/// One document's answer. A reply of its own is left unread, for whoever knows the type.
pub(super) enum Fetched {
    Reply(Response),
    Entry(Option<Found>),
}

impl Fetched {
    pub(super) fn found(self, wanted: &Wanted) -> Result<Option<Found>> {
        match self {
            Self::Reply(response) => response.json::<Found>()?.judged(wanted),
            Self::Entry(found) => Ok(found),
        }
    }
}

impl Call<'_> {
    pub(super) fn key(&self) -> Key<'_> {
        Key {
            index: None,
            id: &self.id,
            routing: self.routing.as_deref(),
        }
    }

    /// A read that comes before a write has `Access::Write`, so that it sees no lagging replica.
    pub(super) async fn fetch(&self, access: Access, wanted: &Wanted) -> Result<Option<Found>> {
        self.fetch_unread(access, wanted).await?.found(wanted)
    }

    pub(super) async fn fetch_unread(&self, access: Access, wanted: &Wanted) -> Result<Fetched> {
        let target = self.target(access).await?;
        let reader = Reader {
            target: &target,
            schema: self.schema,
            wanted,
        };
        reader.one(self.key()).await
    }
}

pub(super) fn not_found() -> Error {
    Error::new(ErrorKind::NotFound, "there is no such document").with_reply(404, None, None)
}

/// Fetches the same part of documents of one type.
pub(crate) struct Reader<'a> {
    pub(crate) target: &'a Target,
    pub(crate) schema: &'static Schema,
    pub(crate) wanted: &'a Wanted,
}

impl Reader<'_> {
    async fn one(&self, key: Key<'_>) -> Result<Fetched> {
        if fits_in_path(key.id) && !locate::spans_indexes(self.target, self.schema) {
            let outcome = match self.target.client().coalesces() {
                true => Box::pin(self.get_shared(key)).await,
                false => self.get(key).await,
            };
            match outcome {
                Err(error) if locate::met_several_indexes(&error) => {}
                outcome => return outcome,
            }
        }
        let mut entries = Box::pin(self.many(&[key])).await?;
        Ok(Fetched::Entry(entries.pop().flatten()))
    }

    /// One answer for each key, in order.
    pub(crate) async fn many(&self, keys: &[Key<'_>]) -> Result<Vec<Option<Found>>> {
        if !locate::spans_indexes(self.target, self.schema) {
            match self.all(keys).await {
                Err(error) if locate::met_several_indexes(&error) => {}
                outcome => return outcome,
            }
        }
        self.in_every_index(keys).await
    }

    pub(crate) async fn all(&self, keys: &[Key<'_>]) -> Result<Vec<Option<Found>>> {
        let mut answers = Vec::with_capacity(keys.len());
        for keys in keys.chunks(LONGEST_LIST) {
            for answer in self.multi_get(keys).await? {
                answers.push(answer?);
            }
        }
        Ok(answers)
    }

    pub(super) async fn get(&self, key: Key<'_>) -> Result<Fetched> {
        let request = Request::get("get")
            .index(self.target.index())
            .path("_doc")
            .id(key.id);
        let request = self
            .selecting(request.routing(key.routing).accept(404))
            .await?;
        self.target.send(request).await.map(Fetched::Reply)
    }

    /// Either every key names its index or none does.
    pub(crate) async fn multi_get(&self, keys: &[Key<'_>]) -> Result<Vec<Result<Option<Found>>>> {
        #[derive(Serialize, Deserialize)]
        struct Docs<List> {
            docs: List,
        }

        let mut request = Request::post("mget");
        if keys.iter().any(|key| key.index.is_none()) {
            request = request.index(self.target.index());
        }
        let request = request
            .path("_mget")
            .json(&Docs { docs: keys })
            .repeatable(true);
        let reply = self.target.send(self.selecting(request).await?).await?;
        let Docs::<Vec<Found>> { docs } = reply.json()?;
        if docs.len() != keys.len() {
            return Err(Error::decode(format!(
                "the reply has {} documents for {} ids",
                docs.len(),
                keys.len()
            )));
        }
        let judge = |entry: Found| {
            entry
                .judged(self.wanted)
                .map_err(|error| self.target.explain_missing(error))
        };
        Ok(docs.into_iter().map(judge).collect())
    }

    async fn selecting(&self, request: Request) -> Result<Request> {
        let request = match self.wanted {
            Wanted::Nothing => return Ok(request.param("_source", false)),
            Wanted::Only(paths) => request.param("_source_includes", paths),
            Wanted::Whole => request,
        };
        let hidden =
            self.schema.has_vectors && self.target.client().engine().await?.hides_vectors();
        Ok(request.param_opt("_source_exclude_vectors", hidden.then_some(false)))
    }
}
