//! Changing a type's policy, template and indexes in place.

use super::backfill::backfill;
use crate::Result;
use crate::admin::calls::{self, StoredIndex};
use crate::index::model_index::ModelIndex;
use crate::index::plan::meta::Meta;
use crate::index::plan::{Changes, Survey};
use crate::index::progress::Reporter;
use crate::json::object_of;
use crate::model::mapping::diff::Remedy;
use crate::ordering::Order;

/// Applies all that can be applied in place. If the engine refuses a part, what can be is put back.
pub(crate) async fn update(place: &ModelIndex, survey: &Survey, reporter: &Reporter) -> Result<()> {
    if survey.superseded_by.is_some() {
        return Ok(());
    }
    // First, so that an index which is made meanwhile has the change too.
    let mut changed_template = None;
    if let Some(template) = &survey.template {
        changed_template = template
            .update(place, &survey.wanted, true)
            .await?
            .then_some(template);
    }
    let mut unindexed = Vec::new();
    for (index, changes) in &survey.indexes {
        match update_index(place, index, changes).await {
            Ok(fields) => unindexed.push((index, fields)),
            Err(error) => {
                if let Some(template) = changed_template {
                    _ = template.restore(place).await;
                }
                return Err(error);
            }
        }
    }
    // Last, since it may delete indexes.
    if let Some(policy) = &survey.policy {
        policy.install(place, survey).await?;
    }
    for (index, fields) in unindexed.iter().filter(|(_, fields)| !fields.is_empty()) {
        Box::pin(backfill(place, index, fields, reporter)).await?;
    }
    Ok(())
}

/// Returns the fields that wait for a backfill.
async fn update_index(
    place: &ModelIndex,
    index: &StoredIndex,
    changes: &Changes,
) -> Result<Vec<String>> {
    let (es, live, settings) = (&place.es, &index.definition, &changes.update.settings);
    // First, because a new field may need a higher limit.
    if !settings.is_empty() {
        calls::put_settings(es, &index.name, settings).await?;
    }
    let applied = || {
        changes
            .pending()
            .filter(|found| found.remedy != Remedy::Reindex)
    };
    let history = changes
        .history
        .clone()
        .after(live, applied(), place.schema.revision(), true);
    let mut meta = Meta::of(&live.mappings)?;
    let mut update = changes.update.mappings.clone();
    if update.is_empty() && history == changes.history {
        return Ok(meta.backfill);
    }
    let unindexed = applied().filter(|found| found.remedy == Remedy::Backfill);
    meta.backfill = unindexed.map(|found| found.field.clone()).collect();
    meta.backfill.order();
    meta.backfill.dedup();
    // The notes go with the update, so an interruption cannot part them.
    let parts = [&live.mappings, &update].map(|mapping| mapping.get("_meta")?.as_object().cloned());
    update.insert(
        "_meta".into(),
        object_of(parts.into_iter().flatten().flatten()).into(),
    );
    update.extend(meta.update_of(&update));
    history.store_in(&mut update);
    let outcome = calls::put_mapping(es, &index.name, &update).await;
    if outcome
        .as_ref()
        .is_err_and(|error| error.status() == Some(400))
        && !settings.is_empty()
    {
        let former = settings
            .keys()
            .map(|name| (name.clone(), live.settings.get(name).cloned().into()));
        _ = calls::put_settings(es, &index.name, &object_of(former)).await;
    }
    outcome.map(|()| meta.backfill)
}
