//! A total order over hits, so that a search can resume without skipping or repeating.
//!
//! No stored value is unique on every engine. The last sort key is therefore a whole number that
//! is unique within a shard. A search resumes *at* that number and drops the few hits, one for
//! each shard at most, that it has already given.

use serde_json::value::RawValue;

use crate::request_json::{Json, object};
use crate::search::Hit;
use crate::search::results::decoder::parse;
use crate::search::results::hit::HitMetadata;
use crate::search::spec::Spec;
use crate::{Engine, Error, Result};

/// Where a search left off.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) struct Position {
    /// The last hit's sort values, as a JSON list.
    pub(crate) values: String,
    /// The fingerprints of the hits with exactly those values that were given.
    pub(crate) given: Vec<u64>,
}

/// The sort keys that follow the user's.
#[derive(Debug, Clone, Copy)]
pub(super) struct TotalOrder {
    own_keys: usize,
    keys: usize,
    /// The last key is unique across shards too.
    unique: bool,
}

impl Spec {
    /// Appends keys that hold from one request to the next.
    pub(super) fn order_by_stored_values(&mut self) -> TotalOrder {
        let id = self.schema().and_then(|schema| schema.id).filter(|id| {
            let sortable = matches!(
                id.engine_type,
                "keyword" | "long" | "integer" | "short" | "byte" | "unsigned_long"
            );
            sortable
                && id
                    .parameters
                    .get("doc_values")
                    .is_none_or(|value| value != false)
        });
        let by_id = id.map(|id| {
            Engine::stating_missing(
                id,
                object! { id.path => object! { "unmapped_type" => id.engine_type } },
            )
        });
        self.order_by(
            by_id.into_iter().chain(["_index".into(), "_seq_no".into()]),
            false,
        )
    }

    pub(super) fn order_by(
        &mut self,
        tiebreakers: impl IntoIterator<Item = Json>,
        unique: bool,
    ) -> TotalOrder {
        let own_keys = self.sort.len();
        if own_keys == 0 && !self.queries.is_empty() {
            self.sort.push("_score".into());
        }
        self.sort.extend(tiebreakers);
        TotalOrder {
            own_keys,
            keys: self.sort.len(),
            unique,
        }
    }

    /// Refuses what the engines cannot resume.
    pub(super) fn check_resumable(&self, way: &str) -> Result<()> {
        let obstacle = ["collapse", "rescore", "knn", "search_after"]
            .into_iter()
            .find(|key| self.has(key));
        match obstacle.or(self.nearest.as_ref().map(|_| "knn")) {
            Some(key) => Err(Error::invalid(format!(
                "{way} cannot resume a search with `{key}`; use `fetch` or `paginate`"
            ))),
            None => self.checked(),
        }
    }
}

impl TotalOrder {
    /// Asks for `wanted` new hits after a position.
    pub(super) fn resume(
        self,
        spec: &mut Spec,
        position: Option<&Position>,
        wanted: usize,
    ) -> Result<()> {
        spec.size =
            Some(wanted.saturating_add(position.map_or(0, |position| position.given.len())));
        let Some(position) = position else {
            return Ok(());
        };
        // Unless it counts, an engine may skip documents that lack the field of a raw sort.
        if self.own_keys > 0 && matches!(spec.sort.first(), Some(Json::Encoded(_))) {
            spec.set("track_total_hits", true);
        }
        let mut values: Vec<String> = sort_values(&position.values, self.keys)?;
        if let Some(last) = values.last_mut().filter(|_| !self.unique) {
            *last = parse::<i64>(last)?.saturating_sub(1).to_string();
        }
        spec.set("search_after", Json::Encoded(list(&values).into()));
        Ok(())
    }

    /// Drops the hits that were given before, keeps `wanted`, and says whether more were there.
    pub(super) fn advance<T>(
        self,
        position: &mut Option<Position>,
        hits: &mut Vec<Hit<T>>,
        wanted: usize,
    ) -> Result<bool> {
        if let Some(Position { given, .. }) = position.as_ref().filter(|_| !self.unique) {
            hits.retain(|hit| !given.contains(&identity(&hit.head)));
        }
        let has_more = hits.len() > wanted;
        hits.truncate(wanted);
        self.move_to_last(position, &mut hits.iter().rev().map(|hit| &hit.head))?;
        Ok(has_more)
    }

    /// The position after each of the hits that follow `start`.
    pub(super) fn positions<T>(
        self,
        start: Option<Position>,
        hits: &[Hit<T>],
    ) -> Result<Vec<Position>> {
        let (mut position, mut positions) = (start, Vec::with_capacity(hits.len()));
        for hit in hits {
            self.move_to_last(&mut position, &mut std::iter::once(&hit.head))?;
            positions.extend(position.clone());
        }
        Ok(positions)
    }

    fn move_to_last(
        self,
        position: &mut Option<Position>,
        backwards: &mut dyn Iterator<Item = &HitMetadata>,
    ) -> Result<()> {
        let mut backwards = backwards.peekable();
        let values_of = |head: &HitMetadata| {
            sort_values(head.sort_text(), self.keys).map(|values| list(&values))
        };
        let Some(values) = backwards.peek().map(|last| values_of(last)).transpose()? else {
            return Ok(());
        };
        let before = position.take().filter(|before| before.values == values);
        let mut given = before.map(|before| before.given).unwrap_or_default();
        if !self.unique {
            given.extend(
                backwards
                    .take_while(|head| values_of(head).is_ok_and(|own| own == values))
                    .map(identity),
            );
        }
        *position = Some(Position { values, given });
        Ok(())
    }

    /// Leaves each hit the sort values that the user asked for.
    pub(super) fn hide_tiebreakers<T>(self, hits: &mut [Hit<T>]) {
        for hit in hits {
            hit.head.sort = self.own_values(&hit.head);
        }
    }

    fn own_values(self, head: &HitMetadata) -> Option<Box<RawValue>> {
        if self.own_keys == 0 {
            return None;
        }
        let values: Vec<&RawValue> = parse(head.sort_text()).ok()?;
        serde_json::value::to_raw_value(values.get(..self.own_keys)?).ok()
    }
}

/// The first `count` values. An engine may append one of its own.
fn sort_values(json: &str, count: usize) -> Result<Vec<String>> {
    let values: Vec<&RawValue> = parse(json)?;
    let values = values
        .get(..count)
        .ok_or_else(|| Error::decode("a hit lacks the values that it was sorted by"))?;
    Ok(values.iter().map(|value| value.get().to_owned()).collect())
}

fn list(values: &[String]) -> String {
    format!("[{}]", values.join(","))
}

fn identity(head: &HitMetadata) -> u64 {
    let stored = head.stored();
    let parts = [stored.index, stored.id, stored.routing.unwrap_or_default()];
    fingerprint(parts.iter().flat_map(|part| part.bytes().chain([0])))
}

/// 64-bit FNV-1a. Cursors hold its results, so it can never change.
pub(crate) fn fingerprint(bytes: impl IntoIterator<Item = u8>) -> u64 {
    let step = |hash: u64, byte: u8| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
    bytes.into_iter().fold(0xcbf2_9ce4_8422_2325, step)
}
