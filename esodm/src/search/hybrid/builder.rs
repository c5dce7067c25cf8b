//! Fusing searches of the caller's own.

use std::fmt;
use std::sync::Arc;

use super::fusion::Fusion;
use super::{RankedBy, Ranking};
use crate::query::options::clone_fields;
use crate::request_json::{Json, object};
use crate::search::{Hits, Search};
use crate::{Client, IntoQuery, Result};

/// Searches whose rankings are joined by reciprocal rank fusion, on any engine and licence.
///
/// A document scores `weight / (rank_constant + rank)` for each search that finds it, with ranks
/// from 1. The searches' own scores need no common scale. They all go in one request.
///
/// For words and the vectors of an [`Embedding`](crate::embed::Embedding), use [`Document::hybrid`](crate::Document::hybrid).
///
/// If a search has [`collapse`](Search::collapse), its groups are ranked and fused in place of
/// documents, and each group gives its best document.
///
/// ```no_run
/// # use esodm::{prelude::*, search::Hybrid};
/// # #[derive(Serialize, Deserialize, Document)]
/// # #[es(index = "books")]
/// # struct Book { #[es(text)] title: String, #[es(dense_vector, dims = 2)] embedding: Vec<f32> }
/// # async fn demo(es: Client) -> esodm::Result<()> {
/// let f = Book::fields();
/// let hits = Hybrid::new(Book::search(f.title.matches("sea")))
///     .with(Book::all().nearest(f.embedding, [0.6, 0.8], 50))
///     .fetch(&es)
///     .await?;
/// # Ok(()) }
/// ```
#[must_use = "a search does nothing until it is fetched"]
pub struct Hybrid<D, T = D> {
    first: Search<D, T>,
    fusion: Fusion,
    /// It narrows every search.
    filters: Vec<Json>,
}

impl<D, T: Send + 'static> Hybrid<D, T> {
    /// Starts from one search, of weight 1.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Film);
    /// use esodm::search::Hybrid;
    ///
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let f = Film::fields();
    /// let by_title = Film::search(f.title.matches("desert planet"));
    /// let by_plot = Film::search(f.plot.matches("desert planet"));
    /// let hits = Hybrid::new(by_title).with_weighted(by_plot, 0.5).fetch(&es).await?;
    /// # Ok(()) }
    /// ```
    pub fn new(search: Search<D, T>) -> Self {
        let searches = vec![(search.shared_spec(), 1.0)];
        Self {
            first: search,
            fusion: Fusion::new(searches),
            filters: Vec::new(),
        }
    }

    /// Adds a search of weight 1.
    pub fn with(self, search: Search<D, T>) -> Self {
        self.with_weighted(search, 1.0)
    }

    /// Adds a search whose ranks count this many times.
    pub fn with_weighted(mut self, search: Search<D, T>, weight: f32) -> Self {
        self.fusion.searches.push((search.shared_spec(), weight));
        self
    }

    /// Keeps only the documents that match, in every search and before they are ranked. Calls add up.
    pub fn filter(mut self, query: impl IntoQuery<D>) -> Self {
        self.filters.push(query.into_query().into_json());
        self
    }

    /// How little the first ranks stand out from the later ones: 60 unless set.
    pub fn rank_constant(mut self, constant: u32) -> Self {
        self.fusion.rank_constant = constant;
        self
    }

    /// How many hits are taken from each search that has no `size` of its own: 100 unless set,
    /// and never fewer than this search's size.
    pub fn rank_window_size(mut self, size: usize) -> Self {
        self.fusion.rank_window_size = size;
        self
    }

    /// Gives at most this many hits: 10 unless set.
    pub fn size(mut self, size: usize) -> Self {
        self.fusion.size = size;
        self
    }

    /// Fetches the best hits, with their fused scores. If any search fails, this does.
    /// The total is a lower bound unless every match of every search was ranked.
    ///
    /// # Errors
    /// Those of [`Search::fetch`], and [`Validation`](crate::ErrorKind::Validation) if a weight is negative
    /// or not finite.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Film);
    /// # async fn demo(es: Client, hybrid: esodm::search::Hybrid<Film>) -> esodm::Result<()> {
    /// for hit in &hybrid.size(5).fetch(&es).await? {
    ///     println!("{:?} {}", hit.score(), hit.doc().title);
    /// }
    /// # Ok(()) }
    /// ```
    pub fn fetch(&self, es: &Client) -> impl Future<Output = Result<Hits<T>>> + Send + use<D, T> {
        let (mut fusion, decoder, es) =
            (self.fusion.clone(), self.first.decoder.clone(), es.clone());
        for (spec, _) in fusion
            .searches
            .iter_mut()
            .filter(|_| !self.filters.is_empty())
        {
            Arc::make_mut(spec).filters.extend_from_slice(&self.filters);
        }
        async move { decoder.convert(fusion.fuse(fusion.rankings(&es).await?)) }
    }

    /// A search of the fused hits, which can have pages, facets, a sort, `collapse` and highlights.
    ///
    /// It has this one's size and filters, and the first search's projection and highlights. Its matches are
    /// the hits within each search's window, which may hold up to 1,000.
    pub fn into_search(self) -> Search<D, T> {
        let Self {
            first,
            fusion,
            filters,
        } = self;
        first.edit(|spec| {
            let first = std::mem::replace(spec, spec.beside_it_with_fields());
            (spec.source, spec.highlights) = (first.source, first.highlights);
            let of_projection =
                |(key, _): &(_, Json)| key == "script_fields" || key == "seq_no_primary_term";
            spec.extra
                .extend(first.extra.into_iter().filter(of_projection));
            (spec.size, spec.filters) = (Some(fusion.size), filters);
            spec.routing.clear();
            spec.queries.push(object! { "match_all" => object! {} });
            spec.ranking = Some(Ranking::new(RankedBy::Searches(fusion)));
        })
    }
}

clone_fields!(Hybrid<D, T> { first, fusion, filters });

impl<D, T> fmt::Debug for Hybrid<D, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let searches = self
            .fusion
            .searches
            .iter()
            .map(|(spec, weight)| (spec.body(), weight));
        f.debug_tuple("Hybrid")
            .field(&searches.collect::<Vec<_>>())
            .finish()
    }
}
