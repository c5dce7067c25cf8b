//! Saves and deletes as items of one bulk request.

use super::Coalescing;
use super::lanes::{Batch, MOST_BYTES, Turn};
use crate::bulk::line::{Action, Header};
use crate::bulk::reply::{self, ItemReply};
use crate::client::{Request, Target, fits_in_path};
use crate::document::write::{Receipt, Write};
use crate::document::written::{Effect, Written};
use crate::model::mapping::Schema;
use crate::{Error, ErrorKind, Result};

const REPLY: &str =
    "items.*.status,items.*.error,items.*._index,items.*._seq_no,items.*._primary_term";

pub(super) struct Writes;

pub(super) enum Answer {
    Applied(ItemReply),
    Failed(Error),
    /// It was not applied, for a reason that a request of its own overcomes or explains.
    TurnedAway,
    /// It may have been applied.
    Lost(Error),
}

impl Answer {
    fn of_item(mut item: ItemReply) -> Self {
        let Some(error) = item.error.take() else {
            return match item.status {
                200..=299 | 404 => Self::Applied(item),
                status => Self::Lost(Error::decode(format!(
                    "the reply has status {status} and no error"
                ))),
            };
        };
        let error = error.into_error(item.status);
        match error.kind() {
            ErrorKind::IndexNotFound | ErrorKind::Blocked | ErrorKind::Overloaded => {
                Self::TurnedAway
            }
            ErrorKind::Server => Self::Lost(error),
            _ => Self::Failed(error),
        }
    }

    fn of_request(error: &Error) -> Self {
        match error.kind() {
            ErrorKind::Connection | ErrorKind::Timeout | ErrorKind::Overloaded => {
                Self::Failed(error.clone())
            }
            ErrorKind::OutcomeUnknown | ErrorKind::Server | ErrorKind::Decode => {
                Self::Lost(error.clone())
            }
            _ => Self::TurnedAway,
        }
    }
}

impl Batch for Writes {
    /// An item's lines.
    type Call = Vec<u8>;
    type Answer = Answer;

    fn bytes(lines: &Vec<u8>) -> usize {
        lines.len()
    }

    async fn send(target: &Target, _: &'static Schema, calls: &[Vec<u8>]) -> Vec<Answer> {
        let request = Request::post("bulk")
            .index(target.index())
            .path("_bulk")
            .param("filter_path", REPLY)
            .param_opt("require_alias", target.require_alias().then_some(true))
            .refresh(target.client().refresh_policy())
            .ndjson(calls.concat());
        let response = target.client().send(request).await;
        match response.and_then(|response| reply::items(&response, calls.len())) {
            Ok(items) => items.into_iter().map(Answer::of_item).collect(),
            Err(error) => calls.iter().map(|_| Answer::of_request(&error)).collect(),
        }
    }
}

impl Write {
    pub(in crate::document) async fn send_shared(
        &self,
        target: &Target,
        schema: &'static Schema,
        id: &str,
        routing: Option<&str>,
    ) -> Result<Receipt> {
        let alone = || Box::pin(self.send(target, id, routing));
        let Some(Coalescing { writes, .. }) =
            target.client().extension().filter(|_| self.can_share(id))
        else {
            return alone().await;
        };
        let answer = match writes
            .enter(target, schema, || self.lines(id, routing))
            .await
        {
            Turn::Alone(_slot) => return alone().await,
            Turn::Shared(answer) => answer,
        };
        let stopped = || {
            Answer::Lost(Error::new(
                ErrorKind::Connection,
                "the runtime that sent it has stopped",
            ))
        };
        match answer.unwrap_or_else(stopped) {
            Answer::Applied(item) => Ok(self.receipt(item, id)),
            Answer::Failed(error) => Err(error),
            Answer::TurnedAway => alone().await,
            Answer::Lost(_) if self.repeatable => Ok(Receipt {
                follows_lost_attempt: true,
                ..alone().await?
            }),
            Answer::Lost(error) if error.kind() == ErrorKind::OutcomeUnknown => Err(error),
            Answer::Lost(error) => Err(crate::client::outcome_unknown(error)),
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
        let (action, guard) = (self.action, self.guard);
        Header {
            action,
            id,
            routing,
            guard,
        }
        .write(&mut lines);
        if action != Action::Delete {
            lines.extend_from_slice(&self.body);
            lines.push(b'\n');
        }
        lines
    }

    fn receipt(&self, item: ItemReply, id: &str) -> Receipt {
        let effect = match (item.status, self.action) {
            (404, _) => Effect::NotFound,
            (201, _) => Effect::Created,
            (_, Action::Delete) => Effect::Deleted,
            _ => Effect::Updated,
        };
        Receipt {
            written: Written {
                version: item.version(),
                index: item.index.unwrap_or_default(),
                id: id.to_owned(),
                effect,
            },
            follows_lost_attempt: false,
            returned: None,
        }
    }
}
