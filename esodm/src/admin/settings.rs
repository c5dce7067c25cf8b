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
    ///
    /// # Errors
    /// [`IndexNotFound`](crate::ErrorKind::IndexNotFound) if the index does not exist. Otherwise as
    /// [any request](crate::ErrorKind).
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// for (index, settings) in es.index_of::<Book>().settings().await? {
    ///     println!("{index} has {:?} shards", settings.get("index.number_of_shards"));
    /// }
    /// # Ok(()) }
    /// ```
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
    ///
    /// # Errors
    /// [`IndexNotFound`](crate::ErrorKind::IndexNotFound) if the index does not exist.
    /// [`BadRequest`](crate::ErrorKind::BadRequest) if a setting is unknown, or cannot change while the index
    /// is open. [`OutcomeUnknown`](crate::ErrorKind::OutcomeUnknown) if not every node acknowledged the
    /// change in time. Otherwise as [any request](crate::ErrorKind).
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client, books: Vec<Book>) -> esodm::Result<()> {
    /// // Turn periodic refreshes off for a large load.
    /// let index = es.index_of::<Book>();
    /// index.put_settings(&serde_json::json!({"refresh_interval": "-1"})).await?;
    /// let loaded = Book::save_all(&es, books).await;
    /// index.put_settings(&serde_json::json!({"refresh_interval": null})).await?;
    /// loaded?;
    /// # Ok(()) }
    /// ```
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
    ///
    /// # Errors
    /// As [any request](crate::ErrorKind).
    ///
    /// # Example
    /// ```
    /// # esodm::__example!();
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let settings = es.cluster_settings().await?;
    /// let allocation = settings.get("cluster.routing.allocation.enable").unwrap_or("all");
    /// # Ok(()) }
    /// ```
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
    ///
    /// # Errors
    /// [`BadRequest`](crate::ErrorKind::BadRequest) if a setting is unknown or cannot change at run time.
    /// [`OutcomeUnknown`](crate::ErrorKind::OutcomeUnknown) if not every node acknowledged the change in
    /// time. Otherwise as [any request](crate::ErrorKind).
    ///
    /// # Example
    /// ```
    /// # esodm::__example!();
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// // Before a node restarts, stop the cluster from rebuilding its replicas elsewhere.
    /// let settings = serde_json::json!({"cluster.routing.allocation.enable": "primaries"});
    /// es.put_cluster_settings(&settings).await?;
    /// # Ok(()) }
    /// ```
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
