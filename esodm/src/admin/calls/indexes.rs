//! Creating, changing and deleting indexes.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::{Aliases, Definition, StoredIndex, change};
use crate::admin::{if_found, send_complete};
use crate::client::{IndexName, Request};
use crate::json::object_of;
use crate::model::mapping::diff::Object;
use crate::{Client, Result};

pub(crate) async fn create(
    es: &Client,
    name: &IndexName,
    definition: &Definition,
    aliases: Aliases,
) -> Result<()> {
    #[derive(Serialize)]
    struct Body<'a> {
        #[serde(flatten)]
        definition: &'a Definition,
        aliases: Aliases,
    }
    let request = Request::put("indices.create").index(name);
    let body = Body {
        definition,
        aliases,
    };
    change(es, request.json(&body)).await.map(drop)
}

/// Makes an index that shares the files of a blocked one. Says whether its shards started in time.
pub(crate) async fn clone_index(
    es: &Client,
    source: &IndexName,
    name: &IndexName,
    settings: Object,
    aliases: Aliases,
) -> Result<bool> {
    #[derive(Serialize)]
    struct Body {
        aliases: Aliases,
        settings: Object,
    }
    #[derive(Deserialize)]
    struct Cloned {
        shards_acknowledged: bool,
    }
    let request = Request::put("indices.clone")
        .index(source)
        .path("_clone")
        .index(name);
    let request = request.param("wait_for_active_shards", 1);
    let reply = change(es, request.json(&Body { aliases, settings })).await?;
    Ok(reply.read::<Cloned>()?.shards_acknowledged)
}

/// Says whether it was there, or may have been before an attempt whose reply was lost.
pub(crate) async fn delete(es: &Client, name: &IndexName) -> Result<bool> {
    let request = Request::delete("indices.delete").index(name);
    let outcome = change(es, request.removing_indexes()).await;
    let was_lost = outcome
        .as_ref()
        .is_err_and(crate::Error::follows_lost_attempt);
    Ok(if_found(outcome)?.is_some() || was_lost)
}

pub(crate) async fn put_settings(es: &Client, name: &IndexName, settings: &Object) -> Result<()> {
    let request = Request::put("indices.put_settings")
        .index(name)
        .path("_settings");
    change(es, request.json(settings)).await.map(drop)
}

/// `None` restores the default.
pub(crate) async fn put_setting(
    es: &Client,
    name: &IndexName,
    setting: &str,
    value: Option<&str>,
) -> Result<()> {
    let settings = object_of([(setting.to_owned(), value.into())]);
    put_settings(es, name, &settings).await
}

pub(crate) async fn put_mapping(es: &Client, name: &IndexName, update: &Object) -> Result<()> {
    let request = Request::put("indices.put_mapping")
        .index(name)
        .path("_mapping");
    change(es, request.json(update)).await.map(drop)
}

pub(crate) async fn open(es: &Client, name: &IndexName) -> Result<()> {
    let request = Request::post("indices.open").index(name).path("_open");
    change(es, request.param("wait_for_active_shards", 1))
        .await
        .map(drop)
}

pub(crate) async fn close(es: &Client, name: &IndexName) -> Result<()> {
    let request = Request::post("indices.close").index(name).path("_close");
    change(es, request.param("wait_for_active_shards", 1))
        .await
        .map(drop)
}

/// Returns once the writes in flight have ended.
pub(crate) async fn block_writes(es: &Client, name: &IndexName) -> Result<()> {
    let request = Request::put("indices.add_block").index(name);
    change(es, request.path("_block/write")).await.map(drop)
}

pub(crate) async fn lift_block(es: &Client, name: &IndexName) -> Result<()> {
    put_setting(es, name, super::WRITE_BLOCK, Some("false")).await
}

/// It may take long, since a run's index has not been refreshed while it was filled.
pub(crate) async fn refresh(es: &Client, name: &IndexName) -> Result<()> {
    crate::admin::refresh(&es.with_timeout(Duration::MAX), name).await
}

pub(crate) async fn flush(es: &Client, name: &IndexName) -> Result<()> {
    let request = Request::post("indices.flush").index(name).path("_flush");
    es.send(request.repeatable(true).timeout(Duration::MAX))
        .await
        .map(drop)
}

pub(crate) async fn count(es: &Client, index: &StoredIndex) -> Result<u64> {
    #[derive(Deserialize)]
    struct Counted {
        count: u64,
    }
    let preference = es.engine().await?.freshest_copy(&index.definition.settings);
    let request = Request::get("count")
        .index(&index.name)
        .path("_count")
        .param_opt("preference", preference);
    Ok(send_complete(es, request).await?.read::<Counted>()?.count)
}
