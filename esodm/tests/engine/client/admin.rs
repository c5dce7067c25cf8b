//! The admin calls, on a real engine.

use std::time::Duration;

use esodm::admin::{Alias, HealthStatus, IndexAdmin, ScriptSource};
use esodm::http::Method;
use esodm::{Client, ErrorKind, Query, Result};
use esodm_testkit::TestClient;
use serde_json::{Value, json};

use super::stubs::Script;

/// An index that holds the document `a/1`.
async fn notes(es: &Client, name: &str) -> Result<IndexAdmin> {
    let index = es.index(name);
    let properties =
        json!({"text": {"type": "text", "analyzer": "whitespace"}, "stars": {"type": "integer"}});
    index
        .create(
            &json!({"settings": {"number_of_replicas": 0}, "mappings": {"properties": properties}}),
        )
        .await?;
    let save = es
        .request(Method::PUT, "/")
        .index(name)
        .path("_doc")
        .segment("a/1");
    save.json(&json!({"text": "Quick fox", "stars": 3})).await?;
    index.refresh().await?;
    Ok(index)
}

#[esodm_testkit::test]
async fn the_cluster_describes_itself(es: TestClient) -> Result<()> {
    es.ping().await?;
    let info = es.info().await?;
    let (major, minor) = info.engine.version();
    assert!(
        info.version.starts_with(&format!("{major}.{minor}.")),
        "{info:?}"
    );
    assert_eq!(
        es.health().wait_for_nodes(1).await?.cluster_name,
        info.cluster_name
    );
    let too_many = es
        .health()
        .wait_for_nodes(99)
        .timeout(Duration::from_millis(10));
    assert_eq!(too_many.await.unwrap_err().kind(), ErrorKind::Timeout);
    Ok(())
}

#[esodm_testkit::test]
async fn an_index_goes_through_its_life(es: TestClient) -> Result<()> {
    let index = notes(&es, "notes").await?;
    assert!(index.exists().await?);
    assert_eq!(
        index
            .health()
            .wait_for_status(HealthStatus::Green)
            .await?
            .active_shards,
        1
    );
    assert_eq!(
        index.mappings().await?["notes"]["properties"]["stars"]["type"],
        "integer"
    );
    index.flush().await?;
    index.force_merge().max_segments(1).await?;
    let stats = index.stats().await?.primaries;
    assert!(
        (stats.documents, stats.segments, stats.writes) == (1, 1, 1) && stats.size_in_bytes > 0,
        "{stats:?}"
    );

    index
        .put_settings(&json!({"refresh_interval": "7s", "query.default_field": ["text", "stars"]}))
        .await?;
    let settings = &index.settings().await?["notes"];
    assert_eq!(settings.get("index.refresh_interval"), Some("7s"));
    assert_eq!(
        settings.get_list("index.query.default_field").unwrap(),
        ["text", "stars"]
    );

    index.close().await?;
    assert_eq!(
        index.refresh().await.unwrap_err().server_type(),
        Some("index_closed_exception")
    );
    index.open().await?;
    assert_eq!(
        [
            index.delete().await?,
            index.delete().await?,
            index.exists().await?
        ],
        [true, false, false]
    );
    assert_eq!(
        index.stats().await.unwrap_err().kind(),
        ErrorKind::IndexNotFound
    );
    assert_eq!(
        index.health().await.unwrap_err().kind(),
        ErrorKind::IndexNotFound
    );
    Ok(())
}

#[esodm_testkit::test]
async fn text_and_queries_are_explained(es: TestClient) -> Result<()> {
    let index = notes(&es, "notes").await?;
    let terms = |tokens: Vec<esodm::admin::Token>| {
        tokens
            .into_iter()
            .map(|token| token.text)
            .collect::<Vec<_>>()
    };
    assert_eq!(terms(es.analyze("Quick-fox").await?), ["quick", "fox"]);
    assert_eq!(
        terms(
            es.analyze("A-b C")
                .tokenizer("standard")
                .filter("stop")
                .await?
        ),
        ["A", "b", "C"]
    );
    assert_eq!(
        terms(index.analyze("Quick-fox").field("text").await?),
        ["Quick-fox"]
    );

    let raw = Query::<()>::raw;
    let fox = raw(json!({"match": {"text": "fox"}}));
    let explained = index.explain("a/1", &fox).await?.unwrap();
    assert!(explained.is_match && explained.explanation.to_string().contains("text:fox"));
    assert!(
        !index
            .explain("a/1", raw(json!({"term": {"stars": 4}})))
            .await?
            .unwrap()
            .is_match
    );
    assert_eq!(index.explain("absent", &fox).await?, None);
    assert_eq!(
        es.index("absent")
            .explain("a/1", &fox)
            .await
            .unwrap_err()
            .kind(),
        ErrorKind::IndexNotFound
    );

    assert_eq!(
        index.validate_query(&fox).await?.explanation.as_deref(),
        Some("text:fox")
    );
    for wrong in [json!({"term": {"stars": "many"}}), json!({"many": {}})] {
        let validity = index.validate_query(raw(wrong)).await?;
        assert!(!validity.is_valid && validity.error.is_some_and(|error| error.contains("many")));
    }
    Ok(())
}

#[esodm_testkit::test]
async fn aliases_change_at_once_or_not_at_all(es: TestClient) -> Result<()> {
    let (old, new) = (notes(&es, "old").await?, notes(&es, "new").await?);
    let filtered = Alias::new("notes", "old").with_filter(&json!({"term": {"stars": 3}}));
    es.update_aliases()
        .add_alias(filtered.with_routing("r").with_write_index(true))
        .await?;
    let alias = es.index("notes").aliases().await?.remove(0);
    assert_eq!(
        (
            alias.name(),
            alias.index(),
            alias.routing(),
            alias.is_write_index()
        ),
        ("notes", "old", Some("r"), Some(true))
    );
    assert_eq!(alias.filter()?, Some(json!({"term": {"stars": 3}})));

    es.update_aliases()
        .remove_alias(alias.clone())
        .add_alias(Alias::new("notes", "absent"))
        .await
        .unwrap_err();
    assert_eq!(old.aliases().await?.len(), 1);
    es.update_aliases()
        .remove_alias(alias.clone())
        .add_alias(Alias::new("notes", "new"))
        .await?;
    assert_eq!(
        (old.aliases().await?.len(), new.aliases().await?.len()),
        (0, 1)
    );
    let stale = es
        .update_aliases()
        .remove_alias(alias)
        .add_alias(Alias::new("other", "new"));
    assert_eq!(stale.await.unwrap_err().kind(), ErrorKind::NotFound);

    es.update_aliases()
        .delete_index("old")
        .add_alias(Alias::new("old", "new"))
        .await?;
    assert_eq!(
        old.settings().await?.into_keys().collect::<Vec<_>>(),
        ["new"]
    );
    Ok(())
}

#[esodm_testkit::test]
async fn templates_are_stored_and_applied(es: TestClient) -> Result<()> {
    let name = format!("{}logs", es.prefix());
    let (component, template) = (es.component_template(&name), es.index_template(&name));
    component
        .put(&json!({"template": {"settings": {"refresh_interval": "9s"}}}))
        .await?;
    template.put(&json!({"index_patterns": [format!("{name}-*")], "composed_of": [name], "priority": 900})).await?;
    assert_eq!(template.get().await?.unwrap()["priority"], 900);
    assert!(component.get().await?.is_some());
    let settings = notes(&es, "logs-1").await?.settings().await?;
    assert_eq!(settings["logs-1"].get("index.refresh_interval"), Some("9s"));
    for stored in [template, component] {
        assert_eq!(
            (
                stored.delete().await?,
                stored.delete().await?,
                stored.get().await?
            ),
            (true, false, None)
        );
    }
    Ok(())
}

/// Scripted, because a test must not change the settings of a shared cluster.
#[tokio::test]
async fn cluster_settings_are_persistent_and_hidden_by_transient_ones() -> Result<()> {
    let script = Script::always(
        200,
        r#"{"persistent":{"a.b":"1","a.c":"2"},"transient":{"a.c":"3"}}"#,
    );
    let es = script.client();
    es.put_cluster_settings(&json!({"a.b": null})).await?;
    assert_eq!(
        script.requests()[0].body(),
        r#"{"persistent":{"a.b":null}}"#
    );
    let settings = es.cluster_settings().await?;
    assert_eq!(
        [settings.get("a.b"), settings.get("a.c")],
        [Some("1"), Some("3")]
    );
    Ok(())
}

#[esodm_testkit::test]
async fn running_tasks_are_listed(es: TestClient) -> Result<()> {
    let listed = es.tasks("cluster:monitor/tasks/lists").await?;
    assert!(
        !listed.is_empty()
            && listed
                .iter()
                .all(|task| task.action == "cluster:monitor/tasks/lists")
    );
    let unknown = es.task(format!(
        "{}:999999999999",
        listed[0].id.split(':').next().unwrap()
    ));
    assert_eq!(
        unknown.status().await.unwrap_err().kind(),
        ErrorKind::NotFound
    );
    assert_eq!(
        unknown.cancel().await.unwrap_err().kind(),
        ErrorKind::NotFound
    );
    Ok(())
}

#[esodm_testkit::test]
async fn a_task_may_be_on_a_node_with_any_id(es: TestClient) {
    for id in ["_lTuheoYD8B87EsrSUIpQD:1", "-Lzxujiu0_sk482YW7fdAw:1"] {
        let error = es.task(id).status().await.unwrap_err();
        assert_eq!(
            (error.kind(), error.status()),
            (ErrorKind::NotFound, Some(404)),
            "{error}"
        );
    }
}

#[tokio::test]
async fn what_is_not_one_task_is_refused_unsent() {
    let script = Script::always(200, "{}");
    for id in ["", "_cancel", "..", "12", "*:1", "a:1,b:2"] {
        let task = script.client().task(id);
        for refused in [task.status().await.map(drop), task.cancel().await] {
            let error = refused.unwrap_err();
            assert!(error.to_string().contains("`node:number`"), "{id}: {error}");
        }
    }
    assert!(script.requests().is_empty());
}

#[esodm_testkit::test]
async fn with_modules_a_script_is_stored(es: TestClient) -> Result<()> {
    let script = es.stored_script(format!("{}one", es.prefix()));
    script.put(&ScriptSource::painless("1 + 1")).await?;
    assert_eq!(script.get().await?, Some(ScriptSource::painless("1 + 1")));
    assert_eq!(
        (
            script.delete().await?,
            script.delete().await?,
            script.get().await?
        ),
        (true, false, None)
    );
    Ok(())
}

#[esodm_testkit::test]
async fn with_modules_a_task_reports_its_result_or_failures(es: TestClient) -> Result<()> {
    notes(&es, "from").await?;
    notes(&es, "to").await?;
    let copy = async |op_type: &str| {
        let (from, to) = (format!("{}from", es.prefix()), format!("{}to", es.prefix()));
        let body = json!({"source": {"index": from}, "dest": {"index": to, "op_type": op_type}});
        let started: Value = es
            .request(Method::POST, "/_reindex?wait_for_completion=false")
            .json(&body)
            .await?
            .json()?;
        es.task(started["task"].as_str().unwrap()).wait().await
    };
    assert_eq!(
        copy("index").await?.response::<Value>()?.unwrap()["updated"],
        1
    );
    let error = copy("create").await.unwrap_err();
    assert_eq!(
        (error.kind(), error.server_type()),
        (ErrorKind::Bulk, Some("version_conflict_engine_exception"))
    );
    Ok(())
}

#[tokio::test]
async fn an_incomplete_change_is_not_a_success() {
    let shards = r#"{"_shards":{"total":2,"failed":1,"failures":[{"reason":{"type":"x","reason":"disk"}}]}}"#;
    for (body, kind) in [
        (r#"{"acknowledged":false}"#, ErrorKind::OutcomeUnknown),
        (shards, ErrorKind::PartialResults),
    ] {
        assert_eq!(
            Script::always(200, body)
                .client()
                .index("a")
                .close()
                .await
                .unwrap_err()
                .kind(),
            kind
        );
    }
}

#[test]
fn every_future_is_send() {
    fn is_send(_: impl Send) {}
    let es = Script::always(200, "{}").client();
    let (index, task) = (es.index("a"), es.task("a:1"));
    is_send((
        es.ping(),
        es.info(),
        es.sniff(),
        es.engine(),
        es.tasks("*"),
        es.put_cluster_settings(&1),
        task.wait(),
    ));
    is_send((
        index.stats(),
        index.aliases(),
        index.settings(),
        index.validate_query(Query::<()>::all()),
        index.create(&1),
        index.open(),
    ));
}

#[esodm_testkit::test]
async fn overviews_have_types_and_keep_to_the_prefix(es: TestClient) -> Result<()> {
    let own = es.with_prefix("own-");
    notes(&es, "other").await?;
    notes(&own, "notes").await?;
    notes(&own, "closed").await?.close().await?;
    own.update_aliases()
        .add_alias(Alias::new("all", "notes"))
        .await?;

    let indexes = own.cat().indexes().await?;
    let listed = Vec::from_iter(
        indexes
            .iter()
            .map(|one| (&*one.name, one.is_open, one.documents, one.replicas)),
    );
    assert_eq!(
        listed,
        [
            ("closed", false, None, Some(0)),
            ("notes", true, Some(1), Some(0))
        ]
    );
    assert!(indexes[1].health == Some(HealthStatus::Green) && indexes[1].size_in_bytes > Some(100));
    let shard = own.cat().shards().await?.pop().unwrap();
    assert_eq!(
        (
            &*shard.index,
            shard.is_primary,
            &*shard.state,
            shard.documents
        ),
        ("notes", true, "STARTED", Some(1))
    );
    let [alias] = &own.cat().aliases().await?[..] else {
        panic!("there is one alias")
    };
    assert_eq!(
        (&*alias.alias, &*alias.index, alias.has_filter),
        ("all", "notes", false)
    );

    let (nodes, stats) = (es.cat().nodes().await?, es.node_stats().await?);
    assert!(
        nodes
            .iter()
            .map(|node| &node.name)
            .eq(stats.iter().map(|node| &node.name))
    );
    assert_eq!(nodes.iter().filter(|node| node.is_elected).count(), 1);
    let node = stats
        .iter()
        .find(|node| Some(&node.name) == shard.node.as_ref())
        .unwrap();
    assert!(
        (1..node.heap_max_bytes).contains(&node.heap_used_bytes)
            && node.disk_available_bytes < node.disk_total_bytes
    );
    assert!(
        node.shards.documents > 0
            && node.thread_pools["write"].completed > 0
            && node.breaker_trips.contains_key("parent")
    );
    assert!(
        es.cat()
            .thread_pools()
            .await?
            .iter()
            .any(|pool| pool.name == "search" && pool.rejected.is_some())
    );
    Ok(())
}
