//! What follows a refusal or a failed request: a pause, a smaller request, or the end.

use std::time::Duration;

use super::{Delivery, Setbacks, may_pass};
use crate::bulk::tally::State;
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
    pub(super) fn after_failure(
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
