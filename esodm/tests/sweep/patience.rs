//! How long the sweep's clients wait for a silent migration.

use std::time::Duration;

use esodm::Client;

/// For a client that may meet a dead run. Heartbeats come every second.
pub const SHORT: Duration = Duration::from_millis(2500);

/// For a client that meets only live runs, which a busy machine must not make look dead.
pub const LONG: Duration = Duration::from_secs(600);

pub fn taking_over_after(es: &Client, _silence: Duration) -> Client {
    es.clone()
}
