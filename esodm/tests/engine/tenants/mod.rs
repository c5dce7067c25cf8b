//! Tenants and scopes.

mod adoption;
mod commands;
mod ids;
mod property;
mod refusals;
mod routing;
mod scopes;
mod searches;

use esodm::Result;
use esodm::http::Method;
use esodm::prelude::*;
use esodm_testkit::TestClient;
use serde_json::{Value, json};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, Document)]
#[es(index = "notes", settings(number_of_shards = 3))]
struct Note {
    #[es(id)]
    id: String,
    #[es(tenant)]
    team: String,
    stars: i32,
}

fn note(team: &str, id: impl ToString, stars: i32) -> Note {
    Note {
        id: id.to_string(),
        team: team.into(),
        stars,
    }
}

/// Two teams with the ids 1 to 3 each. Returns their clients.
async fn two_teams(es: &Client) -> Result<(Client, Client)> {
    let notes = (1..=3).flat_map(|id| [note("acme", id, id), note("globex", id, 10 * id)]);
    Note::save_all(&es.across_tenants(), notes).await?;
    Ok((es.for_tenant("acme"), es.for_tenant("globex")))
}

async fn stars(es: &Client) -> Result<Vec<i32>> {
    let stars = Note::fields().stars;
    Note::all()
        .sort(stars.asc())
        .values(stars)
        .fetch_all(es)
        .await
}

/// Each document as `_id@_routing`, in order.
async fn addresses(es: &TestClient, index: &str) -> Result<Vec<String>> {
    es.request(Method::POST, format!("/{index}/_refresh"))
        .await?;
    let search = es.request(Method::GET, format!("/{index}/_search?size=1000"));
    let reply: Value = search.await?.json()?;
    let text = |json: &Value| json.as_str().unwrap_or_default().to_owned();
    let hits = reply["hits"]["hits"].as_array().unwrap().iter();
    let mut all = Vec::from_iter(hits.map(|hit| text(&hit["_id"]) + "@" + &text(&hit["_routing"])));
    all.sort();
    Ok(all)
}

#[track_caller]
fn assert_fails<T>(outcome: Result<T>, kind: ErrorKind, words: &str) {
    let error = outcome.err().expect("it has not failed");
    assert!(
        error.kind() == kind && error.to_string().contains(words),
        "{error:?}"
    );
}
