use esodm::Result;
use esodm::prelude::*;
use esodm::query::ScoreMode;
use esodm_testkit::TestClient;

use super::library::{Book, stock};
use super::{assert_refused, check, found, ranked};

#[esodm_testkit::test]
async fn one_object_must_meet_the_whole_condition(es: TestClient) -> Result<()> {
    stock(&es).await?;
    let f = Book::fields();
    check! { found, es;
        f.front.parts.any(|p| p.code.eq("a") & p.n.eq(2)) => "",
        f.front.parts.any(|p| p.code.eq("a") & p.n.eq(1)) => "a",
        f.back.parts.any(|p| p.code.eq("a")) => "",
        f.reviews.any(|r| !r.lang.eq("en")) => "ab",
        !f.reviews.any(|r| r.lang.eq("fr")) => "cd",
        f.reviews.all(|r| r.stars.gte(2)) => "bcd",
        f.reviews.any(|r| r.lang.eq("fr") & r.replies.any(|p| p.code.eq("x"))) => "b",
        f.reviews.any(|r| r.replies.is_missing()) => "bc",
        f.reviews.exists() => "abc",
        f.front.exists() => "a",
        f.back.exists() => "",
    }
    Ok(())
}

#[esodm_testkit::test]
async fn the_objects_scores_become_the_documents(es: TestClient) -> Result<()> {
    stock(&es).await?;
    let by_stars = |mode| {
        Book::fields().reviews.any_with(
            |r| Query::function_score(Query::all()).function(r.stars.value_factor()),
            |nested| nested.score_mode(mode),
        )
    };
    check! { ranked, es;
        by_stars(ScoreMode::Max) => "abc",
        by_stars(ScoreMode::Avg) => "bac",
    }
    Ok(())
}

#[esodm_testkit::test]
async fn inner_hits_are_the_objects_that_matched(es: TestClient) -> Result<()> {
    stock(&es).await?;
    let f = Book::fields();
    let french = f
        .reviews
        .any_with(|r| r.lang.eq("fr"), |nested| nested.inner_hits());
    let second_worst = f.reviews.any_with(
        |_| Query::all(),
        |nested| {
            nested.inner_hits_with(|h| {
                h.named("second")
                    .sort(f.reviews.stars.asc())
                    .from(1)
                    .size(1)
            })
        },
    );
    let hits = Book::filter(french & second_worst & f.id.eq("a"))
        .fetch(&es)
        .await?;
    let stars = |reviews: esodm::Hits<super::library::Review>| -> Vec<u8> {
        reviews.docs().map(|review| review.stars).collect()
    };
    assert_eq!(stars(hits[0].inner_hits(f.reviews)?), [1]);
    assert_eq!(stars(hits[0].inner_hits_named(f.reviews, "second")?), [5]);
    Ok(())
}

#[test]
fn one_struct_at_two_paths_does_not_mix() {
    let f = Book::fields();
    let stray = "nested `back.parts` is used on `front.parts`";
    assert_refused(f.front.parts.any(|_| f.back.parts.n.eq(1)), stray);
    assert_refused(
        f.front.parts.any(|p| p.n.eq(1) | !f.back.parts.n.eq(1)),
        stray,
    );
    assert_refused(
        f.front
            .parts
            .any(|p| Query::bool().must(p.n.eq(1)).should(f.back.parts.n.eq(1))),
        stray,
    );
    assert_refused(
        f.front
            .parts
            .any(|_| Query::multi_match("a").field(f.back.parts.code)),
        stray,
    );
    let sorted = f.front.parts.any_with(
        |_| Query::all(),
        |nested| nested.inner_hits_with(|hits| hits.sort(f.back.parts.n.asc())),
    );
    assert_refused(sorted, stray);
    let error = Book::all()
        .sort(f.front.parts.sort_by(|_| f.back.parts.n.asc()))
        .to_json()
        .unwrap_err();
    assert!(error.to_string().contains(stray), "{error}");
}
