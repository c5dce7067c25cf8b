//! The query oracle: seeded documents and requests, answered by an engine and by plain Rust.
//! `docs/query-oracle.md` says what it covers, and how to replay a seed or add a field.

#![cfg(feature = "jiff")]

mod calendar;
mod corpus;
mod domain;
mod generate;
mod handle;
mod known;
mod laws;
mod meaning;
mod models;
mod request;
mod round;
mod shrink;
mod subject;
mod table;
mod tally;
mod value;

use std::cell::{Cell, RefCell};

use esodm::{Product, Result};
use esodm_testkit::TestClient;

use models::{Dated, Kinds, Modular, Numerous};
use round::{Outcome, Round};
use subject::Subject;

async fn slice<D: Subject>(seeds: &[u64], documents: usize, cases: usize) -> Result<()> {
    for &seed in seeds {
        let outcome = Round {
            seed,
            documents,
            cases,
        }
        .run::<D>()
        .await?;
        assert!(
            outcome.differences.is_empty(),
            "{}",
            outcome.differences.join("\n\n")
        );
        assert!(
            outcome.requests >= cases,
            "only {} requests were sent",
            outcome.requests
        );
    }
    Ok(())
}

#[tokio::test]
async fn every_kind_of_field() -> Result<()> {
    slice::<Kinds>(&[1, 2], 30, 80).await
}

#[tokio::test]
async fn every_date_format() -> Result<()> {
    slice::<Dated>(&[3, 4], 25, 80).await
}

#[tokio::test]
async fn the_types_of_modules() -> Result<()> {
    slice::<Modular>(&[5], 30, 60).await
}

#[tokio::test]
async fn more_than_ten_thousand_hits() -> Result<()> {
    slice::<Numerous>(&[6], 11_000, 4).await
}

fn setting(name: &str, default: u64) -> u64 {
    let text = std::env::var(name).ok();
    text.map_or(default, |text| {
        text.parse()
            .unwrap_or_else(|_| panic!("{name} must be a whole number, not {text:?}"))
    })
}

/// A seed decides its model and its size too, so that it can be replayed alone.
async fn long_round(seed: u64, has_modules: bool) -> Result<Outcome> {
    let round = Round {
        seed,
        documents: 5 + (seed % 47) as usize,
        cases: 600,
    };
    match seed % 40 {
        9 => {
            Round {
                documents: 12_000,
                cases: 24,
                ..round
            }
            .run::<Numerous>()
            .await
        }
        place if place % 8 == 2 && has_modules => round.run::<Modular>().await,
        place if place % 2 == 1 => round.run::<Dated>().await,
        _ => round.run::<Kinds>().await,
    }
}

#[tokio::test]
#[ignore = "it takes minutes; run it with `.ci/oracle`"]
async fn at_length() -> Result<()> {
    let (first, wanted) = (
        setting("ESODM_ORACLE_SEED", 1000),
        setting("ESODM_ORACLE_REQUESTS", 100_000),
    );
    let engine = TestClient::start().await?.engine().await?;
    let (next, total) = (Cell::new(first), RefCell::new(Outcome::default()));
    let worker = async || {
        while (total.borrow().requests as u64) < wanted {
            let seed = next.replace(next.get() + 1);
            let outcome = long_round(seed, engine.product() == Product::OpenSearch).await?;
            outcome
                .differences
                .iter()
                .for_each(|text| println!("{text}\n"));
            let mut total = total.borrow_mut();
            total.cases += outcome.cases;
            total.requests += outcome.requests;
            total.differences.extend(outcome.differences);
        }
        Ok::<(), esodm::Error>(())
    };
    let workers = if wanted > 1 { 3 } else { 1 };
    futures_util::future::try_join_all((0..workers).map(|_| worker())).await?;
    let Outcome {
        cases,
        requests,
        differences,
    } = total.into_inner();
    println!(
        "{engine}: seeds {first} to {}, {cases} cases, {requests} requests, {} differences",
        next.get() - 1,
        differences.len()
    );
    assert!(differences.is_empty());
    Ok(())
}
