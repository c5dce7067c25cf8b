//! Rollover and retention.

use esodm::Result;
use esodm::prelude::*;
use esodm_testkit::TestClient;
use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use esodm::chrono::{DateTime, Utc};
use esodm::http::{Method, Response};
use esodm::index::Outcome;
use serde_json::{Value, json};

use crate::index::support::{definition, indexes, put};
use crate::meetings::faults::through;

macro_rules! events {
    ($($name:ident($count:ty): $($word:ident $(= $value:literal)? $(($($limit:tt)*))?),*;)*) => {$(
        #[derive(Debug, Default, PartialEq, Serialize, Deserialize, Document)]
        #[es(index = "events", $($word $(= $value)? $(($($limit)*))?),*)]
        struct $name {
            #[es(id)]
            id: i64,
            count: $count,
            #[serde(rename = "@timestamp")]
            at: DateTime<Utc>,
        }
    )*};
}

events! {
    Counted(i64): rollover(max_docs = 2), retain(max_indexes = 2);
    Kept(i64): rollover(max_docs = 2), retain(max_indexes = 9);
    Retyped(i32): rollover(max_docs = 2), retain(max_indexes = 9);
    Sized(i64): rollover(max_size = "1b"), retain(max_size = "1b");
    Streamed(i64): data_stream, rollover(max_age = "1d", max_docs = 2), retain(max_age = "30d", max_indexes = 2);
    Longer(i64): data_stream, rollover(max_docs = 2), retain = "90d";
    Endless(i64): data_stream, revision = 1;
}

macro_rules! save {
    ($es:expr, $kind:ident, $ids:expr) => {
        $kind::save_all(
            $es,
            $ids.map(|id| $kind {
                id,
                ..Default::default()
            }),
        )
        .await?
    };
}

#[esodm_testkit::test]
async fn an_alias_rolls_over_and_keeps_every_generation_reachable_by_id(
    es: TestClient,
) -> Result<()> {
    let es = es.without_auto_init();
    Kept::migrate(&es).await?;
    save!(&es, Kept, 0..1);
    assert_eq!(Kept::maintain(&es).await?.rolled_over_to, None);
    save!(&es, Kept, 1..3);
    let (one, other) = tokio::try_join!(Kept::maintain(&es), Kept::maintain(&es))?;
    assert_eq!(
        one.rolled_over_to
            .iter()
            .chain(&other.rolled_over_to)
            .count(),
        1
    );
    assert!(Kept::plan(&es).await?.is_empty());

    Kept::modify(&es, 0, |event| event.count = 5).await?;
    Kept {
        id: 1,
        count: 6,
        ..Default::default()
    }
    .save(&es)
    .await?;
    assert!(Kept::delete_by_id(&es, 2).await?);
    let found = Kept::get_many(&es, [0, 1, 2]).await?;
    assert_eq!(
        Vec::from_iter(
            found
                .iter()
                .map(|event| event.as_ref().map(|event| event.count))
        ),
        [Some(5), Some(6), None]
    );
    assert_eq!(Kept::all().count(&es).await?, 2);

    assert_eq!(Retyped::migrate(&es).await?.outcome, Outcome::RolledOver);
    assert_eq!(Retyped::migrate(&es).await?.outcome, Outcome::Unchanged);
    assert_eq!(
        definition(&es, "events-000003").await?["mappings"]["properties"]["count"]["type"],
        "integer"
    );
    assert_eq!(Kept::migrate(&es).await?.outcome, Outcome::Superseded);
    Ok(())
}

#[esodm_testkit::test]
async fn retention_spares_the_write_index_and_indexes_that_serve_others(
    es: TestClient,
) -> Result<()> {
    let es = es.without_auto_init();
    Counted::init(&es).await?;
    put(
        &es,
        "archive",
        json!({ "mappings": Counted::mapping(), "aliases": { "events": {} } }),
    )
    .await?;
    let mut deleted = Vec::new();
    for round in 0..4 {
        save!(&es, Counted, round * 2..round * 2 + 2);
        deleted.extend(Counted::maintain(&es).await?.deleted);
        if round == 0 {
            put(&es, "events-000001/_alias/audit", json!({})).await?;
        }
    }
    assert_eq!(
        deleted,
        ["events-000002", "events-000003"].map(|name| es.prefix() + name)
    );
    assert_eq!(
        indexes(&es, "events").await?,
        ["archive", "events-000001", "events-000004", "events-000005"]
    );
    Ok(())
}

#[esodm_testkit::test]
async fn limits_on_size_leave_only_the_write_index(es: TestClient) -> Result<()> {
    let es = es.without_auto_init();
    Sized::init(&es).await?;
    save!(&es, Sized, 0..1);
    assert_eq!(Sized::maintain(&es).await?.deleted.len(), 1);
    assert_eq!(Sized::maintain(&es).await?.rolled_over_to, None);
    assert_eq!(indexes(&es, "events").await?, ["events-000002"]);
    Ok(())
}

#[esodm_testkit::test]
async fn a_change_of_limits_is_in_the_plan_and_older_code_does_not_apply_its_own(
    es: TestClient,
) -> Result<()> {
    let es = es.without_auto_init();
    Counted::init(&es).await?;
    let plan = Kept::plan(&es).await?;
    assert!(
        !plan.is_empty() && plan.to_string().contains("retain.max_indexes=9"),
        "{plan}"
    );
    Kept::init(&es).await?;
    save!(&es, Kept, 0..2);
    Counted::init(&es).await?;
    let report = Counted::maintain(&es).await?;
    assert!(report.is_superseded && report.rolled_over_to.is_none());
    Ok(())
}

#[esodm_testkit::test]
async fn a_data_stream_rolls_over_and_expires(es: TestClient) -> Result<()> {
    let es = es.without_auto_init();
    Streamed::migrate(&es).await?;
    assert!(Streamed::plan(&es).await?.is_empty());
    for round in 0..3 {
        save!(&es, Streamed, round * 2..round * 2 + 2);
        let report = Streamed::maintain(&es).await?;
        assert_eq!(
            (report.rolled_over_to.is_some(), report.deleted.len()),
            (true, usize::from(round > 0))
        );
    }
    assert_eq!(Streamed::all().count(&es).await?, 2);
    assert!(Streamed::get(&es, 4).await?.is_some() && Streamed::delete_by_id(&es, 5).await?);
    Ok(())
}

type Policies = Arc<Mutex<BTreeMap<String, Value>>>;

/// The local builds lack both managers, so this keeps policies as they would, beside the real engine.
fn with_managers(es: &Client, policies: &Policies) -> Client {
    let policies = policies.clone();
    through(es, move |request, engine| {
        let path = request.uri().path().to_owned();
        let name = path.rsplit('/').next().unwrap().to_owned();
        let mut policies = policies.lock().unwrap();
        let reply = (path.contains("/_ism/") || path.contains("/_ilm/")).then(|| match *request.method() {
            Method::GET => match policies.get(&name) {
                Some(policy) if path.contains("/_ilm/") => (200, json!({ name: policy })),
                Some(policy) => (200, policy.clone()),
                None => (404, json!({ "error": { "type": "resource_not_found_exception", "reason": "none" } })),
            },
            Method::PUT => (200, (policies.insert(name, serde_json::from_slice(request.body()).unwrap()), json!({ "acknowledged": true })).1),
            Method::DELETE => (200, (policies.remove(&name), json!({})).1),
            _ => (200, json!({ "updated_indices": 1 })),
        });
        async move {
            match reply {
                Some((status, body)) => Ok(Response::builder()
                    .status(status)
                    .body(body.to_string().into())
                    .unwrap()),
                None => engine.send(request).await,
            }
        }
    })
}

#[esodm_testkit::test]
async fn a_data_streams_policy_is_installed_mended_and_ended(es: TestClient) -> Result<()> {
    let es = es.without_auto_init();
    let policies = Policies::default();
    let es = with_managers(&es, &policies);
    let stored = || json!(policies.lock().unwrap().values().collect::<Vec<_>>()).to_string();
    Streamed::init(&es).await?;
    assert!(
        stored().contains("\"30d\"") && stored().contains("\"1d\""),
        "{}",
        stored()
    );
    assert!(Streamed::plan(&es).await?.is_empty());

    for policy in policies.lock().unwrap().values_mut() {
        *policy = serde_json::from_str(&policy.to_string().replace("30d", "3d")).unwrap();
    }
    let plan = Streamed::plan(&es).await?.to_string();
    assert!(plan.contains("retain.max_age: \"3d\" -> \"30d\""), "{plan}");
    Longer::init(&es).await?;
    Streamed::init(&es).await?;
    assert!(
        stored().contains("\"90d\"") && !stored().contains("\"1d\""),
        "{}",
        stored()
    );

    Endless::init(&es).await?;
    assert!(!stored().contains("\"90d\"") && Endless::plan(&es).await?.is_empty());
    Endless::drop_index(&es).await?;
    assert_eq!(stored(), "[]");
    Ok(())
}
