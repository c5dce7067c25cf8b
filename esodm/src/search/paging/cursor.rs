//! Paging by cursor.

use serde::ser::SerializeStruct;
use serde::{Serialize, Serializer};

use super::order::{Position, TotalOrder};
use super::token::{Cursor, invalid};
use crate::fingerprint::fingerprint;
use crate::query::hidden_keys;
use crate::request_json::{Json, Offline};
use crate::search::results::hits::holds_hits;
use crate::search::spec::Spec;
use crate::search::watch::Watch;
use crate::search::{Decoder, Hits, Search};
use crate::{Client, Engine, Error, ErrorKind, Result};

/// One page of [`Search::paginate_after`] or [`Search::paginate_before`]. It serialises as `{"items": […], "next": token or null}`.
#[derive(Debug, Clone)]
pub struct CursorPage<T> {
    pub(in crate::search) hits: Hits<T>,
    pub(in crate::search) cursors: Vec<Cursor>,
    pub(in crate::search) has_next: bool,
    pub(in crate::search) has_prev: bool,
}

impl<T> CursorPage<T> {
    /// Turns each document into something else, such as the type that an API returns.
    pub fn map<U>(self, convert: impl FnMut(T) -> U) -> CursorPage<U> {
        CursorPage {
            hits: self.hits.map(convert),
            cursors: self.cursors,
            has_next: self.has_next,
            has_prev: self.has_prev,
        }
    }

    /// Whether more hits follow.
    pub fn has_next(&self) -> bool {
        self.has_next
    }

    /// Where the next page starts, unless this is the last.
    pub fn next_cursor(&self) -> Option<&Cursor> {
        self.cursors.last().filter(|_| self.has_next)
    }

    /// Whether hits come before these. A page that was fetched after a cursor takes it that some do.
    pub fn has_prev(&self) -> bool {
        self.has_prev
    }

    /// What [`Search::paginate_before`] takes for the previous page, unless this is the first.
    pub fn prev_cursor(&self) -> Option<&Cursor> {
        self.cursors.first().filter(|_| self.has_prev)
    }

    /// The place of each hit, in order, as the edges of a GraphQL connection need.
    pub fn cursors(&self) -> &[Cursor] {
        &self.cursors
    }
}

holds_hits!(CursorPage);

impl<T: Serialize> Serialize for CursorPage<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut page = serializer.serialize_struct("CursorPage", 2)?;
        page.serialize_field("items", &self.docs().collect::<Vec<_>>())?;
        page.serialize_field("next", &self.next_cursor())?;
        page.end()
    }
}

impl Spec {
    /// Stored cursors hold the hash that this gives, so the text of a sort is a stored format too.
    pub(in crate::search) fn order_for_cursors(
        &mut self,
        es: &Client,
    ) -> Result<(TotalOrder, u64)> {
        let order = self.order_by_stored_values();
        let text = Json::from(self.sort.clone()).render(&Offline)? + &self.tenant_prefix(es)?;
        Ok((order, fingerprint(text.bytes())))
    }

    /// Asks for a page from a cursor, towards 1 or -1. It refuses a cursor of another sort.
    pub(super) fn aim_from_cursor(
        &mut self,
        direction: i64,
        es: &Client,
        cursor: Option<&Cursor>,
        per_page: usize,
    ) -> Result<(TotalOrder, u64)> {
        self.check_paging(per_page)?;
        self.check_resumable("a cursor")?;
        // Its scores are of one ranking.
        self.never_fall_back();
        let own_keys = hidden_keys::visible_keys(&self.sort);
        let (mut order, mut sort) = self.order_for_cursors(es)?;
        if cursor.is_some_and(|cursor| cursor.sort != sort) {
            // A stored cursor of the same sort in its plainest spelling goes on in that.
            self.sort = own_keys
                .into_iter()
                .map(Engine::with_widest_missing)
                .collect();
            (order, sort) = self.order_for_cursors(es)?;
        }
        let position = cursor.map(|cursor| &cursor.position);
        if cursor.is_some_and(|cursor| cursor.sort != sort) {
            return Err(match es.has_tenant() {
                true => invalid("was made for another sort or another tenant"),
                false => invalid("was made for another sort"),
            });
        }
        if position.is_some_and(|position| !position.ends_in_index_and_number()) {
            return Err(invalid("is garbled"));
        }
        // One hit more shows whether another page follows. Going back, the last is dropped too, since others may tie with it.
        let wanted = per_page.saturating_add(if direction < 0 { 2 } else { 1 });
        (order.resume_towards(direction, self, position, wanted))
            .map_err(|_| invalid("is garbled"))?;
        self.check_room_for(per_page).map(|()| (order, sort))
    }

    pub(super) fn check_room_for(&self, per_page: usize) -> Result<()> {
        let window = self.window();
        if self.size > Some(window) {
            let message = format!(
                "a page of {per_page} hits does not fit well within the result window of {window}; ask for fewer"
            );
            return Err(Error::new(ErrorKind::LimitExceeded, message));
        }
        Ok(())
    }

    /// Runs a search that resumes at a position, and blames the cursor where that is the trouble.
    pub(super) async fn run_from<T>(
        &self,
        es: &Client,
        decoder: &Decoder<T>,
        start: Option<&Position>,
    ) -> Result<Hits<T>> {
        let page = self.run(es, decoder).await;
        if let Some(start) = start {
            let first_values =
                |hits: &Hits<T>| Some(hits.hits.first()?.head.sort_text().to_owned());
            let found = page.as_ref().map(first_values).map_err(Error::kind);
            if Box::pin(self.misfits(es, start, found)).await {
                return Err(self.explain(invalid("has values that do not fit the sort")));
            }
        }
        page
    }

    /// Whether the position's values are the trouble with a page, given the sort values of the
    /// page's first hit or else its error.
    ///
    /// Only the engine knows the type of a raw sort, or of a field that is mapped otherwise than
    /// the model says. So the values are compared with a hit's own, and not with the model.
    async fn misfits(
        &self,
        es: &Client,
        position: &Position,
        page: Result<Option<String>, ErrorKind>,
    ) -> bool {
        match &page {
            Ok(Some(values)) => return !position.has_types_of(values),
            Ok(None)
            | Err(ErrorKind::BadRequest | ErrorKind::Server | ErrorKind::PartialResults) => {}
            Err(_) => return false,
        }
        let Ok(first) = self.one_bare_hit(false).send(es).await else {
            return false;
        };
        if (first.hits.first()).is_some_and(|hit| !position.has_types_of(hit.head.sort_text())) {
            return true;
        }
        // The type may be right and the value still unreadable, as a word is for an address.
        let is_refusal = |error: Error| error.kind() == ErrorKind::BadRequest;
        page == Err(ErrorKind::BadRequest)
            && self
                .one_bare_hit(true)
                .send(es)
                .await
                .is_err_and(is_refusal)
    }

    /// The same matches in the same order, with nothing else that could fail.
    fn one_bare_hit(&self, resumes: bool) -> Self {
        let mut spec = self.without_hits();
        (spec.size, spec.sort) = (Some(1), self.sort.clone());
        spec.extra.retain(|(key, _)| key != "aggs");
        let after = self.extra.iter().filter(|(key, _)| key == "search_after");
        spec.extra.extend(after.filter(|_| resumes).cloned());
        spec.set("track_total_hits", false);
        spec.source = Some(false.into());
        spec
    }
}

impl<D, T: Send + 'static> Search<D, T> {
    /// Fetches the page that follows a cursor, or the first page for `None`.
    ///
    /// There is no depth limit, the cluster keeps no state, and hits that tie are neither skipped
    /// nor repeated. Each page sees the writes made before it, unless the search is [`at`](Self::at)
    /// a point in time.
    ///
    /// # Errors
    /// [`InvalidCursor`](crate::ErrorKind::InvalidCursor) for a cursor of another sort or tenant, or one
    /// whose values do not fit the sorted fields. [`Validation`](crate::ErrorKind::Validation) if `per_page`
    /// is 0, or the search has `from`, `collapse`, `rescore` or `nearest`. Otherwise those of
    /// [`fetch`](Self::fetch).
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let newest = Book::all().sort(Book::fields().year.desc());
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
    ) -> impl Future<Output = Result<CursorPage<T>>> + Send + use<D, T> {
        let (mut spec, decoder, es) = (self.spec().clone(), self.decoder.clone(), es.clone());
        let cursor = cursor.cloned();
        async move {
            let (order, sort) = spec
                .aim_from_cursor(1, &es, cursor.as_ref(), per_page)
                .map_err(|error| spec.explain(error))?;
            let start = cursor.map(|cursor| cursor.position);
            let watch = spec.watch(&es).filter(|_| start.is_none());
            let mut hits = spec.run_from(&es, &decoder, start.as_ref()).await?;
            Watch::report(watch, hits.total());
            let has_prev = start.is_some();
            let has_next = order.advance(&mut start.clone(), &mut hits.hits, per_page)?;
            let cursors = order
                .positions(start, &hits)?
                .into_iter()
                .map(|position| Cursor { sort, position })
                .collect();
            order.hide_tiebreakers(&mut hits);
            Ok(CursorPage {
                hits,
                cursors,
                has_next,
                has_prev,
            })
        }
    }
}
