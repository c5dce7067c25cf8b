//! Asking what a name stands for.

use std::collections::BTreeSet;

use serde::Deserialize;

use super::{Request, Target};
use crate::Result;

#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct Resolution {
    indices: Vec<Index>,
    aliases: Vec<Group>,
    data_streams: Vec<Group>,
}

#[derive(Deserialize)]
struct Index {
    name: String,
}

#[derive(Deserialize)]
struct Group {
    #[serde(default, alias = "backing_indices")]
    indices: Vec<String>,
}

impl Resolution {
    pub(super) fn is_alias(&self) -> bool {
        !self.aliases.is_empty()
    }

    pub(super) fn exists(&self) -> bool {
        self.is_alias() || !self.indices.is_empty() || !self.data_streams.is_empty()
    }
}

impl Target {
    pub(super) async fn resolve(&self) -> Result<Resolution> {
        let request = Request::get("indices.resolve_index").path("_resolve/index");
        self.send(request.index(&self.index)).await?.json()
    }

    /// The indexes that the name stands for now.
    pub(crate) async fn indexes(&self) -> Result<BTreeSet<String>> {
        let resolution = self.resolve().await?;
        let plain = resolution.indices.into_iter().map(|index| index.name);
        let groups = resolution
            .aliases
            .into_iter()
            .chain(resolution.data_streams);
        Ok(plain
            .chain(groups.flat_map(|group| group.indices))
            .collect())
    }
}
