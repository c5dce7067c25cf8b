use std::time::Duration;

use esodm::prelude::*;
use esodm::query::{BoostMode, Curve, FunctionScoreMode, Modifier, ScoreFunction};
use esodm::{Distance, IntoQuery, Result};
use esodm_testkit::TestClient;

use super::library::{Book, LONDON, at, stock};
use super::{check, found, ranked};

const DAY: Duration = Duration::from_secs(86_400);

/// The score of book `a`, to three places.
async fn score(es: &Client, query: impl IntoQuery<Book>) -> Result<f32> {
    let hits = Book::search(query)
        .filter(Query::ids(["a"]))
        .fetch(es)
        .await?;
    Ok((hits[0].score().unwrap() * 1000.0).round() / 1000.0)
}

fn by(function: ScoreFunction<Book>) -> esodm::query::FunctionScore<Book> {
    Query::function_score(Query::all()).function(function)
}

#[esodm_testkit::test]
async fn compound_queries_combine_scores(es: TestClient) -> Result<()> {
    stock(&es).await?;
    let tagged = |tag, score| Query::constant_score(Book::fields().tags.eq(tag), score);
    let (red, blue) = (tagged("red", 2.0), tagged("blue", 3.0));
    check! { score, es;
        &red & &blue => 5.0,
        &red | &blue | tagged("green", 9.0) => 5.0,
        red.clone().boost(4.0) => 8.0,
        Query::bool().filter(&red).should(&blue) => 3.0,
        Query::dis_max([&red, &blue]) => 3.0,
        Query::dis_max([&red, &blue]).tie_breaker(0.5) => 4.0,
        Query::boosting(&red, &blue, 0.25) => 0.5,
    }
    assert_eq!(
        found(&es, Query::dis_max(Vec::<Query<Book>>::new())).await?,
        ""
    );
    Ok(())
}

#[esodm_testkit::test]
async fn functions(es: TestClient) -> Result<()> {
    stock(&es).await?;
    let f = Book::fields();
    let red = || ScoreFunction::constant(3.0).filter(f.tags.eq("red"));
    let green = ScoreFunction::constant(7.0).filter(f.tags.eq("green"));
    let squared = f
        .tags_needed
        .value_factor_with(|v| v.factor(3.0).modifier(Modifier::Square));
    check! { score, es;
        by(f.year.value_factor().weight(2.0)) => 3936.0,
        by(squared.clone()) => 36.0,
        by(f.weight.value_factor_with(|v| v.missing(0.0))) => 1.1,
        by(red()).function(green.clone()).function(red()).score_mode(FunctionScoreMode::Sum) => 6.0,
        by(red()).max_boost(2.0).boost_mode(BoostMode::Sum) => 3.0,
        by(f.year.decay(1978.0, 10.0)) => 0.5,
        by(f.year.decay_with(1978.0, 10.0, |d| d.curve(Curve::Linear).offset(5.0).decay(0.2))) => 0.6,
        by(f.added.date_decay(at("2024-01-03T00:00:00Z"), 2 * DAY)) => 0.5,
        by(f.sold.date_decay_with(at("2023-11-17T22:13:20Z"), DAY, |d| d.curve(Curve::Exp).offset(DAY))) => 0.25,
        f.added.score_near_date(at("2024-01-04T00:00:00Z"), DAY) => 0.25,
        f.sold.score_near_date(at("2023-11-15T22:13:20Z"), DAY) => 0.5,
    }
    let near = Distance::kilometers(500.0);
    check! { ranked, es;
        by(f.year.value_factor()).min_score(2000.0) => "dc",
        by(f.shop.geo_decay(LONDON, near)) & f.shop.exists() => "bac",
        f.shop.score_near_point(LONDON, near) => "bac",
    }
    let seeded = |seed| score(&es, by(ScoreFunction::seeded_random(seed)));
    assert_eq!(seeded(1).await?, seeded(1).await?);
    assert!(score(&es, by(ScoreFunction::random()).boost_mode(BoostMode::Sum)).await? >= 1.0);
    Ok(())
}

#[esodm_testkit::test]
async fn hits_name_the_queries_that_they_matched(es: TestClient) -> Result<()> {
    stock(&es).await?;
    let f = Book::fields();
    let either = f.year.lt(1970).named("old") | (!f.tags.exists()).named("untagged");
    let hits = Book::filter(either).sort(f.id.asc()).fetch(&es).await?;
    let names: Vec<&[String]> = hits.iter().map(|hit| hit.matched_queries()).collect();
    assert_eq!(names, [["old"], ["untagged"]]);
    Ok(())
}
