//! Sending one batch until each of its operations has ended.

mod amendments;
pub(crate) mod batch;
pub(crate) mod outcome;
mod placement;
mod recovery;
mod request;
mod throttle;

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use tokio::time::Instant;

use self::batch::Batch;
use self::outcome::{BatchOutcome, State};
use self::throttle::{FENCE_LASTS, Throttle};
use crate::bulk::settings::Settings;
use crate::client::{Access, IndexName, Outage};
use crate::embed::Known;
use crate::target::{BlockWait, Target};
use crate::write::{Action, Blame, BulkRequest, Destination};
use crate::{Client, Error, ErrorKind, Result};

/// What all batches of one bulk write share.
pub(crate) struct Shared {
    pub(crate) settings: Settings,
    throttle: Mutex<Throttle>,
}

impl Shared {
    pub(crate) fn new(settings: Settings) -> Arc<Self> {
        let throttle = Mutex::new(Throttle::new(&settings));
        Arc::new(Self { settings, throttle })
    }

    pub(crate) fn throttle(&self) -> MutexGuard<'_, Throttle> {
        self.throttle.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

pub(crate) async fn deliver(
    shared: Arc<Shared>,
    batch: Batch,
    wants_versions: bool,
) -> BatchOutcome {
    let mut outcomes = BatchOutcome::new(batch, shared.settings.skips_conflicts);
    while let Some(first) = (0..outcomes.states.len()).find(|&at| outcomes.is_open(at)) {
        let Batch {
            items, recipients, ..
        } = &outcomes.batch;
        let client = recipients[items[first].recipient].client.clone();
        let is_here: Vec<_> = recipients
            .iter()
            .map(|recipient| recipient.client.same_cluster(&client))
            .collect();
        let delivery = Delivery {
            shared: &shared,
            pending: (first..items.len())
                .filter(|&at| is_here[items[at].recipient])
                .collect(),
            lookups: vec![0; recipients.len()],
            targets: vec![None; recipients.len()],
            block_wait: BlockWait::default(),
            outage: Outage::default(),
            homes: placement::Homes::new(),
            amendments: amendments::Amendments::new(),
            embeddings: Known::default(),
            overtaken: HashMap::new(),
            client,
            outcomes: &mut outcomes,
            wants_versions,
            most_items: usize::MAX,
            retries: 0,
            silences: 0,
        };
        delivery.run().await;
    }
    outcomes
}

/// The part of a batch that goes to one cluster.
struct Delivery<'a> {
    shared: &'a Shared,
    client: Client,
    outcomes: &'a mut BatchOutcome,
    /// The items that are still open, in order.
    pending: Vec<usize>,
    /// For each recipient of the batch, what the write guard last said.
    targets: Vec<Option<Target>>,
    /// For each recipient, how often it was found missing.
    lookups: Vec<u32>,
    wants_versions: bool,
    most_items: usize,
    /// Pauses since an operation last got an answer that ended it.
    retries: u32,
    silences: u32,
    block_wait: BlockWait,
    outage: Outage,
    /// Those of the latest request.
    homes: placement::Homes,
    amendments: amendments::Amendments,
    /// Those made for earlier attempts.
    embeddings: Known,
    /// By item, how often it failed on the guard of its amendment.
    overtaken: HashMap<usize, u32>,
}

/// Operations to try again, each with why.
type Setbacks = Vec<(usize, Error)>;

impl Delivery<'_> {
    async fn run(mut self) {
        while !self.pending.is_empty() {
            let resume_at = self.shared.throttle().resume_at;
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
                self.outcomes.counts.retries += 1;
                tokio::time::sleep(pause).await;
            }
        }
    }

    fn drop_ended(&mut self) {
        self.pending.retain(|&at| self.outcomes.is_open(at));
    }

    fn pending_in(&self, recipient: usize) -> Vec<usize> {
        let items = &self.outcomes.batch.items;
        self.pending
            .iter()
            .copied()
            .filter(|&at| items[at].recipient == recipient)
            .collect()
    }

    /// The name that an item was last sent to.
    fn name_of(&self, at: usize) -> &IndexName {
        let batch = &self.outcomes.batch;
        let by_name = &batch.recipients[batch.items[at].recipient].index;
        self.homes.get(&at).unwrap_or(by_name)
    }

    /// A write that follows an unanswered one could be undone by it, so it is not made.
    fn refuse_fenced(&mut self) {
        let mut throttle = self.shared.throttle();
        if !throttle.has_fences() {
            return;
        }
        let message = format!(
            "not sent, because an earlier request for this document was never answered and could \
             still overwrite it; resend it once the cluster has recovered (the id is held for {FENCE_LASTS:?})"
        );
        let error = Error::new(ErrorKind::Timeout, message);
        for &at in &self.pending {
            if self.outcomes.states[at] == State::Waiting
                && throttle.is_fenced(self.outcomes.batch.items[at].key)
            {
                self.outcomes.fail(at, Blame::Request, error.clone());
            }
        }
        drop(throttle);
        self.drop_ended();
    }

    /// Passes each recipient that has work through the write guard. An error is one that may pass.
    async fn resolve(&mut self) -> Result<()> {
        let mut needs = vec![None; self.targets.len()];
        for &at in &self.pending {
            let item = &self.outcomes.batch.items[at];
            // `require_alias` does not cover a delete, and this kind creates a missing index.
            let may_create = item.action == Action::Delete && item.guard.is_external();
            *needs[item.recipient].get_or_insert(false) |= may_create;
        }
        for (recipient, need) in needs.into_iter().enumerate() {
            let destination = &self.outcomes.batch.recipients[recipient].destination;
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
                Ok(target) => self.targets[recipient] = Some(target),
                Err(error) if error.may_pass() => return Err(error),
                Err(error) => {
                    self.outcomes
                        .fail_all(&self.pending_in(recipient), Blame::Index, &error)
                }
            }
        }
        self.drop_ended();
        Ok(())
    }

    /// Makes one request, and says how long to pause before the next.
    async fn attempt(&mut self) -> Option<Duration> {
        let most_bytes = self.shared.throttle().request_bytes;
        let mut chosen = request::choose(
            &self.outcomes.batch,
            &self.pending,
            self.most_items,
            most_bytes,
        );
        if let Err(error) = self.refuse_erasures(&chosen).await {
            return self.pause_or_fail_all(&error);
        }
        chosen.retain(|&at| self.outcomes.is_open(at));
        if let Err(error) = self.amend(&chosen).await {
            return self.pause_or_fail_all(&error);
        }
        chosen.retain(|&at| self.outcomes.is_open(at));
        if !self.amendments.is_empty() {
            request::trim(
                &self.outcomes.batch,
                &mut chosen,
                &self.amendments,
                most_bytes,
            );
        }
        let spanning = self.spanning();
        self.homes = match self.find_homes(&chosen, &spanning).await {
            Ok(homes) => homes,
            Err(error) => return self.pause_or_fail_all(&error),
        };
        chosen.retain(|&at| self.outcomes.is_open(at));
        if chosen.is_empty() {
            return None;
        }

        let (batch, settings) = (&self.outcomes.batch, &self.shared.settings);
        let require_alias =
            batch
                .recipients
                .iter()
                .zip(&self.targets)
                .map(|(recipient, target)| {
                    matches!(recipient.destination, Destination::Alias(_))
                        || target.as_ref().is_some_and(Target::require_alias)
                });
        let request = BulkRequest {
            wants_versions: self.wants_versions,
            pipeline: settings.pipeline.as_deref(),
            refresh: settings.refresh,
            one_attempt_within: Some(settings.patience()),
            ..request::build(
                batch,
                &chosen,
                &self.homes,
                &self.amendments,
                &Vec::from_iter(require_alias),
            )
        };
        let (bytes, started) = (request.lines.len(), Instant::now());
        let outcome = request.send(&self.client).await;
        self.outcomes.counts.requests += 1;
        if !matches!(&outcome, Err(error) if error.kind() == ErrorKind::Connection) {
            self.shared.throttle().was_reached = true;
        }
        let answers = match outcome {
            Ok(answers) => answers,
            Err(error) => {
                let is_silence =
                    started.elapsed() >= settings.patience() || error.status() == Some(504);
                return self.after_failure(&chosen, bytes, error, is_silence).await;
            }
        };

        let mut changed = self.take_back_misplaced(&chosen, &spanning, &answers).await;
        let mut setbacks = Setbacks::new();
        for (&at, verdict) in chosen.iter().zip(answers.verdicts) {
            let verdict = match changed.is_empty() {
                true => Some(verdict),
                false => changed.remove(&at).unwrap_or(Some(verdict)),
            };
            let verdict = verdict
                .filter(|verdict| self.amendments.is_empty() || !self.was_overtaken(at, verdict));
            let setback = verdict.and_then(|verdict| self.outcomes.settle(at, verdict));
            setbacks.extend(setback.map(|error| (at, error)));
        }
        if setbacks.len() < chosen.len() {
            (self.retries, self.outage) = (0, Outage::default());
        }
        self.most_items = self.most_items.saturating_mul(2);
        self.after_answers(setbacks).await
    }
}
