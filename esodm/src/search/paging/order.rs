//! A total order over hits, so that a search can resume without skipping or repeating.
//!
//! No stored value is unique on every engine. The last sort key is therefore a whole number that
//! is unique within a shard. A search resumes *at* that number and drops the few hits, one for
//! each shard at most, that it has already given.

use serde_json::value::RawValue;

use crate::fingerprint::fingerprint;
use crate::request_json::{Json, object};
use crate::search::Hit;
use crate::search::results::decoder::parse;
use crate::search::results::hit::HitMetadata;
use crate::search::spec::Spec;
use crate::{Engine, Error, Result, json};

/// Where a search left off.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) struct Position {
    /// The last hit's sort values, as a JSON list.
    pub(crate) values: String,
    /// The fingerprints of the hits with exactly those values that were given.
    pub(crate) given: Vec<u64>,
}

/// What a sort value's JSON tells of its key.
#[derive(Debug, Clone, Copy, PartialEq)]
enum ValueType {
    Number,
    /// Only text is ever null: a missing number is given as the least or the greatest.
    Text,
    /// A word that stands for a number which JSON lacks, unless it is a keyword.
    Either,
    Neither,
}

impl ValueType {
    fn of(json: &str) -> Self {
        match json {
            r#""Infinity""# | r#""-Infinity""# | r#""NaN""# => Self::Either,
            _ if json == "null" || json.starts_with('"') => Self::Text,
            _ if json::exact_float(json).is_some() => Self::Number,
            _ => Self::Neither,
        }
    }
}

impl Position {
    /// Whether its last two values are an index and a sequence number.
    pub(super) fn ends_in_index_and_number(&self) -> bool {
        let values = json::items(&self.values).unwrap_or_default();
        matches!(values[..], [.., index, number] if index.starts_with('"') && number.parse::<i64>().is_ok())
    }

    /// Whether its values could come from the sort that gave a hit these.
    pub(super) fn has_types_of(&self, values: &str) -> bool {
        let types = |list| {
            json::items(list)
                .unwrap_or_default()
                .into_iter()
                .map(ValueType::of)
        };
        types(&self.values).zip(types(values)).all(|(own, real)| {
            own == real || own != ValueType::Neither && [own, real].contains(&ValueType::Either)
        })
    }
}

/// The sort keys that follow the user's.
#[derive(Debug, Clone, Copy)]
pub(in crate::search) struct TotalOrder {
    own_keys: usize,
    keys: usize,
    /// The last key is unique across shards too.
    unique: bool,
}

impl Spec {
    /// Appends keys that hold from one request to the next.
    pub(in crate::search) fn order_by_stored_values(&mut self) -> TotalOrder {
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
        self.resume_towards(1, spec, position, wanted)
    }

    /// The same in a direction: 1 as the search is sorted, or -1 for one that is to be reversed.
    pub(super) fn resume_towards(
        self,
        direction: i64,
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
        let one_less;
        let mut values = sort_values(&position.values, self.keys)?;
        if let Some(last) = values.last_mut().filter(|_| !self.unique) {
            one_less = parse::<i64>(last)?.saturating_sub(direction).to_string();
            *last = &one_less;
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
        let values_of = |head: &HitMetadata| self.values_of(head);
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

    pub(super) fn values_of(self, head: &HitMetadata) -> Result<String> {
        sort_values(head.sort_text(), self.keys).map(|values| list(&values))
    }

    /// Leaves each hit the sort values that the user asked for.
    pub(in crate::search) fn hide_tiebreakers<T>(self, hits: &mut [Hit<T>]) {
        for hit in hits {
            hit.head.sort = self.own_values(&hit.head);
        }
    }

    fn own_values(self, head: &HitMetadata) -> Option<Box<RawValue>> {
        if self.own_keys == 0 {
            return None;
        }
        RawValue::from_string(list(&sort_values(head.sort_text(), self.own_keys).ok()?)).ok()
    }
}

/// The first `count` values. An engine may append one of its own.
fn sort_values(list: &str, count: usize) -> Result<Vec<&str>> {
    let mut values = json::items(list)?;
    values.truncate(count);
    let lacking = || Error::decode("a hit lacks the values that it was sorted by");
    (values.len() == count)
        .then_some(values)
        .ok_or_else(lacking)
}

fn list(values: &[&str]) -> String {
    format!("[{}]", values.join(","))
}

pub(super) fn identity(head: &HitMetadata) -> u64 {
    let stored = head.stored();
    let parts = [stored.index, stored.id, stored.routing.unwrap_or_default()];
    fingerprint(parts.iter().flat_map(|part| part.bytes().chain([0])))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::request_json::Offline;
    use crate::search::results::decoder::raw_reply_text;
    use crate::search::{RawSource, Search};

    const ORDER: TotalOrder = TotalOrder {
        own_keys: 1,
        keys: 3,
        unique: false,
    };

    fn at(values: &str) -> Position {
        Position {
            values: values.into(),
            given: Vec::new(),
        }
    }

    /// Each hit is its id and its sort values.
    fn hits(hits: &[(&str, &str)]) -> Vec<Hit<RawSource>> {
        let hit = |(id, sort): &(_, _)| format!(r#"{{"_index":"i","_id":"{id}","sort":{sort}}}"#);
        let hits: Vec<String> = hits.iter().map(hit).collect();
        let reply = format!(r#"{{"hits":{{"hits":[{}]}}}}"#, hits.join(","));
        raw_reply_text(&reply).unwrap().hits
    }

    #[test]
    fn values_must_have_the_types_of_a_real_hit() {
        let numbers = ["1", "-9223372036854775808", "1.5E10"];
        let texts = [r#""a""#, r#""1""#, "null"];
        let words = [r#""Infinity""#, r#""-Infinity""#, r#""NaN""#];
        let others = ["true", "false", "1e999"];
        for (own, real, fits) in [
            (numbers, numbers, true),
            (texts, texts, true),
            (words, numbers, true),
            (words, texts, true),
            (numbers, words, true),
            (texts, words, true),
            (numbers, texts, false),
            (texts, numbers, false),
            (others, numbers, false),
            (others, texts, false),
            (others, words, false),
        ] {
            for (own, real) in own.into_iter().flat_map(|own| real.map(|real| (own, real))) {
                let found = at(&format!("[0,{own}]")).has_types_of(&format!("[0,{real},9]"));
                assert_eq!(found, fits, "{own} for {real}");
            }
        }
    }

    #[test]
    fn the_last_values_are_an_index_and_a_sequence_number() {
        assert!(at(r#"[null,"i",0]"#).ends_in_index_and_number());
        for values in [
            "[]",
            "[0]",
            "[null,0]",
            "[1,0]",
            r#"["i",null]"#,
            r#"["i","0"]"#,
            r#"["i",0.5]"#,
        ] {
            assert!(!at(values).ends_in_index_and_number(), "{values}");
        }
    }

    #[test]
    fn a_tie_across_shards_is_resumed_at_its_number_and_given_once() {
        let tie = r#"[1.10,"i",4]"#;
        let all = [("a", tie), ("b", tie), ("c", tie), ("d", r#"[2,"i",0]"#)];
        let (mut position, mut first) = (None, hits(&all[..3]));
        assert!(ORDER.advance(&mut position, &mut first, 2).unwrap());

        let index = crate::client::IndexName::exact("i").unwrap();
        let mut spec = Search::erased(index, object! {}).spec().clone();
        ORDER.resume(&mut spec, position.as_ref(), 3).unwrap();
        let body = spec.body().render(&Offline).unwrap();
        assert!(body.contains(r#""search_after":[1.10,"i",3]"#), "{body}");
        assert_eq!(spec.size, Some(5));

        let mut second = hits(&all);
        assert!(!ORDER.advance(&mut position, &mut second, 2).unwrap());
        ORDER.hide_tiebreakers(&mut second);
        let given = second.iter().map(|hit| (hit.id(), hit.head.sort_text()));
        assert_eq!(Vec::from_iter(given), [("c", "[1.10]"), ("d", "[2]")]);
        assert_eq!(position.unwrap().given.len(), 1);
    }
}
