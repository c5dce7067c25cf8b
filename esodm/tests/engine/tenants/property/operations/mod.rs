//! The operations, on the types of the module that includes this one.

mod meaning;
mod modules;
mod reads;
mod refused;
mod search_box;
mod searches;
mod vectors;
mod writes;

use std::fmt::Debug;

use esodm::bulk::BulkReport;
use esodm::document::Written;
use esodm::{Hits, Result, Total};

use super::*;
use crate::tenants::property::run::{Barrier, Operation, Suite};
use crate::tenants::property::turn::{Turn, WORDS};

pub fn core() -> Suite {
    let mut suite = reads();
    suite
        .operations
        .extend(writes::all().into_iter().chain(refused::all()));
    suite
}

pub fn meaning() -> Suite {
    meaning::suite()
}

pub fn reads() -> Suite {
    Suite {
        keeps_ids: KEEPS_IDS,
        confine: |es, barrier| {
            Box::pin(async move {
                Note::init(&es).await?;
                Memo::init(&es).await?;
                let es = barrier.confine::<Note>(es, "notes").await?;
                barrier.confine::<Memo>(es, "memos").await
            })
        },
        fill: |t| {
            Box::pin(async {
                Note::save_all(&t.es, t.own_ids().map(|id| note(t, id))).await?;
                Memo::save_all(&t.es, t.own_ids().map(|id| memo(t, id))).await?;
                Ok(String::new())
            })
        },
        operations: reads::all().into_iter().chain(searches::all()).collect(),
    }
}

pub use modules::suite as modules;
pub use search_box::suite as search_box;
pub use vectors::suite as vectors;

fn note(t: &Turn, id: &str) -> Note {
    let part = || Part {
        kind: t.own_word().into(),
        size: t.number(),
    };
    Note {
        id: id.into(),
        team: t.team.into(),
        body: format!("{} {} {}", t.word(), t.own_word(), t.own_word()),
        tag: t.own_word().into(),
        stars: t.number(),
        see_also: Ref::new(t.own_id()),
        parts: vec![part(), part()],
        title: Completion::new([format!("{} {id}", t.own_word())]).weight(t.number() as u32),
    }
}

fn memo(t: &Turn, id: &str) -> Memo {
    Memo {
        id: id.into(),
        team: t.team.into(),
        rank: t.number(),
    }
}

fn by_id() -> Search<Note> {
    Note::all().sort(Note::fields().id.asc())
}

/// Hits in their order, without their scores.
fn listed<T: Debug>(hits: &Hits<T>) -> (Total, Vec<String>) {
    let line = |hit: &esodm::Hit<T>| format!("{} {:?} {:?}", hit.id(), hit.routing(), hit.doc());
    (hits.total(), hits.iter().map(line).collect())
}

fn sorted<T: Ord>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut items = Vec::from_iter(items);
    items.sort();
    items
}

/// What a call answers for each id of either team. An error is an answer too.
async fn for_each_id<T>(
    t: &Turn,
    call: impl AsyncFn(&'static str) -> Result<T>,
) -> Vec<Result<T, String>> {
    let mut answers = Vec::new();
    for id in t.ids() {
        answers.push(call(id).await.map_err(|error| error.to_string()));
    }
    assert!(
        answers.iter().any(Result::is_ok),
        "{:?}",
        answers[0].as_ref().err()
    );
    answers
}

fn written(written: Written) -> (String, bool, bool) {
    (
        written.id().into(),
        written.is_created(),
        written.is_changed(),
    )
}

/// The counts of a bulk call and its failures, whether it ended well or not.
fn reported(outcome: Result<BulkReport>) -> Result<String> {
    let report = match &outcome {
        Ok(report) => report,
        Err(error) => match error.bulk_report() {
            Some(report) => report,
            None => return outcome.map(|_| String::new()),
        },
    };
    let failures =
        (report.failures().iter()).map(|one| (one.position(), one.id(), one.error().kind()));
    let mut failures = Vec::from_iter(failures);
    failures.sort_by_key(|failure| failure.0);
    let counts = [
        report.created(),
        report.updated(),
        report.deleted(),
        report.not_found(),
    ];
    Ok(format!("{counts:?} {failures:?}"))
}

/// Checks that a call is refused as one that cannot be confined.
async fn refused<T>(call: impl IntoFuture<Output = Result<T>>) {
    let error = call.await.err().expect("it is not refused");
    let is_it = [ErrorKind::Unsupported, ErrorKind::Config].contains(&error.kind());
    assert!(is_it && error.to_string().contains("tenant"), "{error:?}");
}
