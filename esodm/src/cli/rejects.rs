//! The file of records that an import refused.

use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};

use super::args::Import;
use crate::files::{Entry, Table};
use crate::{Error, Result};

/// It is made by the first reject, and never replaces a file.
pub(super) struct Rejects {
    path: PathBuf,
    file: Option<File>,
    /// A table's header.
    first_line: Vec<u8>,
}

impl Rejects {
    pub(super) fn new(options: &Import) -> Result<Self> {
        let path = match &options.rejects {
            Some(path) if path.exists() => {
                return Err(Error::invalid(format!(
                    "{} exists; name a new file for the rejects",
                    path.display()
                )));
            }
            Some(path) => path.clone(),
            None => free_name(&options.file, "ndjson"),
        };
        Ok(Self {
            path,
            file: None,
            first_line: Vec::new(),
        })
    }

    /// Makes it a table with the same header.
    pub(super) fn keep_rows_of(&mut self, table: &Table, options: &Import) {
        self.first_line = ["\u{feff}".as_bytes(), &table.first_line].concat();
        if options.rejects.is_none() {
            self.path = free_name(
                &options.file,
                if table.separator == b'\t' {
                    "tsv"
                } else {
                    "csv"
                },
            );
        }
    }

    /// The path, if anything was written.
    pub(super) fn path(&self) -> Option<&Path> {
        self.file.as_ref().map(|_| self.path.as_path())
    }

    /// Writes it so that it can be mended and imported.
    pub(super) fn keep(&mut self, entry: &Entry) -> Result<()> {
        let line = (entry.original.clone()).unwrap_or_else(|| entry.record.on_one_line());
        let written = match &mut self.file {
            Some(file) => file.write_all(&line),
            None => File::create_new(&self.path).and_then(|file| {
                self.file
                    .insert(file)
                    .write_all(&[&self.first_line[..], &line].concat())
            }),
        };
        written.map_err(|error| {
            let context = format!("cannot write the rejects to {}", self.path.display());
            Error::external(error)
                .context(context)
                .hint("name another place with `--rejects`")
        })
    }
}

fn free_name(input: &Path, extension: &str) -> PathBuf {
    let base = if input == Path::new("-") {
        Path::new("stdin")
    } else {
        input
    };
    let mut path = base.with_added_extension(format!("rejects.{extension}"));
    let mut number = 1;
    while path.exists() {
        number += 1;
        path = base.with_added_extension(format!("rejects-{number}.{extension}"));
    }
    path
}
