//! Keys come back as the values that were saved.

use std::net::IpAddr;

use chrono::NaiveDate;
use esodm::aggregation::{Band, DateInterval, composite, multi_terms};
use esodm_testkit::TestClient;
use futures_util::TryStreamExt;

use super::*;

#[derive(Debug, Clone, Serialize, Deserialize, Document)]
#[es(index = "readings")]
struct Reading {
    ratio: f32,
    #[es(float)]
    narrow: f64,
    exact: f64,
    large: i64,
    on: bool,
    address: IpAddr,
    label: String,
    #[es(date, format = "epoch_second")]
    seconds: DateTime<Utc>,
    #[es(date, format = "yyyyMMdd")]
    day: NaiveDate,
    #[es(date_nanos)]
    precise: DateTime<Utc>,
}

#[derive(Serialize, Deserialize, Document)]
#[es(index = "counters")]
struct Counter {
    value: u64,
    #[es(scaled_float, scaling_factor = 100)]
    price: f64,
}

async fn record(es: &Client) -> esodm::Result<Reading> {
    let mut reading = Reading {
        ratio: 1.1,
        narrow: 0.1,
        exact: 2.225_073_858_507_201e-30,
        large: i64::MAX - 1,
        on: true,
        address: IpAddr::from([10, 0, 0, 7]),
        label: "a \"b\" \\\\ é|>".into(),
        seconds: at("2023-11-14T22:13:20Z"),
        day: at("2023-11-14T00:00:00Z").date_naive(),
        precise: at("2023-11-14T22:13:20.123Z"),
    };
    reading.save(es).await?;
    Ok(reading)
}

/// Checks one field as a key, as an option's value, as a composite's cursor and as a selection.
macro_rules! assert_round_trip {
    ($es:expr, $model:ty, $field:expr, $value:expr) => {{
        let (es, field, value, all) = ($es, $field, $value, <$model>::all());
        let (terms, facet) = all.aggregate(es, (field.terms(), field.facet())).await?;
        assert_eq!(
            (&terms[0].key, &facet[0].key),
            (&value, &value),
            "{field:?}"
        );
        let streamed: Vec<_> = all
            .stream_buckets(es, composite(field).batch_size(1))
            .try_collect()
            .await?;
        assert_eq!(streamed[..], terms[..], "{field:?}");
        let (hits, again) = all
            .fetch_with(es, field.facet().select_params([&facet[0].param]))
            .await?;
        assert_eq!(
            (hits.len(), again.len(), again[0].is_selected),
            (1, facet.len(), true),
            "{field:?}"
        );
        let only = all.aggregate(es, field.terms().include([&value])).await?;
        assert_eq!(counts(&only), [(value, 1)], "{field:?}");
    }};
}

#[esodm_testkit::test]
async fn each_type_is_a_key(es: TestClient) -> esodm::Result<()> {
    let (saved, f) = (record(&es).await?, Reading::fields());
    assert_round_trip!(&es, Reading, f.ratio, saved.ratio);
    assert_round_trip!(&es, Reading, f.narrow, saved.narrow);
    assert_round_trip!(&es, Reading, f.exact, saved.exact);
    assert_round_trip!(&es, Reading, f.large, saved.large);
    assert_round_trip!(&es, Reading, f.on, saved.on);
    assert_round_trip!(&es, Reading, f.address, saved.address);
    assert_round_trip!(&es, Reading, f.label, saved.label);
    assert_round_trip!(&es, Reading, f.seconds, saved.seconds);
    assert_round_trip!(&es, Reading, f.day, saved.day);
    assert_round_trip!(&es, Reading, f.precise, saved.precise);
    Ok(())
}

#[esodm_testkit::test]
async fn each_type_is_part_of_a_multi_terms_key(es: TestClient) -> esodm::Result<()> {
    let (saved, f) = (record(&es).await?, Reading::fields());
    let key = (
        (f.ratio, f.large, f.on, f.address),
        (f.seconds, f.day, f.precise),
    );
    let buckets = Reading::all().aggregate(&es, multi_terms(key)).await?;
    let expected = (
        (saved.ratio, saved.large, saved.on, saved.address),
        (saved.seconds, saved.day, saved.precise),
    );
    assert_eq!(counts(&buckets), [(expected, 1)]);
    Ok(())
}

#[esodm_testkit::test]
async fn formatted_dates_are_bounds_and_results(es: TestClient) -> esodm::Result<()> {
    let (saved, f) = (record(&es).await?, Reading::fields());
    let (hour, next_day) = (at("2023-11-14T22:00:00Z"), saved.day + chrono::Days::new(1));
    let request = (
        (f.seconds.max(), f.day.min(), f.precise.max()),
        f.seconds
            .date_histogram(DateInterval::Hour)
            .extended_bounds(hour, at("2023-11-14T23:00:00Z")),
        (
            f.seconds.ranges(Band::split_at([saved.seconds])),
            f.day.ranges(Band::split_at([saved.day, next_day])),
        ),
        (
            f.seconds.date_facet(DateInterval::Hour).select([hour]),
            f.day.date_facet(DateInterval::Day).select([saved.day]),
        ),
    );
    let (hits, (extremes, hours, (seconds, days), facets)) =
        Reading::all().fetch_with(&es, request).await?;
    assert_eq!(
        extremes,
        (Some(saved.seconds), Some(saved.day), Some(saved.precise))
    );
    assert_eq!((hours[0].key, sizes(&hours)), (hour, vec![1, 0]));
    assert_eq!((sizes(&seconds), sizes(&days)), (vec![0, 1], vec![0, 1, 0]));
    assert_eq!((hits.len(), facets.0.len(), facets.1.len()), (1, 1, 1));
    Ok(())
}

#[esodm_testkit::test]
async fn range_edges_are_exact(es: TestClient) -> esodm::Result<()> {
    let (saved, f) = (record(&es).await?, Reading::fields());
    let request = (
        f.ratio.ranges(Band::split_at([saved.ratio])),
        f.large
            .ranges(Band::split_at([saved.large, saved.large + 1])),
        f.address.ranges(Band::split_at([saved.address])),
        f.address.subnets(["192.168.0.0/16", "10.0.0.0/8"]),
        (f.ratio.max(), f.narrow.min()),
    );
    let (ratios, larges, addresses, subnets, extremes) =
        Reading::all().aggregate(&es, request).await?;
    assert_eq!(
        (sizes(&ratios), sizes(&larges), sizes(&addresses)),
        (vec![0, 1], vec![0, 1, 0], vec![0, 1])
    );
    assert_eq!(named(&subnets), [("192.168.0.0/16", 0), ("10.0.0.0/8", 1)]);
    assert_eq!(extremes, (Some(1.1), Some(0.1)));

    let rounded = Reading::all()
        .aggregate(&es, f.large.max())
        .await
        .unwrap_err();
    assert_eq!(rounded.kind(), ErrorKind::LimitExceeded, "{rounded}");
    Ok(())
}

#[esodm_testkit::test]
async fn unsigned_and_scaled_numbers_are_keys(es: TestClient) -> esodm::Result<()> {
    let values = [1, 1 << 63, (1 << 63) + 1, u64::MAX];
    for (value, price) in values.into_iter().zip([0.35, 0.57, 19.99, 20.15]) {
        Counter { value, price }.save(&es).await?;
    }
    let f = Counter::fields();
    let (keys, prices) = Counter::all()
        .aggregate(&es, (f.value.terms(), f.price.terms()))
        .await?;
    assert_eq!(counts(&keys), values.map(|value| (value, 1)));
    assert_eq!(
        counts(&prices),
        [0.35, 0.57, 19.99, 20.15].map(|price| (price, 1))
    );
    assert_round_trip!(&es, Counter, f.price, 0.35);

    let grouping = composite(f.value).batch_size(1);
    let streamed: Vec<_> = Counter::all()
        .stream_buckets(&es, grouping)
        .try_collect()
        .await?;
    assert_eq!(streamed[..], keys[..]);
    let request = (
        f.value.facet().select_params([values[2].to_string()]),
        multi_terms((f.value, f.price)),
        (
            f.value.ranges(Band::split_at([values[2]])),
            f.price.ranges(Band::split_at([0.57])),
        ),
    );
    let (hits, (facet, pairs, bands)) = Counter::all().fetch_with(&es, request).await?;
    assert_eq!(
        (hits.len(), hits[0].doc().value, facet.len()),
        (1, values[2], 4)
    );
    assert_eq!(
        pairs.find(&(values[2], 19.99)).map(|pair| pair.count),
        Some(1)
    );
    assert_eq!((sizes(&bands.0), sizes(&bands.1)), (vec![2, 2], vec![1, 3]));

    let listed = Counter::all()
        .aggregate(&es, f.value.terms().include([1]))
        .await;
    let expected = unless_opensearch(&es, vec![(1, 1)]).await?;
    assert_eq!(
        listed
            .map(|listed| counts(&listed))
            .map_err(|error| error.kind()),
        expected
    );
    Ok(())
}

async fn unless_opensearch<T>(es: &Client, value: T) -> esodm::Result<Result<T, ErrorKind>> {
    Ok(match es.engine().await?.product() {
        esodm::Product::OpenSearch => Err(ErrorKind::Unsupported),
        _ => Ok(value),
    })
}

#[derive(Serialize, Deserialize, Document)]
#[es(index = "notes", settings(number_of_shards = 3))]
struct Note {
    #[es(id)]
    id: String,
    labels: std::collections::BTreeMap<String, String>,
    #[es(date)]
    written: String,
}

#[esodm_testkit::test]
async fn schemaless_keys_and_dates_held_as_text(es: TestClient) -> esodm::Result<()> {
    let note = |id: u8| Note {
        id: id.to_string(),
        labels: [("color".into(), "red".into())].into(),
        written: "2024-01-01T00:00:00Z".into(),
    };
    Note::save_all(&es, (0..9).map(note)).await?;
    let f = Note::fields();
    let colors = Note::all()
        .aggregate(&es, f.labels.key("color").terms())
        .await;
    let expected = unless_opensearch(&es, vec![("red".to_owned(), 9)]).await?;
    assert_eq!(
        colors
            .map(|colors| counts(&colors))
            .map_err(|error| error.kind()),
        expected
    );

    let days = Note::all().aggregate(&es, f.written.terms()).await?;
    assert_eq!(named(&days), [("2024-01-01T00:00:00Z", 9)]);
    let math = Note::all()
        .aggregate(&es, f.written.facet().select_params(["now/d"]))
        .await;
    assert_eq!(math.unwrap_err().kind(), ErrorKind::Validation);
    Ok(())
}
