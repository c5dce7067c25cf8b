use std::sync::{Arc, Mutex};

use esodm::Result;
use esodm::http::Method;
use esodm::index::{IndexState, Outcome, Phase};
use esodm::prelude::*;
use esodm_testkit::TestClient;
use serde_json::json;

use super::support::*;
use crate::deadline::eventually;

/// Renames `count`, and routes by a new field.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, Document)]
#[es(index = "items", settings(number_of_shards = 3))]
pub struct Routed {
    #[es(id)]
    pub id: String,
    pub cents: i64,
    #[es(routing)]
    pub parity: String,
}

pub fn routed(old: Old) -> Routed {
    let count: i64 = old.count.parse().unwrap();
    Routed {
        id: old.id,
        cents: count * 100,
        parity: format!("p{}", count % 2),
    }
}

#[esodm_testkit::test]
async fn builds_the_next_index_and_keeps_the_old_one_until_it_is_pruned(
    es: TestClient,
) -> Result<()> {
    let es = es.without_auto_init();
    let expected = seed(&es, 30).await?;
    let phases = Arc::new(Mutex::new(Vec::new()));
    let seen = phases.clone();
    let report = New::migrate(&es)
        .on_progress(move |progress| seen.lock().unwrap().push(progress))
        .await?;

    assert_eq!((report.outcome, report.copied), (Outcome::Swapped, 30));
    assert_eq!(New::all().count(&es).await?, 30);
    assert_eq!(contents(&es).await?, expected);
    assert_eq!(indexes(&es, "items").await?, ["items-000002"]);
    assert_eq!(indexes(&es, "*").await?, ["items-000001", "items-000002"]);
    let phases = phases.lock().unwrap().clone();
    assert!(
        phases
            .iter()
            .any(|at| (at.phase, at.done, at.total) == (Phase::Copying, 30, Some(30)))
    );
    assert_eq!(phases.last().map(|at| at.phase), Some(Phase::Swapping));

    let status = New::index_status(&es).await?;
    let states: Vec<_> = status
        .indexes
        .iter()
        .map(|index| (index.state, index.documents, index.is_write_blocked))
        .collect();
    assert_eq!(
        states,
        [
            (IndexState::Live, Some(30), false),
            (IndexState::Retired, Some(30), true)
        ]
    );
    assert!(
        status.plan.is_empty() && status.migration.is_none() && status.previous == report.retired
    );
    assert_eq!(New::migrate(&es).await?.outcome, Outcome::Unchanged);

    put(&es, "items-202401", json!({})).await?;
    assert!(New::prune(&es).keep(1).await?.is_empty());
    assert_eq!(New::prune(&es).dry_run().await?, New::prune(&es).await?);
    assert_eq!(indexes(&es, "*").await?, ["items-000002", "items-202401"]);
    New::drop_index(&es).await?;
    assert_eq!(indexes(&es, "*").await?, ["items-202401"]);
    Ok(())
}

#[esodm_testkit::test]
async fn stores_its_notes_in_format_1(es: TestClient) -> Result<()> {
    let es = es.without_auto_init();
    seed(&es, 0).await?;
    let during = before(&es, "_block", |es| async move {
        let all = get(&es, "*/_alias?expand_wildcards=all").await?;
        let lock = all
            .as_object()
            .unwrap()
            .keys()
            .find(|name| name.contains("lock"))
            .unwrap();
        let run = lock.rsplit('-').next().unwrap();
        let all = all
            .to_string()
            .replace(&es.prefix(), "")
            .replace(run, "RUN");
        let (hidden, writable) = (
            json!({ "is_hidden": true }),
            json!({ "is_write_index": true }),
        );
        let expected = json!({
            "items-000001": { "aliases": {
                "items": writable,
                "items.esodm-hidden-RUN": hidden,
                "items.esodm-source-RUN": hidden,
            } },
            "items-000002": { "aliases": { "items.esodm-fill-RUN": hidden } },
            "items.esodm-lock-RUN": { "aliases": {
                "items.esodm-beat-RUN": hidden,
                "items.esodm-lock": { "is_hidden": true, "is_write_index": true },
            } },
        });
        assert_eq!(
            serde_json::from_str::<serde_json::Value>(&all).unwrap(),
            expected
        );

        // The run cannot go on before this returns, so its heartbeat is sure to come.
        let mut poll = tokio::time::interval(std::time::Duration::from_millis(100));
        let beaten = async {
            while New::index_status(&es)
                .await?
                .migration
                .unwrap()
                .progress
                .is_none()
            {
                poll.tick().await;
            }
            Result::<()>::Ok(())
        };
        eventually("a heartbeat", beaten).await?;
        let mut heartbeat = get(&es, "items.esodm-lock/_source/heartbeat?routing=0").await?;
        assert!(
            heartbeat["at"].take().is_string() && heartbeat["progress"]["phase"].take().is_string()
        );
        let progress = json!({ "phase": null, "done": 0, "total": heartbeat["progress"]["total"] });
        assert_eq!(
            heartbeat,
            json!({ "format": 1, "at": null, "progress": progress })
        );
        Ok(())
    });
    New::migrate(&during).await?;

    let live = definition(&es, "items").await?;
    let previous = json!({
        "index": format!("{}items-000001", es.prefix()),
        "transformed": false,
        "copied_up_to": [-1, -1],
        "uuid": live["settings"]["index.uuid"],
    });
    assert_eq!(
        live["mappings"]["_meta"]["esodm"],
        json!({ "format": 1, "previous": previous })
    );
    assert_eq!(indexes(&es, "items.esodm-retired").await?, ["items-000001"]);
    Ok(())
}

#[esodm_testkit::test]
async fn keeps_routing_versions_settings_aliases_and_undeclared_fields(
    es: TestClient,
) -> Result<()> {
    let es = es.without_auto_init();
    let filter = json!({ "filter": { "term": { "id": "a/b" } }, "search_routing": "x" });
    let mut body = old_index();
    body["aliases"] = json!({ "items": {}, "featured": filter });
    body["settings"]["refresh_interval"] = json!(-1);
    body["settings"]["max_result_window"] = json!(100);
    body["mappings"]["properties"]["legacy"] = json!({ "type": "double" });
    put(&es, "items_v1", body).await?;
    let source = "{\n\"count\": \"1\", \"id\":\"a/b\", \"legacy\": 1.10}";
    let path = format!(
        "/{}items/_doc/a%2Fb?routing=x&version=70&version_type=external",
        es.prefix()
    );
    es.request(Method::PUT, path).body(source).await?;
    New::migrate(&es).await?;

    let copy = es
        .request(
            Method::GET,
            format!("/{}items/_doc/a%2Fb?routing=x", es.prefix()),
        )
        .await?;
    for part in [
        r#""_version":70"#,
        r#""_routing":"x""#,
        r#""legacy": 1.10"#,
        "items-000001",
    ] {
        assert!(copy.text()?.contains(part), "{}", copy.text()?);
    }
    let live = definition(&es, "featured").await?;
    assert_eq!(live["aliases"][format!("{}featured", es.prefix())], filter);
    assert_eq!(live["settings"]["index.refresh_interval"], "-1");
    assert_eq!(live["settings"]["index.max_result_window"], "100");
    assert_eq!(indexes(&es, "featured").await?, ["items-000001"]);
    Ok(())
}

#[esodm_testkit::test]
async fn a_lock_token_from_before_the_swap_overwrites_nothing(es: TestClient) -> Result<()> {
    let es = es.without_auto_init();
    Old::init(&es).await?;
    // With the same terms, the copy of the second write would have the first one's token.
    let stale = old(1, 1).save(&es).await?.version().unwrap();
    old(1, 2).save(&es).await?;
    New::migrate(&es).await?;
    let error = old(1, 3).save(&es).if_version(stale).await.unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Conflict);

    let stale = old(1, 4).save(&es).await?.version().unwrap();
    New::rollback(&es).await?;
    assert!(old(2, 2).save(&es).await?.version().unwrap().primary_term() > stale.primary_term());
    Ok(())
}

#[esodm_testkit::test]
async fn a_rejected_document_stops_it_by_id_and_reason(es: TestClient) -> Result<()> {
    let es = es.without_auto_init();
    seed(&es, 3).await?;
    // It arrives last, so the block must be lifted too.
    let late = before(&es, "_block", |es| async move {
        old("bad", "many").save(&es).await.map(drop)
    });
    for es in [&late, &es] {
        let error = New::migrate(es).await.unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Migration);
        assert_eq!(error.rejections()[0].id, "bad", "{error:?}");
        assert!(
            error.to_string().contains("\"bad\"") && error.to_string().contains("[count]"),
            "{error}"
        );
        assert_eq!(indexes(es, "*").await?, ["items-000001"]);
        old(9, 9).save(es).await?;
    }
    let error = New::migrate(&es)
        .transform(|old: Old| New {
            id: format!("x{}", old.id),
            count: 0,
        })
        .await
        .unwrap_err();
    assert!(
        error.rejections()[0].reason.contains("changed the id"),
        "{error}"
    );

    New::migrate(&es)
        .try_transform_source(|old: Old| {
            Ok(New {
                id: old.id,
                count: old.count.parse().unwrap_or(-1),
            })
        })
        .await?;
    assert_eq!(contents(&es).await?["bad"], -1);
    Ok(())
}

#[esodm_testkit::test]
async fn a_transform_reshapes_and_reroutes_late_changes_too(es: TestClient) -> Result<()> {
    let es = es.without_auto_init();
    seed(&es, 4).await?;
    let late = before(&es, "_block", |es| async move {
        old(0, 7).save(&es).await?;
        Old::delete_by_id(&es, "1").await.map(drop)
    });
    Routed::migrate(&late).transform(routed).await?;

    let mut found = Routed::all().fetch_all(&es).await?;
    found.sort_by_key(|item| item.cents);
    assert_eq!(found, [old(2, 2), old(3, 3), old(0, 7)].map(routed));
    assert_eq!(
        Routed::get(&es, "0").routing("p1").await?,
        Some(routed(old(0, 7)))
    );
    assert_eq!(Routed::plan(&es).await?.differences, []);
    assert_eq!(
        Routed::migrate(&es).transform(routed).await?.outcome,
        Outcome::Unchanged
    );
    Ok(())
}

#[esodm_testkit::test]
async fn a_plain_index_becomes_an_alias_in_one_request(es: TestClient) -> Result<()> {
    let es = es.without_auto_init();
    put(&es, "items", old_index()).await?;
    let mut expected = seed(&es, 5).await?;
    let late = before(&es, "_block", |es| async move {
        old(1, 100).save(&es).await.map(drop)
    });
    let (report, requests) = es.capture(New::migrate(&late)).await;
    report?;
    expected.insert("1".into(), 100);

    let name = format!("{}items", es.prefix());
    let swap = requests
        .iter()
        .find(|request| request.path() == "/_aliases" && request.body().contains("esodm-retired"))
        .unwrap()
        .body();
    assert!(
        swap.contains(&format!(r#"{{"remove_index":{{"index":"{name}"}}}}"#)),
        "{swap}"
    );
    assert!(
        swap.contains(&format!(r#""alias":"{name}","index":"{name}-000002""#)),
        "{swap}"
    );
    assert_eq!(contents(&es).await?, expected);
    New::rollback(&es).await?;
    assert_eq!(indexes(&es, "items").await?, ["items-000001"]);
    assert_eq!(contents(&es).await?, expected);
    Ok(())
}

#[esodm_testkit::test]
async fn refuses_what_a_copy_would_harm(es: TestClient) -> Result<()> {
    let es = es.without_auto_init();
    put(
        &es,
        "items",
        json!({ "mappings": { "_source": { "excludes": ["count"] } } }),
    )
    .await?;
    let error = New::migrate(&es).await.unwrap_err();
    assert!(
        error.to_string().contains("a copy would lose data"),
        "{error}"
    );

    let es = es.with_prefix("two-");
    let mut body = old_index();
    body["aliases"] = json!({ format!("{}items", es.prefix()): {} });
    put(&es, "a", body.clone()).await?;
    put(&es, "b", body).await?;
    let error = New::migrate(&es).await.unwrap_err();
    assert!(
        error.to_string().contains("stands for 2 indexes"),
        "{error}"
    );
    Ok(())
}

#[esodm_testkit::test]
async fn copies_an_index_to_another_cluster(here: TestClient, there: TestClient) -> Result<()> {
    let (here, there) = (here.without_auto_init(), there.without_auto_init());
    let mut expected = seed(&here, 20).await?;
    let source = here.clone();
    let late = before(&there, "_bulk", move |_| {
        let es = source.clone();
        async move { Old::delete_by_id(&es, "3").await.map(drop) }
    });
    New::copy_index(&here, &late).await?;
    expected.remove("3");

    assert_eq!(contents(&there).await?, expected);
    assert_eq!(indexes(&there, "*").await?, ["items-000001"]);
    assert_eq!(
        New::copy_index(&here, &there).await.unwrap_err().kind(),
        ErrorKind::Migration
    );
    assert!(Old::plan(&here).await?.is_empty());
    Ok(())
}
