//! Paging back from a cursor, by a search in the opposite order.

use super::cursor::CursorPage;
use super::order::{Position, TotalOrder, identity};
use super::token::Cursor;
use crate::json::{self, RawObject};
use crate::query::{Order, only_on};
use crate::request_json::{Json, object};
use crate::search::{Decoder, Hit, Search, Spec};
use crate::{Client, Engine, Error, Result};

impl<D, T: Send + 'static> Search<D, T> {
    /// Fetches the page that ends just before a cursor's hit, or the last page for `None`. Its hits are
    /// in the search's order, and its cursors work in both directions.
    ///
    /// # Errors
    /// Those of [`paginate_after`](Self::paginate_after).
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let by_year = Book::all().sort(Book::fields().year.asc());
    /// let last = by_year.paginate_before(&es, None, 20).await?;
    /// if let Some(cursor) = last.prev_cursor() {
    ///     let second_last = by_year.paginate_before(&es, Some(cursor), 20).await?;
    /// }
    /// # Ok(()) }
    /// ```
    pub fn paginate_before(
        &self,
        es: &Client,
        cursor: Option<&Cursor>,
        per_page: usize,
    ) -> impl Future<Output = Result<CursorPage<T>>> + Send + use<D, T> {
        let (spec, decoder, es) = (self.spec().clone(), self.decoder.clone(), es.clone());
        let cursor = cursor.cloned();
        async move { spec.page_before(&es, &decoder, cursor, per_page).await }
    }
}

impl Spec {
    async fn page_before<T>(
        mut self,
        es: &Client,
        decoder: &Decoder<T>,
        cursor: Option<Cursor>,
        per_page: usize,
    ) -> Result<CursorPage<T>> {
        let aimed = self.aim_from_cursor(-1, es, cursor.as_ref(), per_page);
        let (order, sort) = aimed.map_err(|error| self.explain(error))?;
        self.reverse_sort();
        let end = cursor.map(|cursor| cursor.position);
        let (mut hits, mut positions) = loop {
            let size = self.size.unwrap_or_default();
            let mut hits = self.run_from(es, decoder, end.as_ref()).await?;
            let is_cut = hits.len() >= size;
            hits.hits = in_forward_order(order, hits.hits, is_cut, end.as_ref())?;
            if !is_cut || hits.len() > per_page {
                let positions = order.positions(None, &hits)?;
                break (hits, positions);
            }
            self.size = Some(size.saturating_mul(2).min(self.window().max(size + 1)));
            self.check_room_for(per_page)
                .map_err(|error| self.explain(error))?;
        };
        let earlier = hits.len().saturating_sub(per_page);
        hits.hits.drain(..earlier);
        order.hide_tiebreakers(&mut hits);
        let cursors = positions
            .drain(earlier..)
            .map(|position| Cursor { sort, position });
        Ok(CursorPage {
            hits,
            cursors: cursors.collect(),
            has_next: end.is_some(),
            has_prev: earlier > 0,
        })
    }

    fn reverse_sort(&mut self) {
        let mut fields = self.orders.iter().filter_map(Order::field);
        let has_wildcard = fields.any(|field| field.engine_type == "wildcard");
        let reverse = |key: Json| {
            let key = Json::late(move |context| reversed(&key.render(context)?));
            match has_wildcard {
                true => only_on(Engine::require_descending_wildcard, key),
                false => key,
            }
        };
        self.sort = self.sort.drain(..).map(reverse).collect();
    }
}

/// The hits of a reversed search that lie before `end`.
///
/// Hits of several shards may tie on every key. The engine gives those in the order of their shards
/// whichever way it sorts, so each tie keeps its order, and one that the reply may have cut is left out.
fn in_forward_order<T>(
    order: TotalOrder,
    hits: Vec<Hit<T>>,
    is_cut: bool,
    end: Option<&Position>,
) -> Result<Vec<Hit<T>>> {
    let mut ties: Vec<(String, Vec<Hit<T>>)> = Vec::new();
    for hit in hits {
        let values = order.values_of(&hit.head)?;
        match ties.last_mut().filter(|(known, _)| *known == values) {
            Some((_, tie)) => tie.push(hit),
            None => ties.push((values, vec![hit])),
        }
    }
    if is_cut {
        ties.pop();
    }
    if let (Some((values, tie)), Some(end)) = (ties.first_mut(), end)
        && *values == end.values
    {
        // The last that was given is the cursor's own hit.
        let before = end.given.split_last().map_or(&[][..], |(_, before)| before);
        tie.retain(|hit| before.contains(&identity(&hit.head)));
    }
    Ok(ties.into_iter().rev().flat_map(|(_, tie)| tie).collect())
}

/// A sort key that gives each hit the same value, and the hits in the opposite order.
fn reversed(key: &str) -> Result<Json> {
    let (name, options) = match json::scalar_text(key) {
        Some(name) => (name.into_owned(), "{}"),
        None => match Vec::from_iter(RawObject::parse(key)?.iter())[..] {
            [(name, options)] => (name.to_owned(), options),
            _ => {
                return Err(Error::invalid(
                    "paging back needs each key of a raw sort in an object of its own",
                ));
            }
        },
    };
    let mut body = object! {};
    match json::scalar_text(options) {
        Some(order) => body.set("order", order),
        None => {
            for (option, value) in RawObject::parse(options)?.iter() {
                body.set(option.to_owned(), Json::Encoded(value.to_owned().into()));
            }
        }
    }
    let stated = |option| match body.get(option) {
        Some(Json::Encoded(value)) => Some(json::unquoted(value)),
        _ => None,
    };
    let was_descending =
        stated("order").map_or(name == "_score", |order| order.eq_ignore_ascii_case("desc"));
    let (has_mode, missing) = (stated("mode").is_some(), stated("missing"));
    let is_field = ![
        "_score",
        "_doc",
        "_shard_doc",
        "_index",
        "_seq_no",
        "_script",
        "_geo_distance",
    ]
    .contains(&name.as_str());

    body.set("order", if was_descending { "asc" } else { "desc" });
    if !has_mode && (is_field || name == "_geo_distance") {
        body.set("mode", if was_descending { "max" } else { "min" });
    }
    match missing.as_deref() {
        None | Some("_last") if is_field => body.set("missing", "_first"),
        Some("_first") => body.set("missing", "_last"),
        _ => {}
    }
    Ok(object! { name => body })
}
