//! The commands that take, list and restore snapshots.

use super::args::SnapshotCommand;
use super::console::Console;
use super::{Entry, only};
use crate::index::{Options, backup};
use crate::{Client, Error, ErrorKind, Result};

pub(super) async fn run(
    es: &Client,
    entries: &[&Entry],
    command: &SnapshotCommand,
    console: &mut Console,
) -> Result<()> {
    match command {
        SnapshotCommand::Snapshot { repository, name } => {
            if name.is_some() {
                only(entries, "a snapshot")?;
            }
            for entry in entries {
                if console.dry_run {
                    console.report(
                        entry,
                        repository,
                        format_args!(
                            "{}: would take a snapshot in {repository}",
                            entry.schema.name
                        ),
                    )?;
                    continue;
                }
                let taken = backup::snapshot(es, entry.schema, repository, name.as_deref()).await?;
                console.report(
                    entry,
                    &taken,
                    format_args!("{}: {taken}", entry.schema.name),
                )?;
            }
        }
        SnapshotCommand::Snapshots { repository } => {
            for entry in entries {
                let found = backup::list(es, entry.schema, repository).await?;
                let lines =
                    String::from_iter(found.iter().map(|snapshot| format!("\n  {snapshot}")));
                console.report(
                    entry,
                    &found,
                    format_args!("{}: {} snapshots{lines}", entry.schema.name, found.len()),
                )?;
            }
        }
        SnapshotCommand::Restore {
            repository,
            snapshot,
        } => {
            let entry = only(entries, "a snapshot")?;
            let mut found = backup::list(es, entry.schema, repository)
                .await?
                .into_iter();
            let Some(found) = found.find(|found| found.name == *snapshot) else {
                let message = format!(
                    "{} has no snapshot {snapshot:?}; `snapshots {repository}` lists them",
                    entry.schema.name
                );
                return Err(Error::new(ErrorKind::NotFound, message));
            };
            let deed = format!("take {} back to {}", entry.schema.name, found.taken_at);
            if console.dry_run {
                return console.report(entry, &found, format_args!("would {deed}"));
            }
            console.confirm(&deed).await?;
            let report =
                backup::restore(es, entry.schema, repository, snapshot, &Options::default())
                    .await?;
            console.report(entry, &report, &report)?;
        }
    }
    Ok(())
}
