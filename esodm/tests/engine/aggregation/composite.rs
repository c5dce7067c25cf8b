//! Streams of every bucket.

use esodm::aggregation::{BucketOrder, DateInterval, composite};
use esodm_testkit::TestClient;
use futures_util::TryStreamExt;

use super::*;

#[esodm_testkit::test]
async fn every_bucket_comes_once_whatever_the_batch(es: TestClient) -> esodm::Result<()> {
    shelve(&es).await?;
    let f = Book::fields();
    for batch_size in [1, 2, 5, 1000] {
        let grouping = composite((f.author, f.genre))
            .with(f.price.sum())
            .batch_size(batch_size);
        let buckets: Vec<_> = Book::all()
            .stream_buckets(&es, grouping)
            .try_collect()
            .await?;
        let rows: Vec<_> = buckets
            .iter()
            .map(|row| (row.key.0.as_str(), row.key.1, row.count, row.inner))
            .collect();
        let expected = [
            ("Herbert", Genre::ScienceFiction, 1, 42.0),
            ("Le Guin", Genre::Fantasy, 2, 30.0),
            ("Le Guin", Genre::ScienceFiction, 1, 30.0),
            ("Lem", Genre::Essay, 1, 0.0),
            ("Lem", Genre::ScienceFiction, 1, 8.0),
        ];
        assert_eq!(rows, expected);
    }
    assert_eq!(
        Book::filter(f.year.eq(0))
            .stream_buckets(&es, composite(f.author))
            .try_next()
            .await?,
        None
    );
    Ok(())
}

#[esodm_testkit::test]
async fn keys_may_be_histograms_descending_or_absent(es: TestClient) -> esodm::Result<()> {
    shelve(&es).await?;
    let f = Book::fields();
    let months = f
        .added
        .date_histogram(DateInterval::Month)
        .order(BucketOrder::key_desc());
    let grouping = composite((
        months,
        f.price.histogram(25.0).or_none(),
        f.shop.geotile_grid(0).or_none(),
    ))
    .batch_size(1);
    let keys: Vec<_> = Book::filter(f.year.lt(1970))
        .stream_buckets(&es, grouping)
        .map_ok(|bucket| bucket.key)
        .try_collect()
        .await?;
    let expected = [
        (month(4), None, None),
        (month(4), Some(25.0), None),
        (month(2), Some(0.0), None),
        (month(1), Some(0.0), Some("0/0/0".to_owned())),
    ];
    assert_eq!(keys, expected);
    Ok(())
}

#[esodm_testkit::test]
async fn a_failed_batch_is_an_error_and_the_end(es: TestClient) -> esodm::Result<()> {
    shelve(&es).await?;
    let f = Book::fields();
    let _fault = es.inject(esodm_testkit::Fault::status(400).on("_search").after(1));
    let stream = Book::all().stream_buckets(&es, composite(f.author).batch_size(2));
    let outcomes: Vec<_> = futures_util::StreamExt::collect(stream).await;
    assert_eq!(
        outcomes.iter().map(Result::is_ok).collect::<Vec<_>>(),
        [true, true, false]
    );
    Ok(())
}
