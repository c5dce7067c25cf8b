//! Facet values whose counts a reply leaves in doubt, so that a second request counts them exactly.
//!
//! Each shard reports only its own most common values, and a total may lack a shard's share.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// The params in doubt, each with the position of its facet in the request.
#[derive(Clone, Default)]
pub(crate) struct Doubts(Arc<Mutex<Vec<(usize, String)>>>);

/// Where one facet notes its params.
pub(crate) struct Doubt {
    all: Doubts,
    facet: usize,
    of_every_value: bool,
}

impl Doubts {
    fn list(&self) -> MutexGuard<'_, Vec<(usize, String)>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.list().is_empty()
    }

    /// Where the facet at this position notes its doubts, and those that it has noted so far.
    pub(crate) fn of(&self, facet: usize, of_every_value: bool) -> (Doubt, Vec<String>) {
        let list = self.list();
        let own = list.iter().filter(|(position, _)| *position == facet);
        let all = self.clone();
        (
            Doubt {
                all,
                facet,
                of_every_value,
            },
            own.map(|(_, param)| param.clone()).collect(),
        )
    }
}

impl Doubt {
    pub(super) fn note(&self, param: &str, may_be_wrong: bool) {
        if may_be_wrong || self.of_every_value {
            self.all.list().push((self.facet, param.to_owned()));
        }
    }
}
