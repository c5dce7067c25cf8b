//! Everything that a document type has in the cluster, against what it wants.

use super::meta::Meta;
use super::reads::{self, Check};
use super::template::Template;
use super::{Changes, Plan, stale};
use crate::Result;
use crate::admin::calls::{self, Definition, StoredIndex};
use crate::client::IndexName;
use crate::index::lifecycle::policy::{self, Policy};
use crate::index::model_index::ModelIndex;
use crate::model::mapping::diff::{Difference, Remedy};
use crate::target::live_indexes;

pub(crate) struct Survey {
    pub(crate) wanted: Definition,
    pub(crate) template: Option<Template>,
    pub(crate) policy: Option<Policy>,
    pub(crate) indexes: Vec<(StoredIndex, Changes)>,
    /// The index's revision, if the type is older than the index.
    pub(crate) superseded_by: Option<u32>,
}

impl Survey {
    pub(crate) async fn take(place: &ModelIndex) -> Result<Self> {
        let declared = Definition::wanted(place).await?;
        let live = live_indexes(&place.es, &place.name).await?;
        let mut wanted = declared.clone();
        let policy = policy::complete(place, &live, &mut wanted).await?;
        let template = match place.is_templated() {
            true => Template::read(place, &wanted, !live.is_empty()).await?,
            false => None,
        };
        let mut indexes = Vec::new();
        for index in live {
            let changes = Changes::of_index(place.schema, &index, &wanted)?;
            indexes.push((index, changes));
        }
        // Such a name moves on by rolling over, and its older indexes keep what cannot change.
        let older = indexes.iter_mut().rev().skip(1);
        let older = older.filter(|(index, _)| index.data_stream.is_some() || place.rolls_over());
        for difference in older.flat_map(|(_, changes)| &mut changes.differences) {
            if difference.remedy == Remedy::Reindex && !difference.moves_ids() {
                difference.remedy = Remedy::Tolerated;
                difference.reason = "it has rolled over since".to_owned();
            }
        }
        let mut survey = Self {
            wanted,
            template,
            policy,
            indexes,
            superseded_by: None,
        };
        if place.schema.managed {
            survey.superseded_by = survey.newer_revision(place, &declared).await?;
        }
        Ok(survey)
    }

    fn parts(&self) -> impl Iterator<Item = (&Definition, &Changes)> {
        let template = self
            .template
            .iter()
            .map(|template| (&template.live, &template.changes));
        template.chain(
            self.indexes
                .iter()
                .map(|(index, changes)| (&index.definition, changes)),
        )
    }

    /// Revisions decide. Where they are equal, the index's former definitions do.
    async fn newer_revision(
        &self,
        place: &ModelIndex,
        declared: &Definition,
    ) -> Result<Option<u32>> {
        let own = place.schema.revision();
        let highest = self
            .parts()
            .map(|(_, changes)| changes.history.revision)
            .max();
        if highest != Some(own) {
            return Ok(highest.filter(|&highest| highest > own));
        }
        if self
            .parts()
            .any(|(live, changes)| changes.goes_back_to(changes.history.former(live), declared))
        {
            return Ok(highest);
        }
        // A release that kept no history has left the index that it replaced.
        for (index, changes) in &self.indexes {
            let may_go_back = !changes.is_empty() || changes.has_removed_fields;
            let has_noted_a_move = changes.history.steps.iter().any(|step| !step.in_place);
            if let Some(previous) = Meta::of(&index.definition.mappings)?.previous
                && may_go_back
                && own == 0
                && !has_noted_a_move
            {
                let retired = calls::read(&place.es, &IndexName::exact(&previous.index)?).await?;
                if changes.goes_back_to(retired.into_iter().map(|index| index.definition), declared)
                {
                    return Ok(highest);
                }
            }
        }
        Ok(None)
    }

    /// Whether the index or data stream is yet to be made. A pattern needs none.
    pub(crate) fn is_missing(&self, place: &ModelIndex) -> bool {
        self.indexes.is_empty() && !place.name.is_pattern()
    }

    /// Whether an index has a lower revision than the type, and none a higher one.
    pub(crate) fn raises_revision(&self, place: &ModelIndex) -> bool {
        let mut revisions = self
            .indexes
            .iter()
            .map(|(_, changes)| changes.history.revision);
        self.superseded_by.is_none() && revisions.any(|revision| revision < place.schema.revision())
    }

    /// The differences of the definitions.
    pub(crate) fn plan(&self, place: &ModelIndex) -> Plan {
        let of_policy = self.policy.iter().flat_map(|policy| &policy.differences);
        let of_parts = self.parts().flat_map(|(_, changes)| &changes.differences);
        let mut differences: Vec<_> = of_policy.chain(of_parts).cloned().collect();
        if self.is_missing(place) {
            let mut missing = Difference::new(Remedy::Create, "it does not exist");
            missing.index = place.name.to_string();
            differences.push(missing);
        }
        if self.superseded_by.is_some() {
            for difference in &mut differences {
                difference.remedy = Remedy::Tolerated;
                difference.reason = "newer code wants it so".to_owned();
            }
        }
        Plan {
            document: place.schema.name,
            name: place.name.to_string(),
            differences,
            superseded_by: self.superseded_by,
        }
    }

    /// The same, and the stored documents that the type cannot read or has to embed.
    pub(crate) async fn whole_plan(&self, place: &ModelIndex, check: Check) -> Result<Plan> {
        let mut plan = self.plan(place);
        if self.superseded_by.is_none() && place.schema.managed {
            let unreadable = Box::pin(reads::differences(place, self, check)).await?;
            let stale = Box::pin(stale::differences(place, self)).await?;
            for found in unreadable.into_iter().chain(stale) {
                let last = plan
                    .differences
                    .iter()
                    .rposition(|known| known.index == found.index);
                plan.differences
                    .insert(last.map_or(plan.differences.len(), |last| last + 1), found);
            }
        }
        Ok(plan)
    }
}
