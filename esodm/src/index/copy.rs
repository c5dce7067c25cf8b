//! Copying a type's index to another cluster, or to another name.

use super::definition::Definition;
use super::live;
use super::lock::Lock;
use super::marks::Actions;
use super::migrate::{Options, movable, timed};
use super::mirror::{GC_DELETES, Mirror};
use super::place::Place;
use super::progress::Phase;
use super::report::{MigrationReport, Outcome, stopped};
use super::snapshot::Snapshot;
use super::swap::Attempt;
use super::target::Target;
use super::transform::Conversion;
use crate::model::mapping::Schema;
use crate::{Client, Result};

pub(crate) async fn copy(
    from: &Client,
    to: &Client,
    schema: &'static Schema,
    options: &Options,
) -> Result<MigrationReport> {
    let (from, to) = (&Place::of(from, schema)?, &Place::of(to, schema)?);
    let run = async {
        if from.is_templated() || to.is_templated() {
            return Err(stopped(
                "only one index can be copied; name it with `with_index` on both clients",
            ));
        }
        let attempt = &Attempt::default();
        let work = |lock| Box::pin(build(from, lock, options, attempt));
        attempt
            .settle(
                to,
                Lock::run(to, options.take_over_after, &options.reporter, work).await,
            )
            .await
    };
    timed(to, "make a copy of", Box::pin(run)).await
}

async fn build(
    from: &Place,
    lock: Lock,
    options: &Options,
    attempt: &Attempt,
) -> Result<MigrationReport> {
    let to = &lock.place;
    if !live::read(&to.es, &to.name).await?.is_empty() {
        return Err(stopped(
            "the destination has that name already; drop it there, or choose another with `with_index`",
        ));
    }
    let source = live::read(&from.es, &from.name).await?;
    let source = movable(source, true)
        .map_err(|error| error.context(format_args!("the source {:?}", from.name.as_str())))?;
    if source
        .aliases
        .get(from.name.as_str())
        .is_some_and(|alias| alias.contains_key("filter"))
    {
        return Err(stopped(
            "the source is a filtered alias, and a copy takes a whole index; name the index with `with_index`",
        ));
    }
    let definition = Definition::wanted(to)
        .await?
        .with_mapping_of(&source, options.transform.is_none());
    let target = Target::create(&lock, 1, definition.for_creation(to).await?).await?;
    let conversion = Conversion::to(to.schema, options.transform.clone());
    let mirror = Mirror::new(
        &to.es,
        target.alias.clone(),
        target.index.setting(GC_DELETES),
        conversion,
        &options.reporter,
    );

    let snapshot = Snapshot::open(&from.es, &source).await?;
    mirror.copy(&snapshot).await?;
    let snapshot = mirror.catch_up(&from.es, &source, snapshot).await?;
    options.reporter.enter(Phase::Verifying, None);
    mirror.verify(&snapshot, &target.index).await?;
    target.reveal(to).await?;

    let mut report = MigrationReport::new(to, Outcome::Created);
    (report.copied, report.caught_up) = mirror.counts();
    report.live = Some(target.index.name.to_string());
    attempt.note(&report, &target.index);
    let mut actions = Actions::default();
    for (alias, definition) in live::write_alias(&to.name) {
        actions.add(&target.index.name, &alias, definition);
    }
    actions.remove(&target.index.name, target.alias.as_str());
    lock.finish(actions).await?;
    Ok(report)
}
