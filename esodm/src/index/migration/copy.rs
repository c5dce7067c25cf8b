//! Copying a type's index to another cluster, or to another name.

use super::copier::{Copier, DroppedIds};
use super::decision::movable;
use super::next_index::NextIndex;
use super::reindex::{Move, open_source};
use super::run::exclusively;
use super::swap::Attempt;
use super::transform::{Chain, Conversion};
use super::{Options, timed};
use crate::admin::calls::{self, AliasActions, Definition};
use crate::index::model_index::ModelIndex;
use crate::index::plan::Survey;
use crate::index::progress::Phase;
use crate::index::report::{MigrationReport, Outcome, stopped};
use crate::model::mapping::Schema;
use crate::target::{Lock, live_indexes};
use crate::{Client, Error, Result};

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
        let work = |lock, _| Box::pin(build(from, to, lock, options, attempt));
        attempt
            .settle(
                to,
                exclusively(&to.es, &to.name, &options.reporter, work).await,
            )
            .await
    };
    timed(to, "make a copy of", options, Box::pin(run)).await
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
    let live = live_indexes(&from.es, &from.name).await?;
    let of_source =
        |error: Error| error.context(format_args!("the source {:?}", from.name.as_str()));
    movable(&from.name, &Vec::from_iter(&live), true).map_err(of_source)?;
    let mut survey = Survey::take(from).await?;
    let Some((live, changes)) = survey
        .indexes
        .pop()
        .filter(|_| survey.superseded_by.is_none())
    else {
        return Err(of_source(stopped(
            "newer code has changed it; copy it with that code",
        )));
    };
    let transform = match &options.transform {
        Some(chain) => Some(
            chain
                .due(from, &live, &changes, true)
                .await?
                .unwrap_or_else(|| chain.for_unreadable()),
        ),
        None => None,
    };
    let keeps_fields = !transform.as_ref().is_some_and(Chain::reshapes_all);
    let wanted = Definition::wanted(to).await?;
    let definition = wanted.clone().with_mapping_of(&live, keeps_fields);
    let next = Move {
        place: to,
        wanted,
        live,
        changes,
        transform,
    };
    let definition = next.with_history(definition, false).await?;
    let target = NextIndex::create(&lock, 1, &definition).await?;
    let source = next.live;
    let conversion = Conversion::new(&source, (to, &definition.mappings), next.transform)?;
    let copier = Copier::new(
        &to.es,
        &target,
        conversion,
        DroppedIds::new(&lock, &source, None)?,
        options,
    );

    let snapshot = open_source(&from.es, &source, options).await?;
    copier.copy(&snapshot, None).await?;
    let snapshot = copier.catch_up(&from.es, &source, snapshot).await?;
    options.reporter.enter(Phase::Verifying, None);
    copier.verify(&snapshot).await?;
    target.finalize(&to.es).await?;

    let mut report = MigrationReport::new(to, Outcome::Created);
    copier.count_in(&mut report);
    report.live = Some(target.index.name.to_string());
    attempt.note(&report, &target.index);
    let mut actions = AliasActions::default();
    for (alias, definition) in calls::write_alias(&to.name) {
        actions.add(&target.index.name, &alias, definition);
    }
    copier.dropped.settle(false, &mut actions)?;
    target.go_live(&lock, actions).await?;
    target.reveal(&lock).await;
    Ok(report)
}
