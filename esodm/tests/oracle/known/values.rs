use esodm::aggregation::{Band, composite};
use esodm::prelude::*;
use esodm::{ErrorKind, GeoPoint, Product, Query, Result};
use esodm_testkit::TestClient;
use futures_util::TryStreamExt;

use super::found;

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, Document)]
#[es(index = "things", settings(number_of_shards = 2))]
struct Thing {
    #[es(id)]
    id: String,
    place: Option<GeoPoint>,
    label: Option<Label>,
    weight: Option<f64>,
    #[es(half_float)]
    share: Option<f32>,
    tags: Vec<i32>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, Object)]
struct Label {
    #[es(ignore_above = 10)]
    code: String,
}

fn thing(id: &str) -> Thing {
    Thing {
        id: id.into(),
        ..Thing::default()
    }
}

#[esodm_testkit::test]
async fn a_counter_clockwise_polygon_crosses_the_date_line(es: TestClient) -> Result<()> {
    let places = [("a", 179.0), ("b", -179.0), ("c", 0.0)];
    Thing::save_all(
        &es,
        places.map(|(id, lon)| Thing {
            place: Some(GeoPoint::new(0.0, lon)),
            ..thing(id)
        }),
    )
    .await?;
    let polygon = |corners: &[(f64, f64)]| {
        Thing::fields()
            .place
            .within_polygon(corners.iter().map(|&(lon, lat)| GeoPoint::new(lat, lon)))
    };
    for (corners, expected) in [
        (
            &[(175.0, -5.0), (-175.0, -5.0), (-175.0, 5.0), (175.0, 5.0)][..],
            "ab",
        ),
        (
            &[(-175.0, 5.0), (178.0, 0.0), (-175.0, -5.0), (-175.0, 5.0)],
            "ab",
        ),
        (
            &[(-175.0, -5.0), (175.0, -5.0), (175.0, 5.0), (-175.0, 5.0)],
            "c",
        ),
        (
            &[(-180.0, -5.0), (180.0, -5.0), (180.0, 5.0), (-180.0, 5.0)],
            "abc",
        ),
    ] {
        assert_eq!(found(&es, polygon(corners)).await?, expected, "{corners:?}");
    }
    Ok(())
}

#[esodm_testkit::test]
async fn a_keyword_past_its_limit_is_a_value(es: TestClient) -> Result<()> {
    let long = "twenty-two characters!";
    let codes = [("a", Some("short")), ("b", Some(long)), ("c", None)];
    Thing::save_all(
        &es,
        codes.map(|(id, code)| Thing {
            label: code.map(|code| Label { code: code.into() }),
            ..thing(id)
        }),
    )
    .await?;
    let label = Thing::fields().label;
    assert_eq!(found(&es, label.code.is_missing()).await?, "c");
    assert_eq!(found(&es, label.exists()).await?, "ab");
    assert_eq!(found(&es, label.code.is_indexed()).await?, "a");
    assert_eq!(
        Thing::all()
            .aggregate(&es, label.code.missing_bucket())
            .await?
            .count,
        1
    );
    for query in [
        label.code.eq(long),
        label.code.none_of([long]),
        label.code.eq_ignore_case(long),
    ] {
        let error = found(&es, query).await.unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Validation);
        assert!(error.to_string().contains("ignore_above"), "{error}");
    }
    Ok(())
}

#[esodm_testkit::test]
async fn a_composite_takes_a_document_once_for_all_its_values(es: TestClient) -> Result<()> {
    let lists = [("a", vec![1, 1, 2, 15]), ("b", vec![3]), ("c", vec![])];
    let things = lists.map(|(id, tags)| Thing {
        tags,
        weight: Some(1.0),
        ..thing(id)
    });
    Thing::save_all(&es, things).await?;
    let f = Thing::fields();
    let tens = composite(f.tags.histogram(10));
    let counts = Thing::all().stream_buckets(&es, tens.clone());
    let counts: Vec<_> = counts.map_ok(|ten| ten.count).try_collect().await?;
    assert_eq!(counts, [2, 1]);

    let weights = async |query| -> Result<Vec<f64>> {
        let sums = Thing::filter(query).stream_buckets(&es, tens.clone().with(f.weight.sum()));
        sums.map_ok(|ten| ten.inner).try_collect().await
    };
    assert_eq!(weights(f.id.eq("b")).await?, [1.0]);
    match (weights(Query::all()).await, es.engine().await?.product()) {
        (sums, Product::OpenSearch) => assert_eq!(sums.unwrap_err().kind(), ErrorKind::Unsupported),
        (sums, _) => assert_eq!(sums?, [2.0, 1.0]),
    }
    Ok(())
}

#[esodm_testkit::test]
async fn a_band_with_no_end_holds_the_greatest_number(es: TestClient) -> Result<()> {
    let things = [("a", i32::MIN), ("b", i32::MAX)].map(|(id, tag)| Thing {
        tags: vec![tag],
        ..thing(id)
    });
    Thing::save_all(&es, things).await?;
    let bands = Thing::fields().tags.ranges(Band::split_at([5]));
    let bands = Thing::all().aggregate(&es, bands).await?;
    assert_eq!(Vec::from_iter(bands.iter().map(|band| band.count)), [1, 1]);
    Ok(())
}

#[esodm_testkit::test]
async fn the_first_by_a_half_float_is_found_among_missing_ones(es: TestClient) -> Result<()> {
    let things = (0..12).map(|id| Thing {
        share: (id % 3 == 0).then_some(id as f32),
        ..thing(&id.to_string())
    });
    Thing::save_all(&es, things).await?;
    let f = Thing::fields();
    for (sort, expected) in [(f.share.asc(), "0"), (f.share.desc(), "9")] {
        let first = Thing::all().sort(sort).values(f.id).first(&es).await?;
        assert_eq!(first.unwrap(), expected);
    }
    Ok(())
}

#[esodm_testkit::test]
async fn floats_compare_as_rust_does(es: TestClient) -> Result<()> {
    let numbers = [("a", -0.0, 0.1), ("b", 0.0, 0.3)];
    Thing::save_all(
        &es,
        numbers.map(|(id, weight, share)| Thing {
            weight: Some(weight),
            share: Some(share),
            ..thing(id)
        }),
    )
    .await?;
    let f = Thing::fields();
    assert_eq!(
        found(
            &es,
            f.weight.eq(0.0) & f.weight.gte(0.0) & f.weight.one_of([-0.0])
        )
        .await?,
        "ab"
    );
    assert_eq!(found(&es, f.weight.lt(0.0) | f.weight.gt(-0.0)).await?, "");
    assert_eq!(found(&es, f.share.in_range(0.1..=0.3)).await?, "ab");
    assert_eq!(found(&es, f.share.lt(0.1) | f.share.gt(0.3)).await?, "");

    thing("c").save(&es).await?;
    let shares = Thing::all()
        .aggregate(&es, f.share.terms().missing(0.1))
        .await?;
    assert_eq!(
        Vec::from_iter(shares.iter().map(|share| share.count)),
        [2, 1]
    );
    Ok(())
}

#[esodm_testkit::test]
async fn a_facet_counts_what_a_shard_left_out(es: TestClient) -> Result<()> {
    // One shard has the tag 0 three times. The other has it once, behind 300 tags that it has twice.
    let (common, mut shards) = (Vec::from_iter(1..=300), Vec::new());
    Thing::save_all(&es, (0..20).map(|id| thing(&id.to_string()))).await?;
    for shard in 0..2 {
        let own = Thing::all().preference(format!("_shards:{shard}"));
        shards.push(own.size(3).fetch(&es).await?.into_docs());
    }
    let tags = [vec![0], vec![0], vec![0], vec![0], common.clone(), common];
    let tagged = shards.concat().into_iter().zip(tags);
    Thing::save_all(&es, tagged.map(|(thing, tags)| Thing { tags, ..thing })).await?;

    let (all, facet) = (Thing::all(), Thing::fields().tags.facet().size(1));
    let ((_, beside), requests) = {
        let (reply, requests) = es.capture(all.fetch_with(&es, facet.clone())).await;
        (reply?, requests)
    };
    requests.assert_count(2);
    assert_eq!((beside[0].key, beside[0].count), (0, 4));
    assert_eq!(all.aggregate(&es, facet).await?, beside);
    Ok(())
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, Document)]
#[es(index = "measures")]
struct Measure {
    #[es(id)]
    id: String,
    hashes: Vec<u64>,
    #[es(scaled_float, scaling_factor = 100)]
    price: f64,
    #[es(wildcard)]
    path: String,
}

#[esodm_testkit::test]
async fn the_types_of_modules_compare_and_sort(es: TestClient) -> Result<()> {
    let measure = |id: i32, hashes: &[u64], path: &str| Measure {
        id: id.to_string(),
        hashes: hashes.into(),
        price: -f64::from(id),
        path: path.into(),
    };
    let others = (1..40).map(|id| measure(id, &[2], "abc"));
    Measure::save_all(&es, others.chain([measure(0, &[3, u64::MAX - 1], "")])).await?;
    measure(99, &[], "ab").save(&es).await?;
    let f = Measure::fields();
    for query in [
        f.hashes.eq(3),
        f.hashes.one_of([2, 3]),
        f.hashes.lte(3),
        f.hashes.lt(u64::MAX),
        f.path.eq(""),
    ] {
        assert_eq!(found(&es, Query::ids(["0"]) & query).await?, "0");
    }
    let first =
        async |sort: esodm::Sort<Measure>| Measure::all().sort(sort).values(f.id).first(&es).await;
    assert_eq!(first(f.price.asc()).await?.unwrap(), "99");
    assert_eq!(first(f.hashes.desc()).await?.unwrap(), "0");
    assert_eq!(first(f.path.asc()).await?.unwrap(), "0");
    match (first(f.path.desc()).await, es.engine().await?.version().0) {
        (refused, 3) => assert_eq!(refused.unwrap_err().kind(), ErrorKind::Unsupported),
        (last, _) => assert!(!["0", "99"].contains(&last?.unwrap().as_str())),
    }
    assert_eq!(
        found(&es, f.path.prefix("a*") | f.path.prefix("?")).await?,
        ""
    );
    for any_path in [f.path.exists(), f.path.prefix(""), f.path.wildcard("**")] {
        assert_eq!(Measure::filter(&any_path).count(&es).await?, 41);
        assert_eq!(Measure::filter(!any_path).count(&es).await?, 0);
    }
    let rounded = Measure::all().aggregate(&es, f.hashes.terms().missing(u64::MAX - 1));
    assert_eq!(rounded.await.unwrap_err().kind(), ErrorKind::LimitExceeded);
    let paths = Measure::all().aggregate(&es, f.path.terms()).await?;
    assert_eq!(
        Vec::from_iter(paths.iter().map(|path| path.count)),
        [39, 1, 1]
    );
    let error = Measure::all()
        .aggregate(&es, f.hashes.max())
        .await
        .unwrap_err();
    assert_eq!(error.kind(), ErrorKind::LimitExceeded);
    Ok(())
}
