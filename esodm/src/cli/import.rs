//! `import`: records in, a part at a time, with the refused ones set aside.

use indicatif::ProgressBar;
use serde::Serialize;

use super::Entry;
use super::args::Import;
use super::console::{self, Console, blocking};
use super::reading::Reading;
use super::rejects::Rejects;
use crate::client::Access;
use crate::model::mapping::Naming;
use crate::write::{Operation, Owner};
use crate::{Client, Error, ErrorKind, Result, files};

#[derive(Default, Serialize)]
struct Summary {
    imported: u64,
    /// Of the imported, those whose id was there already or came twice.
    replaced: u64,
    rejected: u64,
    /// Records that failed through no fault of their own. They are in the same file as the rejected.
    #[serde(skip_serializing_if = "Option::is_none")]
    failed: Option<u64>,
    rejects_file: Option<String>,
}

struct Run<'a> {
    es: &'a Client,
    entry: &'a Entry,
    options: &'a Import,
    dry_run: bool,
    bar: ProgressBar,
    rejects: Rejects,
    summary: Summary,
}

pub(super) async fn run(
    es: &Client,
    entry: &Entry,
    options: &Import,
    console: &mut Console,
) -> Result<()> {
    let mut run = Run {
        es,
        entry,
        options,
        dry_run: console.dry_run,
        rejects: Rejects::new(options)?,
        bar: console::bar(entry.schema.name, None),
        summary: Summary::default(),
    };
    let outcome = run.all().await;
    let Run {
        mut summary,
        rejects,
        bar,
        ..
    } = run;
    bar.finish_and_clear();
    summary.rejects_file = rejects.path().map(|path| path.display().to_string());
    let Summary {
        imported,
        replaced,
        rejected,
        ..
    } = summary;
    let words = match console.dry_run {
        true => format!("would import {imported} and reject {rejected}"),
        false => format!(
            "imported {imported}, of which {replaced} replaced a document; rejected {rejected}"
        ),
    };
    console.report(
        entry,
        &summary,
        format_args!("{}: {words}", entry.schema.name),
    )?;
    outcome?;
    match (rejected, summary.rejects_file) {
        (0, _) => Ok(()),
        (_, None) => Err(Error::new(
            ErrorKind::Bulk,
            "some records would be rejected",
        )),
        (_, Some(file)) => Err(Error::new(
            ErrorKind::Bulk,
            format!("some records were rejected; mend them in {file} and import that"),
        )),
    }
}

impl Run<'_> {
    async fn all(&mut self) -> Result<()> {
        let schema = self.entry.schema;
        let index = self.es.index_of_schema(schema);
        // Without this, a missing index would turn the whole file into rejects.
        if !self.dry_run && schema.naming != Naming::Computed {
            let target = self.es.target(schema, Access::Write, None).await?;
            if !index.exists().await? {
                let message = format!("there is no index {}; run `init` first", target.index());
                return Err(Error::new(ErrorKind::IndexNotFound, message));
            }
        }
        let (options, read, bar) = (self.options.clone(), self.entry.read, self.bar.clone());
        let mut reading = blocking(move || Reading::open(&options, schema, read, &bar)).await??;
        if let Some(table) = reading.table() {
            self.rejects.keep_rows_of(table, self.options);
        }
        loop {
            let (part, broken);
            ((part, broken), reading) = blocking(move || (reading.next_part(), reading)).await?;
            let is_last = part.is_empty();
            self.save(part).await?;
            if let Some(error) = broken {
                return Err(error.hint("the records before that were handled, and none after it"));
            }
            if is_last {
                break;
            }
        }
        if !self.dry_run && self.summary.imported > 0 {
            index.refresh().await?;
        }
        Ok(())
    }

    async fn save(&mut self, part: Vec<(files::Entry, Result<Operation>)>) -> Result<()> {
        let (mut operations, mut origins) = (Vec::<Operation>::new(), Vec::new());
        let view = self.es.view(self.entry.schema)?;
        // A dry run sends nothing, and must reject another tenant's record all the same.
        let if_own = |operation: Operation| match (&view, &operation.owner) {
            (Some(view), Owner::Named(tenant)) => view.check_owner(tenant).map(|()| operation),
            _ => Ok(operation),
        };
        let last = part.last().map(|(entry, _)| entry.record.place());
        for (entry, made) in part {
            match made.and_then(|made| if_own(made).map_err(|error| entry.record.locate(error))) {
                Ok(operation) => {
                    operations.push(operation);
                    origins.push(entry);
                }
                Err(error) => self.reject(&entry, &error)?,
            }
        }
        if self.dry_run {
            self.summary.imported += operations.len() as u64;
            return Ok(());
        }
        let (report, mut stop) = self.es.bulk(operations).run().await;
        self.summary.imported += report.succeeded();
        self.summary.replaced += report.updated();
        for failure in report.failures() {
            let (entry, error) = (&origins[failure.position() as usize], failure.error());
            if failure.blame.is_about_one_document() {
                self.reject(entry, &entry.record.locate(error.clone()))?;
            } else {
                self.rejects.keep(entry)?;
                *self.summary.failed.get_or_insert(0) += 1;
                stop.get_or_insert_with(|| error.clone());
            }
        }
        self.bar.set_message(self.summary.imported.to_string());
        match stop.zip(last) {
            Some((error, last)) => {
                let unread = format!("nothing after {last} was read");
                Err(match self.rejects.path() {
                    Some(file) => error.hint(format_args!(
                        "what was not written is in {}, and {unread}",
                        file.display()
                    )),
                    None => error.hint(unread),
                })
            }
            None => Ok(()),
        }
    }

    fn reject(&mut self, entry: &files::Entry, why: &Error) -> Result<()> {
        self.summary.rejected += 1;
        self.bar.suspend(|| eprintln!("rejected: {why:#}"));
        if self.dry_run {
            Ok(())
        } else {
            self.rejects.keep(entry)
        }
    }
}
