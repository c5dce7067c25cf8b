//! Running the search that a query string asks for.

use std::collections::BTreeMap;

use futures_util::future::join;

use super::endpoint::{Offer, Returns};
use super::problem::{bad_parameter, of_the_service};
use super::request::{Place, Request, bad_cursor};
use super::{Endpoint, FacetChoices, Params, Reply};
use crate::aggregation::Aggregation;
use crate::model::mapping::{Model, Node, kind};
use crate::search::Spec;
use crate::{Client, CursorPage, Error, ErrorKind, Field, Page, Query, Result, Search};

/// How many fragments of a long text are highlighted.
const FRAGMENTS: usize = 3;

type Facets<T> = BTreeMap<String, T>;

impl<D: Model, T: Send + 'static> Endpoint<D, T> {
    /// Answers a query string, with or without its `?`. Give it the caller's own client, so that its
    /// tenant and scopes hold.
    ///
    /// # Errors
    /// A bad parameter is refused before anything is sent, and its [`Problem`](super::Problem) is a 400 that
    /// names it and what it takes. Any other failure is one of the service.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Film);
    /// use esodm::web::Endpoint;
    ///
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let films = Endpoint::<Film>::new().filter("year", Film::fields().year);
    /// let reply = films.answer(&es, "q=dune&year=2020..&per_page=5").await?;
    /// println!("{} of {} films", reply.hits.len(), reply.total);
    /// # Ok(()) }
    /// ```
    pub async fn answer(&self, es: &Client, query: impl AsRef<str>) -> Result<Reply<T>> {
        let offer = &*self.offer;
        offer.refused.clone().map_or(Ok(()), Err)?;
        let request = offer.request(query.as_ref())?;
        let search = offer.search(&request);
        let is_first = matches!(request.place, Place::Page(1) | Place::After(None));
        let correction = async {
            let has_words = !D::__schema().searched.is_empty();
            if !offer.corrects || !has_words || !is_first || request.params.get("q").is_none() {
                return Ok(None);
            }
            let selected = offer.selected(&request.params);
            search
                .clone()
                .filter_selected(selected)
                .did_you_mean(es)
                .await
        };
        let (reply, correction) = join(self.page(es, search.clone(), &request), correction).await;
        let reply = reply.map_err(of_the_service)?;
        // The hits are whole without it.
        let correction = correction.unwrap_or_else(|error| {
            tracing::warn!("answering without a correction: {error:#}");
            None
        });
        Ok(Reply {
            correction,
            ..reply
        })
    }

    async fn page(
        &self,
        es: &Client,
        search: Search<D>,
        request: &Request<'_, D>,
    ) -> Result<Reply<T>> {
        let (params, per_page) = (&request.params, request.per_page);
        let search = (self.read)(search, &self.offer.named).track_total_hits(true);
        let facets = self.offer.selected(params);
        let blame = |name| {
            move |error: Error| match error.kind() {
                ErrorKind::InvalidCursor => bad_cursor(name),
                _ => error,
            }
        };
        let (page, facets) = match &request.place {
            Place::Page(number) => {
                let last = search.spec().window() / per_page;
                let too_deep = |error: Error| match error.kind() {
                    ErrorKind::LimitExceeded if *number > last => {
                        let complaint = format_args!(
                            "cannot be over {last}; narrow the search to see other hits"
                        );
                        bad_parameter("page", complaint, Vec::new())
                            .with_kind(ErrorKind::LimitExceeded)
                    }
                    _ => error,
                };
                let page = search.paginate_with(es, *number, per_page, facets);
                let (page, facets) = page.await.map_err(too_deep)?;
                return Ok(numbered(page, facets, params));
            }
            Place::After(cursor) => {
                let page = search.paginate_after_with(es, cursor.as_ref(), per_page, facets);
                page.await.map_err(blame("after"))?
            }
            Place::Before(cursor) => {
                let page = search.paginate_before_with(es, Some(cursor), per_page, facets);
                page.await.map_err(blame("before"))?
            }
        };
        let mut reply = by_cursor(page, facets, params);
        // Hits beyond a cursor may have gone since it was made. The way on is the first page.
        if reply.hits.is_empty() && reply.total > 0 {
            reply.previous = Some(params.with("after", ""));
        }
        Ok(reply)
    }
}

impl<D: Model> Offer<D> {
    fn search(&self, request: &Request<'_, D>) -> Search<D> {
        let text = request.params.get("q").unwrap_or_default();
        let mut search = match &self.by_meaning {
            Some(search) if self.shows_passages() => search(text),
            Some(search) => search(text).edit(Spec::hide_passages),
            None => Search::<D>::of_typed(text),
        };
        search = self.conditions.iter().fold(search, Search::query);
        search =
            (request.filters.iter().cloned().map(Query::from_json)).fold(search, Search::filter);
        search = request.sort.iter().fold(search, Search::sort);
        if let Some((first, rest)) = self.ties.split_first() {
            search = rest.iter().fold(search.break_ties(first), Search::sort);
        }
        let fields = D::__schema().searched.iter();
        for field in
            fields.filter(|field| request.params.get("q").is_some() && self.returns(field.node))
        {
            let highlight = Field::<D, (), kind::Raw>::at(field.node).highlight();
            let is_whole = self.whole.contains(&field.node.path);
            search = search.highlight(highlight.number_of_fragments(if is_whole {
                0
            } else {
                FRAGMENTS
            }));
        }
        search
    }

    /// A passage shows the texts of all the fields that are embedded.
    pub(super) fn shows_passages(&self) -> bool {
        let mut sources = D::__schema()
            .embedded
            .iter()
            .flat_map(|field| &field.sources);
        self.by_meaning.is_some() && sources.all(|source| self.returns(source))
    }

    /// A highlight shows a field's text, so only one that is returned has any.
    fn returns(&self, field: &Node) -> bool {
        let paths = match &self.returns {
            Returns::WholeDocuments => return true,
            // It would be highlighted in the texts that are copied to it.
            _ if self.copied_to.contains(&field.path) => return false,
            Returns::NamedFields => {
                return self
                    .named
                    .iter()
                    .any(|named| named.segments == field.segments);
            }
            Returns::Selected(paths) => paths,
        };
        let mut rests = paths
            .iter()
            .filter_map(|path| field.path.strip_prefix(path));
        rests.any(|rest| rest.is_empty() || rest.starts_with('.'))
    }

    fn selected(&self, params: &Params) -> Facets<Aggregation<D, FacetChoices>> {
        let each = self.facets.iter().map(|facet| {
            let values = Vec::from_iter(params.all(&facet.name).map(|text| facet.spelling(text)));
            (facet.name.clone(), (facet.selecting)(&values))
        });
        each.collect()
    }
}

fn numbered<T>(page: Page<T>, facets: Facets<FacetChoices>, params: &Params) -> Reply<T> {
    let link = |number: usize| params.with("page", number);
    Reply {
        total: page.total().value(),
        facets,
        next: page.next_page().map(link),
        previous: page.prev_page().map(link),
        correction: None,
        fell_back: page.fallback_cause().is_some(),
        page: Some(page.page()),
        pages: Some(page.pages()),
        links: page.links(),
        cursors: Vec::new(),
        params: params.clone(),
        hits: page.into_iter().collect(),
    }
}

fn by_cursor<T>(page: CursorPage<T>, facets: Facets<FacetChoices>, params: &Params) -> Reply<T> {
    Reply {
        total: page.total().value(),
        facets,
        next: page
            .next_cursor()
            .map(|cursor| params.with("after", cursor)),
        previous: page
            .prev_cursor()
            .map(|cursor| params.with("before", cursor)),
        correction: None,
        fell_back: page.fallback_cause().is_some(),
        page: None,
        pages: None,
        links: Vec::new(),
        cursors: page.cursors().to_vec(),
        params: params.clone(),
        hits: page.into_iter().collect(),
    }
}
