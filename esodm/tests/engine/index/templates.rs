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
