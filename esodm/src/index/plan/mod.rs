//! Comparing a document type with its live indexes.

mod definition;
pub(crate) mod meta;
pub(crate) mod template;

use std::fmt;

use serde::Serialize;

use crate::admin::calls::{Definition, StoredIndex};
use crate::index::model_index::ModelIndex;
use crate::index::plan::meta::Meta;
use crate::index::plan::template::Template;
use crate::model::mapping::Schema;
use crate::model::mapping::diff::{self, Difference, Object, Remedy};
use crate::target::live_indexes;
use crate::{Client, Engine, Error, Result};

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

    pub(crate) fn has(&self, remedy: Remedy) -> bool {
        self.differences
            .iter()
            .any(|difference| difference.remedy == remedy)
    }
}

impl fmt::Display for Plan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let verdict = match (self.is_empty(), self.needs_reindex()) {
            (true, _) => "is up to date",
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

pub(crate) async fn plan(es: &Client, schema: &'static Schema) -> Result<Plan> {
    let place = ModelIndex::of(es, schema)?;
    let survey = Survey::take(&place).await;
    Ok(survey
        .map_err(|error| place.failed("plan", error))?
        .plan(&place))
}

/// The differences of one index or template, and the updates that remove those that they can.
pub(crate) struct Changes {
    pub(crate) differences: Vec<Difference>,
    pub(crate) update: Definition,
    pub(crate) has_removed_fields: bool,
}

impl Changes {
    pub(crate) fn between(
        name: &str,
        live: &Definition,
        wanted: &Definition,
        no_backfill: Option<&str>,
    ) -> Self {
        let mut differences = diff::settings::compare(&live.settings, &wanted.settings);
        let obstacle = |field: &Object| {
            let is_missing = |name: &&str| differences.iter().any(|found| found.parameter == *name);
            let setting = Engine::setting_needed_by(field).filter(is_missing);
            setting
                .map(str::to_owned)
                .or_else(|| diff::settings::changed_component(field, &differences))
        };
        let mapping = diff::compare(&live.mappings, &wanted.mappings, &obstacle, no_backfill);
        let dynamic = differences
            .iter()
            .filter(|found| found.remedy == Remedy::InPlace);
        let settings = dynamic.map(|found| (found.parameter.clone(), found.wanted.clone().into()));
        let update = Definition {
            mappings: mapping.update,
            settings: settings.collect(),
        };
        differences.splice(0..0, mapping.differences);
        differences
            .iter_mut()
            .for_each(|difference| difference.index = name.to_owned());
        Self {
            differences,
            update,
            has_removed_fields: mapping.has_removed_fields,
        }
    }

    /// Whether there is nothing to apply in place.
    pub(crate) fn is_idle(&self) -> bool {
        self.update.mappings.is_empty() && self.update.settings.is_empty()
    }

    fn of_index(schema: &Schema, index: &StoredIndex, wanted: &Definition) -> Result<Self> {
        let no_backfill = match (schema.external_version, index.keeps_sources()) {
            (_, false) => Some("the index does not keep whole sources"),
            (Some(_), _) => Some("a backfill would raise the external versions"),
            _ => None,
        };
        let mut changes =
            Self::between(index.name.as_str(), &index.definition, wanted, no_backfill);
        for field in Meta::of(&index.definition.mappings)?.backfill {
            let mut unfinished = Difference::new(Remedy::Backfill, "its backfill has not finished");
            unfinished.index = index.name.to_string();
            changes.differences.push(unfinished.at(&field, ""));
        }
        Ok(changes)
    }
}

/// Everything that a document type has in the cluster, against what it wants.
pub(crate) struct Survey {
    pub(crate) wanted: Definition,
    pub(crate) template: Option<Template>,
    pub(crate) indexes: Vec<(StoredIndex, Changes)>,
}

impl Survey {
    pub(crate) async fn take(place: &ModelIndex) -> Result<Self> {
        let wanted = Definition::wanted(place).await?;
        let live = live_indexes(&place.es, &place.name).await?;
        let template = match place.is_templated() {
            true => Template::read(place, &wanted, !live.is_empty()).await?,
            false => None,
        };
        let mut indexes = Vec::new();
        for index in live {
            let changes = Changes::of_index(place.schema, &index, &wanted)?;
            indexes.push((index, changes));
        }
        // A stream moves on by rolling over, and its older indexes keep what cannot change.
        let older = indexes
            .iter_mut()
            .rev()
            .skip(1)
            .filter(|(index, _)| index.data_stream.is_some());
        for difference in older.flat_map(|(_, changes)| &mut changes.differences) {
            if difference.remedy == Remedy::Reindex {
                difference.remedy = Remedy::Tolerated;
                difference.reason = "the stream has rolled over since".to_owned();
            }
        }
        Ok(Self {
            wanted,
            template,
            indexes,
        })
    }

    /// Whether the index or data stream is yet to be made. A pattern needs none.
    pub(crate) fn is_missing(&self, place: &ModelIndex) -> bool {
        self.indexes.is_empty() && !place.name.is_pattern()
    }

    pub(crate) fn plan(&self, place: &ModelIndex) -> Plan {
        let of_template = self
            .template
            .iter()
            .flat_map(|template| &template.differences);
        let of_indexes = self
            .indexes
            .iter()
            .flat_map(|(_, changes)| &changes.differences);
        let mut differences: Vec<_> = of_template.chain(of_indexes).cloned().collect();
        if self.is_missing(place) {
            let mut missing = Difference::new(Remedy::Create, "it does not exist");
            missing.index = place.name.to_string();
            differences.push(missing);
        }
        Plan {
            document: place.schema.name,
            name: place.name.to_string(),
            differences,
        }
    }
}

#[cfg(test)]
mod tests;
