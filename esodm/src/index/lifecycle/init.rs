//! Creating a type's index, and updating it in place.

use super::backfill::backfill;
use crate::admin::calls::{self, StoredIndex};
use crate::client::Access;
use crate::index::model_index::ModelIndex;
use crate::index::plan::meta::Meta;
use crate::index::plan::template::Template;
use crate::index::plan::{Changes, Plan, Survey};
use crate::index::progress::Reporter;
use crate::model::mapping::Schema;
use crate::model::mapping::diff::{Object, Remedy};
use crate::target::{clear_dead_runs, names, remember};
use crate::{Client, Error, ErrorKind, Result};

/// Returns what it found, and so what it did.
pub(crate) async fn init(
    es: &Client,
    schema: &'static Schema,
    reporter: &Reporter,
) -> Result<Plan> {
    let place = ModelIndex::of(es, schema)?;
    let outcome = match schema.managed {
        true => clear_and_update(&place, reporter).await,
        false => check_unmanaged(&place).await,
    };
    outcome.map_err(|error| place.failed("init", error))
}

/// Makes what a test needs of a type, managed or not. An index that the test made is left alone.
pub async fn init_for_test(es: &Client, schema: &'static Schema) -> Result<()> {
    let places =
        [Access::Write, Access::Read].map(|access| ModelIndex::for_access(es, schema, access));
    // The operation itself reports a bad name.
    let [Ok(written), read] = places else {
        return Ok(());
    };
    let replica = read
        .ok()
        .filter(|read| read.name != written.name && !read.name.is_pattern());
    for place in std::iter::once(written).chain(replica) {
        let prepared = async {
            let (survey, created) = create_if_missing(&place).await?;
            let is_ours = |(index, _): &(StoredIndex, _)| {
                names::generation(place.name.as_str(), index.name.as_str()).is_some()
            };
            let fits = schema.managed && !survey.plan(&place).needs_reindex();
            if !created && (survey.indexes.is_empty() || fits && survey.indexes.iter().all(is_ours))
            {
                update(&place, &survey, &Reporter::default()).await?;
            }
            Ok(())
        };
        Box::pin(prepared)
            .await
            .map_err(|error| place.failed("init", error))?;
    }
    Ok(())
}

/// What `init` does for a type that esodm manages. A run that holds the lock must not wait for itself,
/// and calls [`create_or_update`].
pub(crate) async fn clear_and_update(place: &ModelIndex, reporter: &Reporter) -> Result<Plan> {
    if !place.is_stream() && !place.es.is_scripted() {
        clear_dead_runs(&place.es, &place.name).await?;
    }
    match create_or_update(place, reporter).await {
        // A swap has deleted a plain index under the update, and made its name an alias.
        Err(error) if error.kind() == ErrorKind::IndexNotFound => {
            Box::pin(create_or_update(place, reporter)).await
        }
        outcome => outcome,
    }
}

pub(crate) async fn create_or_update(place: &ModelIndex, reporter: &Reporter) -> Result<Plan> {
    let (survey, created) = create_if_missing(place).await?;
    if !created {
        update(place, &survey, reporter).await?;
    }
    let mut plan = survey.plan(place);
    if !plan.needs_reindex() {
        return Ok(plan);
    }
    if !survey.indexes.iter().all(|(_, changes)| changes.is_idle()) {
        plan = Survey::take(place).await?.plan(place);
    }
    let way_out = match place.name.is_pattern() {
        true => "migrate each of these indexes, naming it with `with_index`".to_owned(),
        false => format!("run `{}::migrate`", place.schema.name),
    };
    Err(mismatch(plan, &way_out))
}

/// An unmanaged index is someone else's: it only has to be there.
async fn check_unmanaged(place: &ModelIndex) -> Result<Plan> {
    let survey = Survey::take(place).await?;
    if survey.is_missing(place) {
        let message =
            "it does not exist, and the type has `managed = false`; create the index first";
        return Err(Error::new(ErrorKind::IndexNotFound, message));
    }
    Ok(Plan {
        differences: Vec::new(),
        ..survey.plan(place)
    })
}

fn mismatch(plan: Plan, way_out: &str) -> Error {
    let message = format!("some changes cannot be made in place; {way_out}\n{plan}");
    Error::new(ErrorKind::MappingMismatch, message).with_detail(plan)
}

async fn await_shards(place: &ModelIndex, survey: &Survey) -> Result<()> {
    let primaries = survey.indexes.iter().map(|(index, _)| index.shard_count());
    calls::await_shards(&place.es, &place.name, primaries.sum()).await
}

/// Whether it was this call that made the index. If not, the survey is of the one that exists.
async fn create_if_missing(place: &ModelIndex) -> Result<(Survey, bool)> {
    let survey = Survey::take(place).await?;
    if !survey.is_missing(place) {
        if !place.name.is_pattern() && survey.indexes.iter().all(|(index, _)| index.is_new()) {
            await_shards(place, &survey).await?;
        }
        return Ok((survey, false));
    }
    if place.is_stream() {
        if place.schema.is_routed
            && !survey
                .template
                .as_ref()
                .is_some_and(Template::allows_routing)
        {
            let message = "a data stream takes no routing value, so it would refuse every write; remove `routing`, or use an index";
            return Err(Error::new(ErrorKind::Unsupported, message));
        }
        update(place, &survey, &Reporter::default()).await?;
        calls::create_stream(&place.es, &place.name).await?;
        return Ok((survey, true));
    }
    let first = names::numbered(&place.name, 1)?;
    let definition = survey.wanted.clone().for_creation(place).await?;
    let refusal = match calls::create(
        &place.es,
        &first,
        &definition,
        calls::write_alias(&place.name),
    )
    .await
    {
        Ok(()) => {
            remember(&place.es, &place.name, [first.to_string()].into());
            return Ok((survey, true));
        }
        Err(error) if error.lost_creation_race() => error,
        Err(error) => return Err(error),
    };
    let survey = Survey::take(place).await?;
    if survey.is_missing(place) {
        return Err(refusal.hint(format_args!(
            "if it holds this type's documents, give it the alias {:?}; otherwise delete it",
            place.name.as_str()
        )));
    }
    await_shards(place, &survey).await?;
    Ok((survey, false))
}

/// Applies all that can be applied in place.
pub(crate) async fn update(place: &ModelIndex, survey: &Survey, reporter: &Reporter) -> Result<()> {
    if let Some(template) = &survey.template {
        template.update(place, &survey.wanted).await?;
    }
    for (index, changes) in &survey.indexes {
        let unindexed = update_index(place, index, changes).await?;
        if !unindexed.is_empty() {
            Box::pin(backfill(place, index, &unindexed, reporter)).await?;
        }
    }
    Ok(())
}

/// Returns the fields that wait for a backfill.
async fn update_index(
    place: &ModelIndex,
    index: &StoredIndex,
    changes: &Changes,
) -> Result<Vec<String>> {
    // First, because a new field may need a higher limit.
    if !changes.update.settings.is_empty() {
        calls::put_settings(&place.es, &index.name, &changes.update.settings).await?;
    }
    let mut meta = Meta::of(&index.definition.mappings)?;
    let mut update = changes.update.mappings.clone();
    if !update.is_empty() {
        let unindexed = changes
            .differences
            .iter()
            .filter(|found| found.remedy == Remedy::Backfill);
        let before = meta.clone();
        meta.backfill = unindexed.map(|found| found.field.clone()).collect();
        meta.backfill.sort();
        meta.backfill.dedup();
        // The note of the backfill goes with the update, so an interruption cannot part them.
        if meta != before || update.contains_key("_meta") {
            let users = [&index.definition.mappings, &update].map(|mapping| mapping.get("_meta"));
            let users: Object = users
                .into_iter()
                .flatten()
                .filter_map(|part| part.as_object().cloned())
                .flatten()
                .collect();
            update.insert("_meta".into(), users.into());
            update.extend(meta.update_of(&update));
        }
        calls::put_mapping(&place.es, &index.name, &update).await?;
    }
    Ok(meta.backfill)
}
