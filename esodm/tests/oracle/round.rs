//! One seed's documents and cases.

use esodm::Engine;
use esodm_testkit::TestClient;
use fastrand::Rng;

use crate::corpus::{Corpus, Layout};
use crate::domain::{Dates, Domain, pick};
use crate::generate::Generator;
use crate::laws::Difference;
use crate::shrink;
use crate::subject::Subject;

/// A round stops at this many differences, of which the first has its documents shrunk.
const MOST_DIFFERENCES: usize = 4;

#[derive(Debug, Clone, Copy)]
pub struct Round {
    pub seed: u64,
    pub documents: usize,
    pub cases: usize,
}

#[derive(Default)]
pub struct Outcome {
    pub cases: usize,
    pub requests: usize,
    pub differences: Vec<String>,
}

impl Round {
    pub async fn run<D: Subject>(self) -> esodm::Result<Outcome> {
        let mut rng = Rng::with_seed(self.seed);
        let engine = TestClient::start().await?.engine().await?;
        let docs = Vec::from_iter((0..self.documents).map(|id| {
            let mut doc = D::draw(&mut rng, &|field, domain| held_by(engine, field, domain));
            *doc.id() = id as i32;
            doc
        }));
        // With more than five shards, the later ones are told what the first have found.
        let layout = Layout {
            shards: pick(&mut rng, &[1, 1, 1, 1, 2, 2, 3, 7]),
            segments: rng.usize(1..=4),
            has_deletions: rng.bool(),
        };
        let mut corpus = Corpus::load(docs, layout).await?;
        let (shape, watcher, mut outcome) =
            (corpus.table.shape(), corpus.es.clone(), Outcome::default());
        while outcome.cases < self.cases && outcome.differences.len() < MOST_DIFFERENCES {
            let mut generator = Generator {
                rng: &mut rng,
                shape: &shape,
                rows: &corpus.rows,
            };
            let case = if self.documents > 1000 && outcome.cases % 4 == 0 {
                generator.paging()
            } else {
                generator.case()
            };
            let (verdict, requests) = watcher.capture(corpus.check(&case)).await;
            outcome.cases += 1;
            outcome.requests += requests.len();
            let Err(difference) = verdict else { continue };

            let (case, mut difference) = shrink::case(&mut corpus, case, difference).await;
            let (_, requests) = watcher.capture(corpus.check(&case)).await;
            let last = requests
                .last()
                .map(|request| request.body())
                .unwrap_or_default();
            let mut setting = format!("{layout:?}");
            if outcome.differences.is_empty()
                && std::env::var_os("ESODM_ORACLE_NO_SHRINK").is_none()
            {
                let (docs, layout, smaller) = shrink::documents(&corpus, &case, difference).await;
                (difference, setting) = (
                    smaller,
                    format!(
                        "{layout:?} of {} documents: {:.4000}",
                        docs.len(),
                        format!("{docs:?}")
                    ),
                );
            }
            let Difference(law, detail) = difference;
            let model = std::any::type_name::<D>();
            outcome.differences.push(format!(
                "BROKEN on {engine}, {model}, seed {}: {law}\n{case:?}\n{detail}\n{last}\n{setting}",
                self.seed
            ));
        }
        Ok(outcome)
    }
}

/// Elasticsearch 7 refuses to save most milliseconds before 1970 as `epoch_millis`.
fn held_by(engine: Engine, field: &str, domain: Domain) -> Domain {
    match domain {
        Domain::Date(dates) if engine.version().0 == 7 && field == "millis" => {
            Domain::Date(Dates {
                earliest_year: 1970,
                ..dates
            })
        }
        _ => domain,
    }
}
