//! Sending one batch until each of its operations has ended.

mod recovery;

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use tokio::time::Instant;

use super::batch::Batch;
use super::line::Action;
use super::operation::Destination;
use super::pace::{FENCE_LASTS, Pace};
use super::settings::Settings;
use super::tally::{State, Tally};
use super::{reply, request};
use crate::client::{Access, BlockWait, Target};
use crate::{Client, Error, ErrorKind, Result};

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
            let may_create = item.action == Action::Delete && item.guard.is_external();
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
}

/// Whether nothing was applied and the same request may succeed later.
fn may_pass(error: &Error) -> bool {
    matches!(
        error.kind(),
        ErrorKind::Connection | ErrorKind::Timeout | ErrorKind::Overloaded
    ) || matches!(error.status(), Some(502..=504))
}
