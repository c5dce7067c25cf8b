//! A target's tenant and scopes, and asking the cluster what confining a request must know.

use std::sync::Arc;

use serde::Deserialize;
use serde_json::value::RawValue;

use super::Target;
use super::fetch::{DocumentKey, Reader, Wanted};
use crate::client::{Access, Answered, Request, render_asking};
use crate::confinement::View;
use crate::json::{self, RawObject};
use crate::model::mapping::Schema;
use crate::request_json::{Json, Question, ReadByQuery, Renderer};
use crate::{Client, Error, ErrorKind, Result};

impl Target {
    pub(crate) fn view(&self) -> Option<&Arc<View>> {
        self.view.as_ref()
    }

    /// Whether its tenant or its scopes may hide a document that is found by id.
    #[inline]
    pub(crate) fn hides_by_id(&self) -> bool {
        self.view().is_some_and(|view| view.hides_by_id())
    }

    pub(crate) fn has_scopes(&self) -> bool {
        self.view().is_some_and(|view| view.has_scopes())
    }

    /// Whether a read by id can stand as the engine answered it, from whichever index.
    #[inline]
    pub(crate) fn is_known_to_show_all(&self) -> bool {
        !self.hides_by_id() && self.is_known_unfiltered()
    }

    /// The `routing` of a search that was given these values.
    pub(crate) fn search_routing(&self, given: &[String]) -> Option<String> {
        match self.view() {
            Some(view) => view.search_routing(given),
            None => (!given.is_empty()).then(|| given.join(",")),
        }
    }
}

/// The text of a request that `es` sends to `cluster`.
pub(crate) async fn render(es: &Client, cluster: &Client, json: &Json) -> Result<String> {
    render_with(es, cluster, &|context| json.render(context)).await
}

pub(crate) async fn render_with(
    es: &Client,
    cluster: &Client,
    render: &Renderer<'_>,
) -> Result<String> {
    let mut answered = Vec::new();
    loop {
        let (text, open) = render_asking(es, cluster, render, &answered as &Answered).await?;
        if open.is_empty() {
            return Ok(text);
        }
        for question in open {
            let answer = ask(es, &question).await?;
            answered.push((question, answer));
        }
    }
}

fn ask<'a>(
    es: &'a Client,
    question: &'a Question,
) -> futures_core::future::BoxFuture<'a, Result<String>> {
    Box::pin(async move {
        match question {
            Question::IsShown(read) => Ok(is_shown(es, read).await?.to_string()),
            Question::Keys(schema, search) => keys(es, schema, search).await,
        }
    })
}

async fn is_shown(es: &Client, read: &ReadByQuery) -> Result<bool> {
    let es = match read.ignores_scopes {
        true => &es.without_scopes(),
        false => es,
    };
    let target = &es.target(read.schema, Access::Read, None).await?;
    let Some(view) = target.view() else {
        return Ok(true);
    };
    let (id, routing) = view.address(None, &read.id, read.routing.as_deref())?;
    let key = DocumentKey {
        index: None,
        id: &id,
        routing: routing.as_deref(),
    };
    let wanted = &Wanted::Nothing;
    let found = Reader { target, wanted }.as_routed(&[key]).await?;
    Ok(found.iter().any(Option::is_some))
}

async fn keys(es: &Client, schema: &'static Schema, search: &str) -> Result<String> {
    #[derive(Default, Deserialize)]
    #[serde(default)]
    struct Level {
        #[serde(alias = "aggregations")]
        keys: Option<Box<Level>>,
        buckets: Vec<Bucket>,
        sum_other_doc_count: u64,
    }
    #[derive(Deserialize)]
    struct Bucket {
        key: Box<RawValue>,
        key_as_string: Option<Box<RawValue>>,
    }
    let target = es.target(schema, Access::Read, None).await?;
    let request = match json::parse::<RawObject<'_>>(search)?.get("pit") {
        Some(_) => Request::post("search").path("_search"),
        None => (Request::post("search")
            .index(target.index())
            .path("_search"))
        .param_opt("routing", target.search_routing(&[])),
    };
    let request = request.param("allow_partial_search_results", false);
    let request = request.body(search.to_owned()).repeatable(true);
    let mut level: Level = target.send(request).await?.read()?;
    while let Some(inner) = level.keys {
        level = *inner;
    }
    if level.sum_other_doc_count > 0 {
        let message = format!(
            "within a tenant, a scope or an alias's filter, `min_doc_count(0)` lists a field of at most {} values; narrow them with `include`",
            level.buckets.len()
        );
        return Err(Error::new(ErrorKind::LimitExceeded, message));
    }
    let keys =
        (level.buckets.iter()).map(|one| one.key_as_string.as_ref().unwrap_or(&one.key).get());
    Ok(format!("[{}]", Vec::from_iter(keys).join(",")))
}
