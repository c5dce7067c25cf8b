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
            (502..=504, _)
            | (
                500,
                Some(
                    "node_closed_exception"
                    | "node_disconnected_exception"
                    | "node_not_connected_exception"
                    | "connect_transport_exception",
                ),
            ) => Self::Lost,
            _ => Self::Final,
        }
    }
}

/// One write's patience with a migration's write block.
pub(crate) struct BlockWait {
    allowed: Duration,
    since: Option<Instant>,
    attempts: u32,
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

    pub(crate) fn block_wait(&self) -> BlockWait {
        BlockWait {
            allowed: self.policy.write_block_wait,
            since: None,
            attempts: 0,
        }
    }
}

impl BlockWait {
    /// Sleeps before the next attempt, or gives up with the way to lift the block.
    pub(crate) async fn pause(&mut self, blocked: Error) -> Result<()> {
        tokio::time::sleep(self.next_delay(blocked)?).await;
        Ok(())
    }

    pub(crate) fn next_delay(&mut self, blocked: Error) -> Result<Duration> {
        let left = self
            .allowed
            .saturating_sub(self.since.get_or_insert_with(Instant::now).elapsed());
        if left.is_zero() {
            let named = blocked
                .reason()
                .and_then(|reason| reason.strip_prefix("index [")?.split_once(']'));
            let hint = format!(
                "writes were still blocked after {:?}. If a migration is running, raise \
                 `with_write_block_wait`; if one was interrupted, run `migrate` again or `rollback`; \
                 otherwise lift the block with PUT /{}/_settings {{\"index.blocks.write\":false}}",
                self.allowed,
                named.map_or("<index>", |(index, _)| index),
            );
            return Err(blocked.with_kind(ErrorKind::Blocked).hint(hint));
        }
        self.attempts = self.attempts.saturating_add(1);
        Ok(backoff(
            self.attempts,
            Duration::from_millis(10),
            Duration::from_millis(500),
        )
        .min(left))
    }
}
