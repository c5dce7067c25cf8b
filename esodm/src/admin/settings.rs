//! Index and cluster settings.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::{IndexAdmin, send_complete};
use crate::client::Request;
use crate::{Client, Result};

/// Settings by their full dotted names, such as `index.refresh_interval`. The engine gives every value as text.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Settings(BTreeMap<String, Setting>);

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(untagged)]
enum Setting {
    One(String),
    List(Vec<String>),
    Unset,
}

impl Settings {
    /// A setting with one value. `None` if it is at its default, or is a list.
    pub fn get(&self, name: &str) -> Option<&str> {
        match self.0.get(name)? {
            Setting::One(value) => Some(value),
            Setting::List(_) | Setting::Unset => None,
        }
    }

    /// A setting as a list. `None` if it is at its default.
    pub fn get_list(&self, name: &str) -> Option<&[String]> {
        match self.0.get(name)? {
            Setting::One(value) => Some(std::slice::from_ref(value)),
            Setting::List(values) => Some(values),
            Setting::Unset => None,
        }
    }

    /// The names, in alphabetical order.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.0.keys().map(String::as_str)
    }
}

impl IndexAdmin {
    /// The settings of each index behind this name, by its name without the prefix.
    pub async fn settings(&self) -> Result<BTreeMap<String, Settings>> {
        #[derive(Deserialize)]
        struct Index {
            settings: Settings,
        }
        let flat = |request: Request| request.param("flat_settings", true);
        let indexes = self
            .get_each::<Index>("indices.get_settings", "_settings", flat)
            .await?;
        Ok(indexes
            .into_iter()
            .map(|(name, index)| (name, index.settings))
            .collect())
    }

    /// Changes the given settings; `null` restores a default.
    pub async fn put_settings(&self, settings: &(impl Serialize + ?Sized + Sync)) -> Result<()> {
        let (es, index) = self.locate().await?;
        let request = Request::put("indices.put_settings")
            .index(&index)
            .path("_settings");
        send_complete(&es, request.json(settings).repeatable(true))
            .await
            .map(drop)
    }
}

impl Client {
    /// The cluster settings made through the API; a transient one hides a persistent one.
    pub async fn cluster_settings(&self) -> Result<Settings> {
        #[derive(Deserialize)]
        struct Layers {
            persistent: Settings,
            transient: Settings,
        }
        let request = Request::get("cluster.get_settings")
            .path("_cluster/settings")
            .param("flat_settings", true);
        let Layers {
            mut persistent,
            transient,
        } = self.send(request).await?.read()?;
        persistent.0.extend(transient.0);
        Ok(persistent)
    }

    /// Changes persistent cluster settings; `null` restores a default.
    pub async fn put_cluster_settings(
        &self,
        settings: &(impl Serialize + ?Sized + Sync),
    ) -> Result<()> {
        let request = Request::put("cluster.put_settings")
            .path("_cluster/settings")
            .repeatable(true);
        send_complete(
            &self.for_all_tenants("put_cluster_settings"),
            request.json(&BTreeMap::from([("persistent", settings)])),
        )
        .await
        .map(drop)
    }
}
