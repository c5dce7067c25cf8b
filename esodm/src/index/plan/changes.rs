//! How one index or template differs from what a type wants.

use super::history::{History, has_left};
use super::meta::Meta;
use super::{REVISION, SYNONYMS};
use crate::admin::calls::{Definition, StoredIndex};
use crate::index::synonyms::filters;
use crate::model::mapping::Schema;
use crate::model::mapping::diff::{self, Difference, Object, Remedy};
use crate::ordering::inserted;
use crate::{Engine, Result};

/// The differences of one index or template, and the updates that remove those that they can.
pub(crate) struct Changes {
    pub(crate) differences: Vec<Difference>,
    pub(crate) update: Definition,
    pub(crate) has_removed_fields: bool,
    pub(crate) history: History,
}

impl Changes {
    pub(crate) fn between(
        name: &str,
        live: &Definition,
        wanted: &Definition,
        no_backfill: Option<&str>,
    ) -> Self {
        let mut differences = diff::settings::compare(&live.settings, &wanted.settings);
        differences.retain(|found| {
            !filters::holds_rules(&found.parameter, &live.settings, &wanted.settings)
        });
        let obstacle = |field: &Object| {
            let is_missing = |name: &&str| differences.iter().any(|found| found.parameter == *name);
            let setting = Engine::setting_needed_by(field).filter(is_missing);
            setting
                .map(str::to_owned)
                .or_else(|| diff::settings::changed_component(field, &differences))
        };
        let mapping = diff::compare(
            &live.mappings,
            &live.settings,
            &wanted.mappings,
            &obstacle,
            no_backfill,
        );
        let dynamic = differences
            .iter()
            .filter(|found| found.remedy == Remedy::InPlace);
        let settings = dynamic.map(|found| (found.parameter.clone(), found.wanted.clone().into()));
        let update = Definition {
            mappings: mapping.update,
            settings: inserted(settings),
        };
        differences.splice(0..0, mapping.differences);
        differences
            .iter_mut()
            .for_each(|difference| difference.index = name.to_owned());
        Self {
            differences,
            update,
            has_removed_fields: mapping.has_removed_fields,
            history: History::default(),
        }
    }

    /// Adds the history that `live` holds, and the difference in revision.
    pub(super) fn with_history(
        mut self,
        name: &str,
        live: &Definition,
        schema: &Schema,
    ) -> Result<Self> {
        self.history = History::of(&live.mappings)?;
        if self.history.revision < schema.revision() {
            let [stored, own] = [self.history.revision, schema.revision()].map(Into::into);
            let raised = Difference::new(Remedy::InPlace, "older code then leaves the index alone");
            self.add(
                name,
                raised.at("", REVISION).between(Some(&stored), Some(&own)),
            );
        }
        Ok(self)
    }

    pub(super) fn of_index(
        schema: &Schema,
        index: &StoredIndex,
        wanted: &Definition,
    ) -> Result<Self> {
        let no_backfill = match (schema.external_version, index.keeps_sources()) {
            (_, false) => Some("the index does not keep whole sources"),
            (Some(_), _) => Some("a backfill would raise the external versions"),
            _ => None,
        };
        let (name, live) = (index.name.as_str(), &index.definition);
        let mut changes =
            Self::between(name, live, wanted, no_backfill).with_history(name, live, schema)?;
        for field in Meta::of(&live.mappings)?.backfill {
            let unfinished = Difference::new(Remedy::Backfill, "its backfill has not finished");
            changes.add(name, unfinished.at(&field, ""));
        }
        if filters::are_stale(&live.settings, &wanted.settings) {
            let stale = Difference::new(Remedy::InPlace, "the set has changed");
            changes.add(name, stale.at("", SYNONYMS));
        }
        Ok(changes)
    }

    fn add(&mut self, name: &str, mut difference: Difference) {
        name.clone_into(&mut difference.index);
        self.differences.push(difference);
    }

    /// Whether the type fits as it is.
    pub(crate) fn is_empty(&self) -> bool {
        self.pending().next().is_none()
    }

    /// The differences that call for a change.
    pub(crate) fn pending(&self) -> impl Iterator<Item = &Difference> {
        self.differences
            .iter()
            .filter(|found| found.remedy != Remedy::Tolerated)
    }

    /// Whether the definitions differ in a way that suggests a change in the documents' shape.
    pub(crate) fn reshapes(&self) -> bool {
        self.has_removed_fields || self.pending().any(|found| found.parameter != SYNONYMS)
    }

    /// Whether its documents must take other ids or routing values, as the type's tenancy has changed.
    pub(crate) fn moves_ids(&self) -> bool {
        self.pending().any(Difference::moves_ids)
    }

    pub(crate) fn needs_reindex(&self) -> bool {
        self.pending().any(|found| found.remedy == Remedy::Reindex)
    }

    /// Whether `wanted` is one of these former definitions, and so belongs to older code.
    pub(super) fn goes_back_to(
        &self,
        mut former: impl Iterator<Item = Definition>,
        wanted: &Definition,
    ) -> bool {
        (!self.is_empty() || self.has_removed_fields)
            && former.any(|former| {
                let from_former = Self::between("", &former, wanted, None).differences;
                has_left(&from_former, &self.differences, self.has_removed_fields)
            })
    }
}
