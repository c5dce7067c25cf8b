//! What follows a refusal or a failed request: a pause, a smaller request, or the end.

use std::time::Duration;

use super::outcome::State;
use super::{Delivery, Setbacks};
use crate::target::waiting_only_for_migrations;
use crate::write::{Blame, Verdict};
use crate::{Error, ErrorKind};

/// A server that asks for a longer pause is given up on.
const LONGEST_RETRY_AFTER: Duration = Duration::from_secs(300);
/// Each unanswered request has cost the whole timeout, so only one is repeated.
const MOST_SILENCES: u32 = 2;
/// An index can be missing once because it is not an alias, and again because a migration moved it.
const MOST_LOOKUPS: u32 = 3;

impl Delivery<'_> {
    pub(super) async fn after_answers(&mut self, mut setbacks: Setbacks) -> Option<Duration> {
        let is_missing = |(_, error): &mut (usize, Error)| error.kind() == ErrorKind::IndexNotFound;
        let missing = setbacks.extract_if(.., is_missing).collect();
        let mut pause = self.look_again(missing).await;
        let blocked: Setbacks = setbacks
            .extract_if(.., |(_, error)| error.is_write_block())
            .collect();
        pause = pause.max(self.wait_out_blocks(blocked).await);

        let overload = setbacks
            .iter()
            .find(|(_, error)| error.kind() == ErrorKind::Overloaded);
        let Some((_, error)) = overload.or(setbacks.first()) else {
            self.shared.throttle().accepted(&self.shared.settings);
            return pause;
        };
        let delay = self.next_delay(error);
        if delay.is_none() {
            setbacks
                .into_iter()
                .for_each(|(at, error)| self.outcomes.fail(at, Blame::Request, error));
        }
        pause.max(delay)
    }

    /// Asks what the names that the engine did not find are, if they are anything.
    async fn look_again(&mut self, mut missing: Setbacks) -> Option<Duration> {
        let mut pause = None;
        while let Some((first, refusal)) = missing.first().cloned() {
            let items = &self.outcomes.batch.items;
            let recipient = items[first].recipient;
            let refused = missing.extract_if(.., |(at, _)| items[*at].recipient == recipient);
            let refused: Vec<_> = refused.map(|(at, _)| at).collect();
            self.lookups[recipient] += 1;
            let found = match &self.targets[recipient] {
                Some(target) if self.lookups[recipient] <= MOST_LOOKUPS => {
                    target.after_refusal().await
                }
                Some(target) => Err(target.explain_missing(refusal)),
                None => Err(refusal),
            };
            let Err(error) = found else { continue };
            let delay = error.may_pass().then(|| self.next_delay(&error)).flatten();
            match delay {
                Some(_) => self.lookups[recipient] -= 1,
                None => self.outcomes.fail_all(&refused, Blame::Index, &error),
            }
            pause = pause.max(delay);
        }
        pause
    }

    /// Each index may have its block for a reason of its own.
    async fn wait_out_blocks(&mut self, mut blocked: Setbacks) -> Option<Duration> {
        let mut pause = None;
        while let Some((first, error)) = blocked.first().cloned() {
            let name = self.name_of(first).clone();
            let held = blocked.extract_if(.., |(at, _)| *self.name_of(*at) == name);
            let held: Vec<_> = held.map(|(at, _)| at).collect();
            // An index that has rolled over may be read-only for good.
            let es = match self.homes.contains_key(&first) {
                true => waiting_only_for_migrations(&self.client),
                false => self.client.clone(),
            };
            match self.block_wait.next_delay(&es, &name, error).await {
                Ok(delay) => pause = pause.max(Some(delay)),
                Err(error) => self.outcomes.fail_all(&held, Blame::Index, &error),
            }
        }
        pause
    }

    /// The request failed as a whole.
    pub(super) async fn after_failure(
        &mut self,
        chosen: &[usize],
        bytes: usize,
        error: Error,
        is_silence: bool,
    ) -> Option<Duration> {
        let half = chosen.len().div_ceil(2);
        let is_too_large = error.status() == Some(413);
        // The engine turns a whole request away for one operation that it cannot parse.
        let is_unparsed = error.kind() == ErrorKind::BadRequest && error.server_type().is_some();
        if chosen.len() > 1 && (is_too_large || is_unparsed) {
            if is_too_large {
                self.shared.throttle().too_large(bytes);
            }
            self.most_items = half;
            return None;
        }
        let verdict = Verdict::of_request(error.clone(), chosen.len());
        let settle = |&at: &usize| Some((at, self.outcomes.settle(at, verdict.clone())?));
        let setbacks: Setbacks = chosen.iter().filter_map(settle).collect();
        match verdict {
            Verdict::Blocked(_) => return self.wait_out_blocks(setbacks).await,
            Verdict::Refused(..) => return None,
            Verdict::Unknown(_) if is_silence => self.fence(chosen, &error),
            _ => {}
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

    /// Holds back later writes of these documents, which an unanswered request could undo.
    fn fence(&mut self, chosen: &[usize], error: &Error) {
        let items = &self.outcomes.batch.items;
        let keys = chosen.iter().map(|&at| items[at].key).collect();
        self.shared.throttle().fence(keys);
        self.silences += u32::from(error.status().is_none());
    }

    pub(super) fn pause_or_fail_all(&mut self, error: &Error) -> Option<Duration> {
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
            let error = match self.outcomes.states[at] {
                State::InDoubt => error,
                State::Waiting => &unsent,
                _ => continue,
            };
            self.outcomes.fail(at, Blame::Request, error.clone());
        }
        None
    }

    /// The pause before the next attempt, unless there is to be none.
    fn next_delay(&mut self, error: &Error) -> Option<Duration> {
        let mut throttle = self.shared.throttle();
        let asked = error.retry_after().unwrap_or_default();
        let has_retries = self.retries
            < self
                .shared
                .settings
                .retries(&self.client, throttle.was_reached);
        let usual = has_retries.then(|| self.client.retry_delay(self.retries));
        let delay = self.outage.next_delay(&self.client).or(usual);
        let delay = delay
            .filter(|_| asked <= LONGEST_RETRY_AFTER)?
            .saturating_add(asked);
        self.retries += 1;
        if error.kind() == ErrorKind::Overloaded || !asked.is_zero() {
            throttle.rejected(delay);
        }
        drop(throttle);
        tracing::debug!(target: "esodm", %error, ?delay, "retrying part of a bulk write");
        Some(delay)
    }
}
