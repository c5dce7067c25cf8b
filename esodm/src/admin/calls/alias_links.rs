//! What the aliases of a name do to its indexes.

use std::collections::BTreeMap;

use serde::Deserialize;

use super::Aliases;
use crate::client::{IndexName, Request};
use crate::json::{self, RawObject};
use crate::ordering::inserted;
use crate::{Client, Result};

/// By index, the aliases that have this name or match this pattern.
pub(crate) async fn alias_links(
    es: &Client,
    name: &IndexName,
) -> Result<BTreeMap<String, Aliases>> {
    #[derive(Deserialize)]
    struct Entry {
        aliases: Aliases,
    }
    let request = Request::get("indices.get_alias").index(name).path("_alias");
    // A name that is no alias makes it a 404, with the others of a list beside the error.
    let request = request
        .index(name)
        .param("ignore_unavailable", true)
        .accept_error(404);
    let reply = es.send(request).await?;
    let entries = reply
        .read::<RawObject<'_>>()
        .unwrap_or_default()
        .into_iter();
    let links = entries.filter_map(|(index, entry)| {
        Some((
            index.into_owned(),
            json::parse::<Entry>(entry).ok()?.aliases,
        ))
    });
    Ok(inserted(links))
}
