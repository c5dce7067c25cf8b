//! Aggregations that change which documents are seen.

use esodm::aggregation::{count, filter, global};
use esodm_testkit::TestClient;

use super::*;

#[esodm_testkit::test]
async fn nested_objects_at_any_depth(es: TestClient) -> esodm::Result<()> {
    shelve(&es).await?;
    let f = Book::fields();
    assert_eq!(
        Book::all()
            .aggregate(&es, f.reviews.nested(|r| r.stars.max()))
            .await?,
        Some(5)
    );
    let request = f.reviews.nested(|r| {
        (
            count(),
            filter(r.stars.lt(5)).with(r.votes.nested(|v| v.weight.sum())),
        )
    });
    let (reviews, critical) = Book::all().aggregate(&es, request).await?;
    assert_eq!((reviews, critical.count, critical.inner), (6, 3, 110.0));
    Ok(())
}

#[esodm_testkit::test]
async fn reverse_nested_leads_back_one_level(es: TestClient) -> esodm::Result<()> {
    shelve(&es).await?;
    let f = Book::fields();
    let request = f.reviews.nested(|r| {
        r.votes.nested(|v| {
            v.weight.terms().with(
                r.votes
                    .reverse_nested((r.stars.avg(), f.reviews.reverse_nested(count()))),
            )
        })
    });
    let weights = Book::all().aggregate(&es, request).await?;
    assert_eq!(counts(&weights), [(50, 3), (40, 2), (30, 1)]);
    assert_eq!(
        inners(&weights),
        [(Some(5.0), 1), (Some(4.0), 2), (Some(3.0), 1)]
    );
    Ok(())
}

#[esodm_testkit::test]
async fn nested_top_hits_are_the_objects(es: TestClient) -> esodm::Result<()> {
    shelve(&es).await?;
    let f = Book::fields();
    let worst = Book::all()
        .aggregate(
            &es,
            f.reviews.nested(|r| f.reviews.top_hits(2, r.stars.asc())),
        )
        .await?;
    assert_eq!(
        worst.docs().map(|review| review.stars).collect::<Vec<_>>(),
        [3, 4]
    );
    assert_eq!((worst[0].id(), worst[0].doc().votes[0].weight), ("2", 30));
    Ok(())
}

#[esodm_testkit::test]
async fn global_ignores_the_query(es: TestClient) -> esodm::Result<()> {
    shelve(&es).await?;
    let f = Book::fields();
    let request = (f.price.avg(), global((count(), f.price.avg())));
    assert_eq!(
        Book::filter(f.author.eq("Lem"))
            .aggregate(&es, request)
            .await?,
        (Some(8.0), (6, Some(22.0)))
    );
    Ok(())
}
