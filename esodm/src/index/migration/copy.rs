//! Copying a type's index to another cluster, or to another name.

use super::copier::{Copier, GC_DELETES};
use super::next_index::NextIndex;
use super::run::exclusively;
use super::swap::Attempt;
use super::transform::Conversion;
use super::{Options, check_unfiltered, movable, timed};
use crate::admin::calls::{self, AliasActions, Definition};
use crate::index::model_index::ModelIndex;
use crate::index::progress::Phase;
use crate::index::report::{MigrationReport, Outcome, stopped};
use crate::index::snapshot::Snapshot;
use crate::model::mapping::Schema;
use crate::target::{Lock, live_indexes};
use crate::{Client, Result};

pub(crate) async fn copy(
    from: &Client,
    to: &Client,
    schema: &'static Schema,
    options: &Options,
) -> Result<MigrationReport> {
    let from = &ModelIndex::of(&options.client(from), schema)?;
    let to = &ModelIndex::of(&options.client(to), schema)?;
    let run = async {
        if from.is_templated() || to.is_templated() {
            return Err(stopped(
                "only one index can be copied; name it with `with_index` on both clients",
            ));
        }
        let attempt = &Attempt::default();
        let work = |lock| Box::pin(build(from, to, lock, options, attempt));
        attempt
            .settle(to, exclusively(to, &options.reporter, work).await)
            .await
    };
    timed(to, "make a copy of", Box::pin(run)).await
}

async fn build(
    from: &ModelIndex,
    to: &ModelIndex,
    lock: Lock,
    options: &Options,
    attempt: &Attempt,
) -> Result<MigrationReport> {
    if !live_indexes(&to.es, &to.name).await?.is_empty() {
        return Err(stopped(
            "the destination has that name already; drop it there, or choose another with `with_index`",
        ));
    }
    let source = live_indexes(&from.es, &from.name).await?;
    let source = movable(source, true)
        .and_then(|source| check_unfiltered(&from.name, &source).map(|()| source))
        .map_err(|error| error.context(format_args!("the source {:?}", from.name.as_str())))?;
    let definition = Definition::wanted(to)
        .await?
        .with_mapping_of(&source, options.transform.is_none());
    let target = NextIndex::create(to, &lock, 1, definition.for_creation(to).await?).await?;
    let conversion = Conversion::to(to.schema, options.transform.clone());
    let copier = Copier::new(
        &to.es,
        &target.alias,
        target.index.setting(GC_DELETES),
        conversion,
        &options.reporter,
    );

    let snapshot = Snapshot::open(&from.es, &source).await?;
    copier.copy(&snapshot).await?;
    let snapshot = copier.catch_up(&from.es, &source, snapshot).await?;
    options.reporter.enter(Phase::Verifying, None);
    copier.verify(&snapshot, &target.index).await?;
    target.finalize(&to.es).await?;

    let mut report = MigrationReport::new(to, Outcome::Created);
    (report.copied, report.caught_up) = copier.counts();
    report.live = Some(target.index.name.to_string());
    attempt.note(&report, &target.index);
    let mut actions = AliasActions::default();
    for (alias, definition) in calls::write_alias(&to.name) {
        actions.add(&target.index.name, &alias, definition);
    }
    target.go_live(&lock, actions).await?;
    target.reveal(&lock).await;
    Ok(report)
}
