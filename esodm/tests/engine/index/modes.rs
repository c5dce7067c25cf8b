//! Indexes whose mode or settings change the engine's defaults.

use chrono::{DateTime, Utc};
use esodm::index::Outcome;
use esodm::prelude::*;
use esodm::{Product, Result};
use esodm_testkit::TestClient;
use serde_json::{Value, json};

use super::support::*;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, Document)]
#[es(index = "lines")]
struct Line {
    #[es(id)]
    id: String,
    #[serde(rename = "@timestamp")]
    at: DateTime<Utc>,
    #[es(date, ignore_malformed)]
    seen: Option<DateTime<Utc>>,
    #[es(keyword, ignore_above = 8191)]
    path: String,
    #[es(text, norms = false)]
    message: String,
    #[es(text, norms = true)]
    title: String,
    #[es(version)]
    #[serde(skip)]
    version: Option<Version>,
}

/// Makes the index with one line, and with the settings if it is Elasticsearch since that version.
async fn lines(es: &Client, since: (u32, u32), settings: Value) -> Result<bool> {
    let engine = es.engine().await?;
    let has_them = engine.product() == Product::Elasticsearch && engine.version() >= since;
    let settings = match has_them {
        true => settings,
        false => json!({ "index.mapping.ignore_malformed": true }),
    };
    let body =
        json!({ "mappings": Line::mapping(), "settings": settings, "aliases": { "lines": {} } });
    put(es, "lines-000001", body).await?;
    let mut line = Line {
        id: "a".into(),
        at: DateTime::UNIX_EPOCH,
        seen: None,
        path: "/".into(),
        message: "started".into(),
        title: "start".into(),
        version: None,
    };
    line.save(es).await?;
    Ok(has_them)
}

#[esodm_testkit::test]
async fn an_index_for_logs_has_an_empty_plan_and_migrates(es: TestClient) -> Result<()> {
    let es = es.without_auto_init();
    let is_for_logs = lines(&es, (8, 17), json!({ "index.mode": "logsdb" })).await?;
    let before = Line::all()
        .values(Line::fields().message)
        .fetch_all(&es)
        .await?;
    assert_eq!(Line::plan(&es).await?.differences, []);

    assert_eq!(Line::migrate(&es).force().await?.outcome, Outcome::Swapped);
    let mode = &definition(&es, "lines").await?["settings"]["index.mode"];
    assert_eq!(mode == "logsdb", is_for_logs);
    assert_eq!(Line::plan(&es).await?.differences, []);
    assert_eq!(
        Line::all()
            .values(Line::fields().message)
            .fetch_all(&es)
            .await?,
        before
    );
    Ok(())
}

#[esodm_testkit::test]
async fn an_index_without_sequence_numbers_is_read_and_not_copied(es: TestClient) -> Result<()> {
    let es = es.without_auto_init();
    let lacks_them = lines(
        &es,
        (9, 5),
        json!({ "index.disable_sequence_numbers": true }),
    )
    .await?;
    let found = Line::all().first(&es).await?.unwrap();
    assert_eq!(found.version.is_none(), lacks_them);
    assert_eq!(Line::get(&es, "a").await?, Some(found));
    let refusal = Line::migrate(&es)
        .force()
        .await
        .err()
        .map(|error| error.kind());
    assert_eq!(refusal, lacks_them.then_some(ErrorKind::Unsupported));
    Ok(())
}
