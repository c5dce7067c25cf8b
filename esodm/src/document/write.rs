//! Writing one document, after its type is erased.

use std::time::Duration;

use bytes::Bytes;
use serde::Deserialize;

use super::amend::Origin;
use super::call::Call;
use super::written::Written;
use crate::client::{Access, IndexName, Request, Response, backoff, outcome_unknown};
use crate::model::mapping::Naming;
use crate::target::fetch::{Found, not_found};
use crate::target::{BlockWait, Target, waiting_only_for_migrations};
use crate::write::excluded::Kept;
use crate::write::placement::{self, Home, Landing};
use crate::write::{Action, Blame, Effect, FailureStore, Guard, Header, Verdict, in_doubt};
use crate::{Error, ErrorKind, Result, Version};

#[derive(Clone)]
pub(crate) struct Write {
    pub(crate) action: Action,
    pub(crate) guard: Guard,
    pub(crate) body: Bytes,
    /// Whether it may be sent again after a lost reply.
    pub(crate) repeatable: bool,
    /// Whether its id was made for it, so that no index has that yet.
    pub(super) has_new_id: bool,
    pub(super) returns_source: bool,
    pub(super) origin: Origin,
}

impl Write {
    /// A second attempt at a guarded write would fail on the first one's own effect.
    pub(crate) fn new(action: Action, guard: Guard, body: impl Into<Bytes>) -> Self {
        Self {
            action,
            guard,
            body: body.into(),
            repeatable: guard == Guard::None && matches!(action, Action::Index | Action::Delete),
            has_new_id: false,
            returns_source: false,
            origin: Origin::Unknown,
        }
    }

    /// The same with some of its parts replaced.
    pub(super) fn with(&self, parts: Kept) -> Self {
        let action = parts.action.unwrap_or(self.action);
        Self {
            action,
            guard: parts.guard.unwrap_or(self.guard),
            body: parts.body.map_or_else(|| self.body.clone(), Into::into),
            returns_source: self.returns_source && action == Action::Update,
            ..self.clone()
        }
    }

    /// Whether it needs no stored document to work on.
    fn adds(&self) -> bool {
        self.header("", None).adds()
    }

    pub(super) fn header<'a>(&self, id: &'a str, routing: Option<&'a str>) -> Header<'a> {
        let (action, guard) = (self.action, self.guard);
        Header {
            action,
            id,
            routing,
            guard,
        }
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
            .write()
    }

    /// Sends it as a request of its own.
    pub(crate) async fn send(
        &self,
        target: &Target,
        id: &str,
        routing: Option<&str>,
    ) -> Result<Receipt> {
        let request = |target: &Target| {
            let is_guarded = target.require_alias() && self.action != Action::Delete;
            let request = self.request(target, target.index(), id, routing);
            request.param_opt("require_alias", is_guarded.then_some(true))
        };
        match target.client().send(request(target)).await {
            // The name may only not be an alias.
            Err(error)
                if error.kind() == ErrorKind::IndexNotFound && self.action != Action::Delete =>
            {
                let again = async {
                    let target = target.after_refusal().await?;
                    Receipt::read(&target.send(request(&target)).await?, id)
                };
                Receipt::after(error.follows_lost_attempt(), Box::pin(again).await)
            }
            outcome => Receipt::read(&outcome.map_err(|error| target.explain_missing(error))?, id),
        }
    }

    fn explain(&self, error: Error) -> Error {
        if error.kind() != ErrorKind::Conflict || error.server_type().is_none() {
            return crate::write::explain(error);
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

/// How long a write that others have overtaken this often waits before it starts again.
pub(super) fn pause_after_conflict(earlier: u32) -> Duration {
    backoff(
        earlier,
        Duration::from_millis(4),
        Duration::from_millis(500),
    )
}

/// A write's outcome, with what only the operations need of it.
pub(crate) struct Receipt {
    pub(crate) written: Written,
    /// An earlier attempt may have been applied too.
    pub(crate) follows_lost_attempt: bool,
    pub(crate) returned: Option<Found>,
}

impl Receipt {
    /// An outcome, with the note that an attempt before it may have been applied.
    pub(super) fn after(was_lost: bool, outcome: Result<Self>) -> Result<Self> {
        let mut receipt = outcome.map_err(|error| error.after_lost_attempt(was_lost))?;
        receipt.follows_lost_attempt |= was_lost;
        Ok(receipt)
    }

    /// Adds the document that an update asked for, if that was `sent` as a creation.
    pub(super) fn returning_for(mut self, asked: &Write, sent: &Write) -> Result<Self> {
        if asked.returns_source && !sent.returns_source {
            self.returned = Some(Found::of_source(&sent.body)?);
        }
        Ok(self)
    }

    fn read(response: &Response, id: &str) -> Result<Self> {
        #[derive(Deserialize)]
        struct WriteReply {
            #[serde(default)]
            _index: String,
            _seq_no: Option<i64>,
            _primary_term: Option<u64>,
            result: Effect,
            failure_store: Option<FailureStore>,
            get: Option<Found>,
        }

        let reply: WriteReply = response.read().map_err(|error| match response.status() {
            404 => error,
            _ => outcome_unknown(error),
        })?;
        FailureStore::check(reply.failure_store, Some(&reply._index))
            .map_err(|error| error.after_lost_attempt(response.follows_lost_attempt()))?;
        Ok(Self {
            written: Written {
                index: reply._index,
                id: id.to_owned(),
                version: Version::of_reply(reply._seq_no, reply._primary_term),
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
        if target.index().is_pattern() && write.adds() {
            return Err(Error::invalid(format!(
                "a pattern takes no writes; choose an index with `es.with_index::<{}>(…)`",
                self.schema.name
            )));
        }
        if let Some(view) = target.view() {
            view.check_stored_queries(&write.body)?;
        }
        let mut receipt = match self.schema.reads_before_writes() {
            true => Box::pin(self.write_amended(&target, write)).await,
            false => self.write_to(&target, write).await,
        }?;
        let prefix = self.schema.split_id(&self.id).0;
        receipt.written.id.drain(..prefix.len());
        Ok(receipt)
    }

    pub(super) async fn write_to(&self, target: &Target, write: &Write) -> Result<Receipt> {
        let is_filtered = !write.has_new_id && target.filters_writes().await?;
        let mut looks = is_filtered
            || target.is_templated() && !write.adds()
            || !write.has_new_id && placement::must_look(target);
        let (mut wait, mut was_lost) = (BlockWait::default(), false);
        let error = loop {
            let outcome = match looks {
                true => Box::pin(self.write_at_home(target, write, is_filtered)).await,
                false => self.write_by_name(target, write).await,
            };
            let outcome = Receipt::after(was_lost, outcome);
            was_lost = outcome
                .as_ref()
                .map_or_else(Error::follows_lost_attempt, |receipt| {
                    receipt.follows_lost_attempt
                });
            if !looks && (was_lost || !write.has_new_id) {
                looks = self.missed_home(target, write, &outcome).await?;
                if looks {
                    // It has changed one of two copies, which cannot be taken back.
                    let effect = outcome.map(|receipt| receipt.written.effect);
                    was_lost |= matches!(effect, Ok(Effect::Updated | Effect::Deleted));
                    continue;
                }
            }
            match outcome {
                Ok(receipt) => return Ok(receipt),
                Err(error) if error.is_write_block() => {
                    // An index that has rolled over may be read-only for good.
                    let es = match placement::must_look(target) {
                        true => waiting_only_for_migrations(target.client()),
                        false => target.client().clone(),
                    };
                    let pause = wait.pause(&es, target.index(), error);
                    if let Err(error) = Box::pin(pause).await {
                        break error;
                    }
                }
                Err(error) => break write.explain(error),
            }
        };
        Err(match was_lost {
            true => match Verdict::of_item(error.clone()) {
                Verdict::Refused(blame, _) => in_doubt(blame, error),
                _ => in_doubt(Blame::Request, error),
            },
            false => error,
        })
    }

    async fn write_by_name(&self, target: &Target, write: &Write) -> Result<Receipt> {
        if write.action == Action::Delete && write.guard.is_external() {
            // The engine would create a missing index to keep this delete's version in.
            Box::pin(target.after_refusal()).await?;
        }
        let (id, routing) = (&self.id, self.routing.as_deref());
        match self.es.coalesces() {
            true => Box::pin(write.send_shared(target, id, routing)).await,
            false => write.send(target, id, routing).await,
        }
    }

    async fn write_at_home(
        &self,
        target: &Target,
        write: &Write,
        is_filtered: bool,
    ) -> Result<Receipt> {
        let whole = [(
            write.header(&self.id, self.routing.as_deref()),
            &*write.body,
        )];
        let (mut looks, mut was_lost) = (0, false);
        loop {
            let homes = placement::homes(target, &whole, is_filtered).await;
            let found = homes.and_then(|mut homes| homes.swap_remove(0));
            let (home, condition) = found.map_err(|error| error.after_lost_attempt(was_lost))?;
            let Some(condition) = condition else {
                return Receipt::after(was_lost, self.write_at(target, write, home).await);
            };
            let conditional = write.with(Kept {
                action: Some(condition.action),
                guard: Some(condition.guard),
                body: condition.body,
            });
            let outcome = self.write_at(target, &conditional, home).await;
            let error = match Receipt::after(was_lost, outcome) {
                Ok(receipt) => return receipt.returning_for(write, &conditional),
                Err(error) => error,
            };
            let was_overtaken = matches!(error.kind(), ErrorKind::Conflict | ErrorKind::NotFound);
            if !was_overtaken || looks == placement::most_looks(write.guard) {
                return Err(error);
            }
            was_lost = error.follows_lost_attempt();
            tokio::time::sleep(pause_after_conflict(looks)).await;
            looks += 1;
        }
    }

    async fn write_at(&self, target: &Target, write: &Write, home: Home) -> Result<Receipt> {
        let (id, routing) = (&self.id, self.routing.as_deref());
        match (home, write.guard) {
            (Home::At(home, own), _) => Receipt::read(
                &target
                    .send(write.request(target, &home, id, routing.or(own.as_deref())))
                    .await?,
                id,
            ),
            (Home::ByName, _) if write.adds() || !target.is_templated() => {
                self.write_by_name(target, write).await
            }
            (_, Guard::Version(_)) => Err(Error::new(
                ErrorKind::Conflict,
                "it was deleted after it was read",
            )),
            _ if write.action != Action::Delete => Err(not_found()),
            _ => Ok(Receipt {
                written: Written {
                    index: String::new(),
                    id: id.clone(),
                    version: None,
                    effect: Effect::NotFound,
                },
                follows_lost_attempt: false,
                returned: None,
            }),
        }
    }

    /// Whether a write by name has been taken back, because its document is in another index.
    async fn missed_home(
        &self,
        target: &Target,
        write: &Write,
        outcome: &Result<Receipt>,
    ) -> Result<bool> {
        let written = outcome.as_ref().map(|receipt| &receipt.written);
        let index = match written {
            Ok(written) => written.index.as_str(),
            Err(error) if error.met_several_indexes() => return Ok(true),
            Err(error) if matches!(error.kind(), ErrorKind::Conflict | ErrorKind::NotFound) => {
                error.raised_by().unwrap_or_default()
            }
            Err(_) => "",
        };
        if index.is_empty() || placement::is_expected(target, index) {
            return Ok(false);
        }
        let landing = Landing {
            write: write.header(&self.id, self.routing.as_deref()),
            index,
            effect: written.ok().map(|written| written.effect),
            version: written.ok().and_then(|written| written.version),
        };
        let again = Box::pin(placement::take_back(target, &[landing])).await;
        Ok(again.map_err(outcome_unknown)? == [true])
    }

    pub(super) fn is_data_stream(&self) -> bool {
        self.schema.naming == Naming::DataStream
    }
}
