//! Finding the stored documents that a type cannot read.

use std::collections::BTreeMap;

use super::{Survey, witnesses};
use crate::admin;
use crate::index::model_index::ModelIndex;
use crate::index::snapshot::Row;
use crate::model::mapping::diff::{Difference, Remedy};
use crate::request_json::object;
use crate::search::{Hit, RawSource, Search, SearchStream};
use crate::wire::Unreadable;
use crate::{ErrorKind, Result};

/// A type's [`check_document`](crate::wire::check_document).
pub(crate) type Check = fn(&str, &str) -> Result<(), Unreadable>;

/// An index of more documents is read only if one of its [witnesses] fails.
const ALWAYS_READ: u64 = 10_000;
/// A plan counts among no more documents than this.
const MOST_READ: u64 = 1_000_000;
const PAGE: u64 = 1000;

/// One document that cannot be read.
pub(crate) struct Failure {
    pub(crate) index: String,
    pub(crate) row: Row,
    pub(crate) cause: Unreadable,
}

/// The documents of a name that a type cannot read.
pub(crate) struct Failures {
    check: Check,
    first: std::vec::IntoIter<Hit<RawSource>>,
    rest: Option<SearchStream<Hit<RawSource>>>,
    left: u64,
}

impl Failures {
    pub(crate) async fn find(place: &ModelIndex, survey: &Survey, check: Check) -> Result<Self> {
        let mut failures = Self {
            check,
            first: Vec::new().into_iter(),
            rest: None,
            left: u64::MAX,
        };
        let indexes = || survey.indexes.iter().map(|(index, _)| index);
        // A type with a filtered `_source` reads what is left of it, as it always has.
        if survey.indexes.is_empty()
            || place.es.is_scripted()
            || !indexes().all(|index| index.keeps_sources())
        {
            return Ok(failures);
        }
        let es = &place.es;
        refresh_if_allowed(place).await?;
        let page = indexes()
            .filter_map(|index| index.result_window())
            .fold(PAGE, u64::min) as usize;
        let all = Search::erased(place.name.clone(), object! { "match_all" => object! {} })
            .of_type(place.schema);
        let hits = match all.clone().size(page).fetch(es).await {
            // Credentials that may not read can still compare definitions.
            Err(error) if error.kind() == ErrorKind::Unauthorized => return Ok(failures),
            outcome => outcome?,
        };
        let (total, first) = (hits.total(), Vec::from_iter(hits));
        if total.is_exact() && total.value() <= first.len() as u64 {
            failures.first = first.into_iter();
            return Ok(failures);
        }
        let is_small = total.is_exact() && total.value() <= ALWAYS_READ;
        let fails = |hit: &Hit<RawSource>| check(hit.id(), hit.doc().get()).is_err();
        if is_small || first.iter().any(fails) || witnesses::any_fails(place, survey, check).await?
        {
            failures.rest = Some(all.batch_size(page).stream_hits(es));
        }
        Ok(failures)
    }

    pub(crate) async fn next(&mut self) -> Result<Option<Failure>> {
        while self.left > 0 {
            self.left -= 1;
            let hit = match &mut self.rest {
                Some(rest) => rest.try_next().await?,
                None => self.first.next(),
            };
            let Some(hit) = hit else {
                break;
            };
            if let Err(cause) = (self.check)(hit.id(), hit.doc().get()) {
                let (index, row) = (hit.index().to_owned(), Row::of_hit(&hit));
                return Ok(Some(Failure { index, row, cause }));
            }
        }
        Ok(None)
    }
}

pub(super) async fn refresh_if_allowed(place: &ModelIndex) -> Result<()> {
    use ErrorKind::{Blocked, Unauthorized, Unsupported};
    match admin::refresh(&place.es, &place.name).await {
        Err(error) if matches!(error.kind(), Unauthorized | Blocked | Unsupported) => Ok(()),
        outcome => outcome,
    }
}

/// One difference for each field at which documents fail. A document counts for its first such field.
pub(crate) async fn differences(
    place: &ModelIndex,
    survey: &Survey,
    check: Check,
) -> Result<Vec<Difference>> {
    let mut failures = Failures::find(place, survey, check).await?;
    failures.left = MOST_READ;
    let mut groups = BTreeMap::<_, (u64, Failure)>::new();
    while let Some(failure) = failures.next().await? {
        let key = (failure.index.clone(), failure.cause.field.clone());
        groups.entry(key).or_insert((0, failure)).0 += 1;
    }
    let at_least = if failures.left == 0 { "at least " } else { "" };
    let describe = |(count, Failure { index, row, cause }): (u64, Failure)| {
        let reason = format!(
            "{at_least}{count} stored {}, such as {:?}: {}; give the field `#[serde(default)]`, make it an \
             `Option` or a wider type, or migrate with a `transform`",
            if count == 1 { "document" } else { "documents" },
            row.id,
            cause.why,
        );
        let mut difference = Difference::new(Remedy::Transform, reason).at(&cause.field, "");
        (difference.index, difference.documents) = (index, Some(count));
        difference
    };
    Ok(groups.into_values().map(describe).collect())
}
