//! The ways to read a search of several types.

use std::ops::Range;
use std::sync::Arc;

use futures_util::future::try_join_all;
use futures_util::stream;

use super::merge::Ranked;
use super::{AnySearch, Parts};
use crate::fingerprint::fingerprint;
use crate::search::multi::send_all;
use crate::search::paging::page::{PageNumbers, check_page_size};
use crate::search::watch::Watch;
use crate::search::{
    Cursor, CursorPage, Decoder, Hit, Hits, Page, RawSource, Search, SearchStream, Spec,
};
use crate::{Client, Result};

impl<E: Send + 'static> AnySearch<E> {
    /// Fetches the first [`size`](Self::size) hits, and counts the matches of each type, in one request.
    ///
    /// # Errors
    /// Those of [`Search::fetch`], if the search of any type fails.
    /// [`Validation`](crate::ErrorKind::Validation) if the types' sorts or scores cannot be compared, or if a
    /// type's own search has `size`, `from`, `collapse`, a suggester or an aggregation.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book, Film);
    /// # use esodm::AnyDocument;
    /// # #[derive(AnyDocument)]
    /// # enum Found { Book(Book), Film(Film) }
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let hits = Found::search()
    ///     .with(Book::search(Book::fields().title.matches("dune")))
    ///     .with(Film::search_box("dune"))
    ///     .fetch(&es)
    ///     .await?;
    /// # Ok(()) }
    /// ```
    pub fn fetch(&self, es: &Client) -> impl Future<Output = Result<Hits<E>>> + Send + use<E> {
        let (parts, es, size) = (self.parts(), es.clone(), self.size);
        async move { parts?.hits_at(&es, 0..size).await }
    }

    /// Counts the matches of all types exactly.
    ///
    /// # Errors
    /// Those of [`fetch`](Self::fetch).
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book, Film);
    /// # use esodm::AnyDocument;
    /// # #[derive(AnyDocument)]
    /// # enum Found { Book(Book), Film(Film) }
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let books_and_films = Found::all().count(&es).await?;
    /// # Ok(()) }
    /// ```
    pub fn count(&self, es: &Client) -> impl Future<Output = Result<u64>> + Send + use<E> {
        let hits = self.clone().size(0).fetch(es);
        async move { Ok(hits.await?.total().value()) }
    }

    /// Fetches one page, numbered from 1, and the exact totals, in one request.
    ///
    /// Each type is asked for all its hits up to the page's end, so a far page costs more than a near
    /// one. [`paginate_after`](Self::paginate_after) costs the same at any depth.
    ///
    /// # Errors
    /// Those of [`fetch`](Self::fetch). [`Validation`](crate::ErrorKind::Validation) if `page` or `per_page`
    /// is 0, and [`LimitExceeded`](crate::ErrorKind::LimitExceeded) for a page beyond the smallest result
    /// window of the types.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book, Film);
    /// # use esodm::AnyDocument;
    /// # #[derive(AnyDocument)]
    /// # enum Found { Book(Book), Film(Film) }
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let newest = Found::all().sort(Book::fields().year.desc()).sort(Film::fields().year.desc());
    /// let page = newest.paginate(&es, 1, 20).await?;
    /// println!("{} of {} are books", page.total_of::<Book>(), page.total());
    /// # Ok(()) }
    /// ```
    pub fn paginate(
        &self,
        es: &Client,
        page: usize,
        per_page: usize,
    ) -> impl Future<Output = Result<Page<E>>> + Send + use<E> {
        let (parts, es) = (self.parts(), es.clone());
        async move {
            let parts = parts?;
            check_page_size(per_page)?;
            let window = parts.specs.iter().map(Spec::window).min();
            let numbers = PageNumbers::new(page, per_page, window.unwrap_or(usize::MAX))?;
            let hits = parts.hits_at(&es, numbers.hits()).await?;
            let total = hits.total().value();
            numbers.with(hits, total)
        }
    }

    /// Fetches the page that follows a cursor, or the first page for `None`, with one request for each type.
    ///
    /// # Errors
    /// Those of [`fetch`](Self::fetch), and [`InvalidCursor`](crate::ErrorKind::InvalidCursor) for a cursor
    /// of other types, another sort or another tenant.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book, Film);
    /// # use esodm::AnyDocument;
    /// # #[derive(AnyDocument)]
    /// # enum Found { Book(Book), Film(Film) }
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let newest = Found::all().sort(Book::fields().year.desc()).sort(Film::fields().year.desc());
    /// let first = newest.paginate_after(&es, None, 20).await?;
    /// if let Some(cursor) = first.next_cursor() {
    ///     let second = newest.paginate_after(&es, Some(cursor), 20).await?;
    /// }
    /// # Ok(()) }
    /// ```
    pub fn paginate_after(
        &self,
        es: &Client,
        cursor: Option<&Cursor>,
        per_page: usize,
    ) -> impl Future<Output = Result<CursorPage<E>>> + Send + use<E> {
        let (parts, es, cursor) = (self.parts(), es.clone(), cursor.cloned());
        async move { parts?.page_after(&es, cursor, per_page).await }
    }

    /// Streams every match in flat memory, from one snapshot of each type.
    pub fn stream(&self, es: &Client) -> SearchStream<E> {
        let es = es.clone();
        let start = self.parts().map(|parts| {
            let each = (0..parts.specs.len()).map(|part| (parts.raw(part).stream_hits(&es), None));
            Streams {
                each: each.collect(),
                parts,
            }
        });
        let batches = stream::try_unfold(start, async |streams| {
            let mut streams = streams?;
            let next = streams.next().await?;
            Ok(next.map(|hit| (vec![hit.into_doc()], Ok(streams))))
        });
        SearchStream::new(Box::pin(batches))
    }
}

impl<E> Parts<E> {
    fn raw(&self, part: usize) -> Search<(), RawSource> {
        Search::of(self.specs[part].clone(), Decoder::raw())
    }

    async fn hits_at(mut self, es: &Client, places: Range<usize>) -> Result<Hits<E>> {
        let watch = Watch::of_parts(&mut self.specs, es).filter(|_| places.contains(&0));
        let (mut specs, mut orders) = (Vec::new(), Vec::new());
        for spec in &self.specs {
            let mut spec = spec.clone();
            orders.push(spec.aim_at_hits(0..places.end));
            specs.push(Arc::new(spec));
        }
        let mut replies = Vec::new();
        for (reply, order) in send_all(es, &specs).await?.into_iter().zip(orders) {
            let mut reply = reply?;
            if let Some(order) = order {
                order.hide_tiebreakers(&mut reply);
            }
            replies.push(reply);
        }
        let (merged, summary) = self.merge(replies)?;
        Watch::report(watch, summary.total);
        let wanted = merged.into_iter().take(places.end).skip(places.start);
        let hits = wanted.map(|hit| self.decode(hit)).collect::<Result<_>>()?;
        Ok(Hits { hits, summary })
    }

    async fn page_after(
        mut self,
        es: &Client,
        cursor: Option<Cursor>,
        per_page: usize,
    ) -> Result<CursorPage<E>> {
        check_page_size(per_page)?;
        let mut content = String::new();
        for spec in &self.specs {
            let index = spec.schema().map_or("", |schema| schema.index);
            content += &format!("{index} {}\n", spec.clone().order_for_cursors(es)?.1);
        }
        let sort = fingerprint(content.bytes());
        let has_prev = cursor.is_some();
        let watch = Watch::of_parts(&mut self.specs, es).filter(|_| !has_prev);
        let mut places = match cursor {
            Some(cursor) => cursor.places(sort, self.specs.len())?,
            None => vec![None; self.specs.len()],
        };
        let each = places.iter().enumerate();
        let each = each.map(|(part, at)| self.raw(part).paginate_after(es, at.as_ref(), per_page));
        let pages = try_join_all(Vec::from_iter(each)).await?;
        let has_more = pages.iter().any(CursorPage::has_next);
        let (replies, mut cursors): (Vec<_>, Vec<_>) = (pages.into_iter())
            .map(|page| (page.hits, page.cursors.into_iter()))
            .unzip();
        let (merged, summary) = self.merge(replies)?;
        Watch::report(watch, summary.total);
        let mut page = CursorPage {
            has_prev,
            has_next: has_more || merged.len() > per_page,
            hits: Hits {
                hits: Vec::new(),
                summary,
            },
            cursors: Vec::new(),
        };
        for (part, hit) in merged.into_iter().take(per_page) {
            places[part] = cursors[part].next();
            page.cursors.push(Cursor::of_several(sort, &places));
            page.hits.hits.push(self.decode((part, hit))?);
        }
        Ok(page)
    }
}

/// Each type's stream, with its next hit once that has been read.
struct Streams<E> {
    parts: Parts<E>,
    each: Vec<(SearchStream<Hit<RawSource>>, Option<Ranked>)>,
}

impl<E> Streams<E> {
    async fn next(&mut self) -> Result<Option<Hit<E>>> {
        for (part, (stream, head)) in self.each.iter_mut().enumerate() {
            if head.is_none()
                && let Some(hit) = stream.try_next().await?
            {
                *head = Some(self.parts.ranked(part, hit)?);
            }
        }
        let first = (self.parts).first_of(self.each.iter().map(|(_, head)| head.as_ref()));
        let next = first.and_then(|part| Some((part, self.each[part].1.take()?.hit)));
        next.map(|hit| self.parts.decode(hit)).transpose()
    }
}
