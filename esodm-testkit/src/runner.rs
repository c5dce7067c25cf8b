//! What `#[esodm_testkit::test]` expands to.

use std::sync::Arc;

use esodm::{Error, Result};
use tokio::runtime::Builder;

use crate::TestClient;
use crate::session::Session;

/// What a test may return.
#[diagnostic::on_unimplemented(message = "a test returns `()` or a `Result`, not `{Self}`")]
pub trait Outcome {
    /// Whether the test failed.
    fn is_failure(&self) -> bool;
}

impl Outcome for () {
    fn is_failure(&self) -> bool {
        false
    }
}

impl<T, E> Outcome for Result<T, E> {
    fn is_failure(&self) -> bool {
        self.is_err()
    }
}

/// The clients for a test's parameters.
pub struct Clients(std::vec::IntoIter<TestClient>);

impl Clients {
    /// The client for the next parameter.
    pub fn take(&mut self) -> TestClient {
        self.0
            .next()
            .expect("the macro counts the test's parameters")
    }
}

/// Ends the sessions when the test does, wherever its clients have gone.
struct Running {
    sessions: Vec<Arc<Session>>,
    failed: bool,
}

impl Drop for Running {
    fn drop(&mut self) {
        self.sessions
            .iter()
            .for_each(|session| session.end(self.failed));
    }
}

/// Runs one test on a runtime of its own.
pub fn run<F: Future<Output: Outcome>>(
    clients: usize,
    test: impl FnOnce(Clients) -> F,
) -> F::Output {
    let (runtime, clients) =
        prepare(clients).unwrap_or_else(|error| panic!("cannot start the test: {error:?}"));
    let sessions = clients
        .iter()
        .map(|client| client.session.clone())
        .collect();
    let mut running = Running {
        sessions,
        failed: true,
    };
    let outcome = runtime.block_on(test(Clients(clients.into_iter())));
    running.failed = outcome.is_failure();
    outcome
}

fn prepare(count: usize) -> Result<(tokio::runtime::Runtime, Vec<TestClient>)> {
    let runtime = Builder::new_multi_thread()
        .worker_threads(2)
        .enable_all()
        .build()
        .map_err(Error::external)?;
    let clients = (0..count)
        .map(|_| runtime.block_on(TestClient::start()))
        .collect::<Result<_>>()?;
    Ok((runtime, clients))
}

/// For the testkit's own threads, which have no runtime.
pub(crate) fn block_on<T>(work: impl Future<Output = Result<T>>) -> Result<T> {
    Builder::new_current_thread()
        .enable_all()
        .build()
        .map_err(Error::external)?
        .block_on(work)
}
