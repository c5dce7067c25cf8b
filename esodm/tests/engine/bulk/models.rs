//! The documents of these tests.

use std::sync::atomic::{AtomicBool, Ordering};

use esodm::bulk::{BulkFailure, BulkReport};
use esodm::chrono::{DateTime, Utc};
use esodm::prelude::*;
use esodm::{Error, Hooks, Result};

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, Document)]
#[es(index = "counters")]
pub struct Counter {
    #[es(id)]
    pub id: String,
    #[es(validate(range(min = 0)))]
    pub count: i32,
    pub label: Option<String>,
    #[serde(default)]
    pub trail: Vec<String>,
}

pub fn counter(id: impl ToString, count: i32) -> Counter {
    Counter {
        id: id.to_string(),
        count,
        ..Counter::default()
    }
}

pub fn counters(ids: impl IntoIterator<Item = i32>) -> impl Iterator<Item = Counter> {
    ids.into_iter().map(|id| counter(id, id))
}

/// Has no id field, and a `count` that fits where a [`Counter`]'s does only if it holds a number.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, Document)]
#[es(index = "memos")]
pub struct Memo {
    pub count: String,
}

pub fn memo(count: &str) -> Memo {
    Memo {
        count: count.into(),
    }
}

#[derive(Debug, Clone, Default, Serialize, Deserialize, Document)]
#[es(index = "tickets", hooks, settings(number_of_shards = 3))]
pub struct Ticket {
    #[es(id)]
    pub id: Option<String>,
    #[es(routing)]
    pub queue: String,
    pub title: String,
    #[es(updated_at)]
    pub updated: Option<DateTime<Utc>>,
    #[es(version)]
    #[serde(skip)]
    pub version: Option<Version>,
    #[serde(skip)]
    pub was_saved: std::sync::Arc<AtomicBool>,
    #[serde(skip)]
    pub was_deleted: std::sync::Arc<AtomicBool>,
}

pub fn ticket(title: &str) -> Ticket {
    Ticket {
        queue: "support".into(),
        title: title.into(),
        ..Ticket::default()
    }
}

impl Hooks for Ticket {
    fn before_save(&mut self) -> Result<()> {
        self.title = self.title.trim().into();
        match self.title.is_empty() {
            true => Err(Error::external("a ticket needs a title")),
            false => Ok(()),
        }
    }

    fn after_save(&mut self) {
        self.was_saved.store(true, Ordering::Relaxed);
    }

    fn before_delete(&self) -> Result<()> {
        match self.title == "pinned" {
            true => Err(Error::external("a pinned ticket stays")),
            false => Ok(()),
        }
    }

    fn after_delete(&self) {
        self.was_deleted.store(true, Ordering::Relaxed);
    }
}

/// The report of a write in which something must have failed.
#[track_caller]
pub fn failed(outcome: Result<BulkReport>) -> BulkReport {
    let error = outcome.unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Bulk, "{error}");
    error.bulk_report().unwrap().clone()
}

/// The position and kind of each failure.
pub fn kinds(report: &BulkReport) -> Vec<(u64, ErrorKind)> {
    let kind = |failure: &BulkFailure| (failure.position(), failure.error().kind());
    report.failures().iter().map(kind).collect()
}
