//! The commands that look at, change and delete indexes.

use super::args::IndexCommand;
use super::console::{Console, phases};
use super::{Ending, Entry};
use crate::index::{self, IndexStatus, Options, Removed, Reporter};
use crate::{Client, Result};

pub(super) fn mapping(entry: &Entry, console: &mut Console) -> Result<()> {
    let body = serde_json::json!({ "settings": entry.schema.settings(), "mappings": entry.schema.mapping() });
    console.report(entry, &body, format_args!("{body:#}"))
}

pub(super) async fn run(
    es: &Client,
    entries: &[&Entry],
    command: &IndexCommand,
    console: &mut Console,
) -> Result<Ending> {
    let only_looks = matches!(
        command,
        IndexCommand::Status | IndexCommand::Plan | IndexCommand::Init
    );
    let (entries, foreign): (Vec<&Entry>, Vec<&Entry>) = entries
        .iter()
        .partition(|entry| only_looks || entry.schema.managed);
    for entry in foreign {
        console.report(
            entry,
            &"unmanaged",
            format_args!("{} is not managed, so it is left alone", entry.schema.name),
        )?;
    }
    let mut ending = Ending::Done;
    match *command {
        IndexCommand::Prune { keep } => remove(es, &entries, Some(keep), console).await?,
        IndexCommand::Drop => remove(es, &entries, None, console).await?,
        _ => {
            for entry in entries {
                ending = ending.max(one(es, entry, command, console).await?);
            }
        }
    }
    Ok(ending)
}

async fn one(
    es: &Client,
    entry: &Entry,
    command: &IndexCommand,
    console: &mut Console,
) -> Result<Ending> {
    let schema = entry.schema;
    let reporter = || Reporter::new(Box::new(phases(entry)));
    let options = |transform: &Option<_>, force| Options {
        transform: transform.clone(),
        force,
        reporter: reporter(),
        ..Options::default()
    };
    match (command, console.dry_run) {
        (IndexCommand::Init, false) => {
            let found = index::init(es, schema, &reporter()).await?;
            let words = if found.is_empty() {
                found.to_string()
            } else {
                format!("{found}\nThis is done.")
            };
            console.report(entry, &found, words)?;
        }
        (&IndexCommand::Migrate { force }, false) => {
            let report = index::migrate(es, schema, &options(&entry.transform, force)).await?;
            console.report(entry, &report, &report)?;
        }
        (IndexCommand::Rollback, false) => {
            let report = index::rollback(es, schema, &options(&entry.inverse, false)).await?;
            console.report(entry, &report, &report)?;
        }
        (IndexCommand::Rollback, true) => {
            let status = index::status(es, schema).await?;
            let deed = match (&status.migration, &status.previous) {
                (Some(_), _) => "would have its unfinished migration undone".to_owned(),
                (None, Some(previous)) => format!("would go back to {previous:?}"),
                (None, None) => "has nothing to go back to".to_owned(),
            };
            console.report(entry, &status, format_args!("{} {deed}", schema.name))?;
        }
        (IndexCommand::Status, _) => {
            let status = index::status(es, schema).await?;
            console.report(entry, &status, describe(&status))?;
        }
        _ => {
            let plan = index::plan(es, schema).await?;
            console.report(entry, &plan, &plan)?;
            if matches!(command, IndexCommand::Plan) && !plan.is_empty() {
                return Ok(Ending::FoundDifferences);
            }
        }
    }
    Ok(Ending::Done)
}

fn describe(status: &IndexStatus) -> String {
    let mut words = status.plan.to_string().trim_end().to_owned();
    for index in &status.indexes {
        let documents = index
            .documents
            .map_or("?".to_owned(), |count| count.to_string());
        let block = if index.is_write_blocked {
            ", writes blocked"
        } else {
            ""
        };
        let state = format!("{:?}", index.state).to_lowercase();
        words += &format!(
            "\n  {state:<8} {}  {documents} documents{block}",
            index.name
        );
    }
    if let Some(migration) = &status.migration {
        let seen = migration
            .last_seen
            .map_or("never".to_owned(), |at| at.to_string());
        words +=
            &format!("\n  A migration is under way or was interrupted. It was last seen: {seen}.");
    }
    words
}

/// Prunes all but `keep`, or with `None` drops. One question covers every type.
async fn remove(
    es: &Client,
    entries: &[&Entry],
    keep: Option<usize>,
    console: &mut Console,
) -> Result<()> {
    if !console.dry_run {
        let mut doomed = Vec::new();
        for entry in entries {
            doomed.extend(names(&removal(es, entry, keep, true).await?));
        }
        if !doomed.is_empty() {
            console
                .confirm(&format!("delete {} for good", doomed.join(", ")))
                .await?;
        }
    }
    for entry in entries {
        let removed = removal(es, entry, keep, console.dry_run).await?;
        let verb = if console.dry_run {
            "would delete"
        } else {
            "deleted"
        };
        let what = if removed.is_empty() {
            "nothing".to_owned()
        } else {
            names(&removed).join(", ")
        };
        console.report(
            entry,
            &removed,
            format_args!("{}: {verb} {what}", entry.schema.name),
        )?;
    }
    Ok(())
}

async fn removal(
    es: &Client,
    entry: &Entry,
    keep: Option<usize>,
    dry_run: bool,
) -> Result<Removed> {
    match keep {
        Some(keep) => index::prune(es, entry.schema, keep, dry_run).await,
        None => index::drop_index(es, entry.schema, dry_run).await,
    }
}

fn names(removed: &Removed) -> Vec<String> {
    let stream = removed
        .data_stream
        .iter()
        .map(|name| format!("the data stream {name}"));
    let template = removed
        .template
        .iter()
        .map(|name| format!("the template {name}"));
    removed
        .indexes
        .iter()
        .cloned()
        .chain(stream)
        .chain(template)
        .collect()
}
