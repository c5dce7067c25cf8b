use esodm::Result;
use esodm::index::Outcome;
use esodm::prelude::*;
use esodm_testkit::TestClient;

use super::support::*;

macro_rules! shapes {
    ($($name:ident: $level:ty, $($attribute:meta),*;)*) => {$(
        #[derive(Debug, Serialize, Deserialize, Document)]
        #[es($($attribute),*)]
        struct $name {
            #[serde(rename = "@timestamp")]
            at: chrono::DateTime<chrono::Utc>,
            level: $level,
        }

        impl $name {
            fn new(level: impl Into<$level>) -> Self {
                Self { at: chrono::DateTime::UNIX_EPOCH, level: level.into() }
            }
        }
    )*};
}

shapes! {
    Line: String, index = "lines-*", index_with = by_year;
    NumberedLine: i64, index = "lines-*", index_with = by_year;
    Event: String, index = "events", data_stream;
    NumberedEvent: i64, index = "events", data_stream;
}

fn by_year<T>(_: &T) -> String {
    "lines-1970".to_owned()
}

#[esodm_testkit::test]
async fn computed_names_follow_a_template_and_migrate_one_by_one(es: TestClient) -> Result<()> {
    let es = es.without_auto_init();
    Line::init(&es).await?;
    Line::new("3").save(&es).await?;
    assert_eq!(
        definition(&es, "lines-1970").await?["mappings"]["dynamic"],
        "strict"
    );
    assert_eq!(Line::plan(&es).await?.differences, []);

    let error = NumberedLine::init(&es).await.unwrap_err();
    assert_eq!(error.kind(), ErrorKind::MappingMismatch);
    NumberedLine::migrate(&es.with_index::<NumberedLine>("lines-1970")).await?;
    NumberedLine::init(&es).await?;
    NumberedLine::new(4).save(&es).await?;
    assert_eq!(NumberedLine::all().count(&es).await?, 2);

    let removed = NumberedLine::drop_index(&es).await?;
    assert_eq!(
        removed.template,
        Some(format!("{}lines-any.esodm", es.prefix()))
    );
    assert!(indexes(&es, "*").await?.is_empty());
    Ok(())
}

#[esodm_testkit::test]
async fn a_data_stream_migrates_by_rolling_over(es: TestClient) -> Result<()> {
    let es = es.without_auto_init();
    tokio::try_join!(Event::init(&es), Event::init(&es))?;
    Event::new("3").save(&es).await?;
    let plan = Event::plan(&es).await?;
    assert!(plan.differences.is_empty(), "{plan}");

    assert_eq!(
        NumberedEvent::migrate(&es).await?.outcome,
        Outcome::RolledOver
    );
    assert_eq!(
        NumberedEvent::migrate(&es).await?.outcome,
        Outcome::Unchanged
    );
    NumberedEvent::new(4).save(&es).await?;
    assert_eq!(NumberedEvent::all().count(&es).await?, 2);

    assert!(NumberedEvent::drop_index(&es).await?.data_stream.is_some());
    assert!(NumberedEvent::drop_index(&es).await?.is_empty());
    Ok(())
}

#[esodm_testkit::test]
async fn a_pattern_does_not_take_over_the_streams_of_others(es: TestClient) -> Result<()> {
    let es = es.without_auto_init();
    let put_rival = async |pattern: &str, meta: serde_json::Value| {
        let body = serde_json::json!({
            "index_patterns": [pattern], "priority": 200, "data_stream": {}, "_meta": meta,
        });
        let request = es.request(esodm::http::Method::PUT, "/_index_template/rival");
        request.json(&body).await
    };
    let by_fleet = serde_json::json!({ "managed": true, "managed_by": "fleet" });
    put_rival("lines-nginx-*", by_fleet.clone()).await?;
    let error = Line::init(&es).await.unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Config, "{error}");
    assert!(error.to_string().contains("lines-nginx-*"), "{error}");

    // A wider template keeps its other names, and one of the engine's own may never be used.
    let built_in = serde_json::json!({ "managed": true });
    for (pattern, meta) in [("l*", by_fleet.clone()), ("lines-*-*", built_in)] {
        Line::drop_index(&es).await?;
        put_rival(pattern, meta).await?;
        Line::init(&es).await?;
    }
    put_rival("lines-nginx-*", by_fleet).await?;
    Line::init(&es).await.map(drop)
}
