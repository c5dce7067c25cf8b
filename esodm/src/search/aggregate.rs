//! Running aggregations and facets: alone, beside hits, or as a stream of buckets.

use std::sync::Arc;

use futures_util::stream;

use super::{Cursor, CursorPage, Hits, Page, Search, SearchStream, Spec};
use crate::aggregation::{Aggregation, AggregationPlan, Bucket, Composite, IntoAggregation};
use crate::request_json::{Json, Offline};
use crate::{Client, Error, Result};

impl Spec {
    /// Adds aggregations beside any that a raw body has.
    fn add<T>(&mut self, plan: &AggregationPlan<T>) {
        self.post_filters.extend_from_slice(&plan.selections);
        let Some(Json::Object(added)) = &plan.aggs else {
            return;
        };
        for (name, aggregation) in added {
            match self.section("aggs") {
                Json::Object(known) if known.iter().all(|(known, _)| known != name) => {
                    known.push((name.clone(), aggregation.clone()));
                }
                _ => self.refuse(Error::invalid(format!(
                    "a typed aggregation needs the name `{name}`; rename the raw one"
                ))),
            }
        }
    }

    async fn aggregate<T>(&self, es: &Client, plan: &AggregationPlan<T>) -> Result<T> {
        let mut spec = self.without_hits();
        spec.add(plan);
        spec.post_filters.clear();
        spec.set("track_total_hits", false);
        plan.read(spec.send(es).await?.aggregations_json())
    }
}

/// Aggregations on their way, with what it takes to ask for them again.
struct Asked<T> {
    es: Client,
    /// The search without them.
    spec: Arc<Spec>,
    aggregation: Aggregation<(), T>,
    plan: AggregationPlan<T>,
}

impl<T: 'static> Asked<T> {
    /// The results, or better ones if a facet's counts are in doubt.
    async fn settle(&self, results: T) -> Result<T> {
        match self.aggregation.recount(&self.plan) {
            Some(plan) => Box::pin(self.spec.aggregate(&self.es, &plan)).await,
            None => Ok(results),
        }
    }

    async fn beside<Found>(
        self,
        found: impl Future<Output = Result<Found>>,
        aggregations: fn(&Found) -> Option<&str>,
    ) -> Result<(Found, T)> {
        let found = found.await?;
        let results = self.plan.read(aggregations(&found))?;
        Ok((found, self.settle(results).await?))
    }
}

impl<D, T: Send + 'static> Search<D, T> {
    /// Runs [aggregations](crate::aggregation) over every match, and fetches no hits. The result
    /// has the shape of the request: a tuple for a tuple.
    ///
    /// # Errors
    /// Those of [`fetch`](Self::fetch), such as [`PartialResults`](crate::ErrorKind::PartialResults) if a
    /// shard failed or time ran out.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let f = Book::fields();
    /// let in_stock = Book::filter(f.stock.gt(0));
    /// let (authors, mean_price) = in_stock.aggregate(&es, (f.author.terms(), f.price.avg())).await?;
    /// # Ok(()) }
    /// ```
    pub fn aggregate<A: IntoAggregation<D>>(
        &self,
        es: &Client,
        aggregations: A,
    ) -> impl Future<Output = Result<A::Output>> + Send + use<D, T, A> {
        let asked = self.ask(es, aggregations);
        async move {
            let results = asked.spec.aggregate(&asked.es, &asked.plan).await?;
            asked.settle(results).await
        }
    }

    /// [`fetch`](Self::fetch) and [`aggregate`](Self::aggregate) in one request. The selections of
    /// [facets](crate::aggregation::Facet) narrow the hits.
    ///
    /// # Errors
    /// Those of [`fetch`](Self::fetch) and of [`aggregate`](Self::aggregate).
    pub fn fetch_with<A: IntoAggregation<D>>(
        &self,
        es: &Client,
        aggregations: A,
    ) -> impl Future<Output = Result<(Hits<T>, A::Output)>> + Send + use<D, T, A> {
        let (search, asked) = self.beside(es, aggregations);
        asked.beside(search.fetch(es), Hits::aggregations_json)
    }

    /// [`paginate`](Self::paginate) and [`aggregate`](Self::aggregate) in one request. The
    /// selections of [facets](crate::aggregation::Facet) narrow the hits and their total.
    ///
    /// # Errors
    /// Those of [`paginate`](Self::paginate) and of [`aggregate`](Self::aggregate).
    pub fn paginate_with<A: IntoAggregation<D>>(
        &self,
        es: &Client,
        page: usize,
        per_page: usize,
        aggregations: A,
    ) -> impl Future<Output = Result<(Page<T>, A::Output)>> + Send + use<D, T, A> {
        let (search, asked) = self.beside(es, aggregations);
        asked.beside(search.paginate(es, page, per_page), |page| {
            page.aggregations_json()
        })
    }

    /// [`paginate_after`](Self::paginate_after) and [`aggregate`](Self::aggregate) in one request.
    /// The aggregations see every match, whatever the cursor, and the selections of
    /// [facets](crate::aggregation::Facet) narrow the hits.
    ///
    /// # Errors
    /// Those of [`paginate_after`](Self::paginate_after) and of [`aggregate`](Self::aggregate).
    pub fn paginate_after_with<A: IntoAggregation<D>>(
        &self,
        es: &Client,
        cursor: Option<&Cursor>,
        per_page: usize,
        aggregations: A,
    ) -> impl Future<Output = Result<(CursorPage<T>, A::Output)>> + Send + use<D, T, A> {
        let (search, asked) = self.beside(es, aggregations);
        asked.beside(search.paginate_after(es, cursor, per_page), |page| {
            page.aggregations_json()
        })
    }

    /// [`paginate_before`](Self::paginate_before) and [`aggregate`](Self::aggregate) in one request,
    /// as [`paginate_after_with`](Self::paginate_after_with) has them.
    ///
    /// # Errors
    /// Those of [`paginate_before`](Self::paginate_before) and of [`aggregate`](Self::aggregate).
    pub fn paginate_before_with<A: IntoAggregation<D>>(
        &self,
        es: &Client,
        cursor: Option<&Cursor>,
        per_page: usize,
        aggregations: A,
    ) -> impl Future<Output = Result<(CursorPage<T>, A::Output)>> + Send + use<D, T, A> {
        let (search, asked) = self.beside(es, aggregations);
        asked.beside(search.paginate_before(es, cursor, per_page), |page| {
            page.aggregations_json()
        })
    }

    fn ask<A: IntoAggregation<D>>(&self, es: &Client, aggregations: A) -> Asked<A::Output> {
        let aggregation = aggregations.into_aggregation().unscoped();
        Asked {
            es: es.clone(),
            spec: Spec::ranking_once(self.shared_spec()),
            plan: aggregation.plan(),
            aggregation,
        }
    }

    fn beside<A: IntoAggregation<D>>(
        &self,
        es: &Client,
        aggregations: A,
    ) -> (Self, Asked<A::Output>) {
        let asked = self.ask(es, aggregations);
        let search = self.clone().edit(|spec| {
            spec.ranking.clone_from(&asked.spec.ranking);
            spec.add(&asked.plan);
        });
        (search, asked)
    }

    /// Narrows the hits by the selections of facets, and counts nothing. It suits the ways of
    /// reading that take no aggregations, such as [`stream`](Self::stream).
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let authors = Book::fields().author.facet().select_params(["Lem", "Le Guin"]);
    /// let export = Book::all().filter_selected(authors).fetch_all(&es).await?;
    /// # Ok(()) }
    /// ```
    pub fn filter_selected(self, facets: impl IntoAggregation<D>) -> Self {
        let plan = facets.into_aggregation().plan();
        self.edit(|spec| {
            // A misplaced facet has no selection here, and only the unsent aggregations say so.
            if let Some(Err(error)) = plan.aggs.map(|aggs| aggs.render(&Offline)) {
                spec.refuse(error);
            }
            spec.filters.extend(plan.selections);
        })
    }

    /// Streams every bucket of a [`composite`](crate::aggregation::composite()) in flat memory.
    ///
    /// No key comes twice. Each batch sees the index as it is then, unless the search is
    /// [`at`](Self::at) a point in time.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// use esodm::aggregation::composite;
    ///
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let mut authors = Book::all().stream_buckets(&es, composite(Book::fields().author));
    /// while let Some(author) = authors.try_next().await? {
    ///     println!("{} wrote {} books", author.key, author.count);
    /// }
    /// # Ok(()) }
    /// ```
    pub fn stream_buckets<K, Inner>(
        &self,
        es: &Client,
        composite: Composite<D, K, Inner>,
    ) -> SearchStream<Bucket<K, Inner>>
    where
        D: 'static,
        K: Send + 'static,
        Inner: Send + 'static,
    {
        let (spec, _, es) = self.parts(es);
        let next = move |after: Option<Option<String>>| {
            let (spec, es, composite) = (spec.clone(), es.clone(), composite.clone());
            async move {
                let Some(after) = after else {
                    return Ok(None);
                };
                let plan = composite.plan(es.engine().await?, after);
                let (buckets, after) = spec.aggregate(&es, &plan).await?;
                Ok(Some((buckets, after.map(Some))))
            }
        };
        SearchStream::new(Box::pin(stream::try_unfold(Some(None), next)))
    }
}
