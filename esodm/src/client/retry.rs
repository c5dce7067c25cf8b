//! When to try again, and how long to wait first.

use std::time::Duration;

use serde::Deserialize;
use serde::de::IgnoredAny;
use tokio::time::Instant;

use super::{Client, Response};
use crate::{Error, ErrorKind, Result};

/// `first`, doubled `attempt` times up to `longest`, less a random part of up to half.
pub(crate) fn backoff(attempt: u32, first: Duration, longest: Duration) -> Duration {
    let full = first
        .saturating_mul(2_u32.saturating_pow(attempt))
        .min(longest);
    full - (full / 2).mul_f64(fastrand::f64())
}

#[derive(Debug, Clone, Copy)]
pub(super) struct RetryPolicy {
    pub(super) max_retries: u32,
    pub(super) first_delay: Duration,
    pub(super) longest_delay: Duration,
}

impl Default for RetryPolicy {
    fn default() -> Self {
        Self {
            max_retries: 3,
            first_delay: Duration::from_millis(100),
            longest_delay: Duration::from_secs(5),
        }
    }
}

/// What a failed attempt says about the next one.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Failure {
    /// Another attempt would fail alike.
    Final,
    /// The node could not be reached, so nothing was applied.
    Unreachable,
    /// The engine turned the request away before applying it.
    Rejected,
    /// The request may have been applied.
    Lost,
}

impl Failure {
    pub(super) fn of_reply(response: &Response, error: &Error) -> Self {
        /// A by-query write reports a 429 of one batch after it has applied others.
        #[derive(Deserialize)]
        struct PartlyApplied {
            #[serde(rename = "failures")]
            _failures: IgnoredAny,
        }

        match (response.status, error.server_type()) {
            // A full disk does not pass in a few seconds.
            (429, _) if error.kind() == ErrorKind::Blocked => Self::Final,
            (429, _) if serde_json::from_slice::<PartlyApplied>(&response.body).is_ok() => {
                Self::Final
            }
            (429, _) if error.lost_the_shard() => Self::Lost,
            (429, _) => Self::Rejected,
            (
                503,
                Some(
                    "cluster_block_exception"
                    | "master_not_discovered_exception"
                    | "cluster_manager_not_discovered_exception"
                    | "no_shard_available_action_exception"
                    | "search_phase_execution_exception",
                ),
            ) => Self::Rejected,
            (500.., _) if error.lost_the_shard() => Self::Lost,
            // A proxy failed, before or after it passed the request on.
            (500, None) => Self::Lost,
            // The engine refused it, and the reason was cut off.
            (400..=499, None) if response.body.starts_with(b"{") && !response.is_json() => {
                Self::Rejected
            }
            _ => Self::Final,
        }
    }
}

/// Marks an error that the same request may not meet later.
pub(super) struct MayPass;
/// Marks an error that came after an attempt which may have been applied.
struct FollowsLostAttempt;

impl Error {
    /// Whether an earlier attempt at the request may have been applied.
    pub(crate) fn follows_lost_attempt(&self) -> bool {
        self.detail::<FollowsLostAttempt>().is_some()
    }

    pub(crate) fn after_lost_attempt(self, was_lost: bool) -> Self {
        match was_lost {
            true => self.with_detail(FollowsLostAttempt),
            false => self,
        }
    }

    /// Whether it is trouble on the way or in the cluster that the same request may not meet later.
    pub(crate) fn may_pass(&self) -> bool {
        self.kind() != ErrorKind::OutcomeUnknown && self.detail::<MayPass>().is_some()
    }
}

/// How long some trouble has lasted, for a client that rides out outages.
#[derive(Default)]
pub(crate) struct Outage {
    since: Option<Instant>,
    attempts: u32,
}

impl Outage {
    /// The pause before the next attempt, or `None` once the client has waited long enough.
    pub(crate) fn next_delay(&mut self, es: &Client) -> Option<Duration> {
        // A cluster that has never answered is more likely misnamed than restarting.
        if !es.policy.rides_out_outages || !es.cluster().memory.has_answered() {
            return None;
        }
        let lasted = self.since.get_or_insert_with(Instant::now).elapsed();
        let left = es.policy.outage_wait.saturating_sub(lasted);
        self.attempts = self.attempts.saturating_add(1);
        let delay = backoff(
            self.attempts,
            Duration::from_millis(25),
            Duration::from_secs(1),
        );
        (!left.is_zero()).then(|| delay.min(left))
    }
}

/// Sends a multi-get or multi-search, whose entries fail apart in a reply that succeeds, and then
/// those entries again whose trouble may pass.
pub(crate) async fn with_entry_retries<Entry: Copy, T, Sent>(
    es: &Client,
    entries: &[Entry],
    send: impl Fn(Vec<Entry>) -> Sent,
) -> Result<Vec<Result<T>>>
where
    Sent: Future<Output = Result<Vec<Result<T>>>>,
{
    let mut answers = send(entries.to_vec()).await?;
    let mut retries = EntryRetries::default();
    while let Some(places) = retries.next(es, &answers).await {
        let again = Vec::from_iter(places.iter().map(|&at| entries[at]));
        for (at, answer) in places.into_iter().zip(send(again).await?) {
            answers[at] = answer;
        }
    }
    Ok(answers)
}

#[derive(Default)]
struct EntryRetries {
    outage: Outage,
    retries: u32,
    has_missed_an_index: bool,
}

impl EntryRetries {
    /// Waits, and gives the places of the entries to ask for again.
    async fn next<T>(&mut self, es: &Client, answers: &[Result<T>]) -> Option<Vec<usize>> {
        let failing = |is_meant: fn(&Error) -> bool| {
            let is_failing = |at: &usize| answers[*at].as_ref().is_err_and(is_meant);
            Some(Vec::from_iter((0..answers.len()).filter(is_failing)))
                .filter(|places| !places.is_empty())
        };
        // A swap may have deleted a plain index under the request, and made its name an alias.
        if !self.has_missed_an_index
            && !es.is_scripted()
            && let Some(places) = failing(|error| error.kind() == ErrorKind::IndexNotFound)
        {
            self.has_missed_an_index = true;
            return Some(places);
        }
        let places =
            failing(|error| error.kind() == ErrorKind::Overloaded || error.lost_the_shard())?;
        let usual = (self.retries < es.max_retries()).then(|| es.retry_delay(self.retries));
        tokio::time::sleep(self.outage.next_delay(es).or(usual)?).await;
        self.retries += 1;
        Some(places)
    }
}

impl Client {
    pub(crate) fn max_retries(&self) -> u32 {
        self.cluster().retry.max_retries
    }

    /// The pause after `retries` earlier ones, for a caller that retries by itself.
    pub(crate) fn retry_delay(&self, retries: u32) -> Duration {
        let policy = self.cluster().retry;
        backoff(retries, policy.first_delay, policy.longest_delay)
    }
}
