//! Runs many schedules at once, and reports those that fail.

use std::collections::BTreeMap;
use std::fmt::{Display, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::str::FromStr;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use crate::generate::{Generator, Size};
use crate::journal::{Invariant, Journal, Record};
use crate::runner::{self, Traffic};
use crate::schedule::Schedule;

/// Only a schedule that hangs takes this long.
const DEADLINE: Duration = Duration::from_secs(240);

struct Ran {
    schedule: Schedule,
    traffic: Traffic,
    /// Kept only if it failed.
    failure: Option<Record>,
}

/// # Panics
/// If the variable is set to something that cannot be read.
pub fn setting<T: FromStr<Err: Display>>(name: &str) -> Option<T> {
    let text = std::env::var(name).ok().filter(|text| !text.is_empty())?;
    let parsed = text.parse();
    Some(parsed.unwrap_or_else(|error| panic!("cannot use {name}={text}: {error}")))
}

pub fn run(size: Size) {
    let first_seed: u64 = setting("ESODM_SWEEP_SEED").unwrap_or(1);
    let seeds: u64 = setting("ESODM_SWEEP_SEEDS").unwrap_or(1);
    let only: String = setting("ESODM_SWEEP_ONLY").unwrap_or_default();
    let is_wanted = |schedule: &Schedule| {
        let name = schedule.to_string();
        only.split(',').all(|part| name.contains(part))
    };
    let (mut total, mut failed, mut breaches) = (0, 0, BTreeMap::<_, usize>::new());
    for seed in (0..seeds).map(|offset| first_seed.wrapping_add(offset)) {
        let (generator, started) = (Generator { size, seed }, Instant::now());
        let mut ran = run_all(generator.alone(), size, seed);
        let measured = Vec::from_iter(ran.iter().map(|ran| (ran.schedule, ran.traffic.requests)));
        let (mut pairs, mut faults) = (generator.pairs(&measured), generator.faults(&measured));
        pairs.retain(is_wanted);
        faults.retain(is_wanted);
        let (alone, counts) = (ran.len(), (pairs.len(), faults.len()));
        // Mixed, so that those which wait run beside those which work.
        let mut rest = [pairs, faults].concat();
        fastrand::Rng::with_seed(seed).shuffle(&mut rest);
        ran.extend(run_all(rest, size, seed));

        let is_missed = |ran: &&Ran| ran.schedule.fault.is_some() && !ran.traffic.has_struck;
        let failures = Vec::from_iter(ran.iter().filter_map(|ran| ran.failure.as_ref()));
        println!(
            "{size:?}, seed {seed}: {} schedules ({alone} alone, {} pairs, {} faults) in {:.0?}; \
             {} failed, and {} ended before their fault",
            ran.len(),
            counts.0,
            counts.1,
            started.elapsed(),
            failures.len(),
            ran.iter().filter(is_missed).count(),
        );
        (total, failed) = (total + ran.len(), failed + failures.len());
        for (invariant, _) in failures.iter().flat_map(|record| &record.breaches) {
            *breaches.entry(*invariant).or_default() += 1;
        }
    }
    assert!(total > 0, "no schedule was run");
    assert!(
        failed == 0,
        "{failed} of {total} schedules failed: {breaches:?}"
    );
}

/// Runs one schedule, and prints its requests too.
pub fn replay(schedule: Schedule) {
    let (_, record) = run_one(schedule);
    record.lines.iter().for_each(|l| println!("{}", l.text));
    let breaches = record.breaches;
    assert!(breaches.is_empty(), "{schedule} failed: {breaches:#?}");
}

fn run_all(schedules: Vec<Schedule>, size: Size, seed: u64) -> Vec<Ran> {
    let usual = if size == Size::Full { 16 } else { 8 };
    let threads: usize = setting("ESODM_SWEEP_THREADS").unwrap_or(usual);
    let waiting = Mutex::new(schedules.into_iter().enumerate());
    let next = || waiting.lock().unwrap().next();
    let done = Mutex::new(BTreeMap::new());
    let work = || {
        while let Some((number, schedule)) = next() {
            let (traffic, record) = run_one(schedule);
            let failure = Some(record).filter(|record| !record.breaches.is_empty());
            if let Some(record) = &failure {
                println!("{}", describe(schedule, seed, record));
            }
            let ran = Ran {
                schedule,
                traffic,
                failure,
            };
            done.lock().unwrap().insert(number, ran);
        }
    };
    std::thread::scope(|scope| (0..threads.max(1)).for_each(|_| _ = scope.spawn(work)));
    done.into_inner().unwrap().into_values().collect()
}

/// Each schedule has a runtime of its own, with which all that its processes have spawned ends.
fn run_one(schedule: Schedule) -> (Traffic, Record) {
    let journal = Journal::new();
    let mut runtime = tokio::runtime::Builder::new_current_thread();
    let runtime = runtime.enable_all().build().unwrap();
    let run =
        async { tokio::time::timeout(DEADLINE, Box::pin(runner::run(schedule, &journal))).await };
    let traffic = match catch_unwind(AssertUnwindSafe(|| runtime.block_on(run))) {
        Ok(Ok(Ok(traffic))) => Ok(traffic),
        Ok(Ok(Err(error))) => Err(format!("the sweep's own call failed: {error:?}")),
        Ok(Err(_)) => Err(format!("it has not ended after {DEADLINE:?}")),
        Err(_) => Err("it panicked".to_owned()),
    };
    let traffic = traffic.map_err(|text| journal.breach(Invariant::ScheduleEnds, text));
    (traffic.unwrap_or_default(), journal.record())
}

fn describe(schedule: Schedule, seed: u64, record: &Record) -> String {
    let mut text = format!("FAILED {schedule} (sweep seed {seed})\n");
    for line in record.lines.iter().filter(|line| !line.is_request) {
        _ = writeln!(text, "  {}", line.text);
    }
    _ = writeln!(
        text,
        "  To replay it with its requests: .ci/sweep {schedule}"
    );
    text
}
