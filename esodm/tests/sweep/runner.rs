//! Runs one schedule: the set-up, the two actors, and the ordinary calls that come after them.

use std::cell::Cell;
use std::rc::Rc;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use esodm::index::Outcome;
use esodm::prelude::*;
use esodm::{Refresh, Result};
use esodm_testkit::TestClient;
use futures_util::future::LocalBoxFuture;
use tokio::sync::Notify;

use crate::actors::{Actor, Family, RESUMABLE, Role, actors, get_many};
use crate::checks::{Checker, marks_retired};
use crate::documents::{Row, with_row_type};
use crate::errors::{Circumstances, SET_UP, is_listed_refusal};
use crate::faults::{Fault, Link, LinkTransport, Position};
use crate::foreign::{Foreign, Layout};
use crate::journal::{Invariant, Journal};
use crate::kinds::{Kind, Population, Start, can_move, set_up};
use crate::model::{Claim, Model};
use crate::schedule::Schedule;
use crate::step::{Step, World};
use crate::workflows::drain_the_rest;

/// How long a run may be silent, for a client that may meet a dead one. Heartbeats come every second.
const SHORT_PATIENCE: Duration = Duration::from_millis(2500);
/// The same for a client that meets only live runs, which a busy machine must not make look dead.
const LONG_PATIENCE: Duration = Duration::from_secs(600);

/// The most steps of the second actor in one schedule.
const MOST_ROUNDS: usize = 100;

/// How the first actor's requests went.
#[derive(Default, Clone, Copy)]
pub struct Traffic {
    pub requests: usize,
    pub has_struck: bool,
}

struct Process {
    es: Client,
    link: Arc<Link>,
}

struct Run {
    schedule: Schedule,
    world: Rc<World>,
    checker: Arc<Checker>,
    actors: Vec<Actor>,
    first: Process,
    second: Process,
    /// A process that only reads, and lives through the whole schedule.
    reader: Client,
    steps: Cell<usize>,
    first_offset: usize,
    second_offset: usize,
}

pub async fn run(schedule: Schedule, journal: &Journal) -> Result<Traffic> {
    let es = TestClient::start().await?.without_auto_init();
    let (variant, mut rng) = (
        schedule.variant,
        fastrand::Rng::with_seed(schedule.seed.into()),
    );
    // Each round of the second actor has documents of its own, so that none hides a lost write.
    let (written, moved) = match schedule.fault {
        Some((_, Position::Every)) => (80, 10),
        _ => (9, 1),
    };
    let population = Population { written, moved };
    let mut documents = population.documents();
    documents.retain(|_| schedule.start != Start::Missing);
    let checker = Arc::new(Checker {
        variant,
        neighbours: match schedule.start {
            Start::Missing => &[],
            _ => variant.neighbours(),
        },
        foreign: Foreign::new(&es).await?,
        journal: journal.clone(),
        model: Mutex::new(Model::new(variant.storage(), documents.clone())),
    });
    let refresh = [Refresh::No, Refresh::No, Refresh::Immediate][rng.usize(..3)];
    let process = |name, silence| {
        let link = Link::new(name, &checker);
        let es = checker.foreign.client(LinkTransport(link.clone()))?;
        let es = es
            .with_take_over_after(silence)
            .with_refresh_policy(refresh);
        Ok::<_, esodm::Error>(Process { es, link })
    };
    let second_patience = match schedule.fault {
        Some((Fault::Pause, _)) => LONG_PATIENCE,
        _ => SHORT_PATIENCE,
    };
    let first_offset = rng.usize(..4);
    let run = Run {
        schedule,
        world: Rc::new(World {
            checker: checker.clone(),
            population,
            has_rollback: (schedule.second.iter().chain([&schedule.first]))
                .any(|role| role.family == Family::Rollback),
            queue: Default::default(),
            owed: Default::default(),
        }),
        actors: with_row_type!(variant, actors()),
        first: process("first", LONG_PATIENCE)?,
        second: process("second", second_patience)?,
        reader: checker.foreign.quiet_client()?,
        checker: checker.clone(),
        steps: Cell::new(0),
        first_offset,
        second_offset: first_offset + [0, 0, 1, 8][rng.usize(..4)],
    };

    // With so many rounds, the searches between the first's requests are enough.
    if matches!(schedule.fault, Some((_, Position::Every))) {
        run.second.link.stop_watching();
    }
    // The second process often sets up, so that what it has cached is out of date when it acts.
    let maker = match rng.bool() {
        true => checker.foreign.without_link(&run.second.es),
        false => run.reader.clone(),
    };
    let start = schedule.start;
    match with_row_type!(variant, set_up(&maker, &checker, start, &documents)).await {
        Err(error) if is_listed_refusal(SET_UP, variant, &error) => {
            if !checker.foreign.layout().await?.is_empty() {
                let text = format!("an index was made before this refusal: {error:?}");
                journal.breach(Invariant::RefusalsChangeNothing, text);
            }
            return Ok(Traffic::default());
        }
        outcome => outcome?,
    }
    if variant.kind == Kind::RolledOver {
        // A process that has not seen the rollover makes a second copy and takes it back. The manual
        // says so, and that a fault between the two leaves that copy.
        let is_undisturbed = matches!(
            schedule.fault,
            None | Some((Fault::Refused | Fault::Busy, _))
        );
        for (process, may_be_unaware) in [(&run.first, is_undisturbed), (&run.second, true)] {
            if may_be_unaware && rng.bool() {
                process.link.stop_watching();
            } else {
                let es = checker.foreign.without_link(&process.es);
                with_row_type!(variant, read_plan(&es)).await?;
            }
        }
    }
    let (first, traffic) = run.both_actors().await?;
    run.recover(&first, rng.bool(), rng.bool()).await?;
    Ok(traffic)
}

impl Run {
    async fn both_actors(&self) -> Result<(Rc<Step>, Traffic)> {
        let Schedule { first, second, .. } = self.schedule;
        let (link, fault) = (&self.first.link, self.schedule.fault.map(|(f, _)| f));
        let step = self.step(&self.first.es, self.first_offset);
        let before = self.layout_for(first).await?;
        link.play(self.schedule.fault);
        self.note(format_args!("first: {}", first.name));
        let acting = self.act(first, &step);
        let has_ended = match fault {
            Some(Fault::Pause | Fault::Stall) => {
                let ended = Notify::new();
                let acting = async {
                    acting.await;
                    ended.notify_one();
                };
                tokio::join!(acting, self.second_in_between(&ended)).1?;
                true
            }
            _ => tokio::select! {
                () = acting => true,
                () = link.held() => false,
            },
        };
        link.play(None);
        let traffic = Traffic {
            requests: link.requests(),
            has_struck: link.has_struck(),
        };
        let fault = fault.filter(|_| traffic.has_struck);
        let has_overlapped = fault.is_some_and(Fault::overlaps);
        if fault == Some(Fault::Dropped) {
            link.release();
        }
        link.settled().await;
        if has_ended {
            let overlapped_by = second.filter(|_| has_overlapped).map(|role| role.family);
            let circumstances = self.circumstances(first, fault, overlapped_by, overlapped_by);
            self.judge(&step, circumstances, before).await?;
        }
        // What a dropped call has handed to a task may still be sent.
        if fault != Some(Fault::Dropped) {
            step.settle(Claim::Unknown);
        }
        self.check_all().await;
        if let Some(second) = second.filter(|_| !has_overlapped) {
            self.second_step(second, 0, None).await?;
            self.check_all().await;
        }
        if matches!(fault, None | Some(Fault::Pause)) {
            self.check_leftovers("after steps that met no fault")
                .await?;
        }
        Ok((step, traffic))
    }

    /// Runs the second actor whenever the first is held up. If it has to wait for the first, which
    /// is alive, they go on together.
    async fn second_in_between(&self, first_ended: &Notify) -> Result<()> {
        let (link, fault) = (&self.first.link, self.schedule.fault);
        for round in 0..MOST_ROUNDS {
            tokio::select! {
                () = link.held() => {}
                () = first_ended.notified() => break,
            }
            if let Some(second) = self.schedule.second {
                let giving_way = async {
                    if matches!(fault, Some((Fault::Pause, _))) {
                        self.second.link.waiting().await;
                        self.note("the second waits, so the first goes on");
                        link.play(None);
                        link.release();
                    }
                    std::future::pending().await
                };
                let step = tokio::select! {
                    biased;
                    never = giving_way => never,
                    step = self.second_step(second, round, Some(self.schedule.first.family)) => step,
                }?;
                self.read_back(step.written_ids.take()).await;
            }
            link.play(fault);
            link.release();
        }
        link.play(None);
        Ok(())
    }

    async fn second_step(
        &self,
        role: Role,
        round: usize,
        overlapped_by: Option<Family>,
    ) -> Result<Rc<Step>> {
        let step = self.step(&self.second.es, self.second_offset + 2 * round);
        let before = self.layout_for(role).await?;
        self.note(format_args!("second: {}", role.name));
        self.act(role, &step).await;
        self.second.link.settled().await;
        let other = Some(self.schedule.first.family);
        let circumstances = self.circumstances(role, None, overlapped_by, other);
        // It may clear what the first has left, or meet its clean-up.
        let before = before.filter(|_| self.schedule.first.family < Family::Init);
        self.judge(&step, circumstances, before).await?;
        step.settle(Claim::Unknown);
        Ok(step)
    }

    /// The calls of a program that starts afterwards. They must work, and leave nothing behind.
    async fn recover(&self, first: &Step, writes_first: bool, migrates: bool) -> Result<()> {
        let variant = self.schedule.variant;
        let link = Link::new("later", &self.checker);
        let es = self.checker.foreign.client(LinkTransport(link))?;
        let step = self.step(&es.with_take_over_after(SHORT_PATIENCE), 0);
        // `migrate` would move a plain index even though nothing has changed.
        let migrates = migrates && variant.kind != Kind::Adopted;
        let writes_first = writes_first && self.schedule.start != Start::Missing;
        if writes_first {
            with_row_type!(variant, save(&step)).await;
        }
        with_row_type!(variant, start_up(&step, migrates)).await;
        self.first.link.cut();
        self.first.link.settled().await;
        first.settle(Claim::Unknown);
        if !self.checker.leftovers().await?.is_empty() {
            // A run counts as dead only when it has been silent for this long.
            tokio::time::sleep(SHORT_PATIENCE).await;
            if self.schedule.first.name == RESUMABLE {
                self.note("later: the same migration");
                self.act(self.schedule.first, &step).await;
            }
            with_row_type!(variant, start_up(&step, migrates)).await;
            self.check_leftovers("after the next start-up").await?;
        }
        if !writes_first {
            with_row_type!(variant, save(&step)).await;
        }
        if crate::errors::may_be_refused("relay", variant) {
            for call in self.world.owed.take() {
                step.finish(call, Claim::NotApplied);
            }
        } else {
            with_row_type!(variant, drain_the_rest(&step)).await;
        }
        self.expect_no_error(&step, "a later call");
        step.settle(Claim::Unknown);
        self.check_all().await;
        self.checker.between_requests("the last step").await;
        self.checker.backfill().await;
        Ok(())
    }

    fn step(&self, es: &Client, offset: usize) -> Rc<Step> {
        let number = self.steps.replace(self.steps.get() + 1);
        Step::new(es, &self.world, number, offset)
    }

    fn act(&self, role: Role, step: &Rc<Step>) -> LocalBoxFuture<'static, ()> {
        let actor = self.actors.iter().find(|actor| actor.role == role);
        (actor.unwrap().run)(step.clone())
    }

    fn note(&self, text: impl std::fmt::Display) {
        self.checker.journal.step(text);
    }

    /// `other` is the actor that has run before or during this one.
    fn circumstances(
        &self,
        role: Role,
        fault: Option<Fault>,
        overlapped_by: Option<Family>,
        other: Option<Family>,
    ) -> Circumstances {
        let Schedule { variant, start, .. } = self.schedule;
        Circumstances {
            role,
            variant,
            fault,
            was_never_answered: matches!(self.schedule.fault, Some((_, Position::At(0)))),
            overlapped_by,
            has_way_back: start == Start::Migrated
                && variant.can_have_retired()
                && !other.is_some_and(Family::changes_indexes),
        }
    }

    /// The indexes before a step that may change them, or be refused.
    async fn layout_for(&self, role: Role) -> Result<Option<Layout>> {
        let may_be_refused = crate::errors::may_be_refused(role.name, self.schedule.variant);
        match role.family.changes_indexes() || may_be_refused {
            true => self.checker.foreign.layout().await.map(Some),
            false => Ok(None),
        }
    }

    /// Checks a step's errors, and that the indexes are as its answer says.
    async fn judge(&self, step: &Step, how: Circumstances, before: Option<Layout>) -> Result<()> {
        let (journal, name) = (&self.checker.journal, how.role.name);
        let (errors, migration) = (step.errors.take(), step.migration.take());
        let outcome = migration.as_ref().map(|report| report.outcome);
        match (&errors[..], outcome) {
            ([], Some(outcome)) => self.note(format_args!("{name} ended: {outcome:?}")),
            ([], None) => self.note(format_args!("{name} ended")),
            _ => {}
        }
        for error in &errors {
            let text = self.checker.foreign.bare(&format!("{name}: {error:?}"));
            match how.judge(error) {
                Some(invariant) => journal.breach(invariant, text),
                None => self.note(text),
            }
        }
        let is_refused = errors.iter().any(|error| how.is_refusal(error));
        if is_refused {
            step.settle(Claim::NotApplied);
        }
        let is_alone = how.overlapped_by.is_none_or(|other| other < Family::Init);
        let Some(before) = before.filter(|_| is_alone) else {
            return Ok(());
        };
        let after = self.checker.foreign.layout().await?;
        if is_refused && before != after {
            let text = format!("{name} was refused, but {before:?} became {after:?}");
            journal.breach(Invariant::RefusalsChangeNothing, text);
        }
        let (old, new) = (self.checker.live(&before), self.checker.live(&after));
        let (gone, added) = (old.difference(&new).count(), new.difference(&old).count());
        let is_unknown = |error: &esodm::Error| error.kind() == ErrorKind::OutcomeUnknown;
        let moved = migration
            .as_ref()
            .map_or(0, |report| report.members.len().max(1));
        let is_true = match outcome {
            Some(Outcome::Swapped) => (gone, added) == (moved, moved),
            // A pattern's members move one by one.
            None if name == RESUMABLE && self.schedule.variant.kind == Kind::Pattern => {
                gone == added
            }
            Some(Outcome::RolledOver) => (gone, added) == (0, 1),
            // Each of the actors asks for a new index, or for the previous one.
            Some(_) => false,
            None => old == new || errors.iter().any(is_unknown),
        };
        if !is_true {
            let text = format!("{name} gave {outcome:?} {errors:?}, and {old:?} became {new:?}");
            journal.breach(Invariant::AnswersAreTrue, text);
        }
        let mut aliases = after.values().flat_map(|index| index.aliases.keys());
        if step.has_pruned.get() && aliases.any(|alias| marks_retired(alias)) {
            journal.breach(Invariant::AnswersAreTrue, "prune has left a retired index");
        }
        Ok(())
    }

    /// Reads by id before the refresh, which they must not need.
    async fn check_all(&self) {
        if self.schedule.start != Start::Missing {
            let ids = self.checker.model().ids();
            self.read_back(ids).await;
        }
        self.checker.after_step().await;
    }

    async fn read_back(&self, mut ids: Vec<String>) {
        ids.retain(|id| !can_move(id));
        if !ids.is_empty() {
            let step = Step::new(&self.reader, &self.world, 0, 0);
            with_row_type!(self.schedule.variant, get_many(&step, &ids)).await;
            self.expect_no_error(&step, "reading back");
        }
    }

    async fn check_leftovers(&self, when: &str) -> Result<()> {
        let leftovers = self.checker.leftovers().await?;
        if !leftovers.is_empty() {
            let text = format!("{when}: {}", leftovers.join("; "));
            let journal = &self.checker.journal;
            journal.breach(Invariant::NothingIsLeftOver, text);
        }
        Ok(())
    }

    fn expect_no_error(&self, step: &Step, what: &str) {
        for error in step.errors.take() {
            let text = self.checker.foreign.bare(&format!("{what}: {error:?}"));
            self.checker.journal.breach(Invariant::CallsSucceed, text);
        }
    }
}

/// Shows a client the type's indexes as `init` does, and changes nothing.
fn read_plan<D: Row>(es: &Client) -> LocalBoxFuture<'_, Result<()>> {
    Box::pin(async move { D::plan(es).await.map(drop) })
}

fn save<D: Row>(step: &Step) -> LocalBoxFuture<'_, ()> {
    Box::pin(async move {
        step.checker().journal.step("later: save");
        let write = step.put("p0".into());
        step.write(&write, write.document::<D>().save(&step.es))
            .await
    })
}

fn start_up<D: Row>(step: &Step, migrates: bool) -> LocalBoxFuture<'_, ()> {
    Box::pin(async move {
        if migrates {
            step.checker().journal.step("later: migrate, unforced");
            step.succeed(D::migrate(&step.es)).await;
        } else {
            step.checker().journal.step("later: init");
            step.succeed(D::init(&step.es)).await;
        }
    })
}
