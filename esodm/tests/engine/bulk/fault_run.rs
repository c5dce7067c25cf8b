//! Mixed operations through a faulty proxy must leave what they would leave one after another.
//!
//! `ESODM_FAULT_OPERATIONS` sets the size of the run, and `ESODM_FAULT_SEED` its seed.

use std::collections::BTreeMap;
use std::time::Duration;

use esodm::prelude::*;
use esodm::{BulkWriter, Result};
use esodm_testkit::TestClient;

use super::models::{Counter, counter};
use super::proxy::{DELAY, FAULTS, Proxy};

#[derive(Debug, Clone, Copy, PartialEq)]
enum Kind {
    Save,
    Insert,
    Set,
    Delete,
    /// An increment and an append, which must never be repeated.
    Accumulate,
}

#[derive(Debug)]
struct Step {
    number: i32,
    kind: Kind,
    id: String,
}

impl Step {
    fn mark(&self) -> String {
        format!("step-{}", self.number)
    }

    async fn queue(&self, writer: &BulkWriter) -> Result<()> {
        let (f, id) = (Counter::fields(), &self.id);
        match self.kind {
            Kind::Save => writer.save(counter(id, self.number)).await,
            Kind::Insert => writer.insert(counter(id, self.number)).await,
            Kind::Set => {
                writer
                    .update(id, [f.label.set(self.number.to_string())])
                    .await
            }
            Kind::Delete => writer.delete_by_id::<Counter>(id).await,
            Kind::Accumulate => {
                writer
                    .update(id, [f.count.increment(1), f.trail.append(self.mark())])
                    .await
            }
        }
    }

    /// Applies it to the model, or says how it fails.
    fn apply(&self, model: &mut BTreeMap<String, Counter>) -> Option<ErrorKind> {
        match (self.kind, model.get_mut(&self.id)) {
            (Kind::Insert, Some(_)) => return Some(ErrorKind::Conflict),
            (Kind::Set | Kind::Accumulate, None) => return Some(ErrorKind::NotFound),
            (Kind::Save | Kind::Insert, _) => {
                _ = model.insert(self.id.clone(), counter(&self.id, self.number))
            }
            (Kind::Delete, _) => _ = model.remove(&self.id),
            (Kind::Set, Some(stored)) => stored.label = Some(self.number.to_string()),
            (Kind::Accumulate, Some(stored)) => {
                stored.count += 1;
                stored.trail.push(self.mark());
            }
        }
        None
    }
}

fn setting(name: &str, default: u32) -> u32 {
    std::env::var(name).map_or(default, |text| text.parse().expect(name))
}

async fn run(es: &TestClient, kinds: &[Kind]) -> Result<()> {
    let (size, seed) = (
        setting("ESODM_FAULT_OPERATIONS", 3000),
        setting("ESODM_FAULT_SEED", 1).into(),
    );
    let mut random = fastrand::Rng::with_seed(seed);
    // Ids come from a window that slides, so near operations collide and most ids are left for good.
    let step = |number: u32| Step {
        number: number as i32,
        kind: kinds[random.usize(..kinds.len())],
        id: (number / 5
            + if random.u8(..4) == 0 {
                random.u32(..8)
            } else {
                random.u32(..400)
            })
        .to_string(),
    };
    let steps: Vec<Step> = (0..size).map(step).collect();

    Counter::init(es).await?;
    let (proxy, url) = Proxy::start(Client::clone(es), seed).await;
    let quick = Duration::from_millis(1);
    let faulty = Client::builder()
        .url(url)
        .prefix(es.prefix())
        .retry_backoff(quick, quick * 10)
        .build()?;
    let writer = faulty
        .bulk_writer()
        .batch_size((size as usize / 200).max(20))
        .concurrency(4)
        .max_retries(30)
        .max_failures(usize::MAX);
    let writer = writer
        .timeout(DELAY / 2)
        .late_reply_wait(Duration::from_secs(120))
        .build()?;
    for step in &steps {
        step.queue(&writer).await?;
    }
    let report = writer
        .close()
        .await
        .unwrap_or_else(|error| error.bulk_report().unwrap().clone());
    assert_eq!(report.total(), u64::from(size));

    Counter::refresh(es).await?;
    let stored = Counter::all().fetch_all(es).await?;
    let stored: BTreeMap<_, _> = stored
        .into_iter()
        .map(|one| (one.id.clone(), one))
        .collect();

    let log = proxy.log.lock().unwrap();
    let failures = report
        .failures()
        .iter()
        .map(|failure| (failure.position(), failure.error().kind()));
    let failures: BTreeMap<_, _> = failures.collect();
    assert_eq!(failures.len() as u64, report.failed());
    let (mut model, mut unknown) = (BTreeMap::new(), 0);
    for (step, position) in steps.iter().zip(0..) {
        let reported = failures.get(&position).copied();
        let deliveries = log.appended.get(&step.mark()).copied().unwrap_or(0);
        assert!(deliveries <= 1, "{step:?} was repeated");
        if reported == Some(ErrorKind::OutcomeUnknown) {
            unknown += 1;
            assert!(
                matches!(step.kind, Kind::Accumulate | Kind::Insert),
                "{step:?} is safe to repeat"
            );
            if step.kind == Kind::Insert || deliveries == 1 {
                step.apply(&mut model);
            }
        } else {
            assert_eq!(reported, step.apply(&mut model), "{step:?}");
        }
    }
    assert_eq!(stored.len(), model.len());
    model
        .iter()
        .for_each(|(id, expected)| assert_eq!(stored.get(id), Some(expected)));
    assert_eq!(
        log.played.len(),
        FAULTS.len(),
        "the run is too short to meet every fault"
    );
    println!(
        "{size} operations in {} requests with {} faults: {} succeeded, {} failed as in the model, {unknown} unknown; {} documents match",
        report.requests(),
        log.played.values().sum::<usize>(),
        report.succeeded(),
        report.failed() - unknown,
        model.len(),
    );
    Ok(())
}

#[esodm_testkit::test]
async fn plain_writes_match_the_model(es: TestClient) -> Result<()> {
    run(
        &es,
        &[
            Kind::Save,
            Kind::Save,
            Kind::Insert,
            Kind::Set,
            Kind::Delete,
        ],
    )
    .await
}

mod with_modules {
    use super::*;

    #[esodm_testkit::test]
    async fn increments_match_the_model(es: TestClient) -> Result<()> {
        use Kind::*;
        run(
            &es,
            &[
                Save, Save, Insert, Set, Accumulate, Accumulate, Accumulate, Delete,
            ],
        )
        .await
    }
}
