//! What the aliases of a name do to its indexes.

use std::collections::BTreeMap;

use serde::Deserialize;

use super::Aliases;
use crate::client::{IndexName, Request};
use crate::json::{self, Entries, RawObject};
use crate::ordering::inserted;
use crate::{Client, Result};

#[derive(Deserialize)]
struct Entry {
    aliases: Aliases,
}

/// Each index behind a name, with all of its aliases.
pub(crate) async fn aliases_of(es: &Client, name: &IndexName) -> Result<Vec<(String, Aliases)>> {
    let request = Request::get("indices.get_alias").index(name).path("_alias");
    let entries: Entries<Entry> = es.send(request).await?.read()?;
    Ok(entries
        .into_iter()
        .map(|(index, entry)| (index, entry.aliases))
        .collect())
}

/// By index, the aliases that have this name or match this pattern.
pub(crate) async fn alias_links(
    es: &Client,
    name: &IndexName,
) -> Result<BTreeMap<String, Aliases>> {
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
