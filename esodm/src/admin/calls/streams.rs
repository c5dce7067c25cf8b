//! Data streams and the index templates that shape them.

use serde::de::IgnoredAny;
use serde::{Deserialize, Serialize};

use super::{Definition, acknowledged, change};
use crate::admin::if_found;
use crate::client::{IndexName, Request};
use crate::model::mapping::diff::Object;
use crate::{Client, Result};

pub(crate) async fn put_template(es: &Client, name: &str, body: &Object) -> Result<()> {
    let request = Request::put("indices.put_index_template").path("_index_template");
    change(es, request.segment(name).json(body)).await.map(drop)
}

/// What decides which names an index template shapes.
pub(crate) struct TemplateSummary {
    pub(crate) name: String,
    pub(crate) patterns: Vec<String>,
    pub(crate) priority: u64,
    pub(crate) makes_streams: bool,
    /// It came with the engine.
    pub(crate) is_built_in: bool,
}

pub(crate) async fn template_summaries(es: &Client) -> Result<Vec<TemplateSummary>> {
    #[derive(Deserialize)]
    struct Listing {
        index_templates: Vec<Named>,
    }
    #[derive(Deserialize)]
    struct Named {
        name: String,
        index_template: Body,
    }
    #[derive(Deserialize)]
    struct Body {
        index_patterns: Vec<String>,
        priority: Option<u64>,
        data_stream: Option<IgnoredAny>,
        #[serde(default)]
        _meta: Object,
    }
    let request = Request::get("indices.get_index_template").path("_index_template/*");
    let listing: Listing = es.send(request).await?.read()?;
    let summary = |Named {
                       name,
                       index_template: body,
                   }| TemplateSummary {
        name,
        patterns: body.index_patterns,
        priority: body.priority.unwrap_or(0),
        makes_streams: body.data_stream.is_some(),
        // What Fleet installs for an integration also says who manages it.
        is_built_in: body
            ._meta
            .get("managed")
            .is_some_and(|managed| *managed == true)
            && !body._meta.contains_key("managed_by"),
    };
    Ok(listing.index_templates.into_iter().map(summary).collect())
}

pub(crate) async fn delete_template(es: &Client, name: &str) -> Result<()> {
    let request = Request::delete("indices.delete_index_template").path("_index_template");
    if_found(change(es, request.segment(name).removing_indexes()).await).map(drop)
}

/// One that exists already is no error.
pub(crate) async fn create_stream(es: &Client, name: &IndexName) -> Result<()> {
    let request = Request::put("indices.create_data_stream").path("_data_stream");
    match change(es, request.index(name)).await {
        Err(error) if error.lost_creation_race() => Ok(()),
        outcome => outcome.map(drop),
    }
}

pub(crate) async fn delete_stream(es: &Client, name: &IndexName) -> Result<()> {
    let request = Request::delete("indices.delete_data_stream").path("_data_stream");
    if_found(change(es, request.index(name).removing_indexes()).await).map(drop)
}

/// It is not repeated after a lost reply, since each one makes an index.
pub(crate) async fn roll_over(es: &Client, name: &IndexName) -> Result<()> {
    let request = Request::post("indices.rollover")
        .index(name)
        .path("_rollover");
    acknowledged(es.send(request).await?).map(drop)
}

/// Rolls a name over if one of the conditions is met, and gives the new index's name if it did. An
/// alias needs `next`, the index to make. A repeat finds the conditions unmet, or that index there.
pub(crate) async fn roll_over_if(
    es: &Client,
    name: &IndexName,
    conditions: Object,
    next: Option<(&IndexName, &Definition)>,
) -> Result<Option<String>> {
    #[derive(Serialize)]
    struct Body<'a> {
        conditions: Object,
        #[serde(flatten)]
        definition: Option<&'a Definition>,
    }
    #[derive(Deserialize)]
    struct Rolled {
        rolled_over: bool,
        new_index: String,
    }
    let mut request = Request::post("indices.rollover")
        .index(name)
        .path("_rollover");
    if let Some((index, _)) = next {
        request = request.index(index);
    }
    let body = Body {
        conditions,
        definition: next.map(|(_, definition)| definition),
    };
    match es.send(request.json(&body).repeatable(true).write()).await {
        Err(error) if error.lost_creation_race() => Ok(None),
        reply => reply?
            .read()
            .map(|reply: Rolled| reply.rolled_over.then_some(reply.new_index)),
    }
}

/// A data stream's indexes from the oldest to the one that takes writes.
pub(crate) async fn backing_indexes(es: &Client, name: &IndexName) -> Result<Vec<String>> {
    #[derive(Deserialize)]
    struct Streams {
        data_streams: Vec<Stream>,
    }
    #[derive(Deserialize)]
    struct Stream {
        indices: Vec<Backing>,
    }
    #[derive(Deserialize)]
    struct Backing {
        index_name: String,
    }
    let request = Request::get("indices.get_data_stream")
        .path("_data_stream")
        .index(name);
    let streams = es.send(request).await?.read::<Streams>()?.data_streams;
    Ok(streams
        .into_iter()
        .flat_map(|stream| stream.indices)
        .map(|index| index.index_name)
        .collect())
}
