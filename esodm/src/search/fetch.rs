//! Searches that take one request.

use super::watch::Watch;
use super::{Hit, Hits, Search};
use crate::client::Access;
use crate::request_json::Offline;
use crate::{Client, Error, ErrorKind, Result};

impl<D, T: Send + 'static> Search<D, T> {
    /// Fetches the first [`size`](Self::size) hits, or 10 if no size is set.
    ///
    /// # Errors
    /// The other ways to read a search share these errors:
    ///
    /// - [`Validation`](crate::ErrorKind::Validation) if a setter was given a bad argument, or two settings
    ///   conflict.
    /// - [`Config`](crate::ErrorKind::Config) if the type has tenants and the client has not chosen one or
    ///   all of them.
    /// - [`IndexNotFound`](crate::ErrorKind::IndexNotFound) if the index does not exist.
    /// - [`Unsupported`](crate::ErrorKind::Unsupported) if the engine lacks a feature that the search uses.
    /// - [`BadRequest`](crate::ErrorKind::BadRequest) if the engine refuses the search.
    /// - [`LimitExceeded`](crate::ErrorKind::LimitExceeded) if `from` and `size` reach beyond the index's
    ///   result window.
    /// - [`PartialResults`](crate::ErrorKind::PartialResults) if a shard failed or time ran out, unless the
    ///   search [allows that](Self::allow_partial_results).
    /// - [`Decode`](crate::ErrorKind::Decode) with the id and field of a document that does not fit.
    /// - [`PointInTimeExpired`](crate::ErrorKind::PointInTimeExpired) if the search is [`at`](Self::at) a
    ///   point in time that is gone.
    /// - In a search by meaning, [`Config`](crate::ErrorKind::Config) if the client has no model, and
    ///   [`Embedder`](crate::ErrorKind::Embedder) if the model fails.
    /// - Those of any request, such as [`Connection`](crate::ErrorKind::Connection),
    ///   [`Timeout`](crate::ErrorKind::Timeout) and [`Unauthorized`](crate::ErrorKind::Unauthorized).
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let hits = Book::search(Book::fields().title.matches("sea")).size(20).fetch(&es).await?;
    /// println!("{} books match", hits.total());
    /// for book in hits.docs() {
    ///     println!("{}", book.title);
    /// }
    /// # Ok(()) }
    /// ```
    pub fn fetch(&self, es: &Client) -> impl Future<Output = Result<Hits<T>>> + Send + use<D, T> {
        let (spec, decoder, es) = self.parts(es);
        async move {
            let watch = spec.watch(&es);
            let hits = spec.run(&es, &decoder).await?;
            Watch::report(watch, hits.total());
            Ok(hits)
        }
    }

    /// The first match, if there is one.
    ///
    /// # Errors
    /// Those of [`fetch`](Self::fetch). Finding nothing is not an error.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// if let Some(newest) = Book::all().sort(Book::fields().year.desc()).first(&es).await? {
    ///     println!("{}", newest.title);
    /// }
    /// # Ok(()) }
    /// ```
    pub fn first(&self, es: &Client) -> impl Future<Output = Result<Option<T>>> + Send + use<D, T> {
        let search = self.clone().edit(|spec| {
            spec.want_only_documents();
            spec.size = Some(1);
        });
        let hits = search.track_total_hits(false).fetch(es);
        async move { Ok(hits.await?.into_iter().next().map(Hit::into_doc)) }
    }

    /// The only match, whatever the search's `size` and `from`.
    ///
    /// # Errors
    /// [`NotFound`](crate::ErrorKind::NotFound) if nothing matches, and
    /// [`SeveralMatches`](crate::ErrorKind::SeveralMatches) if more than one document does. Otherwise those
    /// of [`fetch`](Self::fetch).
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let f = Book::fields();
    /// let solaris = Book::filter(f.author.eq("Lem") & f.year.eq(1961)).one(&es).await?;
    /// # Ok(()) }
    /// ```
    pub fn one(&self, es: &Client) -> impl Future<Output = Result<T>> + Send + use<D, T> {
        let search = self.clone().edit(|spec| {
            spec.want_only_documents();
            // The shards that did not answer may have the other match.
            (spec.size, spec.from, spec.allows_partial) = (Some(2), 0, false);
        });
        let (spec, decoder, es) = search.track_total_hits(false).parts(es);
        async move {
            let mut hits = spec.send(&es).await?.hits;
            let error = match (hits.pop(), hits.pop()) {
                (Some(only), None) => return Ok(decoder.convert_one(only)?.into_doc()),
                (None, _) => Error::new(
                    ErrorKind::NotFound,
                    "one match was expected, and there is none",
                ),
                _ => Error::new(
                    ErrorKind::SeveralMatches,
                    "one match was expected, and there are several; narrow the search, or take `first`",
                ),
            };
            Err(spec.explain(error))
        }
    }

    /// Counts every match exactly, whatever the search's `size` and `from`.
    ///
    /// # Errors
    /// Those of [`fetch`](Self::fetch).
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let sold_out = Book::filter(Book::fields().stock.eq(0)).count(&es).await?;
    /// # Ok(()) }
    /// ```
    pub fn count(&self, es: &Client) -> impl Future<Output = Result<u64>> + Send + use<D, T> {
        self.count_up_to(es, None)
    }

    /// Whether anything matches. The engine stops at the first match.
    ///
    /// # Errors
    /// Those of [`fetch`](Self::fetch).
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// if Book::filter(Book::fields().stock.eq(0)).exists(&es).await? {
    ///     println!("Some books are sold out.");
    /// }
    /// # Ok(()) }
    /// ```
    pub fn exists(&self, es: &Client) -> impl Future<Output = Result<bool>> + Send + use<D, T> {
        let count = self.count_up_to(es, Some(1));
        async move { Ok(count.await? > 0) }
    }

    fn count_up_to(
        &self,
        es: &Client,
        most: Option<u32>,
    ) -> impl Future<Output = Result<u64>> + Send + use<D, T> {
        let (mut spec, es) = (self.spec().without_hits(), es.clone());
        match most {
            Some(most) => spec.set("track_total_hits", most),
            None => spec.set("track_total_hits", true),
        }
        async move { Ok(spec.send(&es).await?.total().value()) }
    }

    /// The body that [`fetch`](Self::fetch) sends, in Elasticsearch's spelling.
    ///
    /// # Errors
    /// The error of a setter that was given a bad argument, which is usually
    /// [`Validation`](crate::ErrorKind::Validation). A search by meaning is `Validation` too, since it takes
    /// several requests.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// let body = Book::filter(Book::fields().year.gte(2000)).size(5).to_json()?;
    /// assert_eq!(body["size"], 5);
    /// # Ok::<(), esodm::Error>(())
    /// ```
    pub fn to_json(&self) -> Result<serde_json::Value> {
        let body = self.spec().body().render(&Offline)?;
        serde_json::from_str(&body)
            .map_err(|cause| Error::invalid(format!("cannot print the search: {cause}")))
    }

    /// The request that [`fetch`](Self::fetch) sends, as a shell command without credentials.
    /// It asks the cluster for its engine if the request depends on that.
    ///
    /// # Errors
    /// Those of [`to_json`](Self::to_json), and [`Unsupported`](crate::ErrorKind::Unsupported) if the engine
    /// lacks a feature that the search uses. It also fails if it has to ask the cluster and cannot.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let search = Book::search(Book::fields().title.matches("sea"));
    /// println!("{}", search.to_curl(&es).await?);
    /// # Ok(()) }
    /// ```
    pub async fn to_curl(&self, es: &Client) -> Result<String> {
        let target = self
            .spec()
            .target(&es.without_first_use(), Access::Read)
            .await?;
        self.spec()
            .request(es, &target)
            .await?
            .to_curl(target.client())
    }
}
