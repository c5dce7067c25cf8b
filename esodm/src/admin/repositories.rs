//! Snapshot repositories.

use serde::Serialize;
use serde_json::json;

use super::{remove, send_complete};
use crate::client::Request;
use crate::{Client, Result};

/// A place where the cluster keeps snapshots. Making the handle sends nothing.
///
/// The client's prefix is not added to its name: a repository belongs to the whole cluster.
#[derive(Debug, Clone)]
pub struct Repository {
    es: Client,
    name: String,
}

impl Client {
    /// The snapshot repository of this name.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// es.repository("backups").put_folder("books").await?;
    /// Book::snapshot_index(&es, "backups").await?;
    /// # Ok(()) }
    /// ```
    pub fn repository(&self, name: impl Into<String>) -> Repository {
        Repository {
            es: self.for_all_tenants("repository"),
            name: name.into(),
        }
    }
}

impl Repository {
    /// Registers it, with a type such as `s3` and that type's settings.
    ///
    /// # Errors
    /// [`Validation`](crate::ErrorKind::Validation) if the name is empty, starts with `_`, or has `*` or `,`.
    /// [`OutcomeUnknown`](crate::ErrorKind::OutcomeUnknown) if not every node acknowledged the change in
    /// time. Otherwise as [any request](crate::ErrorKind).
    ///
    /// # Example
    /// ```
    /// # esodm::__example!();
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let settings = serde_json::json!({"bucket": "shop-backups", "base_path": "search"});
    /// es.repository("backups").put("s3", &settings).await?;
    /// # Ok(()) }
    /// ```
    pub async fn put(&self, kind: &str, settings: &(impl Serialize + ?Sized + Sync)) -> Result<()> {
        #[derive(Serialize)]
        struct Body<'a, S: ?Sized> {
            r#type: &'a str,
            settings: &'a S,
        }
        let request = self.at(Request::put("snapshot.create_repository"));
        let request = request
            .json(&Body {
                r#type: kind,
                settings,
            })
            .repeatable(true);
        send_complete(&self.es, request).await.map(drop)
    }

    /// Registers it as a folder that every node has, under its `path.repo`.
    ///
    /// # Errors
    /// As [`put`](Self::put). The engine refuses a folder that is not under `path.repo`.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!();
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// es.repository("backups").put_folder("/mnt/snapshots/shop").await?;
    /// # Ok(()) }
    /// ```
    pub async fn put_folder(&self, location: &str) -> Result<()> {
        self.put("fs", &json!({ "location": location })).await
    }

    /// Unregisters it, and says whether it existed. Its files stay.
    ///
    /// # Errors
    /// [`Validation`](crate::ErrorKind::Validation) if the name is empty, starts with `_`, or has `*` or `,`.
    /// [`OutcomeUnknown`](crate::ErrorKind::OutcomeUnknown) if not every node acknowledged the change in
    /// time. Otherwise as [any request](crate::ErrorKind).
    ///
    /// # Example
    /// ```
    /// # esodm::__example!();
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let existed = es.repository("old-backups").delete().await?;
    /// # Ok(()) }
    /// ```
    pub async fn delete(&self) -> Result<bool> {
        remove(
            &self.es,
            self.at(Request::delete("snapshot.delete_repository")),
        )
        .await
    }

    /// Deletes one snapshot, and says whether it existed.
    ///
    /// # Errors
    /// [`Validation`](crate::ErrorKind::Validation) if either name is empty, starts with `_`, or has `*` or
    /// `,`. A missing repository gives `false`, as a missing snapshot does. Otherwise as
    /// [any request](crate::ErrorKind).
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// // Keep only the seven newest.
    /// for old in Book::index_snapshots(&es, "backups").await?.iter().rev().skip(7) {
    ///     es.repository("backups").delete_snapshot(&old.name).await?;
    /// }
    /// # Ok(()) }
    /// ```
    pub async fn delete_snapshot(&self, name: &str) -> Result<bool> {
        let request = self.at(Request::delete("snapshot.delete"));
        remove(&self.es, request.segment(name)).await
    }

    fn at(&self, request: Request) -> Request {
        request.path("_snapshot").segment(&self.name)
    }
}
