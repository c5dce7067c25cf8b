//! Namespaces: leasing one to a test, and clearing it afterwards.
//!
//! A namespace is a name prefix with a random part, and that is the testkit's mark. It is written
//! down before anything is made in it, and only names under a prefix on record are ever deleted.

mod erase;
pub(crate) mod janitor;
mod leases;
pub(crate) mod registry;

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, LazyLock};
use std::time::{Duration, SystemTime};

use esodm::Result;

use crate::cluster::Cluster;
use leases::{Record, Slot, State};

/// How every name that the testkit makes begins.
pub(crate) const STEM: &str = "esodm-";

/// With this many ended tests not yet cleared, the next one waits for the sweep.
const MOST_ENDED: usize = 48;

/// Begins every namespace of this process.
static RUN: LazyLock<String> = LazyLock::new(|| format!("{STEM}{}-", crate::random_token()));

/// One test's hold on a numbered slot, and the new namespace that it has there.
pub(crate) struct Lease {
    cluster: Arc<Cluster>,
    slot: Slot,
    pub prefix: String,
}

impl Lease {
    pub async fn take(cluster: &Arc<Cluster>) -> Result<Self> {
        static TESTS: AtomicU64 = AtomicU64::new(0);
        let backlog = leases::backlog(&cluster.lease_folder);
        if backlog.abandoned > 0 || backlog.ended >= MOST_ENDED {
            janitor::sweep_or_warn(cluster).await;
        }
        let mut slot = Slot::first_free(&cluster.lease_folder)?;
        let prefix = format!(
            "{}{}-{}-",
            *RUN,
            slot.number,
            TESTS.fetch_add(1, Ordering::Relaxed)
        );
        slot.write(&Record {
            prefix: prefix.clone(),
            state: State::Running,
            spared_until: 0,
        })?;
        Ok(Self {
            cluster: cluster.clone(),
            slot,
            prefix,
        })
    }

    /// Hands the namespace to the janitor, who leaves it alone for `spare`.
    ///
    /// A failed test's process may be about to end, so its record stays as an abandoned one.
    pub fn release(mut self, failed: bool, spare: Duration) {
        let state = if failed { State::Running } else { State::Ended };
        let spared_until = if spare.is_zero() {
            0
        } else {
            now() + spare.as_secs()
        };
        // If this fails the record reads as abandoned, which is cleared too.
        let _ = self.slot.write(&Record {
            prefix: self.prefix,
            state,
            spared_until,
        });
        drop(self.slot);
        janitor::notify(self.cluster);
    }
}

/// Guards against a damaged record: a short prefix would match other people's indexes.
fn is_own(prefix: &str) -> bool {
    let token = prefix
        .strip_prefix(STEM)
        .and_then(|rest| rest.split_once('-'));
    token.is_some_and(|(token, _)| {
        token.len() >= 10 && token.bytes().all(|byte| byte.is_ascii_alphanumeric())
    })
}

/// Seconds since 1970.
fn now() -> u64 {
    SystemTime::UNIX_EPOCH
        .elapsed()
        .unwrap_or_default()
        .as_secs()
}

#[cfg(test)]
mod tests {
    use super::{RUN, is_own};

    #[test]
    fn only_a_prefix_with_a_whole_token_is_deleted() {
        assert!(is_own(&RUN));
        for prefix in [
            "",
            "esodm-",
            "esodm-abc-",
            "esodm-0123456789",
            "books-0123456789-",
            "esodm-testkit-",
        ] {
            assert!(!is_own(prefix), "{prefix}");
        }
    }
}
