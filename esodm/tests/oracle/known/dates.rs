use std::ops::Bound;
use std::time::Duration;

use chrono::NaiveDate;
use esodm::aggregation::{DateInterval, Facet, family};
use esodm::http::Method;
use esodm::prelude::*;
use esodm::serde_json::json;
use esodm::{Bounds, DateMath, Product, Result};
use esodm_testkit::TestClient;

use super::found;
use crate::value::Instant;

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, Document)]
#[es(index = "moments")]
struct Moment {
    #[es(id)]
    id: String,
    #[es(format = "epoch_second")]
    seconds: Option<Instant>,
    #[es(format = "epoch_millis")]
    millis: Option<Instant>,
    #[es(format = "yyyy-MM-dd HH:mm:ss")]
    pattern: Option<Instant>,
    #[es(date_nanos)]
    nanos: Option<Instant>,
    day: Option<NaiveDate>,
    span: Option<Bounds<Instant>>,
    #[es(format = "epoch_second")]
    epoch_span: Option<Bounds<Instant>>,
    days: Option<Bounds<NaiveDate>>,
    note: Option<String>,
}

fn at(text: &str) -> Instant {
    text.parse().unwrap()
}

fn moment(id: &str, text: &str) -> Moment {
    let (id, instant) = (id.into(), Some(at(text)));
    Moment {
        id,
        seconds: instant,
        pattern: instant,
        nanos: instant,
        day: Some(at(text).date_naive()),
        ..Moment::default()
    }
}

#[esodm_testkit::test]
async fn a_zone_does_not_move_an_instant(es: TestClient) -> Result<()> {
    moment("a", "2024-03-25T12:00:00Z").save(&es).await?;
    let (f, hour) = (
        Moment::fields(),
        at("2024-03-25T11:30:00Z")..at("2024-03-25T12:30:00Z"),
    );
    for field in [f.seconds, f.pattern] {
        let query = field.in_range_with(hour.clone(), |range| range.time_zone("Asia/Tokyo"));
        assert_eq!(found(&es, query).await?, "a");
    }
    Ok(())
}

/// Each value's param and count, once it is known to select as many.
async fn offers<K: Send + 'static>(
    es: &Client,
    facet: Facet<Moment, family::DateHistogram, K>,
) -> Result<Vec<String>> {
    let mut shown = Vec::new();
    for value in Moment::all().aggregate(es, facet.clone()).await? {
        let selected = Moment::all().filter_selected(facet.clone().select_params([&value.param]));
        assert_eq!(selected.count(es).await?, value.count, "{}", value.param);
        shown.push(format!("{} {}", value.param, value.count));
    }
    Ok(shown)
}

#[esodm_testkit::test]
async fn a_period_in_a_zone_selects_what_it_offered(es: TestClient) -> Result<()> {
    let times = [
        "2024-03-30T22:30:00Z",
        "2024-03-30T23:30:00Z",
        "2024-03-31T04:30:00Z",
    ];
    Moment::save_all(&es, times.map(|time| moment(time, time))).await?;
    let (f, day, zone) = (Moment::fields(), DateInterval::Day, "Europe/Berlin");
    assert_eq!(
        offers(&es, f.seconds.date_facet(day).time_zone(zone)).await?,
        ["1711753200 1", "1711839600 2"]
    );
    assert_eq!(
        offers(&es, f.pattern.date_facet(day).time_zone(zone)).await?,
        ["2024-03-29 23:00:00 1", "2024-03-30 23:00:00 2"]
    );
    assert_eq!(
        offers(&es, f.day.date_facet(day).time_zone(zone)).await?,
        ["2024-03-30 2", "2024-03-31 1"]
    );
    // The clocks change in the second period, which then overlaps the third.
    let six_hours = f
        .pattern
        .date_facet(Duration::from_secs(6 * 3600))
        .time_zone(zone);
    assert_eq!(offers(&es, six_hours).await?.len(), 3);
    Ok(())
}

#[esodm_testkit::test]
async fn instants_before_1970_are_exact(es: TestClient) -> Result<()> {
    let times = [
        "1969-12-31T23:59:09Z",
        "1969-12-31T23:59:09.250Z",
        "1969-12-31T23:59:10Z",
        "1969-12-31T23:59:59.750Z",
    ]
    .map(at);
    // Elasticsearch 7 refuses to save a part of a second before 1970 as milliseconds.
    let engine = es.engine().await?;
    let has_millis = engine.product() == Product::OpenSearch || engine.version().0 > 7;
    let doc = |(id, at): (usize, Instant)| Moment {
        id: id.to_string(),
        seconds: Some(at),
        millis: has_millis.then_some(at),
        note: Some(r#""\u002d50\u002e75""#.into()),
        ..Moment::default()
    };
    let docs = Vec::from_iter(times.into_iter().enumerate().map(doc));
    Moment::save_all(&es, docs[..3].to_vec()).await?;
    Moment {
        seconds: None,
        ..docs[3].clone()
    }
    .save(&es)
    .await?;
    let f = Moment::fields();
    Moment::update(&es, "3", [f.seconds.set(times[3])]).await?;

    for field in std::iter::once(f.seconds).chain(has_millis.then_some(f.millis)) {
        let hits = Moment::all().sort(field.asc()).fetch(&es).await?;
        for (id, (hit, at)) in hits.iter().zip(times).enumerate() {
            assert_eq!(hit.sort_values::<(i64,)>()?.0, at.timestamp_millis());
            assert_eq!(found(&es, field.eq(at)).await?, id.to_string());
            assert_eq!(found(&es, field.lte(at)).await?, "0123"[..=id]);
        }
        assert_eq!(hits.into_docs(), docs);
    }
    Ok(())
}

#[esodm_testkit::test]
async fn both_spellings_of_seconds_before_1970_read(es: TestClient) -> Result<()> {
    Moment::init(&es).await?;
    for spelling in ["-50.75", "-051.25"] {
        es.request(Method::PUT, "/moments/_doc/a")
            .json(&json!({ "seconds": spelling }))
            .await?;
        let read = Moment::get(&es, "a").await?.unwrap();
        assert_eq!(
            read.seconds,
            Some(at("1969-12-31T23:59:09.250Z")),
            "{spelling}"
        );
    }
    Ok(())
}

#[esodm_testkit::test]
async fn a_stored_range_ends_where_it_says(es: TestClient) -> Result<()> {
    let day = |day| NaiveDate::from_ymd_opt(2024, 1, day).unwrap();
    let (end, f) = (at("2024-01-01T00:00:00Z"), Moment::fields());
    let mut doc = Moment {
        id: "a".into(),
        span: Some(Bounds::new(..=end)),
        days: Some(Bounds::new(day(2)..=day(5))),
        ..Moment::default()
    };
    doc.save(&es).await?;
    assert_eq!(Moment::get(&es, "a").await?, Some(doc));
    let holding = f.span.contains(end)
        & f.days.contains_range(day(2)..=day(5))
        & f.days.within_range(day(2)..day(6));
    assert_eq!(found(&es, holding).await?, "a");
    let beyond = f.span.contains(end + Duration::from_millis(1))
        | f.span.contains_range::<Instant>(..)
        | f.days.contains(day(6));
    assert_eq!(found(&es, beyond).await?, "");
    Ok(())
}

#[esodm_testkit::test]
async fn a_range_of_seconds_before_1970_ends_where_it_says(es: TestClient) -> Result<()> {
    let (start, end) = (at("1969-12-31T23:58:20Z"), at("1969-12-31T23:59:59Z"));
    let mut doc = Moment {
        id: "a".into(),
        epoch_span: Some(Bounds::new((Bound::Excluded(start), Bound::Included(end)))),
        ..Moment::default()
    };
    doc.save(&es).await?;
    assert_eq!(Moment::get(&es, "a").await?, Some(doc));
    let (span, step) = (Moment::fields().epoch_span, Duration::from_millis(1));
    let holding = span.contains(start + step) & span.contains(end);
    assert_eq!(found(&es, holding).await?, "a");
    let beyond = span.contains(start) | span.contains(end + step);
    assert_eq!(found(&es, beyond).await?, "");
    Ok(())
}

#[esodm_testkit::test]
async fn nanoseconds_up_to_an_instant_have_a_histogram(es: TestClient) -> Result<()> {
    let times = ["1970-01-01T00:00:00Z", "2024-06-01T00:00:00Z"];
    Moment::save_all(&es, times.map(|time| moment(time, time))).await?;
    let (nanos, end) = (Moment::fields().nanos, at("2024-01-01T00:00:00Z"));
    let months = nanos
        .date_histogram(DateInterval::Month)
        .time_zone("Australia/Lord_Howe");
    for early in [nanos.lt(end), nanos.during(..DateMath::at(end))] {
        let months = Moment::filter(early).aggregate(&es, months.clone()).await?;
        assert_eq!(Vec::from_iter(months.iter().map(|month| month.count)), [1]);
    }
    Ok(())
}
