//! Numbered pages.

use std::ops::Range;

use serde::ser::SerializeStruct;
use serde::{Deserialize, Serialize, Serializer};

use super::order::TotalOrder;
use crate::ordering::Order;
use crate::request_json::object;
use crate::search::results::decoder::parse;
use crate::search::results::hits::holds_hits;
use crate::search::spec::Spec;
use crate::search::watch::Watch;
use crate::search::{Hits, Search, Total};
use crate::{Client, Error, ErrorKind, Result};

/// The name of the aggregation that counts the groups of a collapsed search.
const GROUPS: &str = "esodm_groups";

/// One numbered page of a search, from [`Search::paginate`].
///
/// It never offers a page that lies beyond the index's result window. It serialises as an object
/// with `items` and the values of the methods that describe it.
#[derive(Debug, Clone)]
pub struct Page<T> {
    hits: Hits<T>,
    numbers: PageNumbers,
}

#[derive(Debug, Clone, Copy)]
pub(in crate::search) struct PageNumbers {
    page: usize,
    per_page: usize,
    window: usize,
    total: u64,
    is_estimate: bool,
}

/// An entry of a row of page links. It serialises as the number, or null for a gap.
///
/// It will never have another variant, so a `match` needs no wildcard.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize)]
#[serde(untagged)]
pub enum PageLink {
    /// A page, which may be the current one.
    Number(usize),
    /// Two or more pages that are left out.
    Gap,
}

/// Prints the number, or `…`.
impl std::fmt::Display for PageLink {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Number(page) => page.fmt(f),
            Self::Gap => f.pad("…"),
        }
    }
}

impl PageNumbers {
    /// Refuses a page that lies beyond the window.
    pub(in crate::search) fn new(page: usize, per_page: usize, window: usize) -> Result<Self> {
        let numbers = Self {
            page,
            per_page,
            window,
            total: 0,
            is_estimate: false,
        };
        match page {
            0 => Err(Error::invalid("pages are numbered from 1")),
            _ if numbers.hits().start >= window => Err(numbers.beyond_window()),
            _ => Ok(numbers),
        }
    }

    /// The places of its hits among all.
    pub(in crate::search) fn hits(self) -> Range<usize> {
        let start = (self.page - 1).saturating_mul(self.per_page);
        start..start.saturating_add(self.per_page).min(self.window)
    }

    /// The page of these hits, unless it is one that is not offered.
    pub(in crate::search) fn with<T>(mut self, hits: Hits<T>, total: u64) -> Result<Page<T>> {
        self.total = total;
        match self.is_truncated() && self.page > self.pages() {
            true => Err(self.beyond_window()),
            false => Ok(Page {
                hits,
                numbers: self,
            }),
        }
    }

    fn is_truncated(self) -> bool {
        self.total > self.window as u64
    }

    fn pages(self) -> usize {
        match self.is_truncated() {
            true => self.window / self.per_page,
            false => (self.total as usize).div_ceil(self.per_page),
        }
    }

    fn links(self, around: usize) -> Vec<PageLink> {
        let last = self.pages();
        let near = self.page.saturating_sub(around)..=self.page.saturating_add(around).min(last);
        let mut shown: Vec<usize> = [1, 2, last]
            .into_iter()
            .chain(near)
            .filter(|page| (1..=last).contains(page))
            .collect();
        shown.order();
        shown.dedup();
        let (mut links, mut previous) = (Vec::new(), 0);
        for page in shown {
            match page - previous {
                1 => {}
                2 => links.push(PageLink::Number(page - 1)),
                _ => links.push(PageLink::Gap),
            }
            links.push(PageLink::Number(page));
            previous = page;
        }
        links
    }

    fn beyond_window(self) -> Error {
        let Self {
            page,
            per_page,
            window,
            ..
        } = self;
        let message = format!(
            "page {page} of {per_page} hits reaches beyond the first {window}, the index's result window; \
             go deeper by cursor, with `paginate_after`"
        );
        Error::new(ErrorKind::LimitExceeded, message)
    }
}

impl<T> Page<T> {
    /// Turns each document into something else, such as the type that an API returns.
    pub fn map<U>(self, convert: impl FnMut(T) -> U) -> Page<U> {
        Page {
            hits: self.hits.map(convert),
            numbers: self.numbers,
        }
    }

    /// This page's number, from 1.
    pub fn page(&self) -> usize {
        self.numbers.page
    }

    /// How many hits a full page has.
    pub fn per_page(&self) -> usize {
        self.numbers.per_page
    }

    /// How many documents match. A page counts them all, so this is [`Exact`](Total::Exact).
    ///
    /// A collapsed search counts its groups. That is an [estimate](Total::About), though close to
    /// exact up to 40,000.
    pub fn total(&self) -> Total {
        match self.numbers.is_estimate {
            true => Total::About(self.numbers.total),
            false => Total::Exact(self.numbers.total),
        }
    }

    /// How many pages can be fetched; 0 if nothing matches.
    pub fn pages(&self) -> usize {
        self.numbers.pages()
    }

    /// Whether some matches lie beyond the result window, on no page.
    pub fn is_truncated(&self) -> bool {
        self.numbers.is_truncated()
    }

    /// Whether there is a [`next_page`](Self::next_page).
    pub fn has_next(&self) -> bool {
        self.next_page().is_some()
    }

    /// Whether there is a [`prev_page`](Self::prev_page).
    pub fn has_prev(&self) -> bool {
        self.prev_page().is_some()
    }

    /// The number of the next page.
    pub fn next_page(&self) -> Option<usize> {
        (self.page() < self.pages()).then(|| self.page() + 1)
    }

    /// The number of the previous page. From past the end, it is the last one.
    pub fn prev_page(&self) -> Option<usize> {
        Some(self.pages().min(self.page() - 1)).filter(|page| *page > 0)
    }

    /// The first two pages, this one with its neighbours, and the last: `1 2 … 7 8 9 … 40`.
    pub fn links(&self) -> Vec<PageLink> {
        self.links_around(1)
    }

    /// Like [`links`](Self::links), with this many neighbours on each side.
    pub fn links_around(&self, neighbours: usize) -> Vec<PageLink> {
        self.numbers.links(neighbours)
    }
}

holds_hits!(Page);

impl<T: Serialize> Serialize for Page<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut page = serializer.serialize_struct("Page", 11)?;
        page.serialize_field("items", &self.docs().collect::<Vec<_>>())?;
        page.serialize_field("page", &self.page())?;
        page.serialize_field("per_page", &self.per_page())?;
        page.serialize_field("total", &self.numbers.total)?;
        page.serialize_field("pages", &self.pages())?;
        page.serialize_field("is_truncated", &self.is_truncated())?;
        page.serialize_field("has_next", &self.has_next())?;
        page.serialize_field("has_prev", &self.has_prev())?;
        page.serialize_field("next_page", &self.next_page())?;
        page.serialize_field("prev_page", &self.prev_page())?;
        page.serialize_field("links", &self.links())?;
        page.end()
    }
}

impl Spec {
    /// Refuses a page size that cannot work, and settings that paging would have to overrule.
    pub(super) fn check_paging(&self, per_page: usize) -> Result<()> {
        check_page_size(per_page)?;
        if self.from > 0 {
            return Err(Error::invalid(
                "paging decides where to start, so the search cannot have `from`",
            ));
        }
        self.checked()
    }

    fn aim_at_page(
        &mut self,
        page: usize,
        per_page: usize,
    ) -> Result<(PageNumbers, Option<TotalOrder>)> {
        self.check_paging(per_page)?;
        let numbers = PageNumbers {
            is_estimate: self.collapsed_on.is_some(),
            ..PageNumbers::new(page, per_page, self.window())?
        };
        if let Some(path) = &self.collapsed_on {
            let counts = object! {
                "keyed" => object! { "cardinality" => object! { "field" => path, "precision_threshold" => 40_000 } },
                "keyless" => object! { "missing" => object! { "field" => path } },
            };
            let groups = object! { "filter" => self.post_filter(), "aggs" => counts };
            self.section("aggs").set(GROUPS, groups);
        }
        Ok((numbers, self.aim_at_hits(numbers.hits())))
    }

    /// Asks for these places of an order that holds from one request to the next, and counts every match.
    pub(in crate::search) fn aim_at_hits(&mut self, places: Range<usize>) -> Option<TotalOrder> {
        (self.from, self.size) = (places.start, Some(places.len()));
        self.set("track_total_hits", true);
        // The engines rescore only hits that are sorted by score alone.
        let is_ranked = self.has("rescore") || self.has("knn") || self.nearest.is_some();
        (!is_ranked).then(|| self.order_by_stored_values())
    }
}

pub(in crate::search) fn check_page_size(per_page: usize) -> Result<()> {
    match per_page {
        0 => Err(Error::invalid("a page must have room for at least one hit")),
        _ => Ok(()),
    }
}

fn count_groups(aggregations: Option<&str>) -> Result<u64> {
    #[derive(Deserialize)]
    struct Aggregations {
        esodm_groups: Groups,
    }
    #[derive(Deserialize)]
    struct Groups {
        keyed: Count,
        keyless: Count,
    }
    #[derive(Deserialize)]
    struct Count {
        #[serde(alias = "doc_count")]
        value: u64,
    }
    let groups = parse::<Aggregations>(aggregations.unwrap_or("{}"))?.esodm_groups;
    Ok(groups.keyed.value + groups.keyless.value.min(1))
}

impl<D, T: Send + 'static> Search<D, T> {
    /// Fetches one page, numbered from 1, and the exact total, in one request.
    /// Hits that tie are ordered the same way for every page. A page past the end is empty.
    ///
    /// # Errors
    /// [`LimitExceeded`](crate::ErrorKind::LimitExceeded) for a page beyond the result window, which
    /// [`paginate_after`](Self::paginate_after) can reach. [`Validation`](crate::ErrorKind::Validation) if
    /// `page` or `per_page` is 0, or the search has `from`. Otherwise those of [`fetch`](Self::fetch).
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let page = Book::all().sort(Book::fields().year.desc()).paginate(&es, 2, 20).await?;
    /// println!("page {} of {}", page.page(), page.pages());
    /// for book in page.docs() {
    ///     println!("{}", book.title);
    /// }
    /// # Ok(()) }
    /// ```
    pub fn paginate(
        &self,
        es: &Client,
        page: usize,
        per_page: usize,
    ) -> impl Future<Output = Result<Page<T>>> + Send + use<D, T> {
        let (mut spec, decoder, es) = (self.spec().clone(), self.decoder.clone(), es.clone());
        async move {
            let (numbers, order) = spec
                .aim_at_page(page, per_page)
                .map_err(|error| spec.explain(error))?;
            let watch = spec.watch(&es);
            let mut hits = spec.run(&es, &decoder).await?;
            Watch::report(watch, hits.total());
            let total = match spec.collapsed_on {
                Some(_) => count_groups(hits.aggregations_json())?,
                None => hits.total().value(),
            };
            if let Some(order) = order {
                order.hide_tiebreakers(&mut hits);
            }
            numbers
                .with(hits, total)
                .map_err(|error| spec.explain(error))
        }
    }
}
