//! Comparing a document type with its live indexes.

mod changes;
mod definition;
pub(crate) mod history;
pub(crate) mod meta;
pub(crate) mod reads;
mod rivals;
pub(crate) mod stale;
mod survey;
pub(crate) mod template;
mod witnesses;

use std::fmt;

use serde::Serialize;

pub(crate) use self::changes::Changes;
pub(crate) use self::reads::Check;
pub(crate) use self::survey::Survey;
use crate::index::model_index::ModelIndex;
use crate::model::mapping::Schema;
use crate::model::mapping::diff::{Difference, Remedy};
use crate::{Client, Error, Result};

/// How a document type differs from its live index. It prints as a diff.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Plan {
    /// The document type's name.
    pub document: &'static str,
    /// Its alias, index, data stream or pattern, with the client's prefix.
    pub name: String,
    /// Every difference, the tolerated ones included.
    pub differences: Vec<Difference>,
    /// The index's revision, if newer code has changed the index. This type then leaves it alone, and
    /// every difference is tolerated.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub superseded_by: Option<u32>,
}

impl Plan {
    /// Whether nothing needs doing. Fields that only the index has do not count.
    pub fn is_empty(&self) -> bool {
        self.differences
            .iter()
            .all(|difference| difference.remedy == Remedy::Tolerated)
    }

    /// Whether `init` would refuse, so that it takes `migrate`.
    pub fn needs_reindex(&self) -> bool {
        self.has(Remedy::Reindex)
    }

    /// How many stored documents were found that the type cannot read.
    pub fn unreadable(&self) -> u64 {
        self.differences
            .iter()
            .filter(|found| found.remedy == Remedy::Transform)
            .filter_map(|found| found.documents)
            .sum()
    }

    pub(crate) fn has(&self, remedy: Remedy) -> bool {
        self.differences
            .iter()
            .any(|difference| difference.remedy == remedy)
    }
}

pub(crate) const SUPERSEDED: &str = "is older than the index, and leaves it as it is; to change it, \
    raise the type's `revision`, or go back with `rollback`";

impl fmt::Display for Plan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let verdict = match (self.is_empty(), self.needs_reindex()) {
            _ if self.superseded_by.is_some() => SUPERSEDED,
            _ if self.has(Remedy::Transform) => "cannot read all of its documents",
            (true, _) => "is up to date",
            _ if self.has(Remedy::Embed) => "needs a migration",
            _ if self
                .differences
                .iter()
                .all(|found| found.remedy == Remedy::Create) =>
            {
                "will be created"
            }
            (false, false) => "can be updated in place",
            (false, true) => "needs a migration",
        };
        write!(f, "{} in {:?} {verdict}", self.document, self.name)?;
        for group in self
            .differences
            .chunk_by(|one, next| one.index == next.index)
        {
            write!(f, "\n  {}", group[0].index)?;
            group
                .iter()
                .try_for_each(|difference| write!(f, "\n    {difference}"))?;
        }
        Ok(())
    }
}

impl Error {
    /// The differences that `init` refused, if this is a [`MappingMismatch`](crate::ErrorKind::MappingMismatch).
    pub fn plan(&self) -> Option<&Plan> {
        self.detail()
    }
}

/// The parameters of the differences that are in no mapping or setting.
const REVISION: &str = "revision";
const SYNONYMS: &str = "synonyms";

pub(crate) async fn plan(es: &Client, schema: &'static Schema, check: Check) -> Result<Plan> {
    let place = &ModelIndex::of(es, schema)?;
    let plan = async { Survey::take(place).await?.whole_plan(place, check).await };
    plan.await.map_err(|error| place.failed("plan", error))
}

#[cfg(test)]
mod tests;
