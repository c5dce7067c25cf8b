//! Moving a name to a clone: of its live index with other settings, or of one from a snapshot.

use tokio::time::Instant;

use super::handover::{MarkedSource, alias_moves, clone_as_next, clone_marked, numbers};
use super::next_index::{NextIndex, next_number};
use crate::Result;
use crate::admin::calls::{self, AliasActions, StoredIndex, WRITE_BLOCK};
use crate::index::model_index::sole_index;
use crate::index::plan::meta::Meta;
use crate::index::report::MigrationReport;
use crate::json::object_of;
use crate::model::mapping::diff::Object;
use crate::target::names::{self, Role};
use crate::target::{Lock, hidden};

/// Gives an alias's index settings that an open index cannot take. Searches go on, and writes are held.
pub(crate) async fn change_settings(
    lock: &Lock,
    live: StoredIndex,
    mut settings: Object,
) -> Result<()> {
    let source = MarkedSource::mark(lock, live).await?;
    let (es, live) = (lock.client(), &source.index);
    calls::block_writes(es, &source.claim_block(lock).await?).await?;
    settings.insert(WRITE_BLOCK.into(), live.is_write_blocked().into());
    // A clone has its source's sequence numbers, so the way back stays as it is.
    let with_own_uuid = |clone: &StoredIndex, mut meta: Meta| {
        if let Some(previous) = meta
            .previous
            .as_mut()
            .filter(|previous| previous.uuid == live.uuid())
        {
            clone.uuid().clone_into(&mut previous.uuid);
        }
        meta
    };
    let number = next_number(lock.name(), live);
    let target = clone_as_next(lock, live, number, settings, with_own_uuid).await?;
    let target = NextIndex {
        stays_hidden: live.is_hidden(),
        ..target
    };
    target.outrank(es, &live.name).await?;
    source.hide(lock).await?;
    let mut actions = alias_moves(
        lock,
        &sole_index(es, lock.name()).await?,
        &target.index.name,
        None,
    )?;
    actions.add(&live.name, names::replaced(lock.name())?.as_str(), hidden());
    target.go_live(lock, actions).await?;
    target.reveal(lock).await;
    Ok(())
}

/// Makes a clone of `staged` the live index, retires the one that was, and deletes `staged`.
pub(crate) async fn replace_with(
    lock: &Lock,
    live: Option<StoredIndex>,
    staged: &StoredIndex,
    mut report: MigrationReport,
    note: impl FnOnce(&MigrationReport, &StoredIndex),
) -> Result<MigrationReport> {
    let es = lock.client();
    let (number, backup) = match &live {
        Some(live) => numbers(lock, live).await?,
        None => (1, None),
    };
    let settings = object_of([(WRITE_BLOCK.to_owned(), false.into())]);
    // A rollback carries the live documents over, and so could only repeat the restore.
    let without_way_back = |_: &StoredIndex, meta| Meta {
        previous: None,
        ..meta
    };
    let target = clone_as_next(lock, staged, number, settings, without_way_back).await?;
    let target = NextIndex {
        stays_hidden: live.as_ref().is_some_and(StoredIndex::is_hidden),
        ..target
    };
    report.copied = calls::count(es, &target.index).await?;
    report.live = Some(target.index.name.to_string());
    let mut actions = AliasActions::default();
    let mut held_since = None;
    match live {
        Some(live) => {
            target.outrank(es, &live.name).await?;
            let source = MarkedSource::mark(lock, live).await?;
            held_since = Some(Instant::now());
            calls::block_writes(es, &source.claim_block(lock).await?).await?;
            source.hide(lock).await?;
            if let Some(backup) = &backup {
                clone_marked(lock, &source.index, backup, Role::Backup, Object::new()).await?;
            }
            report.retired = Some(backup.as_ref().unwrap_or(&source.index.name).to_string());
            actions = alias_moves(
                lock,
                &sole_index(es, lock.name()).await?,
                &target.index.name,
                backup.as_ref(),
            )?;
        }
        None => {
            for (alias, definition) in calls::write_alias(lock.name()) {
                actions.add(&target.index.name, &alias, definition);
            }
        }
    }
    actions.remove_index(&staged.name);
    note(&report, &target.index);
    target.go_live(lock, actions).await?;
    report.held = held_since.map(|since| since.elapsed()).unwrap_or_default();
    target.reveal(lock).await;
    Ok(report)
}
