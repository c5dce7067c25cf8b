//! Searches that take one request.

use super::watch::Watch;
use super::{Hit, Hits, Search};
use crate::client::Access;
use crate::request_json::Offline;
use crate::{Client, Error, ErrorKind, Result};

impl<D, T: Send + 'static> Search<D, T> {
    /// Fetches the first [`size`](Self::size) hits, or 10 if no size is set.
    ///
    /// # Errors
    /// [`PartialResults`](crate::ErrorKind::PartialResults) if a shard failed or time ran out, and
    /// [`Decode`](crate::ErrorKind::Decode) with the id and field of a document that does not fit.
    pub fn fetch(&self, es: &Client) -> impl Future<Output = Result<Hits<T>>> + Send + use<D, T> {
        let (spec, decoder, es) = self.parts(es);
        async move {
            let watch = spec.watch(&es);
            let hits = spec.run(&es, &decoder).await?;
            Watch::report(watch, hits.total());
            Ok(hits)
        }
    }

    /// The first match, if there is one.
    pub fn first(&self, es: &Client) -> impl Future<Output = Result<Option<T>>> + Send + use<D, T> {
        let search = self.clone().edit(|spec| {
            spec.want_only_documents();
            spec.size = Some(1);
        });
        let hits = search.track_total_hits(false).fetch(es);
        async move { Ok(hits.await?.into_iter().next().map(Hit::into_doc)) }
    }

    /// The only match, whatever the search's `size` and `from`.
    ///
    /// # Errors
    /// [`NotFound`](ErrorKind::NotFound) if nothing matches, and [`SeveralMatches`](ErrorKind::SeveralMatches)
    /// if more than one document does.
    pub fn one(&self, es: &Client) -> impl Future<Output = Result<T>> + Send + use<D, T> {
        let search = self.clone().edit(|spec| {
            spec.want_only_documents();
            // The shards that did not answer may have the other match.
            (spec.size, spec.from, spec.allows_partial) = (Some(2), 0, false);
        });
        let (spec, decoder, es) = search.track_total_hits(false).parts(es);
        async move {
            let mut hits = spec.send(&es).await?.hits;
            let error = match (hits.pop(), hits.pop()) {
                (Some(only), None) => return Ok(decoder.convert_one(only)?.into_doc()),
                (None, _) => Error::new(
                    ErrorKind::NotFound,
                    "one match was expected, and there is none",
                ),
                _ => Error::new(
                    ErrorKind::SeveralMatches,
                    "one match was expected, and there are several; narrow the search, or take `first`",
                ),
            };
            Err(spec.explain(error))
        }
    }

    /// Counts every match exactly, whatever the search's `size` and `from`.
    pub fn count(&self, es: &Client) -> impl Future<Output = Result<u64>> + Send + use<D, T> {
        self.count_up_to(es, None)
    }

    /// Whether anything matches. The engine stops at the first match.
    pub fn exists(&self, es: &Client) -> impl Future<Output = Result<bool>> + Send + use<D, T> {
        let count = self.count_up_to(es, Some(1));
        async move { Ok(count.await? > 0) }
    }

    fn count_up_to(
        &self,
        es: &Client,
        most: Option<u32>,
    ) -> impl Future<Output = Result<u64>> + Send + use<D, T> {
        let (mut spec, es) = (self.spec().without_hits(), es.clone());
        match most {
            Some(most) => spec.set("track_total_hits", most),
            None => spec.set("track_total_hits", true),
        }
        async move { Ok(spec.send(&es).await?.total().value()) }
    }

    /// The body that [`fetch`](Self::fetch) sends, in Elasticsearch's spelling.
    pub fn to_json(&self) -> Result<serde_json::Value> {
        let body = self.spec().body().render(&Offline)?;
        serde_json::from_str(&body)
            .map_err(|cause| Error::invalid(format!("cannot print the search: {cause}")))
    }

    /// The request that [`fetch`](Self::fetch) sends, as a shell command without credentials.
    /// It asks the cluster for its engine if the request depends on that.
    pub async fn to_curl(&self, es: &Client) -> Result<String> {
        let target = self
            .spec()
            .target(&es.without_first_use(), Access::Read)
            .await?;
        self.spec()
            .request(es, &target)
            .await?
            .to_curl(target.client())
    }
}
