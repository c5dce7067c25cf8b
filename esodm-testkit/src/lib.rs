//! Parallel tests for [esodm] on a real Elasticsearch or OpenSearch node.
//!
//! Each test gets a [`TestClient`] with indexes of its own. They are made on first use, and writes
//! are searchable at once. The node is fetched and started when it is first needed, shared between
//! threads, processes and runs, and stops by itself when idle.
//!
//! ```no_run
//! use esodm_testkit::TestClient;
//!
//! #[esodm_testkit::test]
//! async fn reaches_the_engine(es: TestClient) -> esodm::Result<()> {
//!     assert!(es.engine().await?.version() >= (2, 0));
//!     Ok(())
//! }
//! ```
//!
//! | Variable | Meaning |
//! |---|---|
//! | `ESODM_TEST_ENGINE` | `opensearch:2` (the default), `opensearch:3`, `elasticsearch:7`, `elasticsearch:8` or `elasticsearch:9` |
//! | `ESODM_TEST_CONTAINER` | `docker` or `podman` runs that engine from its official image, as happens anyway without a JDK or Maven |
//! | `ESODM_TEST_IMAGE` | The image to run in place of that one |
//! | `ESODM_TEST_URL` | A running cluster to use in place of the local node |
//! | `ESODM_TEST_REMOTE` | `this-cluster-is-for-tests` allows a URL that is not loopback |
//! | `ESODM_TEST_API_KEY`, `ESODM_TEST_CA_FILE` | An API key and a PEM authority for that cluster |
//! | `ESODM_TEST_KEEP` | `1` keeps a failed test's indexes for an hour |
//! | `ESODM_TEST_IDLE` | Seconds that the local node outlives its last user; 600 by default |
//! | `ESODM_TEST_HOME` | The folder for downloads, nodes and leases |

mod admin;
mod client;
mod cluster;
mod confine;
mod dataset;
// For this repository's own programs; not part of the public API.
#[doc(hidden)]
pub mod engine;
mod first_use;
mod fixture;
mod namespace;
mod node;
mod runner;
mod scripted;
mod session;
mod traffic;
mod word_hash;

use std::sync::{Mutex, MutexGuard, PoisonError};

// For `node`.
use esodm::{Error, ErrorKind, Result};

pub use client::TestClient;
pub use dataset::Dataset;
pub use engine::local_url;
/// Runs an async test with a [`TestClient`] for each parameter.
///
/// Two parameters get two separate namespaces. The test returns `()` or a `Result`. When it fails,
/// its last requests are printed as `curl` commands. If the testkit is renamed in `Cargo.toml`,
/// write `#[test(crate = "new_name")]`.
pub use esodm_derive::test;
pub use scripted::ScriptedClient;
pub use traffic::{Fault, InjectedFault, Requests, SentRequest};
pub use word_hash::WordHashEmbedder;

#[doc(hidden)]
pub mod __private {
    pub use crate::runner::{Clients, Outcome, run};
}

/// Ten random letters and digits. The generator is its own, as a test may seed the thread's.
fn random_token() -> String {
    use std::hash::{BuildHasher, RandomState};
    let mut bits = RandomState::new().hash_one((std::process::id(), std::time::SystemTime::now()));
    let mut next = || {
        let digit = char::from_digit((bits % 36) as u32, 36);
        bits /= 36;
        digit
    };
    (0..10).filter_map(|_| next()).collect()
}

/// A test that panics must not take the others with it, so poison is ignored.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
