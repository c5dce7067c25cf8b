//! Clears ended namespaces in batches, on a thread of its own.

use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::sync::{Arc, LazyLock};
use std::thread;
use std::time::Duration;

use esodm::Result;

use super::{erase, leases};
use crate::cluster::Cluster;
use crate::node::settings::announce;

const BATCH: usize = 24;
const QUIET: Duration = Duration::from_millis(500);

/// Tells the janitor that a test has ended.
pub(super) fn notify(cluster: Arc<Cluster>) {
    static ENDED: LazyLock<Sender<Arc<Cluster>>> = LazyLock::new(|| {
        let (sender, receiver) = mpsc::channel();
        thread::spawn(move || work(&receiver));
        sender
    });
    // Without a janitor, the test that finds too long a backlog sweeps.
    let _ = ENDED.send(cluster);
}

fn work(ended: &Receiver<Arc<Cluster>>) {
    while let Ok(mut cluster) = ended.recv() {
        for _ in 1..BATCH {
            match ended.recv_timeout(QUIET) {
                Ok(latest) => cluster = latest,
                Err(RecvTimeoutError::Timeout | RecvTimeoutError::Disconnected) => break,
            }
        }
        ended.try_iter().for_each(|latest| cluster = latest);
        // What fails here stays on record, and a later sweep reports it.
        let _ = crate::runner::block_on(sweep(&cluster, false));
    }
}

/// Clears every namespace of this machine whose test is over, and says how many there were.
pub(crate) async fn sweep(cluster: &Cluster, even_kept: bool) -> Result<usize> {
    let (slots, prefixes): (Vec<_>, Vec<_>) = leases::lock_ended(&cluster.lease_folder, even_kept)?
        .into_iter()
        .unzip();
    if prefixes.is_empty() {
        return Ok(0);
    }
    let es = cluster.client()?;
    let mut outcome = Ok(prefixes.len());
    match erase::erase(&es, &prefixes).await {
        Ok(()) => slots.into_iter().try_for_each(leases::Slot::free)?,
        // One thing that the engine will not delete must not keep all the others.
        Err(error) if error.status().is_some() => {
            for (slot, prefix) in slots.into_iter().zip(prefixes) {
                match erase::erase(&es, &[prefix]).await {
                    Ok(()) => slot.free()?,
                    Err(error) => outcome = Err(error),
                }
            }
        }
        Err(error) => return Err(error),
    }
    outcome
}

/// Another test's leftovers are no reason to fail this one.
pub(super) async fn sweep_or_warn(cluster: &Cluster) {
    if let Err(error) = sweep(cluster, false).await {
        announce(format_args!(
            "cannot clear the indexes of ended tests: {error}"
        ));
    }
}
