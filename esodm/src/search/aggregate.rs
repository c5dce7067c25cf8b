//! Running aggregations and facets: alone, beside hits, or as a stream of buckets.

use futures_util::stream;

use super::{Cursor, CursorPage, Hits, Page, Search, SearchStream, Spec};
use crate::aggregation::{AggregationPlan, Bucket, Composite, IntoAggregation};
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

async fn with_results<Found, Results>(
    found: impl Future<Output = Result<Found>>,
    plan: AggregationPlan<Results>,
    aggregations: fn(&Found) -> Option<&str>,
) -> Result<(Found, Results)> {
    let found = found.await?;
    let results = plan.read(aggregations(&found))?;
    Ok((found, results))
}

impl<D, T: Send + 'static> Search<D, T> {
    /// Runs [aggregations](crate::aggregation) over every match, and fetches no hits. The result
    /// has the shape of the request: a tuple for a tuple.
    ///
    /// # Errors
    /// [`PartialResults`](crate::ErrorKind::PartialResults) if a shard failed or time ran out.
    pub fn aggregate<A: IntoAggregation<D>>(
        &self,
        es: &Client,
        aggregations: A,
    ) -> impl Future<Output = Result<A::Output>> + Send + use<D, T, A> {
        let ((spec, _, es), plan) = (self.parts(es), aggregations.into_aggregation().plan());
        async move { spec.aggregate(&es, &plan).await }
    }

    /// [`fetch`](Self::fetch) and [`aggregate`](Self::aggregate) in one request. The selections of
    /// [facets](crate::aggregation::Facet) narrow the hits.
    pub fn fetch_with<A: IntoAggregation<D>>(
        &self,
        es: &Client,
        aggregations: A,
    ) -> impl Future<Output = Result<(Hits<T>, A::Output)>> + Send + use<D, T, A> {
        let (search, plan) = self.beside(aggregations);
        with_results(search.fetch(es), plan, Hits::aggregations_json)
    }

    /// [`paginate`](Self::paginate) and [`aggregate`](Self::aggregate) in one request. The
    /// selections of [facets](crate::aggregation::Facet) narrow the hits and their total.
    pub fn paginate_with<A: IntoAggregation<D>>(
        &self,
        es: &Client,
        page: usize,
        per_page: usize,
        aggregations: A,
    ) -> impl Future<Output = Result<(Page<T>, A::Output)>> + Send + use<D, T, A> {
        let (search, plan) = self.beside(aggregations);
        with_results(search.paginate(es, page, per_page), plan, |page| {
            page.aggregations_json()
        })
    }

    /// [`paginate_after`](Self::paginate_after) and [`aggregate`](Self::aggregate) in one request.
    /// The aggregations see every match, whatever the cursor, and the selections of
    /// [facets](crate::aggregation::Facet) narrow the hits.
    pub fn paginate_after_with<A: IntoAggregation<D>>(
        &self,
        es: &Client,
        cursor: Option<&Cursor>,
        per_page: usize,
        aggregations: A,
    ) -> impl Future<Output = Result<(CursorPage<T>, A::Output)>> + Send + use<D, T, A> {
        let (search, plan) = self.beside(aggregations);
        with_results(search.paginate_after(es, cursor, per_page), plan, |page| {
            page.aggregations_json()
        })
    }

    fn beside<A: IntoAggregation<D>>(&self, aggregations: A) -> (Self, AggregationPlan<A::Output>) {
        let plan = aggregations.into_aggregation().plan();
        (self.clone().edit(|spec| spec.add(&plan)), plan)
    }

    /// Narrows the hits by the selections of facets, and counts nothing. It suits the ways of
    /// reading that take no aggregations, such as [`stream`](Self::stream).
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
            let (spec, es, plan) = (
                spec.clone(),
                es.clone(),
                after.map(|after| composite.plan(after)),
            );
            async move {
                let Some(plan) = plan else {
                    return Ok(None);
                };
                let (buckets, after) = spec.aggregate(&es, &plan).await?;
                Ok(Some((buckets, after.map(Some))))
            }
        };
        SearchStream::new(Box::pin(stream::try_unfold(Some(None), next)))
    }
}
