//! This machine's record of namespaces: one numbered file for each, locked while in use.
//!
//! The system releases a lock however its process ends, so a live test is never taken for a dead one.

use std::fs::{self, File};
use std::io::{Seek, Write};
use std::path::{Path, PathBuf};

use esodm::{Error, Result};
use serde::{Deserialize, Serialize};

use super::now;
use crate::node::host;
use crate::node::settings::file_error;

/// A change to this format takes a new extension, so that two releases never read each other's.
const EXTENSION: &str = "v1";

/// What a slot's file holds. An empty file is a free slot.
#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Record {
    pub prefix: String,
    pub state: State,
    pub spared_until: u64,
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum State {
    Running,
    Ended,
}

/// A locked slot.
pub(super) struct Slot {
    pub number: usize,
    path: PathBuf,
    file: File,
}

/// How many namespaces wait to be cleared.
#[derive(Default)]
pub(super) struct Backlog {
    pub ended: usize,
    pub abandoned: usize,
}

impl Slot {
    pub fn first_free(folder: &Path) -> Result<Self> {
        let mut number = 0;
        loop {
            let path = path_of(folder, number);
            if read(&path).is_none()
                && let Some(slot) = Self::lock(folder, number)?
                && read(&path).is_none()
            {
                return Ok(slot);
            }
            number += 1;
        }
    }

    /// Writes over the old record in one step, padded so that none of it shows through.
    pub fn write(&mut self, record: &Record) -> Result<()> {
        let line = format!(
            "{:127}\n",
            serde_json::to_string(record).map_err(Error::external)?
        );
        let written = self
            .file
            .rewind()
            .and_then(|()| self.file.write_all(line.as_bytes()));
        written.map_err(file_error(&self.path))
    }

    pub fn free(self) -> Result<()> {
        self.file.set_len(0).map_err(file_error(&self.path))
    }

    fn lock(folder: &Path, number: usize) -> Result<Option<Self>> {
        let path = path_of(folder, number);
        Ok(host::try_lock(&path)?.map(|file| Self { number, path, file }))
    }
}

impl Drop for Slot {
    /// Closing is not enough while a child process that is just starting has a copy.
    fn drop(&mut self) {
        let _ = self.file.unlock();
    }
}

pub(super) fn backlog(folder: &Path) -> Backlog {
    let mut backlog = Backlog::default();
    let now = now();
    for (number, record) in records(folder).filter(|(_, record)| record.spared_until <= now) {
        let Ok(Some(slot)) = Slot::lock(folder, number) else {
            continue;
        };
        // The test may have ended between the read and the lock.
        match read(&slot.path).unwrap_or(record).state {
            State::Ended => backlog.ended += 1,
            State::Running => backlog.abandoned += 1,
        }
    }
    backlog
}

/// Locks every slot whose test is over, and gives each with its prefix.
pub(super) fn lock_ended(folder: &Path, even_spared: bool) -> Result<Vec<(Slot, String)>> {
    let mut ended = Vec::new();
    for (number, _) in records(folder) {
        if let Some(slot) = Slot::lock(folder, number)?
            && let Some(record) = read(&slot.path)
            && (even_spared || record.spared_until <= now())
        {
            ended.push((slot, record.prefix));
        }
    }
    Ok(ended)
}

/// Slots are made in order and never removed, so the first missing number ends them.
fn records(folder: &Path) -> impl Iterator<Item = (usize, Record)> {
    (0..)
        .map_while(|number| Some((number, fs::read(path_of(folder, number)).ok()?)))
        .filter_map(|(number, text)| Some((number, serde_json::from_slice(&text).ok()?)))
}

fn read(path: &Path) -> Option<Record> {
    serde_json::from_slice(&fs::read(path).ok()?).ok()
}

fn path_of(folder: &Path, number: usize) -> PathBuf {
    folder.join(format!("{number}.{EXTENSION}"))
}

#[cfg(test)]
mod tests {
    use super::{Record, State};

    #[test]
    fn the_record_format_is_pinned() {
        let record = Record {
            prefix: "p-".into(),
            state: State::Ended,
            spared_until: 7,
        };
        let text = r#"{"prefix":"p-","state":"ended","spared_until":7}"#;
        assert_eq!(serde_json::to_string(&record).unwrap(), text);
    }
}
