//! What the batches of one bulk write learn from each other about the cluster.

use std::collections::VecDeque;
use std::time::Duration;

use tokio::time::Instant;

use crate::bulk::delivery::batch::Keys;
use crate::bulk::settings::Settings;

/// Requests in a row that must pass before one more may be in flight.
const CLEAN_REQUESTS_TO_WIDEN: u32 = 8;

/// How long a request that was never answered is taken to be able to land.
pub(crate) const FENCE_LASTS: Duration = Duration::from_secs(300);
const MOST_FENCES: usize = 256;

/// Limits that halve when the engine objects and creep back while it does not.
pub(crate) struct Throttle {
    pub(crate) concurrency: usize,
    pub(crate) request_bytes: usize,
    /// No request starts earlier.
    pub(crate) resume_at: Option<Instant>,
    pub(crate) was_reached: bool,
    clean_requests: u32,
    /// The documents of requests that may still land, or `None` for all, and until when.
    fences: VecDeque<(Option<Keys>, Instant)>,
}

impl Throttle {
    pub(crate) fn new(settings: &Settings) -> Self {
        Self {
            concurrency: settings.concurrency,
            request_bytes: settings.batch_bytes,
            resume_at: None,
            was_reached: false,
            clean_requests: 0,
            fences: VecDeque::new(),
        }
    }

    pub(crate) fn accepted(&mut self, settings: &Settings) {
        let wider = self
            .request_bytes
            .saturating_add(self.request_bytes / 16 + 1);
        self.request_bytes = wider.min(settings.batch_bytes);
        self.clean_requests += 1;
        if self.clean_requests == CLEAN_REQUESTS_TO_WIDEN {
            self.clean_requests = 0;
            self.concurrency = self.concurrency.saturating_add(1).min(settings.concurrency);
        }
    }

    pub(crate) fn rejected(&mut self, pause: Duration) {
        self.clean_requests = 0;
        self.concurrency = (self.concurrency / 2).max(1);
        self.resume_at = self.resume_at.max(Instant::now().checked_add(pause));
    }

    pub(crate) fn too_large(&mut self, bytes: usize) {
        self.request_bytes = self.request_bytes.min(bytes.div_ceil(2));
    }

    pub(crate) fn fence(&mut self, keys: Keys) {
        let has_room = self.fences.len() < MOST_FENCES;
        if !has_room {
            self.fences.clear();
        }
        self.fences
            .push_back((has_room.then_some(keys), Instant::now() + FENCE_LASTS));
    }

    pub(crate) fn has_fences(&mut self) -> bool {
        self.fences.retain(|(_, until)| *until > Instant::now());
        !self.fences.is_empty()
    }

    pub(crate) fn is_fenced(&self, key: u64) -> bool {
        self.fences
            .iter()
            .any(|(keys, _)| keys.as_ref().is_none_or(|keys| keys.contains(key)))
    }
}
