//! The fault sweep: generated schedules of two actors and a fault, judged against a model.
//! `docs/fault-sweep.md` says what it covers, and how to replay a schedule or add an actor.

#![cfg(all(feature = "cli", feature = "sqlx"))]

mod actors;
mod checks;
mod database;
mod documents;
mod errors;
mod faults;
mod foreign;
mod generate;
mod journal;
mod kinds;
mod model;
mod runner;
mod schedule;
mod step;
mod sweep;
mod workflows;

use generate::{Part, Size};

#[test]
fn quick_without_modules() {
    sweep::run(Size::Quick(Part::WithoutModules));
}

#[test]
fn quick_with_scripts() {
    sweep::run(Size::Quick(Part::Scripts));
}

#[test]
fn quick_with_data_streams() {
    sweep::run(Size::Quick(Part::DataStreams));
}

#[test]
fn quick_with_embeddings() {
    sweep::run(Size::Quick(Part::Embeddings));
}

#[test]
#[ignore = "it takes minutes; run it with `.ci/sweep`"]
fn full() {
    match sweep::setting("ESODM_SWEEP_REPLAY") {
        Some(schedule) => sweep::replay(schedule),
        None => sweep::run(Size::Full),
    }
}
