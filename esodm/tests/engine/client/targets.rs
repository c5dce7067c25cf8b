//! Where a document type lives, and the guard on writes.

use std::time::Duration;

use esodm::prelude::*;
use esodm::{ErrorKind, Result};
use esodm_testkit::TestClient;
use serde_json::json;

use super::stubs::{Script, engine_error, reply};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, Document)]
#[es(index = "notes")]
struct Note {
    #[es(id)]
    id: String,
    text: String,
}

#[derive(Debug, Serialize, Deserialize, Document)]
#[es(index = "events-*", index_with = Event::index)]
struct Event {
    #[es(id)]
    id: String,
    index: String,
}

impl Event {
    fn index(&self) -> String {
        self.index.clone()
    }
}

fn note(id: &str, text: &str) -> Note {
    Note {
        id: id.into(),
        text: text.into(),
    }
}

/// The URLs of a read and a write, without their queries.
async fn places(script: &Script, es: &Client) -> Vec<String> {
    let before = script.urls().len();
    _ = Note::get(es, "1").await;
    _ = note("1", "").save(es).await;
    script.urls()[before..]
        .iter()
        .map(|url| url.split("/_").next().unwrap().to_owned())
        .collect()
}

#[tokio::test]
async fn clusters_prefixes_and_indexes_compose_in_any_order() -> Result<()> {
    let script = Script::always(400, "");
    let on = |url| {
        script
            .builder()
            .url(url)
            .engine(esodm::Engine::opensearch(2, 19))
            .build()
    };
    let (a, b, c) = (
        on("http://a.test")?,
        on("http://b.test")?,
        on("http://c.test")?,
    );
    // It answers otherwise each time that it is asked again, which it never is.
    let picking = |es: &Client| {
        let replica = std::sync::Mutex::new(Some(b.with_prefix("eu-")));
        es.with_cluster_picker(move |choice| {
            assert!(
                choice.is::<Note>() && (choice.type_name(), choice.index()) == ("Note", "notes")
            );
            replica.lock().unwrap().take_if(|_| choice.is_read())
        })
    };
    let cases = [
        (
            a.with_prefix("x-").with_prefix("y-"),
            "a.test/x-y-notes",
            "a.test/x-y-notes",
        ),
        (
            a.with_index::<Note>("old").with_prefix("x-"),
            "a.test/x-old",
            "a.test/x-old",
        ),
        (
            a.with_prefix("x-").with_cluster::<Note>(&b),
            "b.test/x-notes",
            "b.test/x-notes",
        ),
        (
            a.with_cluster::<Note>(&b.with_prefix("eu-"))
                .with_prefix("x-"),
            "b.test/eu-x-notes",
            "b.test/eu-x-notes",
        ),
        (
            a.with_read_cluster::<Note>(&b).with_index::<Note>("old"),
            "b.test/old",
            "a.test/old",
        ),
        (
            a.with_read_cluster::<Note>(&b.with_index::<Note>("copy")),
            "b.test/copy",
            "a.test/notes",
        ),
        (
            a.with_cluster::<Note>(&b).with_read_cluster::<Note>(&c),
            "c.test/notes",
            "b.test/notes",
        ),
        (
            a.with_read_cluster::<Note>(&c).with_cluster::<Note>(&b),
            "c.test/notes",
            "b.test/notes",
        ),
        (a.clone(), "a.test/notes", "a.test/notes"),
        (picking(&a), "b.test/eu-notes", "a.test/notes"),
        (
            picking(&a).with_cluster::<Note>(&c),
            "c.test/notes",
            "c.test/notes",
        ),
        (
            c.with_cluster::<Note>(&picking(&a)),
            "b.test/eu-notes",
            "a.test/notes",
        ),
    ];
    // Printing a request asks through a copy of the client, and that answer holds too.
    let printed = picking(&a);
    assert!(Note::all().to_curl(&printed).await?.contains("b.test"));
    assert_eq!(places(&script, &printed).await[0], "http://b.test/eu-notes");
    let scoped = b.with_scope::<Note>(Query::none());
    let error = Note::get(&a.with_cluster_picker(move |_| Some(scoped.clone())), "1")
        .await
        .unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Config, "{error}");
    for (es, read, write) in cases.iter().chain(&cases) {
        assert_eq!(
            places(&script, es).await,
            [format!("http://{read}"), format!("http://{write}")]
        );
    }
    Ok(())
}

#[tokio::test]
async fn a_credential_header_stays_on_its_own_cluster() -> Result<()> {
    let script = Script::always(400, "");
    let other = script
        .builder()
        .url("http://b.test")
        .engine(esodm::Engine::opensearch(2, 19))
        .build()?;
    let es = script
        .client()
        .with_header("authorization", "Bearer made-up")?
        .with_header("x-opaque-id", "7")?;
    _ = Note::get(&es.with_cluster::<Note>(&other), "1").await;
    let request = &script.requests()[0];
    assert_eq!(
        ["authorization", "x-opaque-id"].map(|name| request.headers().contains_key(name)),
        [false, true]
    );
    Ok(())
}

#[tokio::test]
async fn a_bad_id_or_index_sends_nothing() {
    let script = Script::always(200, "{}");
    let es = script.client();
    for id in [String::new(), "a".repeat(513)] {
        assert_eq!(
            Note::delete_by_id(&es, id.as_str())
                .await
                .unwrap_err()
                .kind(),
            ErrorKind::Validation
        );
    }
    for name in ["*", "_all", "a,b", "..", ""] {
        assert_eq!(
            Note::get(&es.with_index::<Note>(name), "1")
                .await
                .unwrap_err()
                .kind(),
            ErrorKind::Validation
        );
    }
    assert_eq!(script.requests().len(), 0);
}

#[esodm_testkit::test]
async fn any_id_comes_back_unchanged(es: TestClient) -> Result<()> {
    for id in [
        "a/b", "../_all", "*", "_search", "_mapping", "_count", "a,b", "a+b c", "%2e%2e", "a?b#c",
        "a\nb", "é",
    ] {
        note(id, id).save(&es).await?;
        assert_eq!(Note::get(&es, id).await?, Some(note(id, id)));
        let explained = es
            .index_of::<Note>()
            .explain(id, Note::fields().text.eq(id))
            .await?;
        assert!(explained.unwrap().is_match);
        Note::update(&es, id, [Note::fields().text.set("changed")]).await?;
        assert!(Note::delete_by_id(&es, id).await?);
    }
    Ok(())
}

#[esodm_testkit::test]
async fn each_prefix_sees_only_its_own_document(es: TestClient) -> Result<()> {
    let (one, two) = (es.with_prefix("one-"), es.with_prefix("two-"));
    note("1", "one").save(&one).await?;
    note("1", "two").save(&two).await?;
    assert_eq!(
        [Note::get(&one, "1").await?, Note::get(&two, "1").await?],
        [Some(note("1", "one")), Some(note("1", "two"))]
    );
    assert_eq!(
        Note::all()
            .count(&es.with_read_indexes::<Note>(["one-notes", "two-n*"]))
            .await?,
        2
    );
    Ok(())
}

#[esodm_testkit::test]
async fn a_write_takes_a_plain_index_but_never_makes_one(es: TestClient) -> Result<()> {
    let es = es.without_auto_init();
    let index = es.index("notes");
    for _ in 0..2 {
        let error = note("1", "").save(&es).await.unwrap_err();
        assert!(
            error.kind() == ErrorKind::IndexNotFound && error.to_string().contains("Note::init"),
            "{error}"
        );
        assert!(!index.exists().await?);

        index.create(&json!({"mappings": Note::mapping()})).await?;
        note("1", "").save(&es).await?;
        assert!(index.delete().await?);
    }
    note("1", "").save(&es.with_write_guard(false)).await?;
    assert!(index.exists().await?);
    Ok(())
}

#[tokio::test]
async fn a_write_waits_out_a_block_and_then_names_the_way_to_lift_it() -> Result<()> {
    let saved = r#"{"_index":"notes-1","_id":"1","_version":1,"_seq_no":0,"_primary_term":1,"result":"created"}"#;
    let blocked = || {
        engine_error(
            403,
            "cluster_block_exception",
            "index [notes-1] blocked by: [FORBIDDEN/8/index write (api)];",
        )
    };
    let script = Script::new(move |number, _| {
        if number == 2 {
            reply(201, saved)
        } else {
            blocked()
        }
    });
    let es = script
        .builder()
        .url("http://a.test")
        .engine(esodm::Engine::opensearch(2, 19))
        .build()?;
    note("1", "").save(&es).await?;
    let error = note("1", "")
        .save(&es.with_write_block_wait(Duration::from_millis(30)))
        .await
        .unwrap_err();
    assert!(
        error.kind() == ErrorKind::Blocked && error.to_string().contains("PUT /notes-1/_settings"),
        "{error}"
    );
    Ok(())
}

#[esodm_testkit::test]
async fn a_computed_name_needs_a_template_that_maps_the_model(es: TestClient) -> Result<()> {
    let es = es.without_auto_init();
    let save = async |index: &str| {
        Event {
            id: "1".into(),
            index: index.into(),
        }
        .save(&es)
        .await
        .map(drop)
    };
    let name = format!("{}events", es.prefix());
    let put_template = async |mappings| {
        let body = json!({"index_patterns": [format!("{name}-*")], "priority": 900, "template": {"mappings": mappings}});
        es.index_template(&name).put(&body).await
    };
    assert_eq!(
        save("events-1").await.unwrap_err().kind(),
        ErrorKind::IndexNotFound
    );
    put_template(json!({"properties": {"host": {"type": "keyword"}}})).await?;
    assert_eq!(
        save("events-1").await.unwrap_err().kind(),
        ErrorKind::IndexNotFound
    );
    assert!(!es.index_of::<Event>().exists().await?);

    put_template(Event::mapping()).await?;
    save("events-1").await?;
    assert!(es.index_of::<Event>().exists().await?);
    for outside in ["notes", "events-*", "events-1,notes"] {
        assert_eq!(
            save(outside).await.unwrap_err().kind(),
            ErrorKind::Validation
        );
    }
    assert_eq!(
        es.index_of::<Event>().delete().await.unwrap_err().kind(),
        ErrorKind::Validation
    );
    Ok(())
}
