//! Each metric, with values and without.

use esodm::aggregation::count;
use esodm_testkit::TestClient;

use super::*;

#[esodm_testkit::test]
async fn single_values(es: TestClient) -> esodm::Result<()> {
    shelve(&es).await?;
    let f = Book::fields();
    let request = (
        (f.year.min(), f.year.max(), f.added.min(), f.price.sum()),
        (
            f.price.avg().missing(10.0),
            f.tags.value_count(),
            f.author.cardinality().precision_threshold(100),
        ),
        (
            f.price.percentile(50.0),
            f.price.median_absolute_deviation(),
            f.year.weighted_avg(f.price),
        ),
    );
    let (extremes, counted, (median, deviation, weighted)) =
        Book::all().aggregate(&es, request).await?;
    assert_eq!(
        extremes,
        (
            Some(1961),
            Some(2001),
            Some(at("2024-01-05T10:30:00Z")),
            110.0
        )
    );
    assert_eq!(counted, (Some(20.0), 7, 3));
    assert_eq!((median, deviation), (Some(20.0), Some(10.0)));
    let products = 1968 * 10 + 2001 * 20 + 1974 * 30 + 1961 * 8 + 1965 * 42;
    assert_eq!(weighted, Some(f64::from(products) / 110.0));
    Ok(())
}

#[esodm_testkit::test]
async fn summaries(es: TestClient) -> esodm::Result<()> {
    shelve(&es).await?;
    let f = Book::fields();
    let request = (
        f.price.stats(),
        f.price.extended_stats(),
        f.price.percentiles([0.0, 100.0]),
        f.price.percentile_ranks([1.0, 99.5]),
    );
    let (stats, extended, ends, ranks) = Book::filter(f.author.eq("Le Guin"))
        .aggregate(&es, request)
        .await?;
    let (stats, extended) = (stats.expect("values"), extended.expect("values"));
    assert_eq!(
        (stats.count, stats.min, stats.max, stats.avg, stats.sum),
        (3, 10.0, 30.0, 20.0, 60.0)
    );
    assert_eq!((extended.stats, extended.sum_of_squares), (stats, 1400.0));
    assert_eq!(extended.std_deviation_sampling, Some(10.0));
    assert!((extended.bounds(2.0).1 - 36.33).abs() < 0.01);
    assert_eq!(
        ends.expect("values").iter().collect::<Vec<_>>(),
        [(0.0, 10.0), (100.0, 30.0)]
    );
    assert_eq!(
        ranks.map(|ranks| (ranks.get(1.0), ranks.get(99.5))),
        Some((Some(0.0), Some(100.0)))
    );
    Ok(())
}

#[esodm_testkit::test]
async fn points_have_bounds_and_a_centre(es: TestClient) -> esodm::Result<()> {
    shelve(&es).await?;
    let f = Book::fields();
    let (bounds, centre) = Book::all()
        .aggregate(&es, (f.shop.geo_bounds(), f.shop.geo_centroid()))
        .await?;
    let (bounds, centre) = (bounds.expect("points"), centre.expect("points"));
    let is_near = |a: f64, b: f64| (a - b).abs() < 1e-5;
    assert!(
        is_near(bounds.top_left.lat, LONDON.lat) && is_near(bounds.bottom_right.lon, PARIS.lon)
    );
    assert!(is_near(centre.lat, (2.0 * PARIS.lat + LONDON.lat) / 3.0));
    Ok(())
}

#[esodm_testkit::test]
async fn a_metric_of_nothing_is_none(es: TestClient) -> esodm::Result<()> {
    shelve(&es).await?;
    let f = Book::fields();
    let request = (
        (
            f.year.min(),
            f.added.max(),
            f.price.avg(),
            f.price.weighted_avg(f.year),
            f.price.percentile(50.0),
        ),
        (
            f.price.stats(),
            f.price.extended_stats(),
            f.price.percentiles([50.0]),
            f.price.percentile_ranks([1.0]),
        ),
        (
            f.price.median_absolute_deviation(),
            f.shop.geo_bounds(),
            f.shop.geo_centroid(),
        ),
        (
            f.price.sum(),
            f.price.value_count(),
            f.author.cardinality(),
            count(),
        ),
    );
    let expected = (
        (None, None, None, None, None),
        (None, None, None, None),
        (None, None, None),
        (0.0, 0, 0, 0),
    );
    assert_eq!(
        Book::filter(f.year.eq(0))
            .aggregate(&es, request.clone())
            .await?,
        expected
    );
    let no_index = es.with_read_indexes::<Book>(["absent-*"]);
    assert_eq!(Book::all().aggregate(&no_index, request).await?, expected);
    assert!(
        Book::all()
            .aggregate(&no_index, f.author.terms())
            .await?
            .is_empty()
    );
    Ok(())
}

#[esodm_testkit::test]
async fn top_hits_are_typed(es: TestClient) -> esodm::Result<()> {
    shelve(&es).await?;
    let f = Book::fields();
    let newest = Book::all().sort(f.year.desc()).size(2).top_hits();
    let at_sea = Book::filter(f.tags.eq("sea"))
        .sort(f.year.asc())
        .size(1)
        .top_hits();
    let authors = Book::all()
        .aggregate(&es, f.author.terms().with((newest, at_sea)))
        .await?;
    let (newest, at_sea) = &authors[0].inner;
    assert_eq!(
        newest.docs().map(|book| book.year).collect::<Vec<_>>(),
        [2001, 1974]
    );
    assert_eq!((newest.total().value(), newest[0].id()), (3, "1"));
    assert_eq!(at_sea[0].doc().title, "A Wizard of Earthsea");
    assert!(authors[2].inner.1.is_empty());
    Ok(())
}

#[esodm_testkit::test]
async fn top_hits_are_highlighted(es: TestClient) -> esodm::Result<()> {
    shelve(&es).await?;
    let f = Book::fields();
    let best = Book::all().highlight(f.title).top_hits();
    let hits = Book::search(f.title.matches("dune"))
        .aggregate(&es, best)
        .await?;
    assert_eq!(hits[0].highlight(f.title)[0].to_html(), "<em>Dune</em>");
    Ok(())
}
