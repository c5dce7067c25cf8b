//! One run at a time for each name.
//!
//! The lock is an index with a name of its own and an alias that only one index can have. Every
//! change of aliases that a run makes, its swap included, also names that index, so deleting it
//! fences the run even if its process is only paused.

use std::time::Duration;

use chrono::{DateTime, Utc};
use serde::{Deserialize, Serialize};
use serde_json::json;
use tokio::time::{Instant, sleep};

use super::definition::Definition;
use super::live;
use super::marks::{self, Actions, Marks};
use super::names::{self, Role};
use super::place::{Place, acknowledged, lost_race};
use super::progress::{Phase, Progress, Reporter};
use super::report::stopped;
use crate::Result;
use crate::admin::if_found;
use crate::client::{IndexName, Request, backoff};
use crate::model::mapping::diff::settings::flatten;

const HEARTBEAT_EVERY: Duration = Duration::from_secs(1);

/// How long a run may be silent before another takes over.
pub(super) const DEFAULT_PATIENCE: Duration = Duration::from_secs(10);

/// The one document of a lock index. It is a stored format.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Heartbeat {
    format: u32,
    pub(super) at: DateTime<Utc>,
    pub(super) progress: Progress,
}

#[derive(Deserialize)]
pub(super) struct Pulse {
    #[serde(rename = "_version")]
    beats: Option<u64>,
    #[serde(rename = "_source")]
    source: Option<serde_json::Value>,
}

impl Pulse {
    /// `None` if the lock is gone or its shard cannot answer, as while it starts.
    pub(super) async fn read(place: &Place, lock: &IndexName) -> Option<Self> {
        let request = Request::get("get")
            .index(lock)
            .path("_doc/heartbeat")
            .param("routing", 0);
        place
            .es
            .send(request.accept(404).no_retry())
            .await
            .ok()?
            .json()
            .ok()
    }

    pub(super) fn heartbeat(self) -> Option<Heartbeat> {
        serde_json::from_value(self.source?).ok()
    }
}

#[derive(Clone)]
pub(super) struct Lock {
    pub(super) place: Place,
    run: String,
    index: IndexName,
}

impl Lock {
    /// Runs `work` as the only run, after undoing what an interrupted one left. The work ends with
    /// [`finish`](Self::finish); if it fails or is dropped, all that it did is undone.
    pub(super) async fn run<T, Work: Future<Output = Result<T>>>(
        place: &Place,
        patience: Duration,
        reporter: &Reporter,
        work: impl FnOnce(Self) -> Work,
    ) -> Result<T> {
        let lock = Self::new(place)?;
        let mut cleanup = Cleanup(Some(lock.clone()));
        let attempt = async {
            lock.acquire(patience, reporter).await?;
            reporter.enter(Phase::Preparing, None);
            let work = async {
                lock.undo_others().await?;
                work(lock.clone()).await
            };
            Ok(tokio::select! {
                biased;
                outcome = work => outcome,
                never = lock.beat(reporter) => match never {},
            })
        };
        let outcome: Result<Result<T>> = attempt.await;
        let outcome = match outcome {
            Ok(Ok(value)) => Ok(value),
            Ok(Err(error)) => Err(match lock.abandon().await {
                Ok(true) => error,
                Ok(false) => stopped("this run was silent for too long, and another one took over; run it again to wait for that one").with_source(error),
                Err(_) => error.hint("it could not be undone either, so run `migrate` or `rollback` once the cluster answers"),
            }),
            Err(error) => {
                _ = revoke(place, &lock.index).await;
                Err(error)
            }
        };
        cleanup.0 = None;
        outcome
    }

    fn new(place: &Place) -> Result<Self> {
        let run = uuid::Uuid::new_v4().simple().to_string()[..12].to_owned();
        Ok(Self {
            index: Role::Lock.name(&place.name, &run)?,
            place: place.clone(),
            run,
        })
    }

    /// The alias through which this run reaches the index in that role.
    pub(super) fn alias(&self, role: Role) -> Result<IndexName> {
        role.name(&self.place.name, &self.run)
    }

    /// Gives an index a role, and returns the alias.
    pub(super) async fn mark(&self, index: &IndexName, role: Role) -> Result<IndexName> {
        let alias = self.alias(role)?;
        let mut actions = Actions::default();
        actions.add(index, alias.as_str(), marks::hidden());
        self.apply(actions).await?;
        Ok(alias)
    }

    /// Applies the actions if this run still has the lock.
    async fn apply(&self, mut actions: Actions) -> Result<()> {
        actions.add(
            &self.index,
            self.alias(Role::Beat)?.as_str(),
            marks::hidden(),
        );
        actions.send(&self.place.es).await
    }

    /// Applies the actions and gives up the lock, if this run still has it.
    pub(super) async fn finish(&self, mut actions: Actions) -> Result<()> {
        if actions.is_empty() {
            return revoke(&self.place, &self.index).await.map(drop);
        }
        actions.remove_index(&self.index);
        actions.send(&self.place.es).await
    }

    /// The lock index that is in the way, if there is one.
    async fn try_acquire(&self) -> Result<Option<IndexName>> {
        let alias = names::lock(&self.place.name)?;
        let mut aliases = live::write_alias(&alias);
        aliases
            .values_mut()
            .for_each(|definition| definition.extend(marks::hidden()));
        aliases.extend(marks::marked(&self.alias(Role::Beat)?));
        let definition = Definition {
            mappings: [("dynamic".to_owned(), false.into())].into_iter().collect(),
            settings: flatten(
                &json!({ "hidden": true, "number_of_shards": 1, "auto_expand_replicas": "0-1" }),
            ),
        };
        let mut refusals = 0;
        loop {
            let refusal =
                match live::create(&self.place.es, &self.index, &definition, aliases.clone()).await
                {
                    Ok(()) => return Ok(None),
                    Err(error) if lost_race(&error) => error,
                    Err(error) => return Err(error),
                };
            match live::read(&self.place.es, &alias).await?.pop() {
                // An attempt whose reply was lost may have made it.
                Some(holder) => return Ok(Some(holder.name).filter(|name| *name != self.index)),
                None if refusals < 10 => refusals += 1,
                None => return Err(refusal),
            }
        }
    }

    async fn acquire(&self, patience: Duration, reporter: &Reporter) -> Result<()> {
        while let Some(holder) = self.try_acquire().await? {
            reporter.enter(Phase::Waiting, None);
            self.outwait(&holder, patience).await?;
        }
        Ok(())
    }

    /// Returns when the holder has finished, or has been cut off for its silence.
    async fn outwait(&self, holder: &IndexName, patience: Duration) -> Result<()> {
        let (mut last, mut since) = (None, Instant::now());
        for attempt in 0.. {
            if since.elapsed() >= patience {
                tracing::warn!(target: "esodm", lock = %holder, "taking over from a silent migration");
                return revoke(&self.place, holder).await.map(drop);
            }
            sleep(backoff(
                attempt,
                Duration::from_millis(20),
                HEARTBEAT_EVERY / 2,
            ))
            .await;
            match Pulse::read(&self.place, holder).await {
                Some(pulse) if pulse.beats != last => (last, since) = (pulse.beats, Instant::now()),
                None if live::read(&self.place.es, holder).await?.is_empty() => break,
                _ => {}
            }
        }
        Ok(())
    }

    async fn beat(&self, reporter: &Reporter) -> std::convert::Infallible {
        loop {
            sleep(HEARTBEAT_EVERY).await;
            let heartbeat = Heartbeat {
                format: 1,
                at: Utc::now(),
                progress: reporter.current(),
            };
            let Ok(alias) = self.alias(Role::Beat) else {
                continue;
            };
            let request = Request::put("index")
                .index(&alias)
                .path("_doc/heartbeat")
                .json(&heartbeat);
            let request = request
                .param("require_alias", true)
                .param("routing", 0)
                .param("pipeline", "_none");
            // A run that has lost the lock learns so from its next fenced request.
            _ = self
                .place
                .es
                .send(request.no_retry().timeout(3 * HEARTBEAT_EVERY))
                .await;
        }
    }

    /// Cuts off earlier runs, deletes what they were filling, and lifts their write block.
    async fn undo_others(&self) -> Result<()> {
        let found = Marks::read(&self.place).await?;
        let own = self.alias(Role::Source)?;
        let (mut actions, mut blocked) = (Actions::default(), Vec::new());
        for mark in found.of_runs().iter().filter(|mark| mark.run != self.run) {
            let index = &mark.index.name;
            match mark.role {
                // An index that someone has given an alias by hand is in use.
                Role::Fill | Role::Backup if mark.index.aliases.len() == 1 => {
                    actions.remove_index(index)
                }
                _ => actions.remove(index, mark.alias),
            }
            if mark.role == Role::Source {
                actions.add(index, own.as_str(), marks::hidden());
                blocked.push(index.clone());
            }
        }
        if !actions.is_empty() {
            self.apply(actions).await?;
        }
        if !blocked.is_empty() {
            live::lift_block(&self.place.es, &own).await?;
            let mut actions = Actions::default();
            blocked
                .iter()
                .for_each(|index| actions.remove(index, own.as_str()));
            self.apply(actions).await?;
        }
        Ok(())
    }

    /// Undoes this run as a successor would: a swap that is still on its way must fail before the
    /// block is lifted. Says whether the run still had the lock.
    async fn abandon(&self) -> Result<bool> {
        let had_lock = revoke(&self.place, &self.index).await?;
        if Marks::read(&self.place).await?.has_run() {
            let successor = Self::new(&self.place)?;
            if successor.try_acquire().await?.is_none() {
                successor.undo_others().await?;
                successor.finish(Actions::default()).await?;
            }
        }
        Ok(had_lock)
    }
}

/// Deletes a lock index, and says whether it was there.
async fn revoke(place: &Place, lock: &IndexName) -> Result<bool> {
    let request = Request::delete("indices.delete").index(lock);
    Ok(if_found(acknowledged(&place.es, request).await)?.is_some())
}

/// Undoes a run whose future is dropped, so that cancelling it leaves no write block.
struct Cleanup(Option<Lock>);

impl Drop for Cleanup {
    fn drop(&mut self) {
        if let (Some(lock), Ok(runtime)) = (self.0.take(), tokio::runtime::Handle::try_current()) {
            runtime.spawn(async move {
                if let Err(error) = lock.abandon().await {
                    tracing::warn!(target: "esodm", %error, "a cancelled migration is left for the next run to undo");
                }
            });
        }
    }
}
