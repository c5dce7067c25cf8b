//! The actors that need more than a call: the import command, the relay and older code.

use std::io::{Read, Seek};
use std::time::Duration;

use clap::Parser;
use esodm::cli::{Args, Commands};
use esodm::index::Outcome;
use esodm::sync::Relay;
use esodm::{Document, Error, ErrorKind, Result};
use futures_util::future::LocalBoxFuture;
use serde::Deserialize;

use crate::database::{Queue, indexer};
use crate::documents::Row;
use crate::journal::Invariant;
use crate::model::Claim;
use crate::step::Step;

const LEASE: Duration = Duration::from_secs(1);

/// A line of a command's JSON output.
#[derive(Deserialize)]
#[serde(untagged)]
enum Line {
    Summary { result: Summary },
    Failure { error: String, kind: String },
}

#[derive(Deserialize)]
struct Summary {
    rejected: u64,
}

pub async fn import<D: Row>(step: &Step, documents: &[D]) -> Result<()> {
    let line = |document| serde_json::to_string(document).unwrap() + "\n";
    let records = documents.iter().map(line).collect();
    run_import(step, Commands::new().document::<D>(), records).await
}

async fn run_import(step: &Step, commands: Commands, records: String) -> Result<()> {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("rows.ndjson");
    std::fs::write(&path, records).unwrap();
    let mut output = tempfile::tempfile().unwrap();
    let args = Args::parse_from(["sweep", "import", path.to_str().unwrap(), "--json"]);
    let commands = commands.output(output.try_clone().unwrap());
    commands.run(&step.es, args).await;

    let mut text = String::new();
    output.rewind().unwrap();
    output.read_to_string(&mut text).unwrap();
    for line in text.lines() {
        match serde_json::from_str(line).unwrap() {
            Line::Summary { result } if result.rejected > 0 => blamed(step, &text),
            Line::Summary { .. } => {}
            Line::Failure { error, kind } => return Err(Error::new(kind_called(&kind), error)),
        }
    }
    Ok(())
}

/// A kind that no fault can explain is taken as `External`.
fn kind_called(name: &str) -> ErrorKind {
    use ErrorKind::*;
    let kinds = [BadRequest, Connection, Decode, OutcomeUnknown, Server];
    let is_it = |kind: &ErrorKind| format!("{kind:?}") == name;
    kinds.into_iter().find(is_it).unwrap_or(External)
}

/// Every document of the sweep is valid, so none is ever at fault.
pub fn blamed(step: &Step, report: impl std::fmt::Debug) {
    let text = format!("documents are blamed: {report:?}");
    let journal = &step.checker().journal;
    journal.breach(Invariant::AnswersAreTrue, text);
}

/// Records changes in the outbox and drains it.
pub async fn relay<D: Row>(step: &Step) {
    let ids = step.change_rows();
    let queue = step.world.queue.get_or_try_init(Queue::open).await.unwrap();
    let call = step.begin_following(Some(&ids));
    step.world.owed.borrow_mut().push(call);
    queue.record::<D>(&ids).await.unwrap();
    if drain(step, &relay_of::<D>(step, queue)).await {
        step.world.owed.borrow_mut().retain(|owed| *owed != call);
        step.finish(call, Claim::Ran);
    }
}

/// Carries over what failed and dead relays have left in the outbox.
pub fn drain_the_rest<D: Row>(step: &Step) -> LocalBoxFuture<'_, ()> {
    Box::pin(async move {
        let Some(queue) = step.world.queue.get() else {
            return;
        };
        let relay = relay_of::<D>(step, queue);
        while queue.outbox.status().await.unwrap().pending > 0 {
            if !drain(step, &relay).await {
                return;
            }
            // A dead relay's entries are free once its lease has run out.
            tokio::time::sleep(LEASE / 5).await;
        }
        for call in step.world.owed.take() {
            step.finish(call, Claim::Ran);
        }
    })
}

fn relay_of<D: Row>(step: &Step, queue: &Queue) -> Relay {
    let relay = queue.outbox.relay(&step.whole).lease(LEASE);
    relay.follow(&indexer::<D>(step.checker()))
}

async fn drain(step: &Step, relay: &Relay) -> bool {
    match step.succeed(relay.drain()).await {
        Some(report) if report.failed > 0 => blamed(step, report),
        Some(_) => return true,
        None => {}
    }
    false
}

/// Newer code starts, and then a copy of the older code, which must leave the index as it is.
pub async fn older_code<D: Row>(step: &Step) {
    let run = async {
        D::init(&step.es).await?;
        let is_superseded = D::Older::plan(&step.whole).await?.superseded_by.is_some();
        // Without a revision, only an index that has had the older mapping can tell.
        if step.world.has_rollback || !is_superseded && !step.checker().variant.is_routed {
            return Ok(Outcome::Superseded);
        }
        Ok(D::Older::migrate(&step.es).force().await?.outcome)
    };
    if let Some(outcome) = step
        .succeed(run)
        .await
        .filter(|outcome| *outcome != Outcome::Superseded)
    {
        let text = format!("older code's migration came to {outcome:?}");
        step.checker()
            .journal
            .breach(Invariant::NothingIsLost, text);
    }
}
