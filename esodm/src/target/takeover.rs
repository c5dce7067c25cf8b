//! Telling a dead run from a live one, and undoing it.

use std::time::Duration;

use serde::Deserialize;
use serde_json::value::RawValue;
use tokio::time::{Instant, sleep};

use super::{AllowedSilence, Lock, Marks};
use crate::admin::calls;
use crate::client::{IndexName, Request, Silence, backoff};
use crate::{Client, ErrorKind, Result};

pub(crate) const HEARTBEAT_EVERY: Duration = Duration::from_secs(1);

/// No more of the time between two looks counts as silence: in an outage, no run can have a heartbeat.
const LONGEST_GAP: Duration = Duration::from_secs(2);

/// The one document of a lock index.
#[derive(Deserialize)]
pub(crate) struct LockDocument {
    #[serde(rename = "_version")]
    beats: Option<u64>,
    #[serde(rename = "_source")]
    pub(crate) source: Option<Box<RawValue>>,
}

impl LockDocument {
    /// It fails if the lock is gone or its shard cannot answer, as while it starts.
    pub(crate) async fn read(es: &Client, lock: &IndexName) -> Result<Self> {
        let request = Request::get("get").index(lock).path("_doc/heartbeat");
        let request = request.param("routing", 0).accept(404).no_retry();
        es.send(request.urgent()).await?.read()
    }
}

/// What one look at a lock showed.
#[derive(Debug, PartialEq)]
pub(super) enum Sign {
    Heartbeat,
    Nothing,
    /// Its run has ended, or has been cut off for its silence.
    Gone,
}

impl Silence {
    pub(super) fn of(lock: &IndexName) -> Self {
        Self {
            lock: lock.clone(),
            beats: None,
            lasted: Duration::ZERO,
            looked_at: None,
        }
    }

    /// Looks once more, and deletes a lock that has been silent for too long.
    pub(super) async fn look(&mut self, es: &Client, allowed: Duration) -> Result<Sign> {
        let beats = match LockDocument::read(es, &self.lock).await {
            Ok(document) => document.beats,
            Err(_) if calls::read(es, &self.lock).await?.is_empty() => return Ok(Sign::Gone),
            // Its shard is starting or lost, so the run has no heartbeat either.
            Err(error) if error.status() >= Some(500) && error.server_type().is_some() => {
                self.beats
            }
            Err(error) if error.kind() == ErrorKind::Unauthorized => return Err(error),
            // A look that failed says nothing about the run.
            Err(_) => {
                self.looked_at = self.looked_at.map(|_| Instant::now());
                return Ok(Sign::Nothing);
            }
        };
        let sign = self.note(beats, Instant::now());
        if self.lasted < allowed {
            return Ok(sign);
        }
        tracing::warn!(target: "esodm", lock = %self.lock, "taking over from a silent migration");
        calls::delete(es, &self.lock).await?;
        Ok(Sign::Gone)
    }

    fn note(&mut self, beats: Option<u64>, now: Instant) -> Sign {
        let before = std::mem::replace(&mut self.beats, beats);
        match self.looked_at.replace(now) {
            Some(_) if beats != before => {
                self.lasted = Duration::ZERO;
                return Sign::Heartbeat;
            }
            Some(then) => self.lasted += (now - then).min(LONGEST_GAP),
            None => {}
        }
        Sign::Nothing
    }
}

/// Watches a lock until its run has a heartbeat, ends, or is cut off.
pub(super) async fn is_alive(es: &Client, lock: &IndexName) -> Result<bool> {
    let (mut silence, mut looks) = (Silence::of(lock), 0);
    loop {
        match silence.look(es, es.take_over_after()).await? {
            Sign::Nothing => looks += 1,
            sign => return Ok(sign == Sign::Heartbeat),
        }
        let pause = backoff(looks, Duration::from_millis(10), HEARTBEAT_EVERY / 2);
        sleep(pause).await;
    }
}

/// Undoes the dead runs of a name, or of a pattern's members. A live run is left to go on.
pub(crate) async fn clear_dead_runs(es: &Client, name: &IndexName) -> Result<()> {
    let clear = async {
        let marks = Marks::read(es, name).await?;
        for owner in marks.untidy() {
            let outcome = clear_if_dead(es, &IndexName::exact(owner)?).await;
            // Hiding a retired index is not worth a failed start-up.
            if marks.of_runs().any(|mark| mark.owner == owner) {
                outcome?;
            }
        }
        Result::<()>::Ok(())
    };
    match clear.await {
        // Credentials that may not migrate can still check and update an index.
        Err(error) if error.kind() == ErrorKind::Unauthorized => Ok(()),
        outcome => outcome,
    }
}

async fn clear_if_dead(es: &Client, name: &IndexName) -> Result<()> {
    match Lock::holder(es, name).await? {
        // Watching it for that long would hold up a start.
        Some((_, AllowedSilence(asked))) if asked > es.take_over_after() => Ok(()),
        Some((lock, _)) if is_alive(es, &lock).await? => Ok(()),
        _ => Lock::clear(es, name).await,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_outage_is_no_long_silence_and_a_heartbeat_ends_one() -> Result<()> {
        let (mut silence, start) = (Silence::of(&IndexName::exact("lock")?), Instant::now());
        let mut at = |second, beats| {
            let sign = silence.note(Some(beats), start + Duration::from_secs(second));
            (sign, silence.lasted.as_secs())
        };
        assert_eq!(at(0, 5), (Sign::Nothing, 0));
        assert_eq!(at(1, 5), (Sign::Nothing, 1));
        assert_eq!(at(50, 5), (Sign::Nothing, 3));
        assert_eq!(at(51, 6), (Sign::Heartbeat, 0));
        Ok(())
    }
}
