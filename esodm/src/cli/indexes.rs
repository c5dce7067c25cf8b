//! The commands that look at, change and delete indexes.

use super::args::{FailOn, IndexCommand};
use super::console::{Console, phases};
use super::{Ending, Entry};
use crate::index::migration::trial::{DEFAULT_SAMPLE, dry_run};
use crate::index::{self, IndexStatus, Options, Plan, Rejection, Removed, Reporter};
use crate::{Client, Error, Result};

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
        IndexCommand::Status | IndexCommand::Plan { .. } | IndexCommand::Init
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
        (
            IndexCommand::Migrate {
                force,
                snapshot,
                slices,
                rate_limit,
            },
            is_dry,
        ) => {
            let mut options = Options {
                check: Some(entry.check),
                reporter: reporter(),
                ..entry.migration.clone()
            };
            options.force |= force;
            options.snapshot_in = snapshot.clone().or(options.snapshot_in);
            options.speed.slices = slices.unwrap_or(options.speed.slices);
            options.speed.documents_per_second = rate_limit.or(options.speed.documents_per_second);
            if is_dry {
                return try_migration(es, entry, &options, console).await;
            }
            let report = index::migrate(es, schema, &options).await?;
            console.report(entry, &report, &report)?;
        }
        (IndexCommand::Maintain, _) if console.dry_run => {
            return Err(Error::invalid(
                "`maintain` has no dry run, since the engine decides on a rollover; use `status`",
            ));
        }
        (IndexCommand::Maintain, _) => {
            let report = index::maintain(es, schema).await?;
            console.report(entry, &report, &report)?;
        }
        (IndexCommand::Rollback, false) => {
            let options = Options {
                transform: entry.inverse.clone(),
                reporter: reporter(),
                ..Options::default()
            };
            let report = index::rollback(es, schema, &options).await?;
            console.report(entry, &report, &report)?;
        }
        (IndexCommand::Rollback, true) => {
            let status = index::status(es, schema, entry.check).await?;
            let deed = match (&status.migration, &status.previous) {
                (Some(_), _) => "would have its unfinished migration undone".to_owned(),
                (None, Some(previous)) => format!("would go back to {previous:?}"),
                (None, None) => "has nothing to go back to".to_owned(),
            };
            console.report(entry, &status, format_args!("{} {deed}", schema.name))?;
        }
        (IndexCommand::Status, _) => {
            let status = index::status(es, schema, entry.check).await?;
            console.report(entry, &status, describe(&status))?;
        }
        _ => {
            let plan = index::plan(es, schema, entry.check).await?;
            console.report(entry, &plan, &plan)?;
            if matches!(command, IndexCommand::Plan { fail_on } if fails(&plan, *fail_on)) {
                return Ok(Ending::FoundDifferences);
            }
        }
    }
    Ok(Ending::Done)
}

fn fails(plan: &Plan, fail_on: FailOn) -> bool {
    plan.superseded_by.is_some()
        || plan.unreadable() > 0
        || match fail_on {
            FailOn::Any => !plan.is_empty(),
            FailOn::Reindex => plan.needs_reindex(),
            FailOn::Unreadable => false,
        }
}

async fn try_migration(
    es: &Client,
    entry: &Entry,
    options: &Options,
    console: &mut Console,
) -> Result<Ending> {
    /// The plan's keys come first, as scripts know them.
    #[derive(serde::Serialize)]
    struct Tried<'a> {
        #[serde(flatten)]
        plan: &'a Plan,
        sampled: u64,
        dropped: u64,
        rejections: &'a [Rejection],
    }
    let report = dry_run(es, entry.schema, options, DEFAULT_SAMPLE).await?;
    let tried = Tried {
        plan: &report.plan,
        sampled: report.sampled,
        dropped: report.dropped,
        rejections: &report.rejections,
    };
    console.report(entry, &tried, &report)?;
    Ok(if report.rejections.is_empty() {
        Ending::Done
    } else {
        Ending::FoundDifferences
    })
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
