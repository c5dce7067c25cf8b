//! The commands that compare an index with its source, and fill it from there.

use super::args::SourceCommand;
use super::console::{Console, phases};
use super::{Ending, Entry};
use crate::sync::Indexer;
use crate::{Client, Error, Result};

pub(super) async fn run(
    es: &Client,
    entries: &[&Entry],
    command: &SourceCommand,
    console: &mut Console,
) -> Result<Ending> {
    let fed: Vec<_> = entries
        .iter()
        .filter_map(|entry| Some((*entry, entry.indexer.as_ref()?)))
        .collect();
    if fed.is_empty() {
        return Err(Error::invalid(
            "no chosen document type has a source; list one with `Commands::indexer`",
        ));
    }
    if matches!(command, SourceCommand::Populate { after: Some(_) }) && fed.len() > 1 {
        return Err(Error::invalid(
            "`--after` is an id of one document type; choose that one with `--type`",
        ));
    }
    if matches!(command, SourceCommand::Repair) && !console.dry_run {
        console
            .confirm("delete the documents that the source lacks, and overwrite those that differ")
            .await?;
    }
    let mut ending = Ending::Done;
    for (entry, indexer) in fed {
        ending = ending.max(one(es, entry, indexer, command, console).await?);
    }
    Ok(ending)
}

async fn one(
    es: &Client,
    entry: &Entry,
    indexer: &Indexer<()>,
    command: &SourceCommand,
    console: &mut Console,
) -> Result<Ending> {
    match (command, console.dry_run) {
        (SourceCommand::Populate { after }, false) => {
            let mut populate = indexer.populate(es).on_progress(phases(entry));
            if let Some(id) = after {
                populate = populate.after_text(id.clone());
            }
            let report = populate.await?;
            es.index_of_schema(entry.schema).refresh().await?;
            console.report(entry, &report, &report)?;
        }
        (SourceCommand::Rebuild, false) => {
            let report = indexer.rebuild(es).on_progress(phases(entry)).await?;
            console.report(entry, &report, &report)?;
        }
        (SourceCommand::Repair, false) => {
            let report = indexer.repair(es).on_progress(phases(entry)).await?;
            console.report(entry, &report, &report)?;
        }
        // What a dry run would change is what `verify` finds.
        _ => {
            let report = indexer.verify(es).on_progress(phases(entry)).await?;
            console.report(entry, &report, &report)?;
            if matches!(command, SourceCommand::Verify) && !report.is_clean() {
                return Ok(Ending::FoundDifferences);
            }
        }
    }
    Ok(Ending::Done)
}
