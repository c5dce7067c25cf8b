//! Each contestant does each kind of work as its documentation suggests.

mod by_hand;
mod ours;
mod with_opensearch;
mod with_oxsearch;

use futures_util::future::try_join_all;

use crate::Outcome;
use crate::sample::{Sample, measure};

pub const BATCH: usize = 1000;
pub const IN_FLIGHT: usize = 2;
pub const HITS: usize = 1000;
const TASKS: usize = 64;

trait Contestant: Sized + 'static {
    type Document: Send + 'static;

    /// `shared` says that many tasks will call at once.
    fn connect(url: &str, shared: bool) -> Outcome<Self>;
    fn document(number: usize) -> Self::Document;
    async fn bulk(
        &self,
        documents: impl Iterator<Item = Self::Document> + Send + 'static,
    ) -> Outcome;
    /// Gives how many hits it decoded.
    async fn search(&self) -> Outcome<usize>;
    async fn get(&self, id: &str) -> Outcome;
    async fn save(&self, document: Self::Document) -> Outcome;
}

pub async fn run(contestant: &str, work: &str, url: &str, count: usize) -> Outcome<Sample> {
    match (contestant, work) {
        ("limit", _) => by_hand::encoded_beforehand(url, count).await,
        ("undecoded", _) => by_hand::undecoded_gets(url, count).await,
        ("filter" | "tenant", _) => crate::tenants::run(contestant, work, url, count).await,
        ("esodm", "stream") => measure(ours::stream(url, count)).await,
        ("esodm", _) => perform::<ours::Esodm>(work, url, count).await,
        ("by hand", _) => perform::<by_hand::ByHand>(work, url, count).await,
        ("opensearch", _) => perform::<opensearch::OpenSearch>(work, url, count).await,
        ("oxsearch", _) => perform::<with_oxsearch::Oxsearch>(work, url, count).await,
        _ => Err(format!("there is no contestant {contestant}").into()),
    }
}

async fn perform<C: Contestant>(work: &str, url: &str, count: usize) -> Outcome<Sample> {
    let client = &C::connect(url, work.starts_with("many"))?;
    let id = |number: usize| crate::article::id(number % HITS);
    // The first call connects, and may ask which engine this is.
    if work.ends_with("get") || work == "search" {
        client.get(&id(0)).await?;
    }
    match work {
        "bulk" => {
            let documents: Vec<C::Document> = (0..count).map(C::document).collect();
            measure(client.bulk(documents.into_iter())).await
        }
        "streamed bulk" => measure(client.bulk((0..count).map(C::document))).await,
        "search" => {
            measure(share(1, count, async |_| {
                expect(client.search().await? == HITS)
            }))
            .await
        }
        "get" => {
            measure(share(1, count, async |number| {
                client.get(&id(number)).await
            }))
            .await
        }
        "many get" => {
            measure(share(TASKS, count, async |number| {
                client.get(&id(number)).await
            }))
            .await
        }
        "many save" => {
            measure(share(TASKS, count, async |number| {
                client.save(C::document(number)).await
            }))
            .await
        }
        _ => Err(format!("there is no work {work}").into()),
    }
}

/// Makes `count` calls, `tasks` at a time.
async fn share(tasks: usize, count: usize, call: impl AsyncFn(usize) -> Outcome) -> Outcome {
    let call = &call;
    let task = |first: usize| async move {
        for number in (first..count).step_by(tasks) {
            call(number).await?;
        }
        Outcome::Ok(())
    };
    try_join_all((0..tasks).map(task)).await.map(drop)
}

pub fn expect(holds: bool) -> Outcome {
    holds
        .then_some(())
        .ok_or("the reply is not the expected one".into())
}
