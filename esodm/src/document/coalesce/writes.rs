//! Saves and deletes as items of one bulk request.

use std::sync::Arc;

use super::Coalescing;
use super::lanes::{Batch, MOST_BYTES, Turn};
use crate::client::{fits_in_path, outcome_unknown};
use crate::document::write::{Receipt, Write};
use crate::document::written::Written;
use crate::target::Target;
use crate::write::{Action, Answers, Blame, BulkRequest, Verdict};
use crate::{Error, ErrorKind, Result};

pub(super) struct Writes;

impl Batch for Writes {
    /// An item's lines.
    type Call = Vec<u8>;
    /// A verdict with the indexes that it refers to, or the error that the client's retries ended in.
    type Answer = Result<(Verdict, Arc<[String]>)>;

    fn bytes(lines: &Vec<u8>) -> usize {
        lines.len()
    }

    async fn send(target: &Target, calls: &[Vec<u8>]) -> Vec<Self::Answer> {
        let request = BulkRequest {
            index: Some(target.index()),
            require_alias: target.require_alias(),
            lines: calls.concat().into(),
            count: calls.len(),
            wants_versions: true,
            refresh: target.client().refresh_policy(),
            ..BulkRequest::default()
        };
        match request.send(target.client()).await {
            Ok(Answers { verdicts, indexes }) => {
                let indexes = Arc::<[String]>::from(indexes);
                verdicts
                    .into_iter()
                    .map(|verdict| Ok((verdict, indexes.clone())))
                    .collect()
            }
            Err(error) => {
                let answer = match Verdict::of_request(error, calls.len()) {
                    Verdict::Retry(error) => Err(error),
                    verdict => Ok((verdict, Arc::default())),
                };
                vec![answer; calls.len()]
            }
        }
    }
}

impl Write {
    pub(in crate::document) async fn send_shared(
        &self,
        target: &Target,
        id: &str,
        routing: Option<&str>,
    ) -> Result<Receipt> {
        let alone = || Box::pin(self.send(target, id, routing));
        let Some(Coalescing { writes, .. }) =
            target.client().extension().filter(|_| self.can_share(id))
        else {
            return alone().await;
        };
        let (verdict, indexes) = match writes.enter(target, || self.lines(id, routing)).await {
            Turn::Alone(_slot) => return alone().await,
            Turn::Shared(Some(answer)) => answer?,
            Turn::Shared(None) => {
                let error = Error::new(
                    ErrorKind::Connection,
                    "the runtime that sent it has stopped",
                );
                (Verdict::Unknown(error), Arc::default())
            }
        };
        match verdict {
            Verdict::Applied(applied) => Ok(Receipt {
                written: Written {
                    index: applied
                        .index
                        .map(|at| indexes[at].clone())
                        .unwrap_or_default(),
                    id: id.to_owned(),
                    version: applied.version,
                    effect: applied.effect,
                },
                follows_lost_attempt: false,
                returned: None,
            }),
            // A request of its own overcomes these, or explains them.
            Verdict::Retry(_) | Verdict::Refused(Blame::Request, _) => alone().await,
            Verdict::Blocked(error) | Verdict::Refused(_, error) => Err(error),
            Verdict::Unknown(_) if self.repeatable => Receipt::after(true, alone().await),
            Verdict::Unknown(error) => Err(outcome_unknown(error)),
        }
    }

    /// What a request of its own would refuse is refused under load too.
    fn can_share(&self, id: &str) -> bool {
        self.action != Action::Update
            && fits_in_path(id)
            && self.body.len() < MOST_BYTES
            && !crate::json::has_line_break(&self.body)
    }

    fn lines(&self, id: &str, routing: Option<&str>) -> Vec<u8> {
        let mut lines = Vec::with_capacity(self.body.len() + id.len() + 96);
        self.header(id, routing).write(&mut lines);
        if self.action != Action::Delete {
            lines.extend_from_slice(&self.body);
            lines.push(b'\n');
        }
        lines
    }
}
