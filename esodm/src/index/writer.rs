//! Writing stored documents to an index as they are: no pipeline, no checks, no new version.

use std::time::Duration;

use super::report::Rejection;
use crate::bulk::line::{Action, Guard, Header};
use crate::bulk::reply;
use crate::client::{IndexName, Request, backoff};
use crate::{Client, Error, ErrorKind, Result};

const REQUEST_BYTES: usize = 8 << 20;

/// A migration is long and starts over when it fails, so it outwaits about two minutes of trouble.
const RETRIES: u32 = 20;
const FIRST_DELAY: Duration = Duration::from_millis(50);
const LONGEST_DELAY: Duration = Duration::from_secs(10);

/// A write that does no harm when it is repeated.
pub(super) struct Write {
    pub(super) id: String,
    pub(super) routing: Option<String>,
    pub(super) guard: Guard,
    /// `None` deletes.
    pub(super) source: Option<Vec<u8>>,
}

impl Write {
    pub(super) fn delete(id: &str, routing: Option<String>) -> Self {
        Self {
            id: id.to_owned(),
            routing,
            guard: Guard::None,
            source: None,
        }
    }

    fn append_to(&mut self, body: &mut Vec<u8>) {
        let action = if self.source.is_some() {
            Action::Index
        } else {
            Action::Delete
        };
        Header {
            action,
            id: &self.id,
            routing: self.routing.as_deref(),
            guard: self.guard,
        }
        .write(body);
        if let Some(source) = &mut self.source {
            crate::json::onto_one_line(source);
            body.extend_from_slice(source);
            body.push(b'\n');
        }
    }
}

pub(super) struct Writer {
    pub(super) es: Client,
    pub(super) to: IndexName,
    /// Whether `to` is an alias, whose removal must stop the writes rather than make an index.
    pub(super) is_alias: bool,
}

impl Writer {
    /// Applies writes in any order, and returns those that met a version conflict.
    pub(super) async fn apply(&self, mut pending: Vec<Write>) -> Result<Vec<Write>> {
        let (mut conflicts, mut rejections) = (Vec::new(), Vec::new());
        let (mut most_bytes, mut retries) = (REQUEST_BYTES, 0);
        let mut block_wait = self.es.block_wait();
        while !pending.is_empty() {
            let (mut body, mut count) = (Vec::new(), 0);
            while count < pending.len() && body.len() < most_bytes {
                pending[count].append_to(&mut body);
                count += 1;
            }
            let size = body.len();
            let errors = match self.send(body, count).await {
                Ok(errors) => errors,
                Err(error) if error.status() == Some(413) && count > 1 => {
                    most_bytes = (size.min(most_bytes) / 2).max(1);
                    continue;
                }
                Err(error) => vec![Some(error); count],
            };
            let (mut again, mut setback) = (Vec::new(), None);
            for (write, error) in pending.drain(..count).zip(errors) {
                let Some(error) = error else { continue };
                match error.kind() {
                    ErrorKind::Conflict => conflicts.push(write),
                    ErrorKind::BadRequest | ErrorKind::LimitExceeded => {
                        rejections.push(Rejection::new(&write.id, &error))
                    }
                    ErrorKind::Overloaded | ErrorKind::Server | ErrorKind::Blocked => {
                        again.push(write);
                        setback = Some(error);
                    }
                    _ => return Err(error),
                }
            }
            pending.append(&mut again);
            match setback {
                Some(error) if error.is_write_block() => block_wait.pause(error).await?,
                Some(error) if retries >= RETRIES => return Err(error),
                Some(_) => {
                    tokio::time::sleep(backoff(retries, FIRST_DELAY, LONGEST_DELAY)).await;
                    retries += 1;
                }
                None => retries = 0,
            }
        }
        Rejection::check(rejections)?;
        Ok(conflicts)
    }

    async fn send(&self, body: Vec<u8>, count: usize) -> Result<Vec<Option<Error>>> {
        let request = Request::post("bulk")
            .index(&self.to)
            .path("_bulk")
            .ndjson(body);
        let request = request
            .param("pipeline", "_none")
            .param("filter_path", reply::STATUSES);
        let request = request.param_opt("require_alias", self.is_alias.then_some(true));
        let response = self.es.send(request.repeatable(true)).await?;
        let items = reply::items(&response, count)?.into_iter();
        Ok(items
            .map(|item| item.error.map(|error| error.into_error(item.status)))
            .collect())
    }
}
