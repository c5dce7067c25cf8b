//! The search builder and its plain setters.

use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;
use std::time::Duration;

use super::spec::{Spec, Subject};
use super::{Decoder, RawSource};
use crate::client::{IndexName, check_routing};
use crate::model::mapping::{Model, Schema};
use crate::query::options::clone_fields;
use crate::request_json::Json;
use crate::target::Target;
use crate::{Client, Error, IntoQuery, IntoSort, Result};

/// A search over the documents of type `D`, whose hits are read as `T`.
///
/// Start one with [`all`](crate::Document::all), [`filter`](crate::Document::filter) or
/// [`search`](crate::Document::search). It holds no client and is cheap to clone, and running it
/// does not use it up. A bad argument is reported when it is run.
///
/// ```no_run
/// # use esodm::prelude::*;
/// # #[derive(Serialize, Deserialize, Document)]
/// # #[es(index = "books")]
/// # struct Book { #[es(text)] title: String, year: i32 }
/// # async fn demo(es: Client) -> esodm::Result<()> {
/// let f = Book::fields();
/// let recent = Book::filter(f.year.gte(2000)).query(f.title.matches("async"));
/// for hit in &recent.clone().size(20).fetch(&es).await? {
///     println!("{:?} {}", hit.score(), hit.doc().title);
/// }
/// let matches = recent.count(&es).await?;
/// # Ok(()) }
/// ```
#[must_use = "a search does nothing until it is run, as by `fetch`"]
pub struct Search<D, T = D> {
    spec: Arc<Spec>,
    pub(super) decoder: Decoder<T>,
    document: PhantomData<fn() -> D>,
}

impl<D: Model> Search<D> {
    pub(crate) fn new() -> Self {
        Self::of(
            Spec::new(Subject::Model(D::__schema())),
            Decoder::document(),
        )
    }
}

impl Search<(), RawSource> {
    /// A search of any index, whose sources stay as they are stored.
    pub(crate) fn erased(index: IndexName, query: Json) -> Self {
        let mut spec = Spec::new(Subject::Index(index));
        spec.filters.push(query);
        Self::of(spec, Decoder::raw())
    }

    /// The same, best first.
    pub(crate) fn erased_scoring(index: IndexName, query: Json) -> Self {
        let mut spec = Spec::new(Subject::Index(index));
        spec.queries.push(query);
        Self::of(spec, Decoder::raw())
    }

    /// A search of what a target's client sees, with the ids and sources as they are stored. Run it with
    /// the target's own client.
    pub(crate) fn stored_in(target: &Target, query: Json) -> Self {
        let search = Self::erased(target.index().clone(), query).of_type(target.schema());
        search.edit(|spec| {
            spec.filters
                .extend(target.view().and_then(|view| view.filter()));
            spec.routing.extend(target.search_routing(&[]));
        })
    }

    /// Says whose documents they are, so that their sources come as that type's do.
    pub(crate) fn of_type(self, schema: &Schema) -> Self {
        self.edit(|spec| spec.embeddings = schema.embeddings.with_unmapped())
    }
}

impl<D, T> Search<D, T> {
    pub(super) fn of(spec: Spec, decoder: Decoder<T>) -> Self {
        Self {
            spec: Arc::new(spec),
            decoder,
            document: PhantomData,
        }
    }

    pub(crate) fn spec(&self) -> &Spec {
        &self.spec
    }

    pub(crate) fn decoder(&self) -> &Decoder<T> {
        &self.decoder
    }

    pub(crate) fn edit(mut self, change: impl FnOnce(&mut Spec)) -> Self {
        change(Arc::make_mut(&mut self.spec));
        self
    }

    pub(super) fn shared_spec(&self) -> Arc<Spec> {
        self.spec.clone()
    }

    /// What a future needs in order to borrow nothing.
    pub(super) fn parts(&self, es: &Client) -> (Arc<Spec>, Decoder<T>, Client) {
        (self.spec.clone(), self.decoder.clone(), es.clone())
    }

    /// Fetches a part of each source and reads it as `U`.
    pub(crate) fn decode_with<U>(self, decoder: Decoder<U>, source: Json) -> Search<D, U> {
        let spec = self.edit(|spec| spec.source = Some(source)).spec;
        Search {
            spec,
            decoder,
            document: PhantomData,
        }
    }

    /// Keeps only the documents that match, without changing scores. Calls add up.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let f = Book::fields();
    /// let hits = Book::search(f.title.matches("sea")).filter(f.stock.gt(0)).fetch(&es).await?;
    /// # Ok(()) }
    /// ```
    pub fn filter(self, query: impl IntoQuery<D>) -> Self {
        self.edit(|spec| spec.filters.push(query.into_query().into_json()))
    }

    /// Keeps only the documents that match, and scores them. Calls add up, and so do their scores.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let f = Book::fields();
    /// let hits = Book::filter(f.year.gte(2000)).query(f.title.matches("sea")).fetch(&es).await?;
    /// # Ok(()) }
    /// ```
    pub fn query(self, query: impl IntoQuery<D>) -> Self {
        self.edit(|spec| spec.queries.push(query.into_query().into_json()))
    }

    /// Narrows the hits and their total, but not the aggregations. Calls add up.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let f = Book::fields();
    /// // The hits are Lem's books, and every author is still counted.
    /// let search = Book::all().post_filter(f.author.eq("Lem"));
    /// let (hits, authors) = search.fetch_with(&es, f.author.terms()).await?;
    /// # Ok(()) }
    /// ```
    pub fn post_filter(self, query: impl IntoQuery<D>) -> Self {
        self.edit(|spec| spec.post_filters.push(query.into_query().into_json()))
    }

    /// Sorts by one more key, which decides where the earlier ones tie.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let f = Book::fields();
    /// let newest = Book::all().sort(f.year.desc()).sort(f.author.asc()).fetch(&es).await?;
    /// # Ok(()) }
    /// ```
    pub fn sort(self, sort: impl IntoSort<D>) -> Self {
        let sort = sort.into_sort();
        self.edit(|spec| spec.add_sort(sort))
    }

    /// Gives at most this many hits. Without it, `fetch` gives 10 and a stream gives all.
    /// A page has its own size, which replaces this one.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let cheapest = Book::all().sort(Book::fields().price.asc()).size(3).fetch(&es).await?;
    /// # Ok(()) }
    /// ```
    pub fn size(self, size: usize) -> Self {
        self.edit(|spec| spec.set_size(size))
    }

    /// Passes over this many hits first.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// // The 11th to the 15th newest.
    /// let hits = Book::all().sort(Book::fields().year.desc()).from(10).size(5).fetch(&es).await?;
    /// # Ok(()) }
    /// ```
    pub fn from(self, offset: usize) -> Self {
        self.edit(|spec| spec.from = offset)
    }

    /// Whether to count every match, where the engines would stop at 10,000, or none.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let hits = Book::all().track_total_hits(true).fetch(&es).await?;
    /// println!("{} books", hits.total()); // such as 48213, in place of 10000+
    /// # Ok(()) }
    /// ```
    pub fn track_total_hits(self, track: bool) -> Self {
        self.edit(|spec| spec.set("track_total_hits", track))
    }

    /// Computes scores although the hits are sorted by a field.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let f = Book::fields();
    /// let newest = Book::search(f.title.matches("sea")).sort(f.year.desc());
    /// for hit in &newest.track_scores().fetch(&es).await? {
    ///     println!("{} scores {:?}", hit.doc().title, hit.score());
    /// }
    /// # Ok(()) }
    /// ```
    pub fn track_scores(self) -> Self {
        self.edit(|spec| spec.set("track_scores", true))
    }

    /// Drops the matches that score less than this.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let search = Book::search(Book::fields().title.matches("the old man and the sea"));
    /// let close_matches = search.min_score(2.0).fetch(&es).await?;
    /// # Ok(()) }
    /// ```
    pub fn min_score(self, score: f32) -> Self {
        self.edit(|spec| spec.set("min_score", score))
    }

    /// Gives each hit an [`explanation`](super::Hit::explanation) of its score.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// for hit in &Book::search(Book::fields().title.matches("sea")).explain().fetch(&es).await? {
    ///     println!("{}: {:?}", hit.id(), hit.explanation());
    /// }
    /// # Ok(()) }
    /// ```
    pub fn explain(self) -> Self {
        self.edit(|spec| spec.set("explain", true))
    }

    /// Asks for the engine's timings, as [`Hits::profile_json`](super::Hits::profile_json).
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let hits = Book::search(Book::fields().title.matches("sea")).profile().fetch(&es).await?;
    /// println!("{}", hits.profile_json().unwrap_or_default());
    /// # Ok(()) }
    /// ```
    pub fn profile(self) -> Self {
        self.edit(|spec| spec.set("profile", true))
    }

    /// Limits the time that each shard searches. Passing it makes the answer partial.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Film);
    /// # use std::time::Duration;
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let search = Film::search_box("desert planet").timeout(Duration::from_millis(200));
    /// let hits = search.allow_partial_results().fetch(&es).await?;
    /// if hits.timed_out() {
    ///     println!("Some films may be missing.");
    /// }
    /// # Ok(()) }
    /// ```
    pub fn timeout(self, timeout: Duration) -> Self {
        self.edit(|spec| spec.timeout = Some(timeout))
    }

    /// Accepts an answer that lacks failed shards or ran out of time, in place of
    /// [`PartialResults`](crate::ErrorKind::PartialResults). [`Hits::is_partial`](super::Hits::is_partial) tells.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let hits = Book::all().allow_partial_results().fetch(&es).await?;
    /// if hits.is_partial() {
    ///     eprintln!("Some books may be missing: {:?}", hits.shard_failures());
    /// }
    /// # Ok(()) }
    /// ```
    pub fn allow_partial_results(self) -> Self {
        self.edit(|spec| spec.allows_partial = true)
    }

    /// Searches only the shard of this routing value. Calls add up.
    ///
    /// It is not a filter: the shard holds other documents too. Where the tenant routes, it has no effect.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!();
    /// # #[derive(Serialize, Deserialize, Document)]
    /// # #[es(index = "orders")]
    /// # struct Order { #[es(routing)] customer: String }
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// // `Order::customer` is marked `#[es(routing)]`.
    /// let orders = Order::filter(Order::fields().customer.eq("ada")).routing("ada").fetch(&es).await?;
    /// # Ok(()) }
    /// ```
    pub fn routing<M>(self, routing: impl crate::IdArg<M>) -> Self {
        let routing = routing.id_text();
        self.edit(|spec| match check_routing(&routing) {
            Ok(()) => spec.routing.push(routing),
            Err(error) => spec.refuse(error),
        })
    }

    /// Chooses among the copies of each shard. Any fixed text, such as a session id, keeps to the
    /// same copies and so to the same scores. Texts that start with `_` are the engine's.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Film);
    /// # async fn demo(es: Client, session_id: String) -> esodm::Result<()> {
    /// let page = Film::search_box("dune").preference(session_id).paginate(&es, 2, 20).await?;
    /// # Ok(()) }
    /// ```
    pub fn preference(self, preference: impl Into<String>) -> Self {
        self.edit(|spec| spec.preference = Some(preference.into()))
    }

    /// How many hits a stream fetches at once: 1,000 unless set, and half the result window at most.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Paper);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// // Large documents are fetched 100 at a time.
    /// let papers = Paper::all().batch_size(100).fetch_all(&es).await?;
    /// # Ok(()) }
    /// ```
    pub fn batch_size(self, size: usize) -> Self {
        self.edit(|spec| match size {
            0 => spec.refuse(Error::invalid("`batch_size` must be at least 1")),
            size => spec.batch_size = size,
        })
    }

    /// How long a snapshot lasts between two requests: five minutes unless set.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # use std::time::Duration;
    /// # async fn send_to_printer(_: Book) {}
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let mut books = Book::all().keep_alive(Duration::from_secs(30 * 60)).stream(&es);
    /// while let Some(book) = books.try_next().await? {
    ///     send_to_printer(book).await;
    /// }
    /// # Ok(()) }
    /// ```
    pub fn keep_alive(self, keep_alive: Duration) -> Self {
        self.edit(|spec| spec.keep_alive = keep_alive)
    }

    /// States the index's `max_result_window`, where it is neither 10,000 nor in the type's settings.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// // The index's `max_result_window` was raised to 50,000.
    /// let page = Book::all().result_window(50_000).paginate(&es, 300, 100).await?;
    /// # Ok(()) }
    /// ```
    pub fn result_window(self, window: usize) -> Self {
        self.edit(|spec| spec.window = Some(window))
    }

    /// Makes each hit a `Result`, so that a document that cannot be read is one error among the
    /// others instead of the end of the search.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// for book in Book::all().yield_unreadable().fetch_all(&es).await? {
    ///     match book {
    ///         Ok(book) => println!("{}", book.title),
    ///         Err(error) => eprintln!("skipped: {error}"),
    ///     }
    /// }
    /// # Ok(()) }
    /// ```
    pub fn yield_unreadable(self) -> Search<D, Result<T>>
    where
        T: 'static,
    {
        Search {
            spec: self.spec,
            decoder: self.decoder.fallible(),
            document: PhantomData,
        }
    }
}

clone_fields!(Search<D, T> { spec, decoder, document });

impl<D, T> fmt::Debug for Search<D, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Search<{}>({:?})", self.spec.name(), self.spec.body())
    }
}
