//! Pipelines. The months hold prices that sum to 30, 38, nothing and 42.

use esodm::Script;
use esodm::aggregation::*;
use esodm_testkit::TestClient;

use super::*;

#[esodm_testkit::test]
async fn along_a_histogram(es: TestClient) -> esodm::Result<()> {
    shelve(&es).await?;
    let f = Book::fields();
    let sum = || f.price.sum();
    let series = (
        sum().derivative().gap_policy(GapPolicy::InsertZeros),
        sum().cumulative_sum(),
        count().serial_diff(1),
    );
    let months = Book::all()
        .aggregate(
            &es,
            f.added.date_histogram(DateInterval::Month).with(series),
        )
        .await?;
    let expected = [
        (None, Some(30.0), None),
        (Some(8.0), Some(68.0), Some(0.0)),
        (Some(-38.0), Some(68.0), Some(-2.0)),
        (Some(42.0), Some(110.0), Some(2.0)),
    ];
    assert_eq!(inners(&months), expected);
    Ok(())
}

#[esodm_testkit::test]
async fn across_buckets(es: TestClient) -> esodm::Result<()> {
    shelve(&es).await?;
    let f = Book::fields();
    let months = || f.added.date_histogram(DateInterval::Month);
    let sum = || f.price.sum();
    let request = (
        (
            months().max_bucket(sum()),
            f.author.terms().min_bucket(f.price.avg()),
            f.year.histogram(20).max_bucket(count()),
        ),
        (
            months().sum_bucket(sum()),
            f.genre.terms().avg_bucket(count()),
            months().percentiles_bucket(sum(), [50.0]),
        ),
        (
            months().stats_bucket(sum()),
            months().extended_stats_bucket(sum()),
            f.author.terms().size(1).sum_bucket(sum()),
        ),
    );
    let ((best, worst, busiest), (total, mean, median), (stats, extended, partial)) =
        Book::all().aggregate(&es, request).await?;
    assert_eq!(
        best.1.map(|best| (best.keys, best.value)),
        Some((vec![month(4)], 42.0))
    );
    assert_eq!(
        worst.1.map(|worst| (worst.keys, worst.value)),
        Some((vec!["Lem".to_owned()], 8.0))
    );
    assert_eq!(busiest.1.map(|busiest| busiest.keys), Some(vec![1960]));
    assert_eq!((total.0.len(), total.1, mean.1), (4, 110.0, Some(2.0)));
    assert_eq!(median.1.and_then(|all| all.get(50.0)), Some(38.0));
    assert_eq!(
        stats.1.map(|stats| (stats.count, stats.min)),
        Some((3, 30.0))
    );
    assert_eq!(extended.1.map(|extended| extended.stats), stats.1);
    assert_eq!((partial.0.is_truncated(), partial.1), (true, 60.0));

    let request = (
        months().max_bucket(sum()),
        months().avg_bucket(sum()),
        months().stats_bucket(sum()),
    );
    let (best, mean, stats) = Book::filter(f.year.eq(0)).aggregate(&es, request).await?;
    assert_eq!((best.1, mean.1, stats.1), (None, None, None));
    Ok(())
}

#[esodm_testkit::test]
async fn buckets_are_sorted_and_sliced(es: TestClient) -> esodm::Result<()> {
    shelve(&es).await?;
    let f = Book::fields();
    let by_mean = || f.author.terms().bucket_sort(f.price.avg().desc());
    let bands = f
        .year
        .ranges(Band::split_at([1965, 2000]))
        .bucket_sort(count().desc());
    let (all, first, bands) = Book::all()
        .aggregate(&es, (by_mean(), by_mean().bucket_slice(0, 1), bands))
        .await?;
    assert_eq!((sizes(&all), all.is_truncated()), (vec![1, 3, 2], false));
    assert_eq!(
        (named(&first), first.is_truncated()),
        (vec![("Herbert", 1)], true)
    );
    assert_eq!(counts(&bands)[0], (Band::between(1965, 2000), 3));
    Ok(())
}

#[esodm_testkit::test]
async fn scripts_compute_and_select(es: TestClient) -> esodm::Result<()> {
    shelve(&es).await?;
    let f = Book::fields();
    let totals = || Variables::new("sum", f.price.sum()).and("books", count());
    let each = bucket_script(totals(), Script::new("params.sum / params.books"));
    let several = Script::new("params.books >= params.least").param("least", 2);
    let moving = f
        .price
        .sum()
        .moving_fn(2, Script::new("MovingFunctions.sum(values)"))
        .shift(1);
    let request = (
        f.author
            .terms()
            .with(each.clone())
            .bucket_selector(totals(), several.clone())
            .bucket_sort(each.asc()),
        f.author
            .terms()
            .bucket_selector(totals(), several)
            .bucket_slice(1, 5),
        f.added
            .date_histogram(DateInterval::Month)
            .min_doc_count(0)
            .with(moving),
        f.price.sum().script(Script::new("_value * 2")),
    );
    let (authors, rest, months, doubled) = Book::all().aggregate(&es, request).await?;
    assert_eq!(inners(&authors), [Some(4.0), Some(20.0)]);
    assert_eq!(named(&rest), [("Lem", 2)]);
    assert_eq!(inners(&months)[..2], [Some(30.0), Some(68.0)]);
    assert_eq!(doubled, 220.0);
    Ok(())
}
