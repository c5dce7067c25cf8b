//! `import`: records in, a part at a time, with the refused ones set aside.

use std::io::{Cursor, Read};
use std::path::Path;

use indicatif::{ProgressBar, ProgressStyle};
use serde::Serialize;

use super::args::Import;
use super::console::{self, Console, blocking};
use super::rejects::Rejects;
use super::{Entry, record};
use crate::client::Access;
use crate::model::mapping::Naming;
use crate::records::{Record, Records};
use crate::write::{Operation, Owner};
use crate::{Client, Error, ErrorKind, Result};

/// A part's records are kept until the engine has answered for all of them.
const PART_RECORDS: usize = 8000;
const PART_BYTES: usize = 8 << 20;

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
        let (file, bar) = (self.options.file.clone(), self.bar.clone());
        let mut records = blocking(move || open(&file, &bar)).await??;
        loop {
            let (part, broken);
            (records, part, broken) = blocking(move || next_part(records)).await?;
            self.save(&part).await?;
            if let Some(error) = broken {
                return Err(error.hint("the records before that were handled, and none after it"));
            }
            if part.is_empty() {
                break;
            }
        }
        if !self.dry_run && self.summary.imported > 0 {
            index.refresh().await?;
        }
        Ok(())
    }

    async fn save(&mut self, part: &[Record]) -> Result<()> {
        let (mut operations, mut origins) = (Vec::<Operation>::new(), Vec::new());
        let view = self.es.view(self.entry.schema)?;
        // A dry run sends nothing, and must reject another tenant's record all the same.
        let if_own = |operation: Operation| match (&view, &operation.owner) {
            (Some(view), Owner::Named(tenant)) => view.check_owner(tenant).map(|()| operation),
            _ => Ok(operation),
        };
        for record in part {
            let made = record::operation(
                self.entry.schema,
                self.entry.read,
                record,
                self.options.ignore_unknown,
            );
            match made.and_then(|made| if_own(made).map_err(|error| record.locate(error))) {
                Ok(operation) => {
                    operations.push(operation);
                    origins.push(record);
                }
                Err(error) => self.reject(record, &error)?,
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
            let (record, error) = (origins[failure.position() as usize], failure.error());
            if failure.blame.is_about_one_document() {
                self.reject(record, &record.locate(error.clone()))?;
            } else {
                self.rejects.keep(record)?;
                *self.summary.failed.get_or_insert(0) += 1;
                stop.get_or_insert_with(|| error.clone());
            }
        }
        self.bar.set_message(self.summary.imported.to_string());
        match stop.zip(part.last()) {
            Some((error, last)) => {
                let unread = format!("nothing after {} was read", last.place());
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

    fn reject(&mut self, record: &Record, why: &Error) -> Result<()> {
        self.summary.rejected += 1;
        self.bar.suspend(|| eprintln!("rejected: {why:#}"));
        if self.dry_run {
            Ok(())
        } else {
            self.rejects.keep(record)
        }
    }
}

/// The bar follows the bytes read, since the number of records is not known.
fn open(path: &Path, bar: &ProgressBar) -> Result<Records> {
    let is_stdin = path == Path::new("-");
    let name = if is_stdin {
        "standard input".to_owned()
    } else {
        path.display().to_string()
    };
    let unreadable = |error| Error::external(error).context(format_args!("cannot read {name}"));
    let mut template = "{prefix} {spinner} {bytes}  {bytes_per_sec}  {msg}";
    let source: Box<dyn Read + Send> = if is_stdin {
        Box::new(std::io::stdin())
    } else {
        let file = std::fs::File::open(path).map_err(unreadable)?;
        bar.set_length(file.metadata().map_err(unreadable)?.len());
        template = "{prefix} {wide_bar} {msg}  {bytes_per_sec}  {eta} left";
        Box::new(file)
    };
    bar.set_style(ProgressStyle::with_template(template).map_err(Error::external)?);
    let (mut source, mut start) = (bar.wrap_read(source), Vec::new());
    source
        .by_ref()
        .take(2)
        .read_to_end(&mut start)
        .map_err(unreadable)?;
    let is_gzip = start == [0x1f, 0x8b];
    let whole = Cursor::new(start).chain(source);
    match is_gzip {
        true => Records::new(flate2::read::MultiGzDecoder::new(whole), &name),
        false => Records::new(whole, &name),
    }
}

/// The next records, and the fault that ended the file after them, if one did.
fn next_part(mut records: Records) -> (Records, Vec<Record>, Option<Error>) {
    let (mut part, mut bytes) = (Vec::new(), 0);
    while part.len() < PART_RECORDS && bytes < PART_BYTES {
        match records.next() {
            Some(Ok(record)) => {
                bytes += record.bytes().len();
                part.push(record);
            }
            ended => return (records, part, ended.and_then(Result::err)),
        }
    }
    (records, part, None)
}
