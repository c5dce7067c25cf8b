//! Updating or deleting everything that a search matches.

use std::fmt;

use futures_core::future::BoxFuture;
use serde::Deserialize;

use super::by_query_task::ByQueryTask;
use super::send::SearchTarget;
use super::{ByQueryReport, Decoder, Search, Spec};
use crate::admin;
use crate::client::{Access, Request};
use crate::dialect::lost_shards_midway;
use crate::model::mapping::Model;
use crate::patch::{self, Changes};
use crate::request_json::{Json, Offline, object};
use crate::target::BlockWait;
use crate::write::excluded;
use crate::{Client, Error, ErrorKind, Patch, Refresh, Result, Script};

/// Keys of a search's body that decide what it matches.
const OF_MATCHES: [&str; 4] = [
    "min_score",
    "runtime_mappings",
    "derived",
    "terminate_after",
];

/// An update or delete by query that has not started. Awaiting it gives a [`ByQueryReport`].
///
/// It runs as a task on the cluster, so it outlasts any timeout, and it goes on if the future is
/// dropped. It sees the documents as a search does, runs no hook, and undoes nothing on failure.
///
/// # Errors
/// [`Conflict`](crate::ErrorKind::Conflict) if other writes changed some of the documents first,
/// once all the others are done. [`Bulk`](crate::ErrorKind::Bulk) if a document failed, which
/// stops it. [`Error::by_query_report`] says how far it came.
#[derive(Clone)]
#[must_use = "nothing is written until this is awaited"]
pub struct ByQuery {
    es: Client,
    spec: Spec,
    /// `None` deletes.
    script: Option<Json>,
    skips_conflicts: bool,
    max_docs: Option<u64>,
    slices: Option<u32>,
    requests_per_second: Option<f32>,
}

impl<D: Model, T> Search<D, T> {
    /// Applies patches to every match.
    ///
    /// # Errors
    /// Those of [`delete`](Self::delete). [`Validation`](crate::ErrorKind::Validation) also if a patch is not
    /// valid, or if the update would erase a field that is excluded from `_source`.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let f = Book::fields();
    /// let report = Book::filter(f.year.lt(1950)).update(&es, [f.stock.set(0)]).await?;
    /// println!("{} updated", report.updated());
    /// # Ok(()) }
    /// ```
    pub fn update(&self, es: &Client, patches: impl IntoIterator<Item = Patch<D>>) -> ByQuery {
        let script = Changes::new::<D>(patches).and_then(|changes| changes.script_for_many());
        ByQuery::new(es, self.spec(), Some(Json::from_text(script)))
    }

    /// Runs a script on every match, which changes `ctx._source`. No validation rule applies.
    ///
    /// # Errors
    /// Those of [`delete`](Self::delete). [`Validation`](crate::ErrorKind::Validation) also if the update
    /// would erase a field that is excluded from `_source`.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// use esodm::Script;
    ///
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let discount = Script::new("ctx._source.price *= params.factor").param("factor", 0.9);
    /// Book::filter(Book::fields().price.gt(50.0)).update_by_script(&es, discount).await?;
    /// # Ok(()) }
    /// ```
    pub fn update_by_script(&self, es: &Client, script: Script) -> ByQuery {
        ByQuery::new(es, self.spec(), Some(script.for_update(D::__schema())))
    }

    /// Deletes every match.
    ///
    /// # Errors
    /// [`Validation`](crate::ErrorKind::Validation) if the search is by meaning or has `size`, `from`,
    /// `collapse`, `nearest` or `at`, since the write would reach more than the search shows. Once the task
    /// has started, those of [`wait`](crate::search::ByQueryTask::wait).
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let report = Book::filter(Book::fields().year.lt(1900)).delete(&es).await?;
    /// println!("{} deleted", report.deleted());
    /// # Ok(()) }
    /// ```
    pub fn delete(&self, es: &Client) -> ByQuery {
        ByQuery::new(es, self.spec(), None)
    }
}

impl ByQuery {
    fn new(es: &Client, spec: &Spec, script: Option<Json>) -> Self {
        Self {
            es: es.clone(),
            spec: spec.clone(),
            script,
            skips_conflicts: false,
            max_docs: None,
            slices: None,
            requests_per_second: None,
        }
    }

    /// Makes the changes visible to searches before returning.
    pub fn refresh(self) -> Self {
        self.refresh_policy(Refresh::Immediate)
    }

    /// When the changes become visible, in place of the client's policy. `WaitFor` refreshes at once.
    pub fn refresh_policy(mut self, refresh: Refresh) -> Self {
        self.es = self.es.with_refresh_policy(refresh);
        self
    }

    /// Counts documents that another write changed first as [`conflicts`](ByQueryReport::conflicts)
    /// of a success.
    pub fn skip_conflicts(mut self) -> Self {
        self.skips_conflicts = true;
        self
    }

    /// Stops after this many documents. Which ones they are is not defined, so a search that has a
    /// sort is refused.
    pub fn max_docs(mut self, most: u64) -> Self {
        self.max_docs = Some(most);
        self
    }

    /// Splits the work into this many parts that run at once; one for each shard works best.
    pub fn slices(mut self, slices: u32) -> Self {
        self.slices = Some(slices);
        self
    }

    /// Pauses between batches to keep to this many documents a second.
    pub fn requests_per_second(mut self, rate: f32) -> Self {
        self.requests_per_second = Some(rate);
        self
    }

    /// Starts the task and returns at once, to watch or cancel it.
    ///
    /// # Errors
    /// [`Validation`](crate::ErrorKind::Validation) if the search or a setting is refused, as
    /// [`Search::delete`] and [`Search::update`] describe. Otherwise the error of the request that starts the
    /// task. A failure of the task itself comes from [`wait`](crate::search::ByQueryTask::wait).
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let task = Book::filter(Book::fields().year.lt(1900)).delete(&es).start().await?;
    /// println!("started {}", task.task().id());
    /// let report = task.wait().await?;
    /// # Ok(()) }
    /// ```
    pub async fn start(&self) -> Result<ByQueryTask> {
        #[derive(Deserialize)]
        struct Started {
            task: String,
        }
        let start = async {
            let (target, request) = self.request(&self.es).await?;
            Box::pin(self.check_excluded(&target)).await?;
            let mut wait = BlockWait::default();
            let Started { task } = loop {
                match target.send(request.clone()).await {
                    Err(error) if error.is_write_block() => {
                        wait.pause(target.client(), target.index(), error).await?
                    }
                    reply => break reply?.read()?,
                }
            };
            Ok(ByQueryTask::new(
                target,
                task,
                self.description(),
                self.skips_conflicts,
            ))
        };
        start
            .await
            .map_err(|error: Error| error.context(format_args!("cannot {}", self.description())))
    }

    /// The request that starts the task, as a shell command without credentials.
    ///
    /// # Errors
    /// [`Validation`](crate::ErrorKind::Validation) if the search has a setting that [`Search::delete`]
    /// refuses, or a patch is not valid. It also fails if it has to ask the cluster for its engine and
    /// cannot.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let delete = Book::filter(Book::fields().year.lt(1900)).delete(&es);
    /// println!("{}", delete.to_curl().await?); // Nothing is deleted.
    /// # Ok(()) }
    /// ```
    pub async fn to_curl(&self) -> Result<String> {
        let (target, request) = self
            .request(&self.es.without_first_use().with_write_guard(false))
            .await?;
        request.to_curl(target.client())
    }

    async fn request(&self, es: &Client) -> Result<(SearchTarget, Request)> {
        self.check()?;
        let target = self.spec.target(es, Access::Write).await?;
        let mut spec = self.spec.clone();
        spec.filters.append(&mut spec.post_filters);
        spec.extra
            .retain(|(key, _)| OF_MATCHES.contains(&key.as_ref()));
        spec.extra
            .extend(self.script.clone().map(|script| ("script".into(), script)));
        let body = |spec: &Spec| {
            spec.with_runtime_fields(|spec| {
                let query = object! { "query" => spec.query() };
                spec.extra
                    .iter()
                    .cloned()
                    .fold(query, |body, (key, value)| body.with(key, value))
            })
        };
        if let (SearchTarget::Model(target), Some(script)) = (&target, &self.script)
            && let Some(view) = target.view()
        {
            view.check_stored_queries(script.render(&Offline)?.as_bytes())?;
        }
        let (operation, path) = match self.script {
            Some(_) => ("update_by_query", "_update_by_query"),
            None => ("delete_by_query", "_delete_by_query"),
        };
        let request = spec
            .aim(
                Request::post(operation).index(target.index()).path(path),
                &target,
            )
            .param("wait_for_completion", false)
            .param("conflicts", "proceed")
            .param("refresh", es.refresh_policy() != Refresh::No)
            .param("scroll_size", spec.usable_batch_size())
            .param_opt("max_docs", self.max_docs)
            .param_opt("slices", self.slices)
            .param_opt("requests_per_second", self.requests_per_second)
            .body(spec.confined_text(es, &target, body).await?);
        Ok((target, request))
    }

    /// The engine updates a document from its `_source`, and a task can be given no other values.
    async fn check_excluded(&self, target: &SearchTarget) -> Result<()> {
        let (Some(script), Some(schema)) = (&self.script, self.spec.schema()) else {
            return Ok(());
        };
        for field in &schema.excluded {
            if patch::script_replaces(&script.render(&Offline)?, field.node) {
                continue;
            }
            let mut spec = self.spec.without_hits();
            spec.extra
                .retain(|(key, _)| OF_MATCHES.contains(&key.as_ref()));
            spec.filters.push(excluded::with_value(field));
            let reply = target.send(spec.request(&self.es, target).await?).await?;
            let mut summary = Decoder::raw().read_reply(&reply)?.summary;
            spec.allows_partial = false;
            spec.accept(&mut summary)?;
            if summary.total.value() > 0 {
                let way_out = "an update by query cannot keep it; set it too, or update by id, as `hits.update` does";
                return Err(excluded::would_erase(field.node, way_out));
            }
        }
        Ok(())
    }

    fn description(&self) -> String {
        let verb = if self.script.is_some() {
            "update"
        } else {
            "delete"
        };
        format!("{verb} {} by query", self.spec.name())
    }

    /// Ignoring what narrows a search's hits would change more documents than it shows.
    fn check(&self) -> Result<()> {
        let spec = &self.spec;
        if self.max_docs.is_some() && !spec.sort.is_empty() {
            return Err(Error::invalid(
                "`max_docs` takes any of the matches, whatever the search's `sort`; \
                 fetch the first hits and act on them",
            ));
        }
        if let Some(rate) = self
            .requests_per_second
            .filter(|rate| !(rate.is_finite() && *rate > 0.0))
        {
            return Err(Error::invalid(format!(
                "`requests_per_second` must be a finite number above zero, not {rate}"
            )));
        }
        let narrowing = [
            ("size", spec.size.is_some()),
            ("from", spec.from > 0),
            ("nearest", spec.nearest.is_some()),
            ("at", spec.point_in_time.is_some()),
        ];
        let set = narrowing
            .into_iter()
            .find_map(|(name, is_set)| is_set.then_some(name));
        let raw = || {
            [
                "collapse",
                "knn",
                "search_after",
                "slice",
                "retriever",
                "pit",
            ]
            .into_iter()
            .find(|key| spec.has(key))
        };
        match set.or_else(raw) {
            Some(name) => Err(Error::invalid(format!(
                "it would reach every match, whatever the search's `{name}`; leave that out, or fetch the hits and act on them"
            ))),
            None => Ok(()),
        }
    }

    /// A migration stops a task with its write block, or by replacing an index under its search.
    /// The task runs again if that repeats nothing.
    async fn run(self) -> Result<ByQueryReport> {
        let (mut wait, mut deleted, mut retries) = (BlockWait::default(), 0, 0);
        loop {
            let task = self
                .start()
                .await
                .map_err(|error| after_deletes(error, deleted))?;
            let error = match task.wait().await {
                Ok(report) => return Ok(report.with_earlier_deletes(deleted)),
                Err(error) => error,
            };
            // A slice that has failed is missing from the counts.
            let is_counted = self.slices.is_none_or(|slices| slices == 1);
            let has_lost_shards =
                lost_shards_midway(&error) && is_counted && retries < self.es.max_retries();
            let report = error
                .by_query_report()
                .filter(|report| has_lost_shards || report.was_only_blocked());
            let repeatable = |report: &&ByQueryReport| {
                report.updated() == 0 && (report.deleted() == 0 || self.max_docs.is_none())
            };
            match report.filter(repeatable) {
                Some(report) => deleted += report.deleted(),
                None => return Err(after_deletes(error, deleted)),
            }
            let (es, index) = (task.target.client(), task.target.index());
            if has_lost_shards {
                tokio::time::sleep(es.retry_delay(retries)).await;
                retries += 1;
            } else {
                wait.pause(es, index, error)
                    .await
                    .map_err(|error| after_deletes(error, deleted))?;
            }
            // The next task would otherwise find what is deleted already, and report it as a conflict.
            if deleted > 0
                && let Err(error) = admin::refresh(es, index).await
            {
                tracing::debug!(target: "esodm", %error, "cannot refresh between two tasks");
            }
        }
    }
}

/// An error after earlier tasks have deleted some documents must not pass for one that changed nothing.
fn after_deletes(error: Error, deleted: u64) -> Error {
    if deleted == 0 || error.kind() == ErrorKind::OutcomeUnknown {
        return error;
    }
    let error = error.with_kind(ErrorKind::Bulk);
    error.hint(format_args!("{deleted} documents were deleted before that"))
}

impl IntoFuture for ByQuery {
    type Output = Result<ByQueryReport>;
    type IntoFuture = BoxFuture<'static, Self::Output>;

    fn into_future(self) -> Self::IntoFuture {
        Box::pin(self.run())
    }
}

impl fmt::Debug for ByQuery {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "ByQuery({}: {:?})",
            self.description(),
            self.spec.query()
        )
    }
}
