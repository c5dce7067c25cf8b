//! The handle on one index, and its life cycle.

use std::collections::BTreeMap;
use std::fmt;
use std::time::Duration;

use futures_core::future::BoxFuture;
use serde::{Deserialize, Serialize};

use super::{remove, send_complete, without_prefix};
use crate::client::{Access, IndexName, Request, Response};
use crate::json::Entries;
use crate::model::mapping::{Model, Schema};
use crate::ordering::inserted;
use crate::{Client, Error, Result};

/// An index, alias or data stream to manage. Making the handle sends nothing.
///
/// ```no_run
/// # async fn demo(es: esodm::Client) -> esodm::Result<()> {
/// let books = es.index("books");
/// books.put_settings(&serde_json::json!({"refresh_interval": "30s"})).await?;
/// books.force_merge().max_segments(1).await?;
/// println!("{} documents", books.stats().await?.primaries.documents);
/// # Ok(()) }
/// ```
#[derive(Clone)]
pub struct IndexAdmin {
    pub(super) es: Client,
    subject: Subject,
}

#[derive(Clone)]
enum Subject {
    Name(String),
    Model(&'static Schema),
}

impl Client {
    /// The index or alias of this name, after the prefix. A wildcard or a list is refused.
    ///
    /// An invalid name fails each call on the handle with [`Validation`](crate::ErrorKind::Validation). On a
    /// [tenant's client](Self::for_tenant), each call fails with
    /// [`Unsupported`](crate::ErrorKind::Unsupported).
    ///
    /// # Example
    /// ```
    /// # esodm::__example!();
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let stats = es.index("news-2025").stats().await?;
    /// println!("{} bytes", stats.total.size_in_bytes);
    /// # Ok(()) }
    /// ```
    pub fn index(&self, name: impl Into<String>) -> IndexAdmin {
        IndexAdmin {
            es: self.for_all_tenants("index"),
            subject: Subject::Name(name.into()),
        }
    }

    /// Wherever this client writes `D`. With computed names, that is every index of its pattern.
    ///
    /// If the client's tenant or scope hides some `D`s, a call that works on all of them fails with
    /// [`Unsupported`](crate::ErrorKind::Unsupported).
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// // This follows the client's prefix, `with_index` and `with_cluster`.
    /// let stats = es.index_of::<Book>().stats().await?;
    /// # Ok(()) }
    /// ```
    pub fn index_of<D: Model>(&self) -> IndexAdmin {
        self.index_of_schema(D::__schema())
    }

    pub(crate) fn index_of_schema(&self, schema: &'static Schema) -> IndexAdmin {
        IndexAdmin {
            es: self.clone(),
            subject: Subject::Model(schema),
        }
    }
}

impl IndexAdmin {
    pub(super) fn schema(&self) -> Option<&'static Schema> {
        match self.subject {
            Subject::Name(_) => None,
            Subject::Model(schema) => Some(schema),
        }
    }

    /// For a call that neither shows nor changes documents, which a tenant or a scope may make too.
    pub(super) fn unconfined(&self) -> Self {
        Self {
            es: self
                .schema()
                .map_or_else(|| self.es.clone(), |_| self.es.unconfined()),
            subject: self.subject.clone(),
        }
    }

    /// Whether an index, alias or data stream has this name.
    ///
    /// # Errors
    /// As [any request](crate::ErrorKind). A missing index is `false`, not an error.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!();
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// if !es.index("news-2026").exists().await? {
    ///     println!("this year has no index yet");
    /// }
    /// # Ok(()) }
    /// ```
    pub async fn exists(&self) -> Result<bool> {
        let (es, index) = self.unconfined().locate_as_it_is()?;
        let request = Request::head("indices.exists")
            .index(&index)
            .param("allow_no_indices", false)
            .accept(404);
        Ok(es.send(request).await?.status() != 404)
    }

    /// Creates a plain index from the engine's own body of `settings` and `mappings`. For a model, use its `init`.
    ///
    /// # Errors
    /// [`BadRequest`](crate::ErrorKind::BadRequest) if the name is taken or the engine refuses the body, and
    /// [`Validation`](crate::ErrorKind::Validation) if the name is invalid or a pattern.
    /// [`OutcomeUnknown`](crate::ErrorKind::OutcomeUnknown) if not every node acknowledged the change in
    /// time. Otherwise as [any request](crate::ErrorKind).
    ///
    /// # Example
    /// ```
    /// # esodm::__example!();
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let body = serde_json::json!({
    ///     "settings": {"number_of_shards": 2},
    ///     "mappings": {"properties": {"headline": {"type": "text"}}},
    /// });
    /// es.index("news-2026").create(&body).await?;
    /// # Ok(()) }
    /// ```
    pub async fn create(&self, body: &(impl Serialize + ?Sized + Sync)) -> Result<()> {
        let (es, index) = self.locate_one("create")?;
        send_complete(&es, Request::put("indices.create").index(&index).json(body))
            .await
            .map(drop)
    }

    /// Deletes the index and says whether it existed. The engine refuses an alias.
    ///
    /// # Errors
    /// [`BadRequest`](crate::ErrorKind::BadRequest) if the name is an alias, and
    /// [`Validation`](crate::ErrorKind::Validation) if it is invalid or a pattern.
    /// [`OutcomeUnknown`](crate::ErrorKind::OutcomeUnknown) if not every node acknowledged the change in
    /// time. Otherwise as [any request](crate::ErrorKind).
    ///
    /// # Example
    /// ```
    /// # esodm::__example!();
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// if es.index("news-2019").delete().await? {
    ///     println!("deleted the news of 2019");
    /// }
    /// # Ok(()) }
    /// ```
    pub async fn delete(&self) -> Result<bool> {
        let (es, index) = self.locate_one("delete")?;
        remove(&es, Request::delete("indices.delete").index(&index)).await
    }

    /// Opens a closed index.
    ///
    /// # Errors
    /// [`IndexNotFound`](crate::ErrorKind::IndexNotFound) if the index does not exist.
    /// [`OutcomeUnknown`](crate::ErrorKind::OutcomeUnknown) if not every node acknowledged the change in
    /// time. Otherwise as [any request](crate::ErrorKind).
    ///
    /// # Example
    /// ```
    /// # esodm::__example!();
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let archive = es.index("news-2019");
    /// archive.open().await?;
    /// archive.health().wait_for_status(esodm::admin::HealthStatus::Yellow).await?;
    /// # Ok(()) }
    /// ```
    pub async fn open(&self) -> Result<()> {
        self.post("indices.open", "_open", |request| request)
            .await
            .map(drop)
    }

    /// Closes the index, which then refuses reads and writes.
    ///
    /// # Errors
    /// [`IndexNotFound`](crate::ErrorKind::IndexNotFound) if the index does not exist.
    /// [`OutcomeUnknown`](crate::ErrorKind::OutcomeUnknown) if not every node acknowledged the change in
    /// time. Otherwise as [any request](crate::ErrorKind).
    ///
    /// # Example
    /// ```
    /// # esodm::__example!();
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// // The codec can be changed only while the index is closed.
    /// let archive = es.index("news-2019");
    /// archive.close().await?;
    /// archive.put_settings(&serde_json::json!({"codec": "best_compression"})).await?;
    /// archive.open().await?;
    /// # Ok(()) }
    /// ```
    pub async fn close(&self) -> Result<()> {
        self.post("indices.close", "_close", |request| request)
            .await
            .map(drop)
    }

    /// Makes every write so far visible to searches.
    ///
    /// # Errors
    /// [`IndexNotFound`](crate::ErrorKind::IndexNotFound) if the index does not exist, and
    /// [`PartialResults`](crate::ErrorKind::PartialResults) if some shards failed.
    /// [`Unsupported`](crate::ErrorKind::Unsupported) on Amazon OpenSearch Serverless. Otherwise as
    /// [any request](crate::ErrorKind).
    ///
    /// # Example
    /// ```
    /// # esodm::__example!();
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// es.index("news-2026").refresh().await?;
    /// # Ok(()) }
    /// ```
    pub async fn refresh(&self) -> Result<()> {
        let (es, index) = self.unconfined().locate().await?;
        super::refresh(&es, &index).await
    }

    /// Commits the transaction log to the index's segments.
    ///
    /// # Errors
    /// [`IndexNotFound`](crate::ErrorKind::IndexNotFound) if the index does not exist, and
    /// [`PartialResults`](crate::ErrorKind::PartialResults) if some shards failed. Otherwise as
    /// [any request](crate::ErrorKind).
    ///
    /// # Example
    /// ```
    /// # esodm::__example!();
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// // A node that restarts after this has less of its log to replay.
    /// es.index("news-2026").flush().await?;
    /// # Ok(()) }
    /// ```
    pub async fn flush(&self) -> Result<()> {
        self.post("indices.flush", "_flush", |request| request)
            .await
            .map(drop)
    }

    /// Merges segments. Best kept for an index that no longer takes writes.
    ///
    /// # Errors
    /// [`IndexNotFound`](crate::ErrorKind::IndexNotFound) if the index does not exist, and
    /// [`PartialResults`](crate::ErrorKind::PartialResults) if some shards failed.
    /// [`Timeout`](crate::ErrorKind::Timeout) if a [`timeout`](crate::admin::ForceMerge::timeout) is set and
    /// passes. Otherwise as [any request](crate::ErrorKind).
    ///
    /// # Example
    /// ```
    /// # esodm::__example!();
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// es.index("news-2025").force_merge().max_segments(1).await?;
    /// # Ok(()) }
    /// ```
    pub fn force_merge(&self) -> ForceMerge {
        ForceMerge {
            index: self.clone(),
            max_segments: None,
            only_expunge_deletes: false,
            timeout: Duration::MAX,
        }
    }

    /// The live mapping of each index behind this name, by its name without the prefix.
    ///
    /// # Errors
    /// [`IndexNotFound`](crate::ErrorKind::IndexNotFound) if the index does not exist. Otherwise as
    /// [any request](crate::ErrorKind).
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// for (index, mapping) in es.index_of::<Book>().mappings().await? {
    ///     println!("{index} maps the year as {}", mapping["properties"]["year"]["type"]);
    /// }
    /// # Ok(()) }
    /// ```
    pub async fn mappings(&self) -> Result<BTreeMap<String, serde_json::Value>> {
        #[derive(Deserialize)]
        struct Mapped {
            mappings: serde_json::Value,
        }
        let indexes = self
            .get_each::<Mapped>("indices.get_mapping", "_mapping", |request| request)
            .await?;
        let mappings = indexes
            .into_iter()
            .map(|(name, index)| (name, index.mappings));
        Ok(inserted(mappings))
    }

    pub(super) async fn locate(&self) -> Result<(Client, IndexName)> {
        if let Subject::Model(schema) = self.subject {
            // Only for its side effect: under the testkit, this creates the index.
            self.es.locate_for_use(schema, Access::Read, None).await?;
        }
        self.locate_as_it_is()
    }

    /// Sends a `POST` that is safe to repeat and must hold on every shard.
    pub(super) async fn post(
        &self,
        operation: &'static str,
        endpoint: &'static str,
        finish: impl FnOnce(Request) -> Request,
    ) -> Result<Response> {
        let (es, index) = self.locate().await?;
        send_complete(
            &es,
            finish(
                Request::post(operation)
                    .index(&index)
                    .path(endpoint)
                    .repeatable(true),
            ),
        )
        .await
    }

    /// Reads a reply that has one entry for each index.
    pub(super) async fn get_each<T: for<'de> Deserialize<'de>>(
        &self,
        operation: &'static str,
        endpoint: &'static str,
        finish: impl FnOnce(Request) -> Request,
    ) -> Result<Vec<(String, T)>> {
        let (es, index) = self.locate().await?;
        let indexes: Entries<T> = es
            .send(finish(Request::get(operation).index(&index).path(endpoint)))
            .await?
            .read()?;
        Ok(indexes
            .into_iter()
            .map(|(name, entry)| (without_prefix(&es, &name), entry))
            .collect())
    }

    fn locate_as_it_is(&self) -> Result<(Client, IndexName)> {
        match &self.subject {
            Subject::Name(name) => Ok((self.es.clone(), self.es.index_name(name)?)),
            Subject::Model(schema) => {
                self.es.check_whole(schema)?;
                let target = self.es.locate(schema, Access::Write, None)?;
                Ok((target.client().clone(), target.index().clone()))
            }
        }
    }

    fn locate_one(&self, verb: &str) -> Result<(Client, IndexName)> {
        let (es, index) = self.locate_as_it_is()?;
        if index.is_pattern() {
            return Err(Error::invalid(format!(
                "cannot {verb} the pattern \"{index}\"; name one index with `es.index(…)`"
            )));
        }
        Ok((es, index))
    }
}

impl fmt::Debug for IndexAdmin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = match &self.subject {
            Subject::Name(name) => name,
            Subject::Model(schema) => schema.name,
        };
        f.debug_tuple("IndexAdmin").field(&name).finish()
    }
}

/// A force merge. Awaiting it returns when the merge has ended.
#[derive(Debug)]
#[must_use = "a request does nothing until it is awaited"]
pub struct ForceMerge {
    index: IndexAdmin,
    max_segments: Option<u32>,
    only_expunge_deletes: bool,
    timeout: Duration,
}

impl ForceMerge {
    /// Merges each shard down to this many segments.
    pub fn max_segments(mut self, segments: u32) -> Self {
        self.max_segments = Some(segments);
        self
    }

    /// Merges only the segments that hold many deleted documents.
    pub fn only_expunge_deletes(mut self) -> Self {
        self.only_expunge_deletes = true;
        self
    }

    /// Stops waiting after this long; the merge goes on. There is no limit by default.
    pub fn timeout(mut self, timeout: Duration) -> Self {
        self.timeout = timeout;
        self
    }
}

impl IntoFuture for ForceMerge {
    type Output = Result<()>;
    type IntoFuture = BoxFuture<'static, Self::Output>;

    fn into_future(self) -> Self::IntoFuture {
        Box::pin(async move {
            let options = |request: Request| {
                request
                    .param_opt("max_num_segments", self.max_segments)
                    .param_opt(
                        "only_expunge_deletes",
                        self.only_expunge_deletes.then_some(true),
                    )
                    .timeout(self.timeout)
            };
            self.index
                .post("indices.forcemerge", "_forcemerge", options)
                .await
                .map(drop)
        })
    }
}
