//! What happened in one schedule: its steps, its requests and the invariants that it broke.

use std::fmt::Display;
use std::sync::{Arc, Mutex};
use std::time::Instant;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Invariant {
    /// A document that must be there is not.
    NothingIsLost,
    /// A document has content that the acknowledged writes rule out.
    WritesReadBack,
    DeletedStaysDeleted,
    NothingShowsTwice,
    /// An embedding is of the texts beside it.
    NoVectorIsStale,
    /// A result, or an error's kind, does not say what happened.
    AnswersAreTrue,
    /// A call failed that had no cause to, or was refused without a line in the table.
    CallsSucceed,
    RefusalsChangeNothing,
    NothingIsLeftOver,
    /// The schedule hung, panicked or could not be set up.
    ScheduleEnds,
}

#[derive(Clone)]
pub struct Line {
    pub is_request: bool,
    pub text: String,
}

#[derive(Default, Clone)]
pub struct Record {
    pub lines: Vec<Line>,
    /// The first breach of each invariant.
    pub breaches: Vec<(Invariant, String)>,
}

#[derive(Clone)]
pub struct Journal {
    started: Instant,
    record: Arc<Mutex<Record>>,
}

impl Journal {
    pub fn new() -> Self {
        Self {
            started: Instant::now(),
            record: Arc::default(),
        }
    }

    pub fn step(&self, text: impl Display) {
        self.add(false, text);
    }

    pub fn request(&self, text: impl Display) {
        self.add(true, format_args!("  {text}"));
    }

    pub fn breach(&self, invariant: Invariant, text: impl Display) {
        let mut record = self.record.lock().unwrap();
        if record.breaches.iter().all(|(known, _)| *known != invariant) {
            record.breaches.push((invariant, text.to_string()));
            drop(record);
            self.step(format_args!("BROKEN {invariant:?}: {text}"));
        }
    }

    pub fn record(&self) -> Record {
        self.record.lock().unwrap().clone()
    }

    fn add(&self, is_request: bool, text: impl Display) {
        let text = format!("{:6.2}s {text}", self.started.elapsed().as_secs_f32());
        let line = Line { is_request, text };
        self.record.lock().unwrap().lines.push(line);
    }
}
