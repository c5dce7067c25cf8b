//! One run of one actor: the documents that it acts on, and how its calls reach the model.

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::sync::Arc;

use esodm::bulk::BulkReport;
use esodm::document::Written;
use esodm::index::MigrationReport;
use esodm::{Client, Error, ErrorKind, Result};
use tokio::sync::OnceCell;

use crate::checks::{Checker, Read};
use crate::database::Queue;
use crate::documents::{MAIN_SHELF, Row};
use crate::journal::Invariant;
use crate::kinds::{Kind, Population, first_shelf};
use crate::model::{CallId, Claim, Content, Effect, State};

/// What the steps of one schedule share.
pub struct World {
    pub checker: Arc<Checker>,
    pub population: Population,
    /// Whether an actor rolls back, after which older code may change the index again.
    pub has_rollback: bool,
    pub queue: OnceCell<Queue>,
    /// The calls of relays that have not carried their entries over. The outbox still owes them.
    pub owed: RefCell<Vec<CallId>>,
}

pub struct Step {
    pub es: Client,
    /// The same without a tenant, for work on the whole index.
    pub whole: Client,
    pub world: Rc<World>,
    /// No two steps of a schedule have the same.
    number: usize,
    /// The first of the documents that it acts on.
    offset: usize,
    /// The calls whose outcome is not known, as the engine may still be at work on them.
    unsettled: RefCell<Vec<CallId>>,
    pub written_ids: RefCell<Vec<String>>,
    /// The errors that the state of the documents does not explain.
    pub errors: RefCell<Vec<Error>>,
    pub migration: RefCell<Option<MigrationReport>>,
    pub has_pruned: Cell<bool>,
}

/// A write of one document.
pub struct Write {
    pub id: String,
    pub effect: Effect,
}

/// What a successful call says about its document.
pub trait Answer {
    fn claim(&self) -> Claim {
        Claim::Changed
    }
}

impl Answer for () {}
impl Answer for Written {}

impl Answer for bool {
    fn claim(&self) -> Claim {
        match self {
            true => Claim::Changed,
            false => Claim::FoundNothingToDo,
        }
    }
}

impl Write {
    /// The whole document: the one that is written, or one that stands for the id.
    pub fn document<D: Row>(&self) -> D {
        match &self.effect {
            Effect::Put(content) | Effect::Create(content) | Effect::Upsert(content) => {
                D::new(&self.id, content)
            }
            _ => D::new(&self.id, &content(&self.id, self.value())),
        }
    }

    pub fn value(&self) -> i64 {
        match &self.effect {
            Effect::Set(value) | Effect::Upsert(Content { value, .. }) => *value,
            _ => 0,
        }
    }
}

fn content(id: &str, value: i64) -> Content {
    Content {
        value,
        count: 0,
        shelf: first_shelf(id).into(),
        has_secret: true,
    }
}

impl Step {
    pub fn new(es: &Client, world: &Rc<World>, number: usize, offset: usize) -> Rc<Self> {
        let (es, whole) = world.checker.variant.kind.clients(es);
        Rc::new(Self {
            es,
            whole,
            world: world.clone(),
            number,
            offset,
            unsettled: RefCell::default(),
            written_ids: RefCell::default(),
            errors: RefCell::default(),
            migration: RefCell::default(),
            has_pruned: Cell::default(),
        })
    }

    pub fn checker(&self) -> &Arc<Checker> {
        &self.world.checker
    }

    pub fn kind(&self) -> Kind {
        self.checker().variant.kind
    }

    /// The `nth` of its documents that were there at the start.
    pub fn old(&self, nth: usize) -> String {
        format!("d{}", (self.offset + nth) % self.world.population.written)
    }

    /// An id that was not there at the start. A step with the same offset has the same.
    pub fn new_id(&self) -> String {
        format!("n{}", self.offset)
    }

    /// An id to store a whole document under. A data stream is only appended to.
    pub fn replaceable(&self, nth: usize) -> String {
        match self.kind() {
            Kind::Stream => format!("s{}", self.number * 10 + nth),
            _ => self.old(nth),
        }
    }

    pub fn routing(&self, id: &str) -> Option<&'static str> {
        self.checker().variant.is_routed.then(|| first_shelf(id))
    }

    pub fn put(&self, id: String) -> Write {
        let effect = Effect::Put(content(&id, self.value()));
        Write { id, effect }
    }

    pub fn create(&self, id: String) -> Write {
        let effect = Effect::Create(content(&id, self.value()));
        Write { id, effect }
    }

    pub fn upsert(&self, id: String) -> Write {
        let effect = Effect::Upsert(content(&id, self.value()));
        Write { id, effect }
    }

    pub fn set(&self, id: String) -> Write {
        let effect = Effect::Set(self.value());
        Write { id, effect }
    }

    pub fn increment(&self, id: String) -> Write {
        let effect = Effect::Increment;
        Write { id, effect }
    }

    pub fn delete(&self, id: String) -> Write {
        let effect = Effect::Delete;
        Write { id, effect }
    }

    fn value(&self) -> i64 {
        self.checker().model().tick() as i64
    }

    /// Makes one write. As an application would, it changes the row first.
    pub async fn write<T: Answer>(&self, write: &Write, call: impl IntoFuture<Output = Result<T>>) {
        let id = self.begin(write);
        match call.await {
            Ok(answer) => self.finish(id, answer.claim()),
            Err(error) => self.finish(id, self.claim_of(write, &error)),
        }
    }

    /// Makes writes in bulk, each of which succeeds or fails alone.
    pub async fn bulk(&self, writes: &[Write], call: impl IntoFuture<Output = Result<BulkReport>>) {
        let calls = Vec::from_iter(writes.iter().map(|write| self.begin(write)));
        let outcome = call.await;
        let report = outcome.as_ref().map_or_else(Error::bulk_report, Some);
        for (position, (write, call)) in writes.iter().zip(calls).enumerate() {
            let failures = report.map_or(&[][..], BulkReport::failures);
            let failure = failures.iter().find(|f| f.position() == position as u64);
            let is_counted = report.is_some_and(|report| report.total() == writes.len() as u64);
            let claim = match (failure, &outcome, &write.effect) {
                (Some(failure), ..) => self.claim_of(write, failure.error()),
                (None, Err(error), _) if !is_counted => self.claim_of(write, error),
                (None, _, Effect::Delete) => Claim::Ran,
                (None, ..) => Claim::Changed,
            };
            self.finish(call, claim);
        }
    }

    /// Makes writes in one call. `may_be_partial` says whether an error admits that some were made.
    pub async fn batch<T>(
        &self,
        writes: &[Write],
        call: impl IntoFuture<Output = Result<T>>,
        may_be_partial: fn(&Error) -> bool,
    ) {
        let calls = Vec::from_iter(writes.iter().map(|write| self.begin(write)));
        let claim = match call.await {
            Ok(_) => Claim::Ran,
            Err(error) if may_be_partial(&error) => self.failed(&error, Claim::Unknown),
            Err(error) => self.failed(&error, Claim::NotApplied),
        };
        calls.into_iter().for_each(|call| self.finish(call, claim));
    }

    /// Changes, deletes, adds and moves a row each, without telling the index. Returns their ids.
    pub fn change_rows(&self) -> Vec<String> {
        let id = format!("m{}", self.number / 2 % self.world.population.moved);
        let effect = Effect::Put(Content {
            shelf: MAIN_SHELF.into(),
            ..content(&id, self.value())
        });
        let changes = [
            self.put(self.old(0)),
            self.delete(self.old(1)),
            self.put(self.new_id()),
            Write { id, effect },
        ];
        let commit = |write: Write| {
            self.checker().model().commit(&write.id, &write.effect);
            self.written_ids.borrow_mut().push(write.id.clone());
            write.id
        };
        changes.map(commit).into()
    }

    /// Begins to make these documents, or all, equal to their rows.
    pub fn begin_following(&self, ids: Option<&[String]>) -> CallId {
        let mut model = self.checker().model();
        let call = model.tick();
        match ids {
            Some(ids) => ids
                .iter()
                .for_each(|id| model.begin(call, id, Effect::Follow)),
            None => model.begin_following_all(call),
        }
        call
    }

    /// Runs a call that follows rows. One that fails may have done any part of that.
    pub async fn follow<T>(
        &self,
        ids: Option<&[String]>,
        call: impl IntoFuture<Output = Result<T>>,
    ) -> Option<T> {
        let id = self.begin_following(ids);
        self.unsettled.borrow_mut().push(id);
        let output = self.succeed(call).await?;
        self.finish(id, Claim::Ran);
        Some(output)
    }

    /// Runs a call that follows every row that it lists, and so need not see one that is deleted.
    pub async fn populate<T>(&self, call: impl IntoFuture<Output = Result<T>>) {
        let mut ids = self.checker().model().ids();
        ids.retain(|id| self.checker().model().row(id).is_some());
        let any = self.begin_following(None);
        self.unsettled.borrow_mut().push(any);
        self.follow(Some(&ids), call).await;
    }

    /// Runs a call that changes no document.
    pub async fn succeed<T>(&self, call: impl IntoFuture<Output = Result<T>>) -> Option<T> {
        let keep = |error| self.errors.borrow_mut().push(error);
        call.await.map_err(keep).ok()
    }

    /// Runs a read by id, which sees every acknowledged write.
    pub async fn get(&self, ids: &[String], call: impl Future<Output = Result<Vec<State>>>) {
        let read = Read {
            name: "a read by id",
            since: self.checker().model().tick(),
            sees_secret: !self.checker().variant.excludes,
        };
        for (id, found) in ids.iter().zip(self.succeed(call).await.unwrap_or_default()) {
            self.checker().document(read, id, &found);
        }
    }

    /// Runs a search for every document.
    pub async fn list(&self, call: impl Future<Output = Result<Vec<(String, Content)>>>) {
        let read = Read {
            name: "a search by esodm",
            since: self.checker().model().refreshed_at,
            sees_secret: !self.checker().variant.excludes,
        };
        if let Some(found) = self.succeed(call).await {
            self.checker().listing(read, &found);
        }
    }

    /// Ends the calls whose outcome is unknown, once nothing more can come of them.
    pub fn settle(&self, claim: Claim) {
        for call in self.unsettled.take() {
            self.checker().model().finish(call, claim);
        }
    }

    pub fn finish(&self, call: CallId, claim: Claim) {
        if claim == Claim::Unknown {
            return;
        }
        self.unsettled.borrow_mut().retain(|open| *open != call);
        let untrue = self.checker().model().finish(call, claim);
        if !untrue.is_empty() {
            let text = format!("a call's answer was {claim:?}, which cannot be so for {untrue:?}");
            let journal = &self.checker().journal;
            journal.breach(Invariant::AnswersAreTrue, text);
        }
    }

    fn begin(&self, Write { id, effect }: &Write) -> CallId {
        let mut model = self.checker().model();
        let call = model.tick();
        model.commit(id, effect);
        model.begin(call, id, effect.clone());
        self.checker().journal.step(format!("  {id}: {effect:?}"));
        self.unsettled.borrow_mut().push(call);
        self.written_ids.borrow_mut().push(id.clone());
        call
    }

    fn claim_of(&self, write: &Write, error: &Error) -> Claim {
        match (error.kind(), &write.effect) {
            (ErrorKind::Conflict, Effect::Create(_))
            | (ErrorKind::NotFound, Effect::Set(_) | Effect::Increment | Effect::Delete) => {
                Claim::FoundNothingToDo
            }
            _ => self.failed(error, Claim::NotApplied),
        }
    }

    fn failed(&self, error: &Error, otherwise: Claim) -> Claim {
        self.errors.borrow_mut().push(error.clone());
        match error.kind() {
            ErrorKind::OutcomeUnknown => Claim::Unknown,
            _ => otherwise,
        }
    }
}
