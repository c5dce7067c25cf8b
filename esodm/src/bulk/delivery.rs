//! Sending one batch until each of its operations has ended.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use tokio::time::Instant;

use super::batch::Batch;
use super::line::{Action, Guard};
use super::operation::Destination;
use super::pace::{FENCE_LASTS, Pace};
use super::settings::Settings;
use super::tally::{State, Tally};
use super::{reply, request};
use crate::client::{Access, BlockWait, Target};
use crate::{Client, Error, ErrorKind, Result};

/// A server that asks for a longer pause is given up on.
const LONGEST_RETRY_AFTER: Duration = Duration::from_secs(300);
/// Each unanswered request has cost the whole timeout, so only one is repeated.
const MOST_SILENCES: u32 = 2;
/// An index can be missing once because it is not an alias, and again because a migration moved it.
const MOST_LOOKUPS: u32 = 3;

/// What all batches of one bulk write share.
pub(super) struct Shared {
    pub(super) settings: Settings,
    pace: Mutex<Pace>,
}

impl Shared {
    pub(super) fn new(settings: Settings) -> Arc<Self> {
        let pace = Mutex::new(Pace::new(&settings));
        Arc::new(Self { settings, pace })
    }

    pub(super) fn pace(&self) -> MutexGuard<'_, Pace> {
        self.pace.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

pub(super) async fn deliver(shared: Arc<Shared>, batch: Batch, wants_versions: bool) -> Tally {
    let mut tally = Tally::new(batch, shared.settings.skips_conflicts);
    while let Some(first) = (0..tally.states.len()).find(|&at| tally.is_open(at)) {
        let Batch { items, places, .. } = &tally.batch;
        let client = places[items[first].place].client.clone();
        let is_here: Vec<_> = places
            .iter()
            .map(|place| place.client.same_cluster(&client))
            .collect();
        let delivery = Delivery {
            shared: &shared,
            pending: (first..items.len())
                .filter(|&at| is_here[items[at].place])
                .collect(),
            lookups: vec![0; places.len()],
            targets: vec![None; places.len()],
            block_wait: client.block_wait(),
            client,
            tally: &mut tally,
            wants_versions,
            most_items: usize::MAX,
            retries: 0,
            silences: 0,
        };
        delivery.run().await;
    }
    tally
}

/// The part of a batch that goes to one cluster.
struct Delivery<'a> {
    shared: &'a Shared,
    client: Client,
    tally: &'a mut Tally,
    /// The items that are still open, in order.
    pending: Vec<usize>,
    /// For each place of the batch, what the write guard last said.
    targets: Vec<Option<Target>>,
    /// For each place, how often it was found missing.
    lookups: Vec<u32>,
    wants_versions: bool,
    most_items: usize,
    /// Pauses since an operation last got an answer that ended it.
    retries: u32,
    silences: u32,
    block_wait: BlockWait,
}

/// Operations to try again, each with why.
type Setbacks = Vec<(usize, Error)>;

impl Delivery<'_> {
    async fn run(mut self) {
        while !self.pending.is_empty() {
            let resume_at = self.shared.pace().resume_at;
            if let Some(resume_at) = resume_at.filter(|at| *at > Instant::now()) {
                tokio::time::sleep_until(resume_at).await;
                continue;
            }
            self.refuse_fenced();
            let pause = match self.resolve().await {
                Ok(()) if self.pending.is_empty() => None,
                Ok(()) => self.attempt().await,
                Err(error) => self.pause_or_fail_all(&error),
            };
            self.drop_ended();
            if let Some(pause) = pause {
                self.tally.counts.retries += 1;
                tokio::time::sleep(pause).await;
            }
        }
    }

    fn drop_ended(&mut self) {
        self.pending.retain(|&at| self.tally.is_open(at));
    }

    fn pending_in(&self, place: usize) -> Vec<usize> {
        let items = &self.tally.batch.items;
        self.pending
            .iter()
            .copied()
            .filter(|&at| items[at].place == place)
            .collect()
    }

    /// A write that follows an unanswered one could be undone by it, so it is not made.
    fn refuse_fenced(&mut self) {
        let mut pace = self.shared.pace();
        if !pace.has_fences() {
            return;
        }
        let message = format!(
            "not sent, because an earlier request for this document was never answered and could \
             still overwrite it; resend it once the cluster has recovered (the id is held for {FENCE_LASTS:?})"
        );
        let error = Error::new(ErrorKind::Timeout, message);
        for &at in &self.pending {
            if self.tally.states[at] == State::Waiting
                && pace.is_fenced(self.tally.batch.items[at].key)
            {
                self.tally.fail(at, error.clone());
            }
        }
        drop(pace);
        self.drop_ended();
    }

    /// Passes each place that has work through the write guard. An error is one that may pass.
    async fn resolve(&mut self) -> Result<()> {
        let mut needs = vec![None; self.targets.len()];
        for &at in &self.pending {
            let item = &self.tally.batch.items[at];
            // `require_alias` does not cover a delete, and this kind creates a missing index.
            let may_create = item.action == Action::Delete
                && matches!(item.guard, Guard::External(_) | Guard::ExternalOrEqual(_));
            *needs[item.place].get_or_insert(false) |= may_create;
        }
        for (place, need) in needs.into_iter().enumerate() {
            let destination = &self.tally.batch.places[place].destination;
            let (Some(may_create), Destination::Typed(schema, name)) = (need, destination) else {
                continue;
            };
            let target = match self
                .shared
                .settings
                .client
                .target(schema, Access::Write, name.as_deref())
                .await
            {
                Ok(target) if may_create && target.require_alias() => target.after_refusal().await,
                target => target,
            };
            match target {
                Ok(target) => self.targets[place] = Some(target),
                Err(error) if may_pass(&error) => return Err(error),
                Err(error) => self.tally.fail_all(&self.pending_in(place), &error),
            }
        }
        self.drop_ended();
        Ok(())
    }

    /// Makes one request, and says how long to pause before the next.
    async fn attempt(&mut self) -> Option<Duration> {
        let settings = &self.shared.settings;
        let most_bytes = self.shared.pace().request_bytes;
        let chosen = request::choose(
            &self.tally.batch,
            &self.pending,
            self.most_items,
            most_bytes,
        );
        let require_alias: Vec<_> = self
            .targets
            .iter()
            .map(|target| target.as_ref().is_some_and(Target::require_alias))
            .collect();
        let (request, bytes) = request::build(&self.tally.batch, &chosen, &require_alias);
        let patience = settings.patience();
        let filter = if self.wants_versions {
            reply::WITH_VERSIONS
        } else {
            reply::STATUSES
        };
        let request = request
            .param("filter_path", filter)
            .param_opt("pipeline", settings.pipeline.as_deref())
            .refresh(settings.refresh)
            .timeout(patience);

        self.tally.counts.requests += 1;
        let started = Instant::now();
        let outcome = self.client.send(request).await;
        if !matches!(&outcome, Err(error) if error.kind() == ErrorKind::Connection) {
            self.shared.pace().was_reached = true;
        }
        let replies = outcome.and_then(|response| {
            reply::items(&response, chosen.len()).map_err(|error| {
                error
                    .with_kind(ErrorKind::OutcomeUnknown)
                    .hint("the write may have been applied")
            })
        });
        match replies {
            Ok(replies) => {
                let answers = chosen.iter().zip(replies);
                let setbacks =
                    answers.filter_map(|(&at, reply)| Some((at, self.tally.answer(at, reply)?)));
                let setbacks: Setbacks = setbacks.collect();
                if setbacks.len() < chosen.len() {
                    self.retries = 0;
                }
                self.most_items = self.most_items.saturating_mul(2);
                self.after_answers(setbacks).await
            }
            Err(error) => {
                let is_silence = started.elapsed() >= patience || error.status() == Some(504);
                self.after_failure(&chosen, bytes, error, is_silence)
            }
        }
    }

    async fn after_answers(&mut self, mut setbacks: Setbacks) -> Option<Duration> {
        let is_missing = |(_, error): &mut (usize, Error)| error.kind() == ErrorKind::IndexNotFound;
        let missing = setbacks.extract_if(.., is_missing).collect();
        let mut pause = self.look_again(missing).await;
        let blocked: Setbacks = setbacks
            .extract_if(.., |(_, error)| error.is_write_block())
            .collect();
        if !blocked.is_empty() {
            pause = pause.max(self.wait_out_block(blocked));
        }
        let overload = setbacks
            .iter()
            .find(|(_, error)| error.kind() == ErrorKind::Overloaded);
        let Some((_, error)) = overload.or(setbacks.first()) else {
            self.shared.pace().accepted(&self.shared.settings);
            return pause;
        };
        let delay = self.next_delay(error);
        if delay.is_none() {
            setbacks
                .into_iter()
                .for_each(|(at, error)| self.tally.fail(at, error));
        }
        pause.max(delay)
    }

    /// Asks what the names that the engine did not find are, if they are anything.
    async fn look_again(&mut self, mut missing: Setbacks) -> Option<Duration> {
        let mut pause = None;
        while let Some((first, refusal)) = missing.first().cloned() {
            let items = &self.tally.batch.items;
            let place = items[first].place;
            let refused = missing.extract_if(.., |(at, _)| items[*at].place == place);
            let refused: Vec<_> = refused.map(|(at, _)| at).collect();
            self.lookups[place] += 1;
            let found = match &self.targets[place] {
                Some(target) if self.lookups[place] <= MOST_LOOKUPS => target.after_refusal().await,
                Some(target) => Err(target.explain_missing(refusal)),
                None => Err(refusal),
            };
            let Err(error) = found else { continue };
            let delay = may_pass(&error).then(|| self.next_delay(&error)).flatten();
            match delay {
                Some(_) => self.lookups[place] -= 1,
                None => self.tally.fail_all(&refused, &error),
            }
            pause = pause.max(delay);
        }
        pause
    }

    fn wait_out_block(&mut self, blocked: Setbacks) -> Option<Duration> {
        let (_, error) = blocked.first()?.clone();
        let blocked: Vec<_> = blocked.into_iter().map(|(at, _)| at).collect();
        let delay = self.block_wait.next_delay(error);
        delay
            .inspect_err(|error| self.tally.fail_all(&blocked, error))
            .ok()
    }

    /// The request failed as a whole.
    fn after_failure(
        &mut self,
        chosen: &[usize],
        bytes: usize,
        error: Error,
        is_silence: bool,
    ) -> Option<Duration> {
        let can_split = chosen.len() > 1;
        let half = chosen.len().div_ceil(2);
        match error.kind() {
            ErrorKind::LimitExceeded if can_split && error.status() == Some(413) => {
                self.shared.pace().too_large(bytes);
                self.most_items = half;
                return None;
            }
            // The engine turns a whole request away for one operation that it cannot parse.
            ErrorKind::BadRequest if can_split && error.server_type().is_some() => {
                self.most_items = half;
                return None;
            }
            ErrorKind::Blocked if error.is_write_block() => {
                return self.wait_out_block(chosen.iter().map(|&at| (at, error.clone())).collect());
            }
            ErrorKind::OutcomeUnknown => self.doubt(chosen, &error, is_silence),
            _ if may_pass(&error) => {}
            kind => {
                if kind == ErrorKind::Server {
                    chosen
                        .iter()
                        .for_each(|&at| self.tally.states[at] = State::InDoubt);
                }
                self.tally.fail_all(chosen, &error);
                return None;
            }
        }
        // The size may be the trouble: a request can pass the engine's memory limit by itself.
        if self.retries > 0 && error.kind() != ErrorKind::Connection {
            self.most_items = half;
        }
        self.drop_ended();
        if self.pending.is_empty() {
            return None;
        }
        self.pause_or_fail_all(&error)
    }

    fn doubt(&mut self, chosen: &[usize], error: &Error, is_silence: bool) {
        for &at in chosen {
            self.tally.lost(at, error.clone());
        }
        if is_silence {
            let items = &self.tally.batch.items;
            self.shared
                .pace()
                .fence(chosen.iter().map(|&at| items[at].key).collect());
            self.silences += u32::from(error.status().is_none());
        }
    }

    fn pause_or_fail_all(&mut self, error: &Error) -> Option<Duration> {
        let delay = self
            .next_delay(error)
            .filter(|_| self.silences < MOST_SILENCES);
        if delay.is_some() {
            return delay;
        }
        let unsent = match error.kind() {
            ErrorKind::OutcomeUnknown => {
                let message = "not sent, because the requests before it got no usable reply";
                Error::new(ErrorKind::Connection, message).with_source(error.clone())
            }
            _ => error.clone(),
        };
        for &at in &self.pending {
            let was_sent = self.tally.states[at] == State::InDoubt;
            self.tally
                .fail(at, if was_sent { error } else { &unsent }.clone());
        }
        None
    }

    /// The pause before the next attempt, unless there is to be none.
    fn next_delay(&mut self, error: &Error) -> Option<Duration> {
        let mut pace = self.shared.pace();
        let asked = error.retry_after().unwrap_or_default();
        if self.retries >= self.shared.settings.retries(&self.client, pace.was_reached)
            || asked > LONGEST_RETRY_AFTER
        {
            return None;
        }
        let delay = self.client.retry_delay(self.retries).saturating_add(asked);
        self.retries += 1;
        if error.kind() == ErrorKind::Overloaded || !asked.is_zero() {
            pace.rejected(delay);
        }
        drop(pace);
        tracing::debug!(target: "esodm", %error, ?delay, "retrying part of a bulk write");
        Some(delay)
    }
}

/// Whether nothing was applied and the same request may succeed later.
fn may_pass(error: &Error) -> bool {
    matches!(
        error.kind(),
        ErrorKind::Connection | ErrorKind::Timeout | ErrorKind::Overloaded
    ) || matches!(error.status(), Some(502..=504))
}
