//! Bringing an index to its type's mapping, in a new index if need be.

pub(crate) mod cloning;
mod copier;
pub(crate) mod copy;
mod decision;
mod embed_in_place;
pub(crate) mod fill;
mod handover;
mod mend;
mod migrate;
pub(crate) mod next_index;
mod reindex;
pub(crate) mod rollback;
pub(crate) mod run;
pub(crate) mod swap;
pub(crate) mod transform;
pub(crate) mod trial;
pub(crate) mod writer;

use std::sync::Arc;
use std::time::Duration;

use tokio::time::Instant;

use self::copier::Speed;
use self::fill::Fill;
pub(crate) use self::migrate::migrate;
use self::transform::Chain;
use super::model_index::ModelIndex;
use super::plan::Check;
use super::progress::Reporter;
use super::report::{MigrationReport, stopped};
use crate::relevance::Gate;
use crate::target::AllowedSilence;
use crate::{Client, Result};

/// The options of a migration, rollback or copy.
#[derive(Clone, Default)]
pub(crate) struct Options {
    pub(crate) transform: Option<Chain>,
    /// Whether the type can read a document.
    pub(crate) check: Option<Check>,
    /// Takes the place of the copy, and makes a migration build a new index in any case.
    pub(crate) fill: Option<Arc<dyn Fill>>,
    pub(crate) force: bool,
    /// What the new index must pass before the swap.
    pub(crate) gate: Option<Gate>,
    pub(crate) speed: Speed,
    /// The repository in which to take a snapshot before any change.
    pub(crate) snapshot_in: Option<String>,
    pub(crate) take_over_after: Option<Duration>,
    pub(crate) reporter: Reporter,
}

impl Options {
    /// The client that a run uses.
    pub(crate) fn client(&self, es: &Client) -> Client {
        let es = es.riding_out_outages();
        match self.take_over_after {
            Some(silence) => es
                .with_take_over_after(silence)
                .with_extension(AllowedSilence(silence)),
            None => es,
        }
    }

    fn check(&self, place: &ModelIndex) -> Result<()> {
        place.check_managed()?;
        self.speed.check()?;
        if self.gate.is_some() && (place.is_templated() || place.rolls_over()) {
            return Err(stopped(
                "a gate compares one index with the one that replaces it, and this name may stand for several; \
                 migrate without it, and use `Judgments::evaluate` afterwards",
            ));
        }
        self.transform.as_ref().map_or(Ok(()), Chain::check)
    }
}

/// Times a run, and names it in its error.
pub(crate) async fn timed(
    place: &ModelIndex,
    verb: &str,
    options: &Options,
    run: impl Future<Output = Result<MigrationReport>>,
) -> Result<MigrationReport> {
    let started = Instant::now();
    let report = async {
        options.check(place)?;
        run.await
    };
    let report = report.await.map_err(|error| place.failed(verb, error))?;
    Ok(MigrationReport {
        took: started.elapsed(),
        ..report
    })
}
