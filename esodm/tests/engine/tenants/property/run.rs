//! Runs the same operations in an index of our own and in one that is shared, and compares.

use esodm::admin::Alias;
use esodm::http::Method;
use esodm::prelude::*;
use esodm::{Model, Result};
use esodm_testkit::TestClient;
use futures_util::future::LocalBoxFuture;
use serde_json::{Value, json};

use super::turn::{NEIGHBOUR, Turn, US};

/// What keeps the teams apart.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Barrier {
    Tenant,
    Scope,
    Alias,
    None,
}

impl Barrier {
    pub const TENANTS: fn(Self) -> bool = |barrier| barrier == Self::Tenant;
    pub const SCOPES: fn(Self) -> bool = |barrier| barrier == Self::Scope;
    pub const TENANTS_AND_ALIASES: fn(Self) -> bool = |barrier| barrier != Self::Scope;
    pub const CLIENTS: fn(Self) -> bool = |barrier| barrier != Self::Alias;

    /// Makes the index of `D`, and keeps `es` to one team's documents in it.
    pub async fn confine<D: Document + Model>(self, es: Client, index: &str) -> Result<Client> {
        D::init(&es).await?;
        let ours = json!({ "term": { "team": US } });
        Ok(match self {
            Self::Tenant => es.for_tenant(US),
            Self::Scope => es.across_tenants().with_scope::<D>(Query::raw(ours)),
            Self::Alias => {
                let name = format!("our-{index}");
                let alias = Alias::new(&name, format!("{index}-000001")).with_filter(&ours);
                es.update_aliases().add_alias(alias).await?;
                es.across_tenants().with_index::<D>(name)
            }
            Self::None => es.across_tenants(),
        })
    }
}

type Run = for<'a> fn(&'a Turn) -> LocalBoxFuture<'a, Result<String>>;

pub struct Operation {
    pub name: &'static str,
    /// The public functions that it tries, as `Type::function`.
    pub covers: &'static [&'static str],
    pub applies: fn(Barrier) -> bool,
    /// Gives all that the caller learns, apart from scores and versions.
    pub run: Run,
}

pub struct Suite {
    pub keeps_ids: bool,
    pub confine: fn(Client, Barrier) -> LocalBoxFuture<'static, Result<Client>>,
    /// Stores a document under each of the team's ids.
    pub fill: Run,
    pub operations: Vec<Operation>,
}

#[derive(Debug)]
pub struct Difference {
    pub operation: &'static str,
    what: String,
}

#[derive(Debug, PartialEq, Deserialize)]
struct Stored {
    #[serde(rename = "_id")]
    id: String,
    #[serde(rename = "_source")]
    source: Value,
    #[serde(rename = "_seq_no")]
    seq_no: u64,
}

struct World {
    whole: TestClient,
    ours: Client,
}

impl World {
    async fn new(suite: &Suite, barrier: Barrier) -> Result<Self> {
        let whole = TestClient::start().await?;
        let ours = (suite.confine)(Client::clone(&whole), barrier).await?;
        Ok(Self { whole, ours })
    }

    async fn answer(&self, suite: &Suite, run: Run, seed: u64) -> Result<String, String> {
        let answer = run(&Turn::new(&self.ours, US, suite.keeps_ids, seed)).await;
        // An alias is no secret, so its errors say why a document is not found.
        let outside = "the document with this id is outside the alias's filter; to change it, name its index with `with_index`";
        let bare = |text: String| {
            (text.replace(&self.whole.prefix(), "")).replace(outside, "there is no such document")
        };
        (answer.map(bare)).map_err(|error| bare(format!("{:?}: {error}", error.kind())))
    }

    /// Our documents and the neighbour's, as the engine has them.
    async fn stored(&self) -> Result<(Vec<Value>, Vec<Stored>)> {
        self.whole.request(Method::POST, "/*/_refresh").await?;
        let body = json!({ "size": 100, "seq_no_primary_term": true, "sort": ["_index", "id"] });
        let reply = self.whole.request(Method::POST, "/*/_search").json(&body);
        let hits = reply.await?.json::<Value>()?["hits"]["hits"].take();
        let all: Vec<Stored> = serde_json::from_value(hits).unwrap();
        let (ours, others): (Vec<_>, _) = all.into_iter().partition(|one| one.source["team"] == US);
        let ours = ours.into_iter().map(|one| json!([one.id, one.source]));
        Ok((ours.collect(), others))
    }
}

pub async fn check(suite: &Suite, barrier: Barrier) -> Result<()> {
    let found = differences(suite, barrier).await?;
    let lines = found
        .iter()
        .map(|one| format!("{}: {}\n", one.operation, one.what));
    assert!(
        found.is_empty(),
        "{barrier:?}\n{}",
        String::from_iter(lines)
    );
    Ok(())
}

/// `ESODM_TENANT_SEEDS` is the number of times that every operation is tried.
pub async fn differences(suite: &Suite, barrier: Barrier) -> Result<Vec<Difference>> {
    let (alone, shared) = (World::new(suite, barrier), World::new(suite, barrier));
    let (alone, shared) = tokio::try_join!(alone, shared)?;
    let neighbour = shared.whole.for_tenant(NEIGHBOUR);
    let neighbours_turn = |seed| Turn::new(&neighbour, NEIGHBOUR, suite.keeps_ids, seed);
    let seeds = std::env::var("ESODM_TENANT_SEEDS").map_or(1, |text| text.parse().unwrap());
    let applying =
        |barrier| Vec::from_iter(suite.operations.iter().filter(|one| (one.applies)(barrier)));
    let (of_a_tenant, mut found) = (applying(Barrier::Tenant), Vec::new());
    for seed in 0..seeds {
        let mut rng = fastrand::Rng::with_seed(seed);
        let mut order = applying(barrier);
        rng.shuffle(&mut order);
        let (mut ours, mut theirs) = (usize::MAX, usize::MAX);
        for operation in order {
            // Each team stores its documents anew once it has deleted some.
            let (stored, others) = shared.stored().await?;
            if stored.len() < ours {
                let seed = rng.u64(..);
                for world in [&alone, &shared] {
                    world.answer(suite, suite.fill, seed).await.unwrap();
                }
            }
            if others.len() < theirs {
                (suite.fill)(&neighbours_turn(rng.u64(..))).await?;
            }
            let (stored, before) = shared.stored().await?;
            (ours, theirs) = (stored.len(), before.len());

            let turn = rng.u64(..);
            let (expected, answer) = tokio::join!(
                alone.answer(suite, operation.run, turn),
                shared.answer(suite, operation.run, turn)
            );
            let ((kept_alone, _), (kept, after)) =
                tokio::try_join!(alone.stored(), shared.stored())?;
            let what = if answer != expected {
                format!("it gives\n  {answer:?}\nand alone\n  {expected:?}")
            } else if let Err(error) = answer {
                format!("it fails with {error}")
            } else if kept != kept_alone {
                format!("it leaves\n  {kept:?}\nand alone\n  {kept_alone:?}")
            } else if after != before {
                format!("the neighbour had\n  {before:?}\nand has\n  {after:?}")
            } else {
                // The next comparison shows any harm that the neighbour's own turn does.
                let any = rng.choice(&of_a_tenant).unwrap();
                (any.run)(&neighbours_turn(rng.u64(..)))
                    .await
                    .map_err(|error| {
                        esodm::Error::new(
                            error.kind(),
                            format!("the neighbour's {}: {error}", any.name),
                        )
                    })?;
                continue;
            };
            found.push(Difference {
                operation: operation.name,
                what: format!("with seed {seed}, {what}"),
            });
        }
    }
    Ok(found)
}
