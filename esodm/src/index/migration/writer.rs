//! Writing stored documents to an index as they are: no pipeline, no checks, no new version.

use crate::index::report::Rejection;
use crate::write::{Blame, Destination, Operation};
use crate::{Client, Refresh, Result};

const REQUEST_BYTES: usize = 8 << 20;

pub(crate) struct Writer {
    pub(crate) es: Client,
    pub(crate) to: Destination,
}

impl Writer {
    pub(crate) fn new(es: &Client, to: Destination) -> Self {
        Self { es: es.clone(), to }
    }

    pub(crate) fn delete(&self, id: &str, routing: Option<String>) -> Operation {
        Operation::delete(self.to.clone(), id).routing(routing)
    }

    /// Applies writes that do no harm when repeated, and returns those that met a version conflict.
    pub(crate) async fn apply(&self, writes: Vec<Operation>) -> Result<Vec<Operation>> {
        let bulk = self
            .es
            .bulk(writes)
            .pipeline("_none")
            .refresh_policy(Refresh::No);
        // The caller works on several pages at once.
        let bulk = bulk
            .batch_size(usize::MAX)
            .batch_bytes(REQUEST_BYTES)
            .concurrency(1);
        let (report, stopped) = bulk.run().await;
        stopped.map_or(Ok(()), Err)?;
        let (mut conflicts, mut rejections) = (Vec::new(), Vec::new());
        for failure in report.failures() {
            match failure.blame {
                Blame::Conflict => conflicts.extend(failure.operation().cloned()),
                Blame::Document => rejections.push(Rejection::new(
                    failure.id().unwrap_or_default(),
                    failure.error(),
                )),
                Blame::Index | Blame::Request => return Err(failure.error().clone()),
            }
        }
        Rejection::check(rejections)?;
        Ok(conflicts)
    }
}
