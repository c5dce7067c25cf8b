//! A date's format drives its mapping, its stored value and query values alike.

use chrono::{DateTime, NaiveDate, Utc};
use esodm::prelude::*;
use esodm_testkit::TestClient;
use serde_json::json;

use super::{instant, read_foreign, stored, violations};

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, Document)]
#[es(index = "dated")]
struct Dated {
    #[es(id)]
    id: String,
    plain: Option<DateTime<Utc>>,
    #[es(date, format = "epoch_second")]
    seconds: Option<DateTime<Utc>>,
    #[es(format = "epoch_millis")]
    millis: Vec<DateTime<Utc>>,
    #[es(date_nanos)]
    nanos: Option<DateTime<Utc>>,
    #[es(format = "dd/MM/yyyy HH:mm[:ss]||yyyy-MM||epoch_millis")]
    custom: Option<DateTime<Utc>>,
    #[es(format = "basic_date")]
    day: Option<NaiveDate>,
    #[es(date, format = "epoch_second")]
    #[serde(default, with = "chrono::serde::ts_seconds_option")]
    own: Option<DateTime<Utc>>,
}

#[esodm_testkit::test]
async fn the_format_drives_writes_reads_and_queries(es: TestClient) -> esodm::Result<()> {
    let (at, precise) = (
        instant("2023-11-14T22:13:20Z"),
        instant("2024-01-01T00:00:00.123456789Z"),
    );
    let mut dated = Dated {
        id: "a".into(),
        plain: Some(at),
        seconds: Some(at),
        millis: vec![at, precise],
        nanos: Some(precise),
        custom: Some(at),
        day: Some(at.date_naive()),
        own: Some(at),
    };
    dated.save(&es).await?;
    let expected = json!({
        "id": "a",
        "plain": "2023-11-14T22:13:20Z",
        "seconds": 1_700_000_000,
        "millis": [1_700_000_000_000_i64, "1704067200123.456789"],
        "nanos": "2024-01-01T00:00:00.123456789Z",
        "custom": "14/11/2023 22:13:20",
        "day": "20231114",
        "own": 1_700_000_000,
    });
    assert_eq!(stored::<Dated>(&es, "a").await?, expected);

    let f = Dated::fields();
    let each = f.plain.eq(at)
        & f.seconds.eq(at)
        & f.millis.eq(at)
        & f.nanos.eq(precise)
        & f.custom.gte(at);
    let all = each & f.day.eq(at.date_naive()) & f.own.lte(at);
    assert_eq!(Dated::filter(all).fetch_all(&es).await?, [dated]);
    assert_eq!(
        Dated::filter(f.seconds.gt(at) | f.own.lt(at))
            .count(&es)
            .await?,
        0
    );

    Dated::update(&es, "a", [f.seconds.set(instant("1970-01-01T00:01:00Z"))]).await?;
    assert_eq!(stored::<Dated>(&es, "a").await?["seconds"], 60);
    Ok(())
}

#[esodm_testkit::test]
async fn every_spelling_of_a_format_reads(es: TestClient) -> esodm::Result<()> {
    for (source, expected) in [
        (r#"{"plain": 1700000000000}"#, "2023-11-14T22:13:20Z"),
        (r#"{"plain": "1700000000000"}"#, "2023-11-14T22:13:20Z"),
        (r#"{"plain": "2023"}"#, "2023-01-01T00:00:00Z"),
        (r#"{"plain": "2023-11-14"}"#, "2023-11-14T00:00:00Z"),
        (r#"{"plain": "2023-11-14T22"}"#, "2023-11-14T22:00:00Z"),
        (
            r#"{"plain": ["2023-11-14T22:13:20,5"]}"#,
            "2023-11-14T22:13:20.5Z",
        ),
        (
            r#"{"plain": "2023-11-14T22:13+0130"}"#,
            "2023-11-14T20:43:00Z",
        ),
        (r#"{"seconds": "1700000000.25"}"#, "2023-11-14T22:13:20.25Z"),
        (r#"{"seconds": [1700000000]}"#, "2023-11-14T22:13:20Z"),
        (r#"{"custom": "14/11/2023 22:13"}"#, "2023-11-14T22:13:00Z"),
        (r#"{"custom": "2023-11"}"#, "2023-11-01T00:00:00Z"),
        (r#"{"millis": 1700000000000}"#, "2023-11-14T22:13:20Z"),
    ] {
        let read: Dated = read_foreign(&es, source).await?;
        let date = read
            .plain
            .or(read.seconds)
            .or(read.custom)
            .or(read.millis.first().copied());
        assert_eq!(date, Some(instant(expected)), "{source}");
    }
    Ok(())
}

macro_rules! formats {
    ($($field:ident $format:literal,)*) => {
        #[derive(Debug, PartialEq, Serialize, Deserialize, Document)]
        #[es(index = "formats")]
        struct Formats {
            $(#[es(format = $format)] $field: DateTime<Utc>,)*
        }

        #[esodm_testkit::test]
        async fn the_engine_reads_each_format_as_it_was_meant(es: TestClient) -> esodm::Result<()> {
            let at = instant("2021-01-03T15:04:05Z");
            let mut formats = Formats { $($field: at,)* };
            formats.save(&es).await?;
            let f = Formats::fields();
            for path in [$(f.$field.path(),)*] {
                let ms = at.timestamp_millis();
                let exact = json!({ "range": { path: { "gte": ms, "lte": ms, "format": "epoch_millis" } } });
                assert_eq!(Formats::filter(esodm::Query::raw(exact)).count(&es).await?, 1, "{path}");
            }
            assert_eq!(Formats::all().fetch_all(&es).await?, [formats]);
            Ok(())
        }
    };
}

formats! {
    a "strict_date_time",
    b "date_time_no_millis",
    c "basic_date_time",
    d "basic_date_time_no_millis",
    e "date_hour_minute_second_fraction",
    f "ordinal_date_time",
    g "strict_week_date_time",
    h "yyyy-MM-dd HH:mm:ss",
    i "dd/MMM/yyyy:HH:mm:ss Z",
    j "EEE, d MMM yy h:mm:ss a",
    k "uuuu-MM-dd'T'HH:mm:ss.SSSSSSXXX",
}

#[test]
fn dates_that_the_engine_cannot_hold_are_refused() {
    let dated = Dated {
        id: "a".into(),
        plain: Some(DateTime::<Utc>::MAX_UTC),
        nanos: Some(instant("1969-12-31T23:59:59Z")),
        ..Dated::default()
    };
    assert_eq!(violations(&dated), ["plain: date_range", "nanos: format"]);
}
