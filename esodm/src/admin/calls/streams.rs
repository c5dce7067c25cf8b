//! Data streams and the index templates that shape them.

use super::{acknowledged, change};
use crate::admin::if_found;
use crate::client::{IndexName, Request};
use crate::model::mapping::diff::Object;
use crate::{Client, Result};

pub(crate) async fn put_template(es: &Client, name: &str, body: &Object) -> Result<()> {
    let request = Request::put("indices.put_index_template").path("_index_template");
    change(es, request.segment(name).json(body)).await.map(drop)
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
