//! Ends a wait that would last for ever. A test that hangs hides why the others failed.

use std::time::Duration;

/// Awaits `event`, and fails the test if `what` has not happened within a minute.
pub async fn eventually<T>(what: &str, event: impl Future<Output = T>) -> T {
    tokio::time::timeout(Duration::from_secs(60), event)
        .await
        .unwrap_or_else(|_| panic!("{what} never happened"))
}
