//! The file of records that an import refused.

use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};

use super::args::Import;
use crate::records::Record;
use crate::{Error, Result};

/// It is made by the first reject, and never replaces a file.
pub(super) struct Rejects {
    path: PathBuf,
    file: Option<File>,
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
            None => free_name(&options.file),
        };
        Ok(Self { path, file: None })
    }

    /// The path, if anything was written.
    pub(super) fn path(&self) -> Option<&Path> {
        self.file.as_ref().map(|_| self.path.as_path())
    }

    /// Writes the record on one line, so that it can be mended and imported.
    pub(super) fn keep(&mut self, record: &Record) -> Result<()> {
        let space = |&byte: &u8| {
            if matches!(byte, b'\n' | b'\r') {
                b' '
            } else {
                byte
            }
        };
        let line: Vec<u8> = record
            .bytes()
            .trim_ascii()
            .iter()
            .map(space)
            .chain([b'\n'])
            .collect();
        let written = match &mut self.file {
            Some(file) => file.write_all(&line),
            None => File::create_new(&self.path)
                .and_then(|file| self.file.insert(file).write_all(&line)),
        };
        written.map_err(|error| {
            let context = format!("cannot write the rejects to {}", self.path.display());
            Error::external(error)
                .context(context)
                .hint("name another place with `--rejects`")
        })
    }
}

fn free_name(input: &Path) -> PathBuf {
    let base = if input == Path::new("-") {
        Path::new("stdin")
    } else {
        input
    };
    let mut path = base.with_added_extension("rejects.ndjson");
    let mut number = 1;
    while path.exists() {
        number += 1;
        path = base.with_added_extension(format!("rejects-{number}.ndjson"));
    }
    path
}
