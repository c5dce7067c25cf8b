//! One test's time in its namespace, from the lease to the report of a failure.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use esodm::Result;

use crate::cluster::Cluster;
use crate::lock;
use crate::namespace::Lease;
use crate::node::settings;
use crate::traffic::Traffic;

const KEPT_FOR: Duration = Duration::from_secs(3600);
/// Long enough for the engine to finish a change that the test did not wait for.
const SETTLED_AFTER: Duration = Duration::from_secs(10);

pub(crate) struct Session {
    pub cluster: Arc<Cluster>,
    pub traffic: Arc<Traffic>,
    pub prefix: String,
    lease: Mutex<Option<Lease>>,
    keeps_failures: bool,
}

impl Session {
    pub async fn begin() -> Result<Self> {
        let keeps_failures = settings::keeps_failures()?;
        let cluster = Cluster::current().await?;
        let lease = Lease::take(&cluster).await?;
        Ok(Self {
            traffic: Traffic::new(&lease.prefix, &cluster.url),
            prefix: lease.prefix.clone(),
            lease: Mutex::new(Some(lease)),
            cluster,
            keeps_failures,
        })
    }

    /// Only the first call counts.
    pub fn end(&self, failed: bool) {
        let Some(lease) = lock(&self.lease).take() else {
            return;
        };
        let unsettled = self.traffic.end();
        if failed {
            self.report();
        }
        let spare = match (failed && self.keeps_failures, unsettled) {
            (true, _) => KEPT_FOR,
            (false, true) => SETTLED_AFTER,
            (false, false) => Duration::ZERO,
        };
        lease.release(failed, spare);
    }

    fn report(&self) {
        let recent = self.traffic.recent();
        if !recent.is_empty() {
            eprint!("The test's last requests:\n{recent}");
        }
        if self.keeps_failures {
            let (url, prefix) = (&self.cluster.url, &self.prefix);
            let limit = if self.cluster.is_external {
                ""
            } else {
                ", or until the node stops"
            };
            eprintln!("Its indexes are kept for an hour{limit}: {url}/{prefix}*/_search?pretty");
        } else {
            eprintln!("Set ESODM_TEST_KEEP=1 to keep a failed test's indexes.");
        }
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        self.end(std::thread::panicking());
    }
}
