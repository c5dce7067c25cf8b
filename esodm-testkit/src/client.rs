//! The client that a test is handed.

use std::fmt;
use std::ops::Deref;
use std::sync::Arc;

use esodm::__private::{mirror, mirror_routes, with_namespace, wrap_transport};
use esodm::{Client, Refresh, Result};

use crate::first_use::FirstUse;
use crate::session::Session;
use crate::traffic::{Fault, InjectedFault, Requests};

/// A [`Client`] with indexes of its own, which are made on first use and dropped after the test.
///
/// Every index name is put behind [`prefix`](Client::prefix), in raw requests too. `es.clone()` gives
/// a plain `Client` in the same namespace, for tasks and application state. Once the test has
/// ended, such a client sends nothing.
///
/// ```no_run
/// # async fn demo() -> esodm::Result<()> {
/// let es = esodm_testkit::TestClient::start().await?;
/// println!("this test's indexes are {}/{}*", es.url(), es.prefix());
/// # Ok(()) }
/// ```
pub struct TestClient {
    pub(crate) client: Client,
    pub(crate) session: Arc<Session>,
    pub(crate) first_use: Arc<FirstUse>,
}

impl TestClient {
    /// Leases a new namespace, for as long as this value lives. Each call gives a separate one.
    ///
    /// # Errors
    /// If no engine can be had, or `ESODM_TEST_URL` is not a cluster for tests. The message says
    /// what to install or set.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo() -> esodm::Result<()> {
    /// // Without the test macro, keep the value until the test ends.
    /// let es = esodm_testkit::TestClient::start().await?;
    /// assert_eq!(Book::all().count(&es).await?, 0);
    /// # Ok(()) }
    /// ```
    pub async fn start() -> Result<Self> {
        let session = Arc::new(Session::begin().await?);
        let client = wrap_transport(&session.cluster.client()?, |inner| {
            session.traffic.watch(inner)
        });
        let client = mirror_routes(&with_namespace(&client, &session.prefix));
        let first_use = Arc::new(FirstUse::default());
        let client = first_use
            .attach(&client)
            .with_refresh_policy(Refresh::Immediate);
        Ok(Self {
            client,
            session,
            first_use,
        })
    }

    /// Leaves writes unsearchable until a refresh, as in production.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: esodm_testkit::TestClient, mut book: Book) -> esodm::Result<()> {
    /// let es = es.without_refresh();
    /// book.save(&es).await?;
    /// Book::refresh(&es).await?; // Before this, a search may miss the book.
    /// assert_eq!(Book::all().count(&es).await?, 1);
    /// # Ok(()) }
    /// ```
    #[must_use]
    pub fn without_refresh(mut self) -> Self {
        self.client = self.client.with_refresh_policy(Refresh::No);
        self
    }

    /// Makes no index on first use, for tests of `init`, of migrations or of a missing index.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: esodm_testkit::TestClient) -> esodm::Result<()> {
    /// let es = es.without_auto_init();
    /// let error = Book::get(&es, "978-0").await.unwrap_err();
    /// assert_eq!(error.kind(), ErrorKind::IndexNotFound);
    /// # Ok(()) }
    /// ```
    #[must_use]
    pub fn without_auto_init(self) -> Self {
        self.first_use.turn_off();
        self
    }

    /// The cluster's URL, without credentials. A client made from it is not confined.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!();
    /// # async fn demo(es: esodm_testkit::TestClient) -> esodm::Result<()> {
    /// // Point the program under test at this test's indexes.
    /// let mut server = std::process::Command::new("target/debug/shop");
    /// server.env("ESODM_URL", es.url()).env("ESODM_PREFIX", es.prefix());
    /// # Ok(()) }
    /// ```
    pub fn url(&self) -> &str {
        &self.session.cluster.url
    }

    /// A client in this namespace with the prefix, index names and routes of the application's.
    ///
    /// Types that `application` sends to other clusters stay on the test one. Nothing is ever sent
    /// to the application's own nodes.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: esodm_testkit::TestClient) -> esodm::Result<()> {
    /// let production = Client::new("https://es.internal:9200")?.with_index::<Book>("catalogue");
    /// let es = es.mirror(&production);
    /// Book::all().count(&es).await?; // Counts this test's own "catalogue".
    /// # Ok(()) }
    /// ```
    #[must_use]
    pub fn mirror(&self, application: &Client) -> Client {
        mirror(&self.client, application)
    }

    /// Awaits `block`, and gives its output with the requests that this test sent meanwhile.
    ///
    /// Retries and other tasks' requests count; making an index on first use does not.
    ///
    /// # Errors
    /// It does not fail itself. If `block` gives a `Result`, that is the first value of the pair.
    ///
    /// # Example
    /// ```no_run
    /// # async fn render_shelf(es: &esodm::Client) -> esodm::Result<()> { Ok(()) }
    /// # async fn demo(es: esodm_testkit::TestClient) -> esodm::Result<()> {
    /// let (shelf, requests) = es.capture(render_shelf(&es)).await;
    /// requests.assert_count(2);
    /// # shelf }
    /// ```
    pub async fn capture<F: IntoFuture>(&self, block: F) -> (F::Output, Requests) {
        self.session.traffic.capture(block.into_future()).await
    }

    /// Plays `fault` on this test's requests from now on. Of two that choose a request, the earlier strikes.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: esodm_testkit::TestClient, mut book: Book) -> esodm::Result<()> {
    /// use esodm_testkit::Fault;
    ///
    /// let fault = es.inject(Fault::status(429).on("_doc").times(2));
    /// book.save(&es).await?; // The third attempt succeeds.
    /// assert_eq!(fault.strikes(), 2);
    /// # Ok(()) }
    /// ```
    pub fn inject(&self, fault: Fault) -> InjectedFault {
        let injected = InjectedFault::new(fault);
        crate::lock(&self.session.traffic.faults).push(injected.clone());
        injected
    }

    /// Removes every fault.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: esodm_testkit::TestClient) -> esodm::Result<()> {
    /// es.inject(esodm_testkit::Fault::unreachable());
    /// assert!(Book::all().count(&es).await.is_err());
    /// es.clear_faults();
    /// assert_eq!(Book::all().count(&es).await?, 0);
    /// # Ok(()) }
    /// ```
    pub fn clear_faults(&self) {
        crate::lock(&self.session.traffic.faults).clear();
    }
}

impl Deref for TestClient {
    type Target = Client;

    fn deref(&self) -> &Client {
        &self.client
    }
}

impl AsRef<Client> for TestClient {
    fn as_ref(&self) -> &Client {
        &self.client
    }
}

impl fmt::Debug for TestClient {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("TestClient").field(&self.client).finish()
    }
}
