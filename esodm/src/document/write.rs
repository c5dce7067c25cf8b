//! Writing one document, after its type is erased.

use bytes::Bytes;
use serde::Deserialize;

use super::call::Call;
use super::fetch::{Found, Reader, Wanted, not_found};
use super::locate::spans_indexes;
use super::written::{self, Effect, Written};
use crate::bulk::line::{Action, Guard};
use crate::client::{Access, IndexName, Request, Response, Target};
use crate::model::mapping::Naming;
use crate::{Error, ErrorKind, Result};

#[derive(Clone)]
pub(crate) struct Write {
    pub(crate) action: Action,
    pub(crate) guard: Guard,
    pub(crate) body: Bytes,
    /// Whether it may be sent again after a lost reply.
    pub(crate) repeatable: bool,
    pub(super) returns_source: bool,
}

impl Write {
    /// A second attempt at a guarded write would fail on the first one's own effect.
    pub(super) fn new(action: Action, guard: Guard, body: impl Into<Bytes>) -> Self {
        Self {
            action,
            guard,
            body: body.into(),
            repeatable: guard == Guard::None && matches!(action, Action::Index | Action::Delete),
            returns_source: false,
        }
    }

    /// Whether it needs no stored document to work on.
    fn adds(&self) -> bool {
        matches!(self.action, Action::Index | Action::Create)
            && !matches!(self.guard, Guard::Version(_))
    }

    fn request(
        &self,
        target: &Target,
        index: &IndexName,
        id: &str,
        routing: Option<&str>,
    ) -> Request {
        let (request, endpoint) = match self.action {
            Action::Index => (Request::put("index"), "_doc"),
            Action::Create => (Request::put("create").param("op_type", "create"), "_doc"),
            Action::Update => (Request::post("update"), "_update"),
            Action::Delete => (Request::delete("delete").accept(404), "_doc"),
        };
        let request = request.index(index).path(endpoint).id(id).routing(routing);
        let request = match self.guard {
            Guard::None => request,
            Guard::RetryOnConflict(times) => request.param("retry_on_conflict", times),
            Guard::Version(version) => request
                .param("if_seq_no", version.seq_no())
                .param("if_primary_term", version.primary_term()),
            Guard::External(version) => request
                .param("version", version)
                .param("version_type", "external"),
            Guard::ExternalOrEqual(version) => request
                .param("version", version)
                .param("version_type", "external_gte"),
        };
        request
            .param_opt("_source", self.returns_source.then_some(true))
            .refresh(target.client().refresh_policy())
            .body(self.body.clone())
            .repeatable(self.repeatable)
            .wait_out_block()
    }

    /// Sends it as a request of its own.
    pub(crate) async fn send(
        &self,
        target: &Target,
        id: &str,
        routing: Option<&str>,
    ) -> Result<Receipt> {
        let request = self.request(target, target.index(), id, routing);
        let response = match self.action {
            Action::Delete => target.send(request).await,
            _ => target.write(request).await,
        };
        Receipt::read(&response?, id)
    }

    fn explain(&self, error: Error) -> Error {
        if error.kind() != ErrorKind::Conflict || error.server_type().is_none() {
            return crate::patch::explain(error);
        }
        error.hint(match (self.action, self.guard) {
            (Action::Create, _) => "the id exists already",
            (_, Guard::Version(_)) => {
                "it changed after it was read: reload it and edit again, or use `modify`"
            }
            (_, Guard::None | Guard::RetryOnConflict(_)) => {
                "other writes kept overtaking this one: raise `retry_on_conflict`"
            }
            _ => "the stored document has this external version or a later one",
        })
    }
}

/// A write's outcome, with what only the operations need of it.
pub(crate) struct Receipt {
    pub(crate) written: Written,
    /// An earlier attempt may have been applied too.
    pub(crate) follows_lost_attempt: bool,
    pub(crate) returned: Option<Found>,
}

impl Receipt {
    fn read(response: &Response, id: &str) -> Result<Self> {
        #[derive(Deserialize)]
        struct Reply {
            #[serde(default)]
            _index: String,
            _seq_no: Option<i64>,
            _primary_term: Option<u64>,
            result: Effect,
            get: Option<Found>,
        }

        let reply: Reply = response.json()?;
        Ok(Self {
            written: Written {
                index: reply._index,
                id: id.to_owned(),
                version: written::version(reply._seq_no, reply._primary_term),
                effect: reply.result,
            },
            follows_lost_attempt: response.follows_lost_attempt(),
            returned: reply.get,
        })
    }
}

impl Call<'_> {
    pub(super) async fn write(&self, write: &Write) -> Result<Receipt> {
        write.guard.check()?;
        let target = self.target(Access::Write).await?;
        let outcome = if spans_indexes(&target, self.schema) && !write.adds() {
            Box::pin(self.write_where_found(&target, write)).await
        } else if target.index().is_pattern() {
            Err(Error::invalid(format!(
                "a pattern takes no writes; choose an index with `es.with_index::<{}>(…)`",
                self.schema.name
            )))
        } else {
            if write.action == Action::Delete && write.guard.is_external() {
                // The engine would create a missing index to keep this delete's version in.
                Box::pin(target.after_refusal()).await?;
            }
            let (id, routing) = (&self.id, self.routing.as_deref());
            match self.es.coalesces() {
                true => Box::pin(write.send_shared(&target, self.schema, id, routing)).await,
                false => write.send(&target, id, routing).await,
            }
        };
        outcome.map_err(|error| write.explain(error))
    }

    async fn write_where_found(&self, target: &Target, write: &Write) -> Result<Receipt> {
        let reader = Reader {
            target,
            schema: self.schema,
            wanted: &Wanted::Nothing,
        };
        let Some(found) = reader.many(&[self.key()]).await?.pop().flatten() else {
            return Err(match write.guard {
                Guard::Version(_) => {
                    Error::new(ErrorKind::Conflict, "it was deleted after it was read")
                }
                _ => not_found(),
            });
        };
        self.write_in(target, &found.index, write).await
    }

    /// Writes over a document that was just fetched.
    pub(super) async fn rewrite(&self, found: &Found, write: &Write) -> Result<Receipt> {
        if !found.is_among_several {
            return self.write(write).await;
        }
        let target = self.target(Access::Write).await?;
        self.write_in(&target, &found.index, write).await
    }

    async fn write_in(&self, target: &Target, index: &str, write: &Write) -> Result<Receipt> {
        let request = write.request(
            target,
            &IndexName::exact(index)?,
            &self.id,
            self.routing.as_deref(),
        );
        Receipt::read(&target.send(request).await?, &self.id)
    }

    pub(super) fn is_data_stream(&self) -> bool {
        self.schema.naming == Naming::DataStream
    }
}
