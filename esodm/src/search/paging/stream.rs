//! Any number of matches, as a stream or a list.

use std::fmt;
use std::future::poll_fn;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use futures_core::stream::{BoxStream, FusedStream, Stream};

use super::scan::Scan;
use crate::search::{Hit, Search};
use crate::{Client, Result};

/// Every match of a search, read in batches from one snapshot. It ends after its first error.
///
/// The snapshot is released at the end, on an error, and when the stream is dropped.
#[must_use = "a stream does nothing until it is polled"]
pub struct SearchStream<T> {
    batches: Option<BoxStream<'static, Result<Vec<T>>>>,
    batch: std::vec::IntoIter<T>,
}

impl<T> SearchStream<T> {
    pub(crate) fn new(batches: BoxStream<'static, Result<Vec<T>>>) -> Self {
        Self {
            batches: Some(batches),
            batch: Vec::new().into_iter(),
        }
    }

    /// The next item, or `None` at the end, for programs that use no stream combinators.
    ///
    /// # Errors
    /// Those of [`Search::stream`]. After an error, the stream has ended.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let mut books = Book::all().stream(&es);
    /// while let Some(book) = books.try_next().await? {
    ///     println!("{}", book.title);
    /// }
    /// # Ok(()) }
    /// ```
    pub async fn try_next(&mut self) -> Result<Option<T>> {
        poll_fn(|context| Pin::new(&mut *self).poll_next(context))
            .await
            .transpose()
    }
}

impl<T> Unpin for SearchStream<T> {}

impl<T> Stream for SearchStream<T> {
    type Item = Result<T>;

    fn poll_next(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<Result<T>>> {
        loop {
            if let Some(item) = self.batch.next() {
                return Poll::Ready(Some(Ok(item)));
            }
            let Some(batches) = &mut self.batches else {
                return Poll::Ready(None);
            };
            match ready!(batches.as_mut().poll_next(context)) {
                Some(Ok(batch)) => self.batch = batch.into_iter(),
                Some(Err(error)) => return Poll::Ready(Some(Err(error))),
                None => self.batches = None,
            }
        }
    }
}

impl<T> FusedStream for SearchStream<T> {
    fn is_terminated(&self) -> bool {
        self.batches.is_none()
    }
}

impl<T> fmt::Debug for SearchStream<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SearchStream").finish_non_exhaustive()
    }
}

impl<D, T: Send + 'static> Search<D, T> {
    /// Streams every match in flat memory, from a snapshot that is taken at the first poll.
    ///
    /// A [`size`](Self::size) limits the whole stream; [`batch_size`](Self::batch_size) sets how
    /// many hits a request fetches.
    ///
    /// # Errors
    /// [`PointInTimeExpired`](crate::ErrorKind::PointInTimeExpired) if one batch took the reader longer than
    /// [`keep_alive`](Self::keep_alive). A lost snapshot never passes for the end.
    /// [`Validation`](crate::ErrorKind::Validation) if the search has `collapse`, `rescore` or `nearest`.
    /// Otherwise those of [`fetch`](Self::fetch).
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let mut books = Book::filter(Book::fields().stock.gt(0)).stream(&es);
    /// while let Some(book) = books.try_next().await? {
    ///     println!("{},{}", book.isbn, book.stock);
    /// }
    /// # Ok(()) }
    /// ```
    pub fn stream(&self, es: &Client) -> SearchStream<T> {
        self.stream_of(es, Hit::into_doc)
    }

    /// Like [`stream`](Self::stream), with each document's id, score and highlights.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let mut hits = Book::all().stream_hits(&es);
    /// while let Some(hit) = hits.try_next().await? {
    ///     println!("{} is in {}", hit.id(), hit.index());
    /// }
    /// # Ok(()) }
    /// ```
    pub fn stream_hits(&self, es: &Client) -> SearchStream<Hit<T>> {
        self.stream_of(es, |hit| hit)
    }

    /// Every match, or the first [`size`](Self::size), from one consistent view.
    /// Fewer than [`batch_size`](Self::batch_size) matches take one request.
    ///
    /// # Errors
    /// Those of [`stream`](Self::stream), except that a search with `collapse`, `rescore` or `nearest` is
    /// refused only if its hits do not fit in the index's result window.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let books: Vec<Book> = Book::filter(Book::fields().author.eq("Lem")).fetch_all(&es).await?;
    /// # Ok(()) }
    /// ```
    pub fn fetch_all(
        &self,
        es: &Client,
    ) -> impl Future<Output = Result<Vec<T>>> + Send + use<D, T> {
        let (spec, decoder, es) = self.parts(es);
        let mut spec = std::sync::Arc::unwrap_or_clone(spec);
        spec.want_only_documents();
        async move {
            let (limit, window) = (spec.size, spec.window());
            let wanted = spec
                .nearest
                .as_ref()
                .map(|nearest| nearest.limit(spec.from, limit))
                .or(limit);
            let fits = |size: &usize| spec.from.saturating_add(*size) <= window;
            let resumable = spec.check_resumable("`fetch_all`");
            let probe = match resumable {
                Ok(()) => spec.usable_batch_size(),
                Err(_) => window.saturating_sub(spec.from),
            };
            if let Some(size) = Some(wanted.map_or(probe, |wanted| wanted.min(probe))).filter(fits)
            {
                spec.size = Some(size);
                spec.set("track_total_hits", false);
                let hits = spec.run(&es, &decoder).await?;
                if hits.len() < size || Some(size) == wanted {
                    return Ok(hits.into_docs());
                }
            }
            resumable.map_err(|error| {
                spec.explain(error.hint(format_args!("it has over {window} hits")))
            })?;
            spec.size = limit;
            let (mut scan, mut docs) = (Scan::new(es, spec), Vec::new());
            while let Some(batch) = scan.next(&decoder).await {
                docs.extend(batch?.into_iter().map(Hit::into_doc));
            }
            Ok(docs)
        }
    }

    fn stream_of<U: 'static>(&self, es: &Client, shape: fn(Hit<T>) -> U) -> SearchStream<U> {
        let state = (
            Scan::new(es.clone(), self.spec().clone()),
            self.decoder.clone(),
        );
        let batches = futures_util::stream::unfold(state, move |(mut scan, decoder)| async move {
            let batch = scan.next(&decoder).await?;
            Some((
                batch.map(|hits| hits.into_iter().map(shape).collect()),
                (scan, decoder),
            ))
        });
        SearchStream::new(Box::pin(batches))
    }
}
