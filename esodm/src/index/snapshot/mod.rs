//! Reading one index as it was at one moment, by sequence number.
//!
//! Every write gives its document the shard's next sequence number. So ranges of them cut an index
//! into pages that can be read in any order, and two snapshots differ only where their numbers do.

pub(crate) mod pages;
mod stored_order;
mod visibility;

use std::ops::Range;
use std::sync::OnceLock;
use std::time::Duration;

use serde::Deserialize;
use serde_json::json;
use serde_json::value::RawValue;

use crate::admin::calls::{self, Positions, StoredIndex};
use crate::admin::complete;
use crate::client::{IndexName, Outage, Request, Response};
use crate::dialect::HitsOf;
use crate::index::migration::run::is_shard_trouble;
use crate::index::report::stopped;
use crate::json::Entries;
use crate::model::mapping::Embeddings;
use crate::request_json::{Json, Offline, object};
use crate::search::{Hit, PointInTime, RawSource, Search};
use crate::{Client, ErrorKind, Result, Version};

const PAGE_DOCUMENTS: Range<u64> = 16..2000;

/// On disk, where sources are compressed.
const PAGE_BYTES: u64 = 1 << 20;

/// Which documents to read.
pub(crate) enum Selection {
    Range(Range<i64>),
    Numbers(Vec<i64>),
    Ids(Vec<String>),
}

impl Selection {
    fn query(&self) -> serde_json::Value {
        match self {
            Self::Range(range) => within(range),
            Self::Numbers(numbers) => json!({ "terms": { "_seq_no": numbers } }),
            Self::Ids(ids) => json!({ "ids": { "values": ids } }),
        }
    }

    fn halves(self) -> Option<[Self; 2]> {
        fn split<T>(mut items: Vec<T>) -> Option<[Vec<T>; 2]> {
            let rest = items.split_off(items.len() / 2);
            (!items.is_empty()).then_some([items, rest])
        }
        match self {
            Self::Range(Range { start, end }) => {
                let middle = start.midpoint(end);
                (middle > start).then_some([Self::Range(start..middle), Self::Range(middle..end)])
            }
            Self::Numbers(numbers) => Some(split(numbers)?.map(Self::Numbers)),
            Self::Ids(ids) => Some(split(ids)?.map(Self::Ids)),
        }
    }
}

fn within(range: &Range<i64>) -> serde_json::Value {
    json!({ "range": { "_seq_no": { "gte": range.start, "lt": range.end } } })
}

/// How much of each document to read.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Detail {
    Identity,
    Source,
    SourceAndShard,
}

/// One version of one document.
#[derive(Clone, Deserialize)]
pub(crate) struct Row {
    #[serde(rename = "_id")]
    pub(crate) id: String,
    #[serde(rename = "_routing")]
    pub(crate) routing: Option<String>,
    #[serde(rename = "_version")]
    pub(crate) version: u64,
    /// With the term, it is zero in a row that was read in stored order.
    #[serde(rename = "_seq_no", default)]
    pub(crate) seq_no: i64,
    #[serde(rename = "_primary_term", default)]
    pub(crate) primary_term: u64,
    #[serde(rename = "_source")]
    pub(crate) source: Option<Box<RawValue>>,
    /// `[index][3]`.
    #[serde(rename = "_shard")]
    shard: Option<String>,
    #[serde(default)]
    sort: Vec<i64>,
}

impl Row {
    pub(crate) fn lock_token(&self) -> Version {
        Version::new(self.seq_no.unsigned_abs(), self.primary_term)
    }

    /// A hit of an ordinary search, which tells no `_version`.
    pub(crate) fn of_hit(hit: &Hit<RawSource>) -> Self {
        let token = hit.version().unwrap_or(Version::new(0, 0));
        Self {
            id: hit.id().to_owned(),
            routing: hit.routing().map(str::to_owned),
            version: 1,
            seq_no: token.seq_no().cast_signed(),
            primary_term: token.primary_term(),
            source: RawValue::from_string(hit.doc().get().to_owned()).ok(),
            shard: None,
            sort: Vec::new(),
        }
    }

    pub(crate) fn shard(&self) -> Option<usize> {
        self.shard
            .as_ref()?
            .strip_suffix(']')?
            .rsplit_once('[')?
            .1
            .parse()
            .ok()
    }
}

#[derive(Deserialize)]
struct SearchReply {
    pit_id: Option<String>,
    timed_out: bool,
    _shards: Option<Shards>,
    hits: Hits,
    aggregations: Option<Aggregations>,
}

#[derive(Deserialize)]
struct Shards {
    failed: u64,
}

impl SearchReply {
    /// A page is large, so it is read twice only if something is wrong with it.
    fn read(response: Response) -> Result<Self> {
        match response.read::<Self>() {
            Ok(reply)
                if reply
                    ._shards
                    .as_ref()
                    .is_none_or(|shards| shards.failed == 0) =>
            {
                Ok(reply)
            }
            other => complete(response).and(other),
        }
    }
}

#[derive(Deserialize)]
struct Hits {
    total: Option<Total>,
    hits: Vec<Row>,
}

#[derive(Deserialize)]
struct Total {
    value: u64,
}

#[derive(Deserialize)]
struct Aggregations {
    numbers: Option<Histogram>,
    #[serde(flatten)]
    others: Entries<Counted>,
}

#[derive(Deserialize)]
struct Counted {
    doc_count: u64,
}

#[derive(Deserialize)]
struct Histogram {
    buckets: Vec<Bucket>,
}

#[derive(Deserialize)]
struct Bucket {
    key: f64,
    doc_count: u64,
}

pub(crate) struct Snapshot {
    es: Client,
    point: PointInTime,
    embeddings: Embeddings,
    pub(crate) index: IndexName,
    /// It has every operation up to `settled`, and none above `highest`.
    pub(crate) positions: Positions,
    /// How many documents to read at once.
    pub(crate) page: u64,
    /// A [histogram](Self::histogram) of all of it, with its width. Two comparisons need the same.
    overview: OnceLock<(i64, Vec<(i64, u64)>)>,
}

impl Snapshot {
    /// It has every write that was acknowledged before this call, whatever the refresh interval.
    pub(crate) async fn open(es: &Client, index: &StoredIndex) -> Result<Self> {
        es.engine().await?.require_shard_positions()?;
        let name = &index.name;
        // Checkpoints count only what is on disk, and would lag by seconds.
        if index
            .setting("index.translog.durability")
            .is_some_and(|mode| mode.eq_ignore_ascii_case("async"))
        {
            calls::flush(es, name).await?;
        }
        let settled = Positions::read(es, name, index.shard_count())
            .await?
            .settled;
        let mut snapshot = Self::open_last(es, index).await?;
        snapshot.positions.settled = settled;
        Ok(snapshot)
    }

    /// The same in fewer requests, for a snapshot that no later one is compared with.
    pub(crate) async fn open_last(es: &Client, index: &StoredIndex) -> Result<Self> {
        es.engine().await?.require_shard_positions()?;
        calls::refresh(es, &index.name).await?;
        let mut search = Search::erased(index.name.clone(), object! { "match_all" => object! {} });
        if let Some(preference) = es.engine().await?.freshest_copy(&index.definition.settings) {
            search = search.preference(preference);
        }
        let point = search.open_point_in_time(es).await?;
        let mut positions = Positions::read(es, &index.name, index.shard_count()).await?;
        positions.settled.fill(-1);
        let fitting = PAGE_BYTES * positions.documents.max(1) / positions.bytes.max(1);
        let fitting = if positions.documents == 0 {
            u64::MAX
        } else {
            fitting
        };
        Ok(Self {
            es: es.clone(),
            point,
            embeddings: Embeddings::of(&index.definition.mappings),
            overview: OnceLock::new(),
            index: index.name.clone(),
            positions,
            page: fitting
                .clamp(PAGE_DOCUMENTS.start, PAGE_DOCUMENTS.end)
                .min(index.result_window().unwrap_or(u64::MAX)),
        })
    }

    /// The range that holds every sequence number.
    pub(crate) fn extent(&self) -> Range<i64> {
        0..self
            .positions
            .highest
            .iter()
            .max()
            .map_or(0, |highest| highest + 1)
    }

    pub(crate) async fn count(&self) -> Result<u64> {
        let reply = self
            .search(object! { "size" => 0, "track_total_hits" => true })
            .await?;
        Ok(reply.hits.total.map_or(0, |total| total.value))
    }

    /// Keeps it from expiring during work that does not read it.
    pub(crate) async fn keep_during<T>(&self, work: impl Future<Output = Result<T>>) -> Result<T> {
        let renew = async {
            loop {
                tokio::time::sleep(Duration::from_secs(60)).await;
                self.search(object! { "size" => 0, "track_total_hits" => false })
                    .await?;
            }
        };
        tokio::select! {
            outcome = work => outcome,
            failure = renew => failure,
        }
    }

    /// The start and the number of documents of each run of `width` numbers that has any, in order.
    pub(crate) async fn histogram(
        &self,
        ranges: &[Range<i64>],
        width: i64,
    ) -> Result<Vec<(i64, u64)>> {
        let is_whole =
            matches!(ranges, [range] if range.start <= 0 && range.end >= self.extent().end);
        if let Some((_, buckets)) = self
            .overview
            .get()
            .filter(|(known, _)| is_whole && *known == width)
        {
            return Ok(buckets.clone());
        }
        let should: Vec<_> = ranges.iter().map(within).collect();
        let histogram = json!({ "field": "_seq_no", "interval": width, "min_doc_count": 1 });
        let body = object! {
            "size" => 0,
            "track_total_hits" => false,
            "query" => json!({ "constant_score": { "filter": { "bool": { "should": should } } } }),
            "aggs" => json!({ "numbers": { "histogram": histogram } }),
        };
        let buckets = self
            .search(body)
            .await?
            .aggregations
            .and_then(|found| Some(found.numbers?.buckets));
        let buckets =
            buckets.ok_or_else(|| stopped("the engine did not count the sequence numbers"))?;
        let buckets = Vec::from_iter(
            buckets
                .iter()
                .map(|bucket| (bucket.key as i64, bucket.doc_count)),
        );
        if is_whole {
            _ = self.overview.set((width, buckets.clone()));
        }
        Ok(buckets)
    }

    async fn page_request(&self, selection: &Selection, detail: Detail) -> Result<Json> {
        let source = match detail {
            Detail::Identity => false.into(),
            _ => self.es.engine().await?.source_with_vectors(
                self.embeddings,
                HitsOf::Search,
                true.into(),
            ),
        };
        Ok(object! {
            "query" => json!({ "constant_score": { "filter": selection.query() } }),
            "size" => self.page,
            "track_total_hits" => true,
            "version" => true,
            "seq_no_primary_term" => true,
            "explain" => detail == Detail::SourceAndShard,
            "_source" => source,
        })
    }

    /// All of a selection, which should be about a page.
    pub(crate) async fn read(&self, selection: Selection, detail: Detail) -> Result<Vec<Row>> {
        let (mut pending, mut rows) = (vec![selection], Vec::new());
        while let Some(selection) = pending.pop() {
            let body = self.page_request(&selection, detail).await?;
            let refusal = match self.search(body).await.map(|reply| reply.hits) {
                Ok(Hits {
                    total: Some(total),
                    hits,
                }) if total.value == hits.len() as u64 => {
                    rows.extend(hits);
                    continue;
                }
                Ok(_) => stopped(
                    "a page cannot hold one document of each shard; raise `index.max_result_window`",
                ),
                Err(error) if error.kind() == ErrorKind::LimitExceeded => error,
                Err(error) => return Err(error),
            };
            pending.extend(selection.halves().ok_or(refusal)?);
        }
        Ok(rows)
    }

    async fn search(&self, body: Json) -> Result<SearchReply> {
        let body = body.with("pit", self.point.clause()).render(&Offline)?;
        // It lives on one copy of each shard, so it is no use waiting for one that is lost.
        let (es, mut outage) = (self.es.with_outage_wait(Duration::ZERO), Outage::default());
        let reply = loop {
            let request = Request::post("search").path("_search").body(body.clone());
            let request = request
                .repeatable(true)
                .param("allow_partial_search_results", false);
            let response = es.send(request.param("request_cache", false)).await;
            match response.and_then(SearchReply::read) {
                Err(error) if error.may_pass() && !is_shard_trouble(&error) => {
                    match outage.next_delay(&self.es) {
                        Some(delay) => tokio::time::sleep(delay).await,
                        None => break Err(error),
                    }
                }
                outcome => break outcome,
            }
        };
        let mut reply = reply.map_err(|error| {
            error.context(format_args!("cannot read {:?}", self.index.as_str()))
        })?;
        if reply.timed_out {
            return Err(stopped(
                "a search of the index timed out; raise the cluster's `search.default_search_timeout`",
            ));
        }
        if let Some(id) = reply.pit_id.take() {
            self.point.renew(id);
        }
        Ok(reply)
    }
}
