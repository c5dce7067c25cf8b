//! Work that runs on the cluster in the background.

use std::collections::BTreeMap;
use std::time::Duration;

use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::value::RawValue;

use crate::client::{Request, ServerError, backoff};
use crate::{Client, Error, ErrorKind, Result};

/// A task on the cluster. Making or dropping the handle does nothing to it.
#[derive(Debug, Clone)]
pub struct Task {
    es: Client,
    id: String,
}

/// What a task is.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct TaskInfo {
    /// The id for [`Client::task`], as `node:number`.
    pub id: String,
    /// The engine's name for the work, such as `indices:data/write/reindex`.
    pub action: String,
    /// What it works on.
    pub description: String,
    /// How long it has run.
    pub running_time: Duration,
    /// Whether [`Task::cancel`] can stop it.
    pub is_cancellable: bool,
    /// The id of the task that started it.
    pub parent: Option<String>,
}

/// A task at one moment.
#[derive(Debug, Clone)]
pub struct TaskStatus {
    info: TaskInfo,
    completed: bool,
    progress: Option<Box<RawValue>>,
    response: Option<Box<RawValue>>,
    error: Option<Error>,
}

#[derive(Deserialize)]
struct Listed {
    node: String,
    id: u64,
    action: String,
    description: Option<String>,
    running_time_in_nanos: u64,
    cancellable: bool,
    parent_task_id: Option<String>,
    status: Option<Box<RawValue>>,
}

impl Listed {
    fn into_info(self) -> TaskInfo {
        TaskInfo {
            id: format!("{}:{}", self.node, self.id),
            action: self.action,
            description: self.description.unwrap_or_default(),
            running_time: Duration::from_nanos(self.running_time_in_nanos),
            is_cancellable: self.cancellable,
            parent: self.parent_task_id,
        }
    }
}

/// The reply to listing or cancelling, which reports failures with status 200.
#[derive(Default, Deserialize)]
#[serde(default)]
struct Listing {
    nodes: BTreeMap<String, NodeTasks>,
    node_failures: Vec<ServerError>,
    task_failures: Vec<Failure>,
}

#[derive(Deserialize)]
struct NodeTasks {
    tasks: BTreeMap<String, Listed>,
}

#[derive(Deserialize)]
struct Failure {
    #[serde(alias = "reason")]
    cause: ServerError,
}

impl Listing {
    fn first_failure(&mut self) -> Option<Error> {
        let of_task = self.task_failures.drain(..).map(|failure| failure.cause);
        Some(
            self.node_failures
                .drain(..)
                .chain(of_task)
                .next()?
                .into_error(None),
        )
    }
}

impl Client {
    /// The task with this id, as `node:number`.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!();
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// // Any program that has the id can follow the task.
    /// let status = es.task("oTUltX4IQMOUUVeiohTt8A:124").status().await?;
    /// # Ok(()) }
    /// ```
    pub fn task(&self, id: impl Into<String>) -> Task {
        Task {
            es: self.for_all_tenants("task"),
            id: id.into(),
        }
    }

    /// The running tasks whose action matches a pattern, such as `*reindex` or `*`.
    ///
    /// # Errors
    /// [`PartialResults`](crate::ErrorKind::PartialResults) if a node did not list its tasks. Otherwise as
    /// [any request](crate::ErrorKind).
    ///
    /// # Example
    /// ```
    /// # esodm::__example!();
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// for task in es.tasks("*reindex").await? {
    ///     println!("{} has run for {:?}: {}", task.id, task.running_time, task.description);
    /// }
    /// # Ok(()) }
    /// ```
    pub async fn tasks(&self, actions: &str) -> Result<Vec<TaskInfo>> {
        let request = Request::get("tasks.list")
            .path("_tasks")
            .param("detailed", true)
            .param("actions", actions);
        let es = self.for_all_tenants("tasks");
        let mut listing: Listing = es.send(request).await?.read()?;
        if let Some(error) = listing.first_failure() {
            return Err(error
                .context("cannot list every task")
                .with_kind(ErrorKind::PartialResults));
        }
        Ok(listing
            .nodes
            .into_values()
            .flat_map(|node| node.tasks.into_values())
            .map(Listed::into_info)
            .collect())
    }
}

impl Task {
    /// The id, which any client of the cluster can use.
    pub fn id(&self) -> &str {
        &self.id
    }

    /// How far it is.
    ///
    /// # Errors
    /// [`NotFound`](crate::ErrorKind::NotFound) if it is neither running nor has a stored result, and
    /// [`Validation`](crate::ErrorKind::Validation) if the id is not `node:number`. The task's own failure is
    /// in [`error`](crate::admin::TaskStatus::error) instead. Otherwise as [any request](crate::ErrorKind).
    ///
    /// # Example
    /// ```
    /// # esodm::__example!();
    /// # async fn demo(es: Client, id: String) -> esodm::Result<()> {
    /// let status = es.task(id).status().await?;
    /// if !status.is_completed() {
    ///     println!("still running after {:?}", status.info().running_time);
    /// }
    /// # Ok(()) }
    /// ```
    pub async fn status(&self) -> Result<TaskStatus> {
        #[derive(Deserialize)]
        struct TaskReply {
            completed: bool,
            task: Listed,
            response: Option<Box<RawValue>>,
            error: Option<ServerError>,
        }
        let mut reply: TaskReply = self
            .es
            .send(Request::get("tasks.get").task(&self.id))
            .await?
            .read()?;
        Ok(TaskStatus {
            progress: reply.task.status.take(),
            info: reply.task.into_info(),
            completed: reply.completed,
            response: reply.response,
            error: reply.error.map(|error| error.into_error(None)),
        })
    }

    /// Waits until it ends, however long that takes. Dropping the future leaves the task running.
    ///
    /// # Errors
    /// The task's own error, or [`ErrorKind::Bulk`] if it ended with `failures`, timed out or was cancelled.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!();
    /// # async fn demo(es: Client, id: String) -> esodm::Result<()> {
    /// let status = es.task(id).wait().await?;
    /// let response: Option<serde_json::Value> = status.response()?;
    /// # Ok(()) }
    /// ```
    pub async fn wait(&self) -> Result<TaskStatus> {
        let outcome = self.ended().await?.succeeded();
        outcome.map_err(|error| error.context(format_args!("task {} failed", self.id)))
    }

    /// Its last status, however it ended.
    pub(crate) async fn ended(&self) -> Result<TaskStatus> {
        let mut polls = 0_u32;
        loop {
            let status = self.status().await?;
            if status.completed {
                return Ok(status);
            }
            tokio::time::sleep(backoff(
                polls,
                Duration::from_millis(20),
                Duration::from_secs(1),
            ))
            .await;
            polls = polls.saturating_add(1);
        }
    }

    /// Asks it to stop. What it has done so far stays done.
    ///
    /// # Errors
    /// [`Validation`](crate::ErrorKind::Validation) if the id is not `node:number`, and the engine's own
    /// error if it cannot find or cancel the task. Otherwise as [any request](crate::ErrorKind).
    ///
    /// # Example
    /// ```
    /// # esodm::__example!();
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// for task in es.tasks("*byquery").await? {
    ///     if task.is_cancellable && task.running_time.as_secs() > 3600 {
    ///         es.task(task.id).cancel().await?;
    ///     }
    /// }
    /// # Ok(()) }
    /// ```
    pub async fn cancel(&self) -> Result<()> {
        let request = Request::post("tasks.cancel")
            .task(&self.id)
            .path("_cancel")
            .repeatable(true);
        match self
            .es
            .send(request)
            .await?
            .read::<Listing>()?
            .first_failure()
        {
            Some(error) => Err(error.context(format_args!("cannot cancel task {}", self.id))),
            None => Ok(()),
        }
    }
}

impl TaskStatus {
    /// What the task is.
    pub fn info(&self) -> &TaskInfo {
        &self.info
    }

    /// Whether it has ended, well or badly.
    pub fn is_completed(&self) -> bool {
        self.completed
    }

    /// The error that ended it. Failures of single documents are in the [`response`](Self::response).
    pub fn error(&self) -> Option<&Error> {
        self.error.as_ref()
    }

    /// The counters that it reports while it runs, as a type of your own.
    ///
    /// # Errors
    /// [`Decode`](crate::ErrorKind::Decode) if the counters do not fit `T`.
    pub fn progress<T: DeserializeOwned>(&self) -> Result<Option<T>> {
        read(self.progress.as_deref())
    }

    /// Its result once it has ended, as a type of your own.
    ///
    /// # Errors
    /// [`Decode`](crate::ErrorKind::Decode) if the result does not fit `T`.
    pub fn response<T: DeserializeOwned>(&self) -> Result<Option<T>> {
        read(self.response.as_deref())
    }

    /// The error for a task that was cancelled. One caught in mid-search has no response and fails
    /// with that search's error, so only its last progress tells.
    pub(crate) fn cancellation(&self) -> Option<Error> {
        #[derive(Deserialize)]
        struct Cancelled {
            canceled: String,
        }
        let last = self.response.as_deref().or(self.progress.as_deref());
        let is_cancellation =
            |error: &&Error| error.server_type() == Some("task_cancelled_exception");
        let message = match read(last).ok().flatten() {
            Some(Cancelled { canceled }) => format!("it was cancelled {canceled}"),
            // It was about to start a search or a batch.
            None => self
                .error()
                .filter(is_cancellation)
                .map(|_| "it was cancelled".to_owned())?,
        };
        Some(Error::new(ErrorKind::Bulk, message))
    }

    fn succeeded(self) -> Result<Self> {
        #[derive(Default, Deserialize)]
        #[serde(default)]
        struct Ending {
            failures: Vec<Failure>,
            timed_out: bool,
        }
        if let Some(error) = self.cancellation().or_else(|| self.error.clone()) {
            return Err(error);
        }
        let ending: Ending = self.response()?.unwrap_or_default();
        let count = ending.failures.len();
        if let Some(first) = ending.failures.into_iter().next() {
            let error = first
                .cause
                .into_error(None)
                .context(format_args!("the first of {count} failures"));
            return Err(error.with_kind(ErrorKind::Bulk));
        }
        if ending.timed_out {
            let message = "it timed out before it had finished";
            return Err(Error::new(ErrorKind::Bulk, message));
        }
        Ok(self)
    }
}

fn read<T: DeserializeOwned>(json: Option<&RawValue>) -> Result<Option<T>> {
    let read = json
        .map(|json| serde_json::from_str(json.get()))
        .transpose();
    read.map_err(|cause| Error::decode(format!("cannot read the task's report: {cause}")))
}
