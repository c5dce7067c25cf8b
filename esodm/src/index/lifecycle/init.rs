//! Creating a type's index, or choosing to update it in place.

use super::update::update;
use crate::admin::calls::{self, StoredIndex};
use crate::client::{Access, AliasRules};
use crate::index::migration::run::exclusively;
use crate::index::model_index::ModelIndex;
use crate::index::plan::template::Template;
use crate::index::plan::{Plan, Survey};
use crate::index::progress::Reporter;
use crate::index::synonyms;
use crate::model::mapping::Schema;
use crate::model::mapping::diff::Difference;
use crate::target::{Lock, clear_dead_runs, names, remember, remember_rules};
use crate::{Client, Error, ErrorKind, Result};

/// Returns what it found, and so what it did.
pub(crate) async fn init(
    es: &Client,
    schema: &'static Schema,
    reporter: &Reporter,
) -> Result<Plan> {
    let place = ModelIndex::for_access(es, schema, Access::Write)?;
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
    let (survey, created) = create_if_missing(place).await?;
    // Two revisions that start together must not write over each other.
    let plan = if survey.raises_revision(place)
        && !place.is_templated()
        && !survey.plan(place).needs_reindex()
    {
        let work = |lock: Lock, _| async move {
            let plan = create_or_update(place, reporter).await?;
            lock.release().await.map(|_| plan)
        };
        Box::pin(exclusively(&place.es, &place.name, reporter, work)).await?
    } else {
        match apply(place, &survey, created, reporter).await {
            // A swap has deleted a plain index under the update, and made its name an alias.
            Err(error) if error.kind() == ErrorKind::IndexNotFound => {
                Box::pin(create_or_update(place, reporter)).await
            }
            outcome => outcome,
        }?
    };
    synonyms::catch_up(place).await?;
    Ok(plan)
}

pub(crate) async fn create_or_update(place: &ModelIndex, reporter: &Reporter) -> Result<Plan> {
    let (survey, created) = create_if_missing(place).await?;
    apply(place, &survey, created, reporter).await
}

async fn apply(
    place: &ModelIndex,
    survey: &Survey,
    created: bool,
    reporter: &Reporter,
) -> Result<Plan> {
    let plan = survey.plan(place);
    if plan.needs_reindex() {
        let message = format!(
            "some changes cannot be made in place; run `{}::migrate`\n{plan}",
            place.schema.name
        );
        return Err(Error::new(ErrorKind::MappingMismatch, message).with_detail(plan));
    }
    if plan.superseded_by.is_some() {
        tracing::info!(target: "esodm", "{plan}");
    } else if !created {
        update(place, survey, reporter).await?;
    }
    Ok(plan)
}

/// An unmanaged index is someone else's: it only has to be there.
async fn check_unmanaged(place: &ModelIndex) -> Result<Plan> {
    let survey = Survey::take(place).await?;
    if survey.is_missing(place) {
        let message =
            "it does not exist, and the type has `managed = false`; create the index first";
        return Err(Error::new(ErrorKind::IndexNotFound, message));
    }
    let plan = survey.plan(place);
    // A search by such a field could find other tenants' documents.
    let tenant = place
        .schema
        .tenancy
        .as_ref()
        .map(|own| own.field.exact_path());
    let is_unsafe = |found: &&Difference| {
        Some(&*found.field) == tenant && matches!(&*found.parameter, "type" | "normalizer")
    };
    if let Some(found) = plan.differences.iter().find(is_unsafe) {
        let message =
            format!("the index maps the tenant's field otherwise than the type does: {found}");
        return Err(Error::new(ErrorKind::MappingMismatch, message).with_detail(plan));
    }
    Ok(Plan {
        differences: Vec::new(),
        ..plan
    })
}

async fn await_shards(place: &ModelIndex, survey: &Survey) -> Result<()> {
    let primaries = survey.indexes.iter().map(|(index, _)| index.shard_count());
    calls::await_shards(&place.es, &place.name, primaries.sum()).await
}

/// Whether it was this call that made the index. If not, the survey is of the one that exists.
async fn create_if_missing(place: &ModelIndex) -> Result<(Survey, bool)> {
    let survey = Survey::take(place).await?;
    if !survey.is_missing(place) || survey.superseded_by.is_some() {
        if !place.name.is_pattern()
            && !survey.indexes.is_empty()
            && survey.indexes.iter().all(|(index, _)| index.is_new())
        {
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
        if survey.policy.is_some() {
            update(place, &Survey::take(place).await?, &Reporter::default()).await?;
        }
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
            remember_rules(&place.es, &place.name, AliasRules::default());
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
