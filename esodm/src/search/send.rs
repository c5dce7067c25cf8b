//! Sending a search and judging its reply.

use std::time::Duration;

use serde_json::value::RawValue;

use super::results::hits::Summary;
use super::spec::{Spec, Subject};
use super::{Decoder, Hits, RawSource, Total};
use crate::client::{Access, IndexName, Request, Response};
use crate::confinement::restore_aggregations;
use crate::dialect::{found_no_shard, is_lost_snapshot, is_past_result_window, names_former_index};
use crate::model::mapping::Tenant;
use crate::target::Target;
use crate::{Client, Error, ErrorKind, Result};

/// Where a search goes.
#[derive(Clone)]
pub(super) enum SearchTarget {
    Model(Target),
    Index(Client, IndexName),
}

impl SearchTarget {
    pub(super) fn client(&self) -> &Client {
        match self {
            Self::Model(target) => target.client(),
            Self::Index(client, _) => client,
        }
    }

    pub(super) fn index(&self) -> &IndexName {
        match self {
            Self::Model(target) => target.index(),
            Self::Index(_, index) => index,
        }
    }

    /// The `routing` of a search that was given these values.
    pub(super) fn routing(&self, given: &[String]) -> Option<String> {
        match self {
            Self::Model(target) => target.search_routing(given),
            Self::Index(..) => (!given.is_empty()).then(|| given.join(",")),
        }
    }

    pub(super) fn tenant(&self) -> Option<&Tenant> {
        match self {
            Self::Model(target) => target.view()?.tenant(),
            Self::Index(..) => None,
        }
    }

    pub(super) async fn send(&self, request: Request) -> Result<Response> {
        self.client()
            .send(request)
            .await
            .map_err(|error| self.explain(error))
    }

    pub(super) fn explain(&self, error: Error) -> Error {
        match self {
            Self::Model(target) => target.explain_missing(error),
            Self::Index(..) => error,
        }
    }
}

impl Spec {
    pub(super) async fn target(&self, es: &Client, access: Access) -> Result<SearchTarget> {
        self.checked()?;
        let target = self.locate(es, access).await?;
        if let (SearchTarget::Model(target), true) = (&target, es.checks_fields()) {
            Box::pin(self.check_fields(es, target)).await?;
        }
        Ok(target)
    }

    pub(super) async fn locate(&self, es: &Client, access: Access) -> Result<SearchTarget> {
        Ok(match &self.subject {
            Subject::Model(schema) => SearchTarget::Model(es.target(schema, access, None).await?),
            Subject::Index(index) => SearchTarget::Index(es.clone(), index.clone()),
        })
    }

    pub(super) async fn request(&self, es: &Client, target: &SearchTarget) -> Result<Request> {
        let body = self.rendered(es, target).await?;
        let request = Request::post("search").repeatable(true).body(body);
        let request = request.timeout(self.request_timeout(es));
        Ok(match &self.point_in_time {
            Some(point) => request.check(point.serves(target)).path("_search"),
            None => self.aim(request.index(target.index()).path("_search"), target),
        })
    }

    /// The engine's own deadline must pass first, or its partial answer is never seen.
    pub(super) fn request_timeout(&self, es: &Client) -> Option<Duration> {
        self.timeout
            .map(|timeout| timeout.saturating_add(es.timeout()))
    }

    /// Adds the parameters that choose shards.
    pub(super) fn aim(&self, request: Request, target: &SearchTarget) -> Request {
        request
            .param_opt("routing", target.routing(&self.routing))
            .param_opt("preference", self.preference.as_deref())
    }

    pub(super) async fn exchange(&self, es: &Client) -> Result<Response> {
        let target = self.target(es, Access::Read).await?;
        target.send(self.request(es, &target).await?).await
    }

    /// Sends the search and reads a reply that is complete, or allowed not to be.
    pub(super) async fn run<T>(&self, es: &Client, decoder: &Decoder<T>) -> Result<Hits<T>> {
        if self.is_ranked_first() {
            return decoder.convert(self.run_ranked(es).await?);
        }
        let mut limited: Option<Box<Self>> = None;
        loop {
            let spec = limited.as_deref().unwrap_or(self);
            let error = match spec.run_once(es, decoder).await {
                Ok(hits) if !self.has_suggesters() => return Ok(hits),
                Ok(mut hits) => {
                    Box::pin(self.sift_suggestions(es, &mut hits.summary)).await?;
                    return Ok(hits);
                }
                Err(error) => error,
            };
            limited = Some(Box::new(spec.after_long_text(&error).ok_or(error)?));
        }
    }

    pub(super) async fn run_once<T>(&self, es: &Client, decoder: &Decoder<T>) -> Result<Hits<T>> {
        let response = self
            .exchange(es)
            .await
            .map_err(|error| self.explain(error))?;
        let mut hits = decoder.read_reply(&response)?;
        self.accept(&mut hits.summary)?;
        Ok(hits)
    }

    /// Sends the search and leaves its sources unread.
    pub(crate) async fn send(&self, es: &Client) -> Result<Hits<RawSource>> {
        self.run(es, &Decoder::raw()).await
    }

    pub(super) fn accept(&self, summary: &mut Summary) -> Result<()> {
        if let (Some(point), Some(id)) = (&self.point_in_time, summary.context_id.take()) {
            point.renew(id);
        }
        if let Some(reply) = &summary.aggregations
            && let Some(restored) = restore_aggregations(reply.get())?
        {
            summary.aggregations = RawValue::from_string(restored).ok();
        }
        if let Some(nearest) = &self.nearest
            && summary.total.value() >= nearest.k as u64
        {
            summary.total = Total::Exact(nearest.k as u64);
        }
        if let Some(failure) = summary
            .failures
            .iter()
            .find(|error| is_lost_snapshot(error) || self.lower_highlight_limit(error).is_some())
        {
            return Err(self.explain(failure.clone()));
        }
        match summary.gap() {
            Some(gap) if !self.allows_partial => {
                let way_out = "to accept an incomplete answer, call `allow_partial_results()`";
                Err(self.explain(gap.hint(way_out)))
            }
            _ => Ok(()),
        }
    }

    /// Names the search, and the way out of the refusals that have one.
    #[cold]
    pub(super) fn explain(&self, error: Error) -> Error {
        let error = if is_lost_snapshot(&error)
            || self.point_in_time.is_some()
                && (error.status() == Some(404)
                    || found_no_shard(&error)
                    || names_former_index(&error))
        {
            let way_out = "the snapshot is gone, so read again from the start; a slow reader needs a longer `keep_alive`";
            error.with_kind(ErrorKind::PointInTimeExpired).hint(way_out)
        } else if is_past_result_window(&error) {
            error.with_kind(ErrorKind::LimitExceeded).hint(
                "go deeper with `paginate_after` or `stream`, and state a lowered limit with `result_window`",
            )
        } else {
            error
        };
        error.context(format_args!("cannot search {}", self.name()))
    }
}
