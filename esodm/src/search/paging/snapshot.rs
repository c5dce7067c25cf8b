//! A view of an index that later writes do not change, and its release.

use std::fmt;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use serde::Deserialize;
use tokio::runtime::Handle;
use tracing::Instrument;

use crate::client::{Access, Request};
use crate::dialect::{Endpoint, SnapshotApi};
use crate::request_json::{Json, Offline, object};
use crate::search::results::hits::Summary;
use crate::search::results::reply::Shards;
use crate::search::send::SearchTarget;
use crate::search::spec::{Spec, millis};
use crate::search::{Search, Total};
use crate::{Client, Error, ErrorKind, Result};

/// The indexes of a document type as they were at one moment.
///
/// Any search can read from it with [`Search::at`]. Each such search renews its
/// [`keep_alive`](Search::keep_alive). It is released when its last clone is dropped.
#[derive(Clone)]
pub struct PointInTime(Arc<SearchContext>);

/// A search context on the cluster: a point in time or a scroll.
pub(super) struct SearchContext {
    target: SearchTarget,
    api: &'static SnapshotApi,
    id: Mutex<String>,
    keep_alive: String,
    released: AtomicBool,
    runtime: Handle,
}

impl SearchContext {
    /// Sends the request that makes a context. A task does it, so that a caller who gives up
    /// meanwhile still has the context released.
    pub(super) async fn acquire(
        target: SearchTarget,
        api: &'static SnapshotApi,
        request: Request,
        keep_alive: String,
    ) -> Result<(Option<Self>, crate::Response)> {
        #[derive(Deserialize)]
        struct Opened {
            #[serde(alias = "pit_id", alias = "_scroll_id")]
            id: Option<String>,
        }
        let open = async move {
            let response = target.send(request).await?;
            let lease = response.read::<Opened>()?.id.map(|id| Self {
                target,
                api,
                id: Mutex::new(id),
                keep_alive,
                released: AtomicBool::new(false),
                runtime: Handle::current(),
            });
            Ok((lease, response))
        };
        tokio::spawn(open.in_current_span())
            .await
            .map_err(Error::external)?
    }

    fn id(&self) -> MutexGuard<'_, String> {
        self.id.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn renew(&self, id: String) {
        *self.id() = id;
    }

    /// The request for a scroll's next batch. Repeating it would skip one.
    pub(super) fn scroll(&self) -> Result<Request> {
        let body = object! { "scroll" => &self.keep_alive, "scroll_id" => self.id().as_str() };
        Ok(Request::post("scroll")
            .path("_search/scroll")
            .body(body.render(&Offline)?))
    }

    /// Starts the release, once. It goes on by itself if the future is dropped.
    pub(super) fn release(&self) -> impl Future<Output = Result<()>> + Send + use<> {
        let task = (!self.released.swap(true, Ordering::AcqRel)).then(|| {
            let Endpoint { operation, path } = self.api.close;
            let body = (self.api.close_body)(&self.id());
            let request = Request::delete(operation).path(path).json(&body);
            let (es, request) = (
                self.target.client().clone(),
                request.repeatable(true).accept_error(404),
            );
            let close = async move {
                let outcome = es.send(request).await.map(drop);
                outcome.inspect_err(|error| tracing::debug!(%error, "a snapshot is left to expire"))
            };
            self.runtime.spawn(close.in_current_span())
        });
        async move {
            match task {
                Some(task) => task.await.map_err(Error::external)?,
                None => Ok(()),
            }
        }
    }
}

impl Drop for SearchContext {
    fn drop(&mut self) {
        drop(self.release());
    }
}

impl PointInTime {
    pub(super) async fn open(spec: &Spec, target: &SearchTarget) -> Result<Self> {
        #[derive(Deserialize)]
        struct Opened {
            #[serde(default, rename = "_shards")]
            shards: Shards,
        }
        let api = target.client().engine().await?.point_in_time()?;
        let keep_alive = millis(spec.keep_alive);
        let request = Request::post(api.open.operation)
            .index(target.index())
            .path(api.open.path);
        let request = spec
            .aim(request, target)
            .param("keep_alive", &keep_alive)
            .repeatable(true);
        let (lease, response) =
            SearchContext::acquire(target.clone(), api, request, keep_alive).await?;
        let lease =
            lease.ok_or_else(|| Error::decode("the reply has no id for the point in time"))?;
        let mut summary = Summary::new(Total::Exact(0), None);
        response.read::<Opened>()?.shards.report(&mut summary);
        match summary.gap() {
            Some(gap) if !spec.allows_partial => {
                let _ = lease.release().await;
                Err(gap)
            }
            _ => Ok(Self(Arc::new(lease))),
        }
    }

    /// Releases it now, for every clone, and waits for the engine's answer.
    ///
    /// # Errors
    /// The error of the request, such as [`Connection`](crate::ErrorKind::Connection); the point in time is
    /// then left to expire. One that has expired already is not an error.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let point = Book::all().open_point_in_time(&es).await?;
    /// let books = Book::all().at(&point).count(&es).await?;
    /// point.close().await?;
    /// # Ok(()) }
    /// ```
    pub async fn close(self) -> Result<()> {
        self.0.release().await
    }

    pub(crate) fn clause(&self) -> Json {
        object! { "id" => self.0.id().as_str(), "keep_alive" => &self.0.keep_alive }
    }

    pub(crate) fn renew(&self, id: String) {
        self.0.renew(id);
    }

    /// A search at a point in time names no index, so it would read another's without a word.
    pub(in crate::search) fn serves(&self, target: &SearchTarget) -> Result<()> {
        let own = &self.0.target;
        if own.tenant() != target.tenant() {
            let message =
                "the point in time was not opened for this client's tenant; open one for it";
            return Err(Error::invalid(message));
        }
        if own.index() == target.index() && own.client().same_cluster(target.client()) {
            return Ok(());
        }
        let message = format!(
            "the point in time is of {:?}, and the search is of {:?} or of another cluster; open one for it",
            own.index().as_str(),
            target.index().as_str()
        );
        Err(Error::new(ErrorKind::Validation, message))
    }
}

impl fmt::Debug for PointInTime {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("PointInTime")
            .field(self.0.target.index())
            .finish()
    }
}

impl<D, T> Search<D, T> {
    /// Freezes the view of this search's indexes, for several searches that must agree.
    /// Only the search's `routing`, `preference` and `keep_alive` apply to it.
    ///
    /// # Errors
    /// [`Unsupported`](crate::ErrorKind::Unsupported) before Elasticsearch 7.12 and OpenSearch 2.4. Otherwise
    /// those of [`fetch`](Self::fetch), such as [`PartialResults`](crate::ErrorKind::PartialResults) if a
    /// shard did not answer.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let point = Book::all().open_point_in_time(&es).await?;
    /// // No write can come between the two counts.
    /// let all = Book::all().at(&point).count(&es).await?;
    /// let sold_out = Book::filter(Book::fields().stock.eq(0)).at(&point).count(&es).await?;
    /// # Ok(()) }
    /// ```
    pub fn open_point_in_time(
        &self,
        es: &Client,
    ) -> impl Future<Output = Result<PointInTime>> + Send + use<D, T> {
        let (spec, _, es) = self.parts(es);
        async move {
            let open =
                async { PointInTime::open(&spec, &spec.target(&es, Access::Read).await?).await };
            open.await.map_err(|error| spec.explain(error))
        }
    }

    /// Reads from a point in time instead of the live indexes.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let point = Book::all().open_point_in_time(&es).await?;
    /// let newest = Book::all().sort(Book::fields().year.desc()).at(&point);
    /// let first = newest.paginate(&es, 1, 20).await?;
    /// let second = newest.paginate(&es, 2, 20).await?; // Later writes do not shift its hits.
    /// # Ok(()) }
    /// ```
    pub fn at(self, point: &PointInTime) -> Self {
        self.edit(|spec| spec.point_in_time = Some(point.clone()))
    }
}
