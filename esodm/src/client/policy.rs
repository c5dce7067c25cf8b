//! What one client handle decides for itself: names, routes, timeouts and observers.

use std::any::TypeId;
use std::sync::Arc;
use std::time::Duration;

use super::setup::builder::extra_header;
use super::{Client, IndexName, Link, RequestEvent, config_error};
use crate::model::mapping::Model;
use crate::{Error, Result};

/// When a write becomes visible to searches. A get by id always sees it at once.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Refresh {
    /// At the index's next periodic refresh; the write does not wait for it.
    #[default]
    No,
    /// Before the write returns, by refreshing its shard. Costly under load.
    Immediate,
    /// Before the write returns, by waiting for the next periodic refresh.
    WaitFor,
}

type Observer = Arc<dyn Fn(&RequestEvent<'_>) + Send + Sync>;

#[derive(Clone)]
pub(super) struct Policy {
    pub(super) home: Arc<Link>,
    pub(super) prefix: String,
    /// Later entries win, here and in `routes`.
    pub(super) indexes: Vec<(TypeId, Placement)>,
    pub(super) routes: Vec<Route>,
    pub(super) picker: Option<Arc<super::picker::Picker>>,
    pub(super) mirrors_routes: bool,
    pub(super) is_scripted: bool,
    guards_writes: bool,
    checks_fields: bool,
    pub(super) timeout: Duration,
    write_block_wait: Duration,
    take_over_after: Duration,
    pub(super) outage_wait: Duration,
    pub(super) rides_out_outages: bool,
    pub(super) headers: http::HeaderMap,
    pub(super) observers: Vec<Observer>,
    refresh: Refresh,
    extensions: http::Extensions,
}

#[derive(Clone)]
pub(super) enum Placement {
    One(String),
    ReadFrom(Vec<String>),
}

#[derive(Clone)]
pub(super) struct Route {
    pub(super) type_id: TypeId,
    pub(super) reads_only: bool,
    pub(super) to: Client,
}

impl Policy {
    pub(super) fn new(home: Link, timeout: Duration) -> Self {
        Self {
            home: Arc::new(home),
            prefix: String::new(),
            indexes: Vec::new(),
            routes: Vec::new(),
            picker: None,
            mirrors_routes: false,
            is_scripted: false,
            guards_writes: true,
            checks_fields: false,
            timeout,
            write_block_wait: Duration::from_secs(60),
            take_over_after: Duration::from_secs(10),
            outage_wait: Duration::from_secs(60),
            rides_out_outages: false,
            headers: http::HeaderMap::new(),
            observers: Vec::new(),
            refresh: Refresh::No,
            extensions: http::Extensions::new(),
        }
    }
}

impl Client {
    /// A client that puts `prefix` before every index name, after any prefix that this one has.
    ///
    /// End it with a separator that tenant names cannot hold: `a` + `b-books` and `ab` + `-books`
    /// are one name. A prefix that makes a name invalid fails each call that uses it.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let staging = es.with_prefix("staging-");
    /// Book::init(&staging).await?; // Makes the alias "staging-books".
    /// # Ok(()) }
    /// ```
    #[must_use]
    pub fn with_prefix(&self, prefix: impl AsRef<str>) -> Self {
        self.with(|policy| policy.prefix.push_str(prefix.as_ref()))
    }

    /// A client that keeps `D` in this one index or alias. The prefix still applies.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let archive = es.with_index::<Book>("books-2019");
    /// let book = Book::get(&archive, "978-0").await?;
    /// # Ok(()) }
    /// ```
    #[must_use]
    pub fn with_index<D: Model>(&self, name: impl Into<String>) -> Self {
        self.with_placement(D::__schema().type_id, Placement::One(name.into()))
    }

    /// A client that searches `D` in all of these indexes, each after the prefix. Writes are not affected.
    ///
    /// A `*` is a wildcard here, so never pass a user's text.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let everywhere = es.with_read_indexes::<Book>(["books", "archive-*"]);
    /// let total = Book::all().count(&everywhere).await?;
    /// # Ok(()) }
    /// ```
    #[must_use]
    pub fn with_read_indexes<D: Model>(
        &self,
        patterns: impl IntoIterator<Item = impl Into<String>>,
    ) -> Self {
        let patterns = patterns.into_iter().map(Into::into).collect();
        self.with_placement(D::__schema().type_id, Placement::ReadFrom(patterns))
    }

    /// A client that reads and writes `D` on the cluster of `other`.
    ///
    /// `other` gives its nodes, credentials and limits. Its prefix goes before this client's, and its
    /// `with_index` for `D` holds unless this client has one. Its tenant and its scopes for `D` narrow this
    /// client. All other policy is this client's.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let catalogue = Client::new("https://catalogue.internal:9200")?;
    /// let es = es.with_cluster::<Book>(&catalogue);
    /// let book = Book::get(&es, "978-0").await?; // Other types stay on the first cluster.
    /// # Ok(()) }
    /// ```
    #[must_use]
    pub fn with_cluster<D: Model>(&self, other: &Self) -> Self {
        self.with_route(D::__schema().type_id, false, other)
    }

    /// Like [`with_cluster`](Self::with_cluster), but only for gets and searches, as on a replica.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client, mut book: Book) -> esodm::Result<()> {
    /// let es = es.with_read_cluster::<Book>(&Client::new("https://replica.internal:9200")?);
    /// book.save(&es).await?; // This goes to the first cluster.
    /// let total = Book::all().count(&es).await?; // This goes to the replica.
    /// # Ok(()) }
    /// ```
    #[must_use]
    pub fn with_read_cluster<D: Model>(&self, other: &Self) -> Self {
        self.with_route(D::__schema().type_id, true, other)
    }

    /// A client that allows each request this long, retries included. `Duration::MAX` is no limit.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Film);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let quick = es.with_timeout(std::time::Duration::from_millis(300));
    /// let hits = Film::search_box("dune").fetch(&quick).await?;
    /// # Ok(()) }
    /// ```
    #[must_use]
    pub fn with_timeout(&self, timeout: Duration) -> Self {
        self.with(|policy| policy.timeout = timeout)
    }

    /// A client whose writes refresh this way, unless a call says otherwise.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client, mut book: Book) -> esodm::Result<()> {
    /// let es = es.with_refresh_policy(esodm::Refresh::WaitFor);
    /// book.save(&es).await?; // When this returns, searches find the book.
    /// # Ok(()) }
    /// ```
    #[must_use]
    pub fn with_refresh_policy(&self, refresh: Refresh) -> Self {
        self.with(|policy| policy.refresh = refresh)
    }

    /// A client whose writes wait this long for a migration's write block to lift. 60 seconds by default.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client, mut book: Book) -> esodm::Result<()> {
    /// // A web request should fail soon if a migration holds writes for long.
    /// let es = es.with_write_block_wait(std::time::Duration::from_secs(5));
    /// book.save(&es).await?;
    /// # Ok(()) }
    /// ```
    #[must_use]
    pub fn with_write_block_wait(&self, wait: Duration) -> Self {
        self.with(|policy| policy.write_block_wait = wait)
    }

    /// A client that takes a migration for dead once it has had no heartbeat for this long. 10 seconds
    /// by default, and a run that is alive has a heartbeat every second.
    ///
    /// A write, `init`, `migrate`, `rollback` or `prune` that meets a dead run undoes it, which lifts
    /// its write block. Taking a live run for dead loses only that run's work.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// // Let a migration on a busy machine be silent for a minute before it is undone.
    /// let es = es.with_take_over_after(std::time::Duration::from_secs(60));
    /// Book::migrate(&es).await?;
    /// # Ok(()) }
    /// ```
    #[must_use]
    pub fn with_take_over_after(&self, silence: Duration) -> Self {
        self.with(|policy| policy.take_over_after = silence)
    }

    /// A client whose migrations, rollbacks, rebuilds, copies, prunes and backfills keep trying for
    /// this long while the cluster is unreachable or busy. 60 seconds by default.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// // Keep the migration going while the cluster restarts.
    /// let patient = es.with_outage_wait(std::time::Duration::from_secs(600));
    /// Book::migrate(&patient).await?;
    /// # Ok(()) }
    /// ```
    #[must_use]
    pub fn with_outage_wait(&self, wait: Duration) -> Self {
        self.with(|policy| policy.outage_wait = wait)
    }

    /// With `false`, a client that writes without making sure that the index or its template exists,
    /// and without asking whether an alias has rolled over.
    ///
    /// This is for credentials that may write but not read index metadata. The engine then creates a
    /// missing index with mappings that it guesses.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client, books: Vec<Book>) -> esodm::Result<()> {
    /// // These credentials may only write, and another program has made the index.
    /// Book::save_all(&es.with_write_guard(false), books).await?;
    /// # Ok(()) }
    /// ```
    #[must_use]
    pub fn with_write_guard(&self, guard: bool) -> Self {
        self.with(|policy| policy.guards_writes = guard)
    }

    /// With `true`, a client that refuses what goes wrong silently while two versions of a type share
    /// an index: a whole save that would erase fields which this type lacks, and a search on a field
    /// that the index lacks. Both fail with [`MappingMismatch`](crate::ErrorKind::MappingMismatch).
    ///
    /// It costs one more request for each such save, batch and search.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client, mut book: Book) -> esodm::Result<()> {
    /// let careful = es.with_field_checks(true);
    /// book.save(&careful).await?; // Fails if that would erase a field that newer code has stored.
    /// # Ok(()) }
    /// ```
    #[must_use]
    pub fn with_field_checks(&self, checks: bool) -> Self {
        self.with(|policy| policy.checks_fields = checks)
    }

    /// A client that adds a header to its requests, such as `X-Opaque-Id` or `traceparent`.
    ///
    /// It also goes to the clusters of [`with_cluster`](Self::with_cluster), unless its name suggests a
    /// credential, as `Authorization`, `Cookie` and `X-Api-Key` do.
    ///
    /// # Errors
    /// [`Config`](crate::ErrorKind::Config) if the name or the value is not valid in HTTP, or this method has
    /// added 100 headers already. The same holds for a header that the client sets itself, such as
    /// `Content-Type`.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!();
    /// # async fn demo(es: Client, request_id: &str) -> esodm::Result<()> {
    /// // The engine repeats this id in its slow logs and its list of tasks.
    /// let es = es.with_header("X-Opaque-Id", request_id)?;
    /// # Ok(()) }
    /// ```
    pub fn with_header(&self, name: impl AsRef<str>, value: impl AsRef<str>) -> Result<Self> {
        let (name, value) = extra_header(name.as_ref(), value.as_ref())?;
        if self.policy.headers.len() >= 100 {
            return Err(config_error("there are too many headers"));
        }
        Ok(self.with(|policy| _ = policy.headers.insert(name, value)))
    }

    /// A client that also calls `observer` after each request, on the caller's task.
    ///
    /// # Example
    /// ```
    /// # fn demo(es: esodm::Client) {
    /// let es = es.with_observer(|event| {
    ///     println!("{} took {:?} for {:?} hits", event.operation(), event.duration(), event.hits());
    /// });
    /// # }
    /// ```
    #[must_use]
    pub fn with_observer(
        &self,
        observer: impl Fn(&RequestEvent<'_>) + Send + Sync + 'static,
    ) -> Self {
        self.with(|policy| policy.observers.push(Arc::new(observer)))
    }

    /// What goes before every index name.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!();
    /// let es = Client::new("http://localhost:9200")?.with_prefix("staging-").with_prefix("acme-");
    /// assert_eq!(es.prefix(), "staging-acme-");
    /// # Ok::<(), esodm::Error>(())
    /// ```
    pub fn prefix(&self) -> String {
        [self.link().namespace.as_str(), &self.policy.prefix].concat()
    }

    /// Checks a user's name for one index and puts the prefix before it.
    pub(crate) fn index_name(&self, name: &str) -> Result<IndexName> {
        prefixed(&self.prefix(), name, IndexName::exact)
    }

    pub(crate) fn refresh_policy(&self) -> Refresh {
        self.policy.refresh
    }

    pub(crate) fn guards_writes(&self) -> bool {
        self.policy.guards_writes
    }

    pub(crate) fn checks_fields(&self) -> bool {
        self.policy.checks_fields
    }

    /// Whether its replies come from a list, which a request that only double-checks would use up.
    pub(crate) fn is_scripted(&self) -> bool {
        self.policy.is_scripted
    }

    pub(crate) fn write_block_wait(&self) -> Duration {
        self.policy.write_block_wait
    }

    pub(crate) fn take_over_after(&self) -> Duration {
        self.policy.take_over_after
    }

    /// A client for work that is too long to start again, which waits for the cluster to come back.
    pub(crate) fn riding_out_outages(&self) -> Self {
        self.with(|policy| policy.rides_out_outages = true)
    }

    pub(crate) fn timeout(&self) -> Duration {
        self.policy.timeout
    }

    /// A client that carries state of a higher layer. Clients made from it share a clone of that state.
    pub(crate) fn with_extension<T: Clone + Send + Sync + 'static>(&self, state: T) -> Self {
        self.with(|policy| _ = policy.extensions.insert(state))
    }

    pub(crate) fn extension<T: Send + Sync + 'static>(&self) -> Option<&T> {
        self.policy.extensions.get()
    }

    pub(crate) fn with_index_of(&self, type_id: TypeId, name: impl Into<String>) -> Self {
        self.with_placement(type_id, Placement::One(name.into()))
    }

    fn with_placement(&self, type_id: TypeId, placement: Placement) -> Self {
        self.with(|policy| policy.indexes.push((type_id, placement)))
    }

    fn with_route(&self, type_id: TypeId, reads_only: bool, other: &Self) -> Self {
        let es = match &other.confinement {
            Some(theirs) => &self.confined(|own| own.narrow_to(theirs, type_id)),
            None => self,
        };
        es.with(|policy| {
            policy.routes.push(Route {
                type_id,
                reads_only,
                to: other.clone(),
            })
        })
    }

    pub(super) fn with(&self, change: impl FnOnce(&mut Policy)) -> Self {
        let mut es = self.clone();
        change(Arc::make_mut(&mut es.policy));
        es
    }
}

pub(super) fn prefixed(
    prefix: &str,
    name: &str,
    check: fn(&str) -> Result<IndexName>,
) -> Result<IndexName> {
    if prefix.is_empty() || name.is_empty() {
        return check(name);
    }
    if prefix.contains('*') {
        return Err(Error::invalid(format!(
            "the index prefix {prefix:?} must not contain '*'"
        )));
    }
    check(&[prefix, name].concat())
}
