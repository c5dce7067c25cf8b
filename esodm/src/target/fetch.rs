//! Reading documents by id, before their type is known.
//!
//! Among several indexes a search would miss writes that are not refreshed yet, so each is asked by a get.

use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use super::searched::SAME_COPY;
use super::{Layout, Target};
use crate::client::{Request, Response, ServerError, with_entry_retries};
use crate::model::mapping::Vectors;
use crate::wire::Stored;
use crate::{Error, ErrorKind, Result, Version};

/// The most documents that one multi-get asks for.
const LONGEST_LIST: usize = 10_000;

/// Which part of the source to fetch.
#[derive(Debug, Clone)]
pub(crate) enum Wanted {
    Whole,
    /// The whole, for a caller that also minds the fields which the type lacks.
    WithUnknown,
    Nothing,
    /// Dotted paths, separated by commas.
    Only(String),
}

/// One entry of a multi-get.
#[derive(Clone, Copy, Serialize)]
pub(crate) struct DocumentKey<'a> {
    #[serde(rename = "_index", skip_serializing_if = "Option::is_none")]
    pub(crate) index: Option<&'a str>,
    #[serde(rename = "_id")]
    pub(crate) id: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) routing: Option<&'a str>,
}

/// The reply to a get, or one entry of the reply to a multi-get.
#[derive(Clone, Deserialize)]
pub(crate) struct Found {
    #[serde(rename = "_index", default)]
    pub(crate) index: String,
    #[serde(rename = "_routing")]
    pub(crate) routing: Option<String>,
    #[serde(rename = "_seq_no")]
    seq_no: Option<i64>,
    #[serde(rename = "_primary_term")]
    primary_term: Option<u64>,
    #[serde(rename = "_source")]
    source: Option<Box<RawValue>>,
    found: Option<bool>,
    error: Option<ServerError>,
}

impl Found {
    /// A document that is known to have this source, and nothing else.
    pub(crate) fn of_source(source: &[u8]) -> Result<Self> {
        let source = String::from_utf8_lossy(source);
        crate::json::parse(&format!(r#"{{"_source":{source}}}"#))
    }

    pub(crate) fn version(&self) -> Option<Version> {
        Version::of_reply(self.seq_no, self.primary_term)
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

    pub(crate) fn judged(mut self, wanted: &Wanted) -> Result<Option<Self>> {
        match (self.error.take(), self.found) {
            (Some(error), _) => Err(error.into_error(None)),
            (None, Some(true))
                if self.source.is_none()
                    && matches!(wanted, Wanted::Whole | Wanted::WithUnknown) =>
            {
                Err(Error::decode(
                    "the index keeps no `_source`, so its documents cannot be read",
                ))
            }
            (None, Some(found)) => Ok(found.then_some(self)),
            (None, None) => Err(Error::decode(
                "the reply does not say whether the document exists",
            )),
        }
    }
}

pub(crate) fn not_found() -> Error {
    Error::new(ErrorKind::NotFound, "there is no such document").with_reply(404, None, None)
}

/// Fetches the same part of documents of one type.
pub(crate) struct Reader<'a> {
    pub(crate) target: &'a Target,
    pub(crate) wanted: &'a Wanted,
}

impl Reader<'_> {
    /// One answer for each key, in order.
    pub(crate) async fn many(&self, keys: &[DocumentKey<'_>]) -> Result<Vec<Option<Found>>> {
        let mut answers = self.as_routed(keys).await?;
        if let Some(lineage) = &self.target.schema().lineage {
            Box::pin(self.find_in_families(lineage, keys, &mut answers)).await?;
        }
        Ok(answers)
    }

    /// The same, from the shards of the keys' routing values alone.
    pub(super) async fn as_routed(&self, keys: &[DocumentKey<'_>]) -> Result<Vec<Option<Found>>> {
        if let Some(answers) = self.in_sole_index(keys).await? {
            return Ok(answers);
        }
        let copies = self.copies(&self.target.layout().await?, keys).await?;
        let only = |(key, mut copies): (&DocumentKey<'_>, Vec<Found>)| match &copies[..] {
            [first, second, ..] => Err(self.target.ambiguous(key.id, first, second)),
            _ => Ok(copies.pop()),
        };
        keys.iter().zip(copies).map(only).collect()
    }

    /// For each key, the copy that a write would reach, whatever the name's filter. A missing index has none.
    pub(crate) async fn newest(&self, keys: &[DocumentKey<'_>]) -> Result<Vec<Option<Found>>> {
        if !self.target.is_templated() || keys.iter().all(|key| key.index.is_some()) {
            match self.unfiltered(keys).await {
                Err(error) if error.met_several_indexes() => {}
                Err(error) if error.kind() == ErrorKind::IndexNotFound => {
                    return Ok(vec![None; keys.len()]);
                }
                outcome => return outcome,
            }
        }
        let copies = self
            .unfiltered_copies(&self.target.layout().await?, keys)
            .await?;
        Ok(copies.into_iter().map(|mut copies| copies.pop()).collect())
    }

    /// The answers, unless the name stands for several indexes.
    pub(crate) async fn in_sole_index(
        &self,
        keys: &[DocumentKey<'_>],
    ) -> Result<Option<Vec<Option<Found>>>> {
        if self.target.is_templated() {
            return Ok(None);
        }
        match self.all(keys).await {
            Err(error) if error.met_several_indexes() => Ok(None),
            outcome => outcome.map(Some),
        }
    }

    /// For each key, its document in every live index that has one.
    pub(crate) async fn copies(
        &self,
        layout: &Layout,
        keys: &[DocumentKey<'_>],
    ) -> Result<Vec<Vec<Found>>> {
        let mut copies = self.unfiltered_copies(layout, keys).await?;
        self.keep_shown(keys, &mut copies).await?;
        Ok(copies)
    }

    /// The same, with those that the name's filter hides.
    pub(crate) async fn unfiltered_copies(
        &self,
        layout: &Layout,
        keys: &[DocumentKey<'_>],
    ) -> Result<Vec<Vec<Found>>> {
        let mut copies: Vec<Vec<Found>> = keys.iter().map(|_| Vec::new()).collect();
        if layout.is_empty() {
            return Ok(copies);
        }
        let rules = self.target.routing_in(layout).await?;
        let most = (LONGEST_LIST / layout.len()).max(1);
        for (keys, copies) in keys.chunks(most).zip(copies.chunks_mut(most)) {
            let everywhere = keys.iter().flat_map(|key| {
                layout.addresses().map(|address| DocumentKey {
                    index: Some(address.as_str()),
                    id: key.id,
                    routing: key.routing.or(rules.routing_in(address.as_str())),
                })
            });
            let everywhere: Vec<_> = everywhere.collect();
            let answers = self.multi_get_with_retries(&everywhere).await?;
            for (at, answer) in answers.into_iter().enumerate() {
                match answer {
                    // An index that has just been deleted, or is closed, has no live document.
                    Err(error) if error.kind() == ErrorKind::IndexNotFound => {}
                    Err(error) if error.server_type() == Some("index_closed_exception") => {}
                    answer => copies[at / layout.len()].extend(answer?),
                }
            }
        }
        Ok(copies)
    }

    /// One answer for each key, from the index that it or the target names.
    pub(crate) async fn all(&self, keys: &[DocumentKey<'_>]) -> Result<Vec<Option<Found>>> {
        let answers = self.unfiltered(keys).await?;
        self.only_shown(keys, answers).await
    }

    /// Drops the answers that the tenant, a scope or the name's filter hides.
    pub(crate) async fn only_shown(
        &self,
        keys: &[DocumentKey<'_>],
        answers: Vec<Option<Found>>,
    ) -> Result<Vec<Option<Found>>> {
        if self.target.is_known_to_show_all() {
            return Ok(answers);
        }
        let mut copies = Vec::from_iter(answers.into_iter().map(Vec::from_iter));
        self.keep_shown(keys, &mut copies).await?;
        Ok(copies.into_iter().map(|mut copies| copies.pop()).collect())
    }

    /// One answer for each key, hidden or not. It fails if the name stands for several indexes.
    pub(crate) async fn unfiltered(&self, keys: &[DocumentKey<'_>]) -> Result<Vec<Option<Found>>> {
        let mut answers = Vec::with_capacity(keys.len());
        for keys in keys.chunks(LONGEST_LIST) {
            for answer in self.multi_get_with_retries(keys).await? {
                answers.push(answer?);
            }
        }
        Ok(answers)
    }

    /// The reply to a get of its own, unread.
    pub(crate) async fn get(&self, key: DocumentKey<'_>) -> Result<Response> {
        let request = Request::get("get")
            .index(self.target.index())
            .path("_doc")
            .id(key.id);
        let request = self
            .selecting(self.with_routing(request).routing(key.routing).accept(404))
            .await?;
        self.target.send(request).await
    }

    async fn multi_get_with_retries(
        &self,
        keys: &[DocumentKey<'_>],
    ) -> Result<Vec<Result<Option<Found>>>> {
        let send = |keys: Vec<_>| async move { self.multi_get(&keys).await };
        with_entry_retries(self.target.client(), keys, send).await
    }

    /// Makes a search see every write to the shards of these documents.
    pub(super) async fn refresh_shards_of(
        &self,
        keys: &[DocumentKey<'_>],
    ) -> Result<Vec<Result<Option<Found>>>> {
        let reader = &Reader {
            target: self.target,
            wanted: &Wanted::Nothing,
        };
        let refreshing = |request: Request| {
            request
                .param("realtime", false)
                .param("refresh", true)
                .param("preference", SAME_COPY)
        };
        let send = |keys: Vec<_>| async move { reader.multi_get_with(&keys, refreshing).await };
        with_entry_retries(self.target.client(), keys, send).await
    }

    /// Either every key names its index or none does. The name's filter is not applied.
    pub(crate) async fn multi_get(
        &self,
        keys: &[DocumentKey<'_>],
    ) -> Result<Vec<Result<Option<Found>>>> {
        self.multi_get_with(keys, |request| request).await
    }

    async fn multi_get_with(
        &self,
        keys: &[DocumentKey<'_>],
        adjust: fn(Request) -> Request,
    ) -> Result<Vec<Result<Option<Found>>>> {
        #[derive(Serialize, Deserialize)]
        struct Docs<List> {
            docs: List,
        }

        let mut request = Request::post("mget");
        if keys.iter().any(|key| key.index.is_none()) {
            request = request.index(self.target.index());
        }
        let request = adjust(self.with_routing(request))
            .path("_mget")
            .json(&Docs { docs: keys })
            .repeatable(true);
        let reply = self.target.send(self.selecting(request).await?).await?;
        let Docs::<Vec<Found>> { docs } = reply.read()?;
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

    /// A get without a source does not tell a document's routing value unless it is asked for.
    fn with_routing(&self, request: Request) -> Request {
        let target = self.target;
        let is_needed = matches!(self.wanted, Wanted::Nothing)
            && (target.schema().reads_before_writes()
                || target.schema().root.has_tenant_in_ids
                || !target.is_known_to_show_all()
                || target.is_known_to_span());
        request.param_opt("stored_fields", is_needed.then_some("_routing"))
    }

    pub(super) async fn selecting(&self, request: Request) -> Result<Request> {
        let tenant = self.target.view().and_then(|view| view.field_to_check());
        Ok(match (self.wanted, tenant) {
            (Wanted::Nothing, None) => request.param("_source", false),
            (Wanted::Nothing, Some(tenant)) => request.param("_source_includes", tenant),
            // The engine keeps the vectors at or below a path that is named.
            (Wanted::Only(paths), None) => request.param("_source_includes", paths),
            (Wanted::Only(paths), Some(tenant)) => {
                request.param("_source_includes", format_args!("{paths},{tenant}"))
            }
            (Wanted::Whole | Wanted::WithUnknown, _) => {
                const EXCLUDES: &str = "_source_excludes";
                let params = self.whole_source_params().await?.iter().copied();
                let (excluded, others): (Vec<_>, Vec<_>) =
                    params.partition(|(name, _)| *name == EXCLUDES);
                let passages = self.target.schema().unread_passages();
                let passages = passages.filter(|_| matches!(self.wanted, Wanted::Whole));
                let paths = Vec::from_iter(excluded.iter().map(|(_, path)| *path).chain(passages));
                (others.into_iter())
                    .fold(request, |request, (name, value)| request.param(name, value))
                    .param_opt(EXCLUDES, (!paths.is_empty()).then(|| paths.join(",")))
            }
        })
    }

    /// Those that keep the engine from leaving out vectors.
    pub(crate) async fn whole_source_params(
        &self,
    ) -> Result<&'static [(&'static str, &'static str)]> {
        let (es, declared) = (self.target.client(), self.target.schema().embeddings);
        let embeddings = match self.wanted {
            Wanted::WithUnknown => declared.with_unmapped(),
            _ => declared,
        };
        let engine = match embeddings.vectors {
            Vectors::None => None,
            Vectors::Possible => es.engine_if_allowed().await?,
            Vectors::Mapped => Some(es.engine().await?),
        };
        Ok(engine.map_or(&[], |engine| engine.whole_source_params(embeddings)))
    }
}

impl Target {
    pub(crate) fn ambiguous(&self, id: &str, first: &Found, second: &Found) -> Error {
        let id = self.schema().split_id(id).1;
        let message = format!(
            "the id {id:?} is in both {:?} and {:?}; choose one with `es.with_index::<{}>(…)`",
            first.index,
            second.index,
            self.schema().name
        );
        Error::new(ErrorKind::AmbiguousId, message)
    }
}
