//! One ranked list of several types.

use chrono::{DateTime, NaiveDate, Utc};
use esodm::search::AnySearch;
use esodm::{AnyDocument, Hits, Result, Total};
use esodm_testkit::TestClient;
use futures_util::TryStreamExt;

use esodm::prelude::*;

#[derive(Debug, Serialize, Deserialize, Document)]
#[es(index = "films", settings(number_of_shards = 2))]
struct Film {
    #[es(id)]
    id: u32,
    #[es(text)]
    title: String,
    released: Option<NaiveDate>,
    stars: u8,
}

#[derive(Debug, Serialize, Deserialize, Document)]
#[es(index = "reviews")]
struct Review {
    #[es(id)]
    id: u32,
    #[es(text)]
    body: String,
    written: DateTime<Utc>,
    stars: f64,
}

#[derive(Debug, AnyDocument)]
enum Found {
    Film(Film),
    Review(Box<Review>),
}

fn name(found: &Found) -> String {
    match found {
        Found::Film(film) => format!("f{}", film.id),
        Found::Review(review) => format!("r{}", review.id),
    }
}

fn names(hits: &Hits<Found>) -> String {
    Vec::from_iter(hits.docs().map(name)).join(" ")
}

async fn fill(es: &Client) -> Result<()> {
    let day = |day| NaiveDate::from_ymd_opt(2024, 1, day);
    let films = [
        (1, "The sea", day(1), 4),
        (2, "Dune", day(3), 2),
        (3, "Sea wall", None, 4),
        (4, "Heat", day(3), 5),
    ];
    let films = films.map(|(id, title, released, stars)| Film {
        id,
        title: title.into(),
        released,
        stars,
    });
    let reviews = [
        (1, "All at sea", 2, 4.5),
        (2, "Dry", 3, 4.0),
        (3, "Long", 4, 1.5),
    ];
    let reviews = reviews.map(|(id, body, written, stars)| Review {
        id,
        body: body.into(),
        written: day(written)
            .unwrap()
            .and_hms_opt(12, 0, 0)
            .unwrap()
            .and_utc(),
        stars,
    });
    Film::save_all(es, films).await?;
    Review::save_all(es, reviews).await.map(drop)
}

#[esodm_testkit::test]
async fn each_type_has_its_query_its_highlights_and_its_count(es: TestClient) -> Result<()> {
    fill(&es).await?;
    let (film, review) = (Film::fields(), Review::fields());
    let search = |boost| {
        Found::search()
            .with(Film::search(film.title.matches("sea")).highlight(film.title))
            .with(Review::search(review.body.matches("sea").boost(boost)).highlight(review.body))
    };
    let (hits, requests) = es.capture(search(100.0).fetch(&es)).await;
    requests.assert_count(1);
    let hits = hits?;
    assert_eq!(
        (name(hits[0].doc()), hits.max_score()),
        ("r1".into(), hits[0].score())
    );
    assert_eq!(
        hits[0].highlight(review.body)[0].to_html(),
        "All at <em>sea</em>"
    );
    assert_eq!(hits[1].highlight(film.title).len(), 1);
    let totals = [
        hits.total(),
        hits.total_of::<Film>(),
        hits.total_of::<Review>(),
    ];
    assert_eq!(totals, [3, 2, 1].map(Total::Exact));
    assert_eq!(name(search(0.01).fetch(&es).await?[2].doc()), "r1");

    let films = Found::search().with(Film::all());
    assert_eq!(
        (films.count(&es).await?, Found::search().count(&es).await?),
        (4, 0)
    );
    assert_eq!(
        films.fetch(&es).await?.total_of::<Review>(),
        Total::Exact(0)
    );
    Ok(())
}

/// Checks that pages, cursors and the stream all give this order.
async fn assert_order(es: &Client, search: AnySearch<Found>, expected: &str) -> Result<()> {
    let mut pages = Vec::new();
    for page in 1..=3 {
        pages.push(names(search.paginate(es, page, 3).await?.hits()));
    }
    assert_eq!(pages.join(" "), expected);
    for size in [1, 2, 7] {
        let (mut pages, mut cursor) = (Vec::new(), None);
        while pages.is_empty() || cursor.is_some() {
            let page = search.paginate_after(es, cursor.as_ref(), size).await?;
            pages.push(names(&page));
            cursor = page
                .next_cursor()
                .map(|next| next.to_string().parse())
                .transpose()?;
        }
        assert_eq!(pages.join(" "), expected);
    }
    let streamed: Vec<_> = search
        .stream(es)
        .map_ok(|found| name(&found))
        .try_collect()
        .await?;
    assert_eq!(streamed.join(" "), expected);
    Ok(())
}

#[esodm_testkit::test]
async fn a_common_sort_holds_across_pages_cursors_and_streams(es: TestClient) -> Result<()> {
    fill(&es).await?;
    let (film, review) = (Film::fields(), Review::fields());
    let then_by_id = |search: AnySearch<Found>| search.sort(film.id.asc()).sort(review.id.asc());
    let newest = Found::all()
        .sort(film.released.desc())
        .sort(review.written.desc());
    assert_order(&es, then_by_id(newest), "r3 r2 f2 f4 r1 f1 f3").await?;
    let oldest = Found::all()
        .sort(film.released.asc())
        .sort(review.written.asc());
    assert_order(&es, then_by_id(oldest), "f1 r1 f2 f4 r2 r3 f3").await?;
    let best = Found::all()
        .sort(film.stars.desc())
        .sort(review.stars.desc());
    assert_order(&es, then_by_id(best), "f4 r1 f1 r2 f3 f2 r3").await
}

#[esodm_testkit::test]
async fn what_cannot_be_merged_is_refused(es: TestClient) -> Result<()> {
    fill(&es).await?;
    let (film, review) = (Film::fields(), Review::fields());
    let by_stars = Found::all().sort(film.stars.asc());
    for search in [
        by_stars.clone(),
        by_stars.clone().sort(review.stars.desc()),
        by_stars.clone().sort(review.written.asc()),
        Found::all().with(Film::all().size(1)),
        Found::all().with(Film::all().collapse(film.stars)),
    ] {
        assert_eq!(
            search.fetch(&es).await.unwrap_err().kind(),
            ErrorKind::Validation
        );
    }
    let page = by_stars
        .sort(review.stars.asc())
        .paginate_after(&es, None, 1)
        .await?;
    let other = Found::all()
        .paginate_after(&es, page.next_cursor(), 1)
        .await;
    let alone = Film::all()
        .sort(film.stars.asc())
        .paginate_after(&es, page.next_cursor(), 1)
        .await;
    assert_eq!(
        [other.unwrap_err().kind(), alone.unwrap_err().kind()],
        [ErrorKind::InvalidCursor; 2]
    );
    Ok(())
}
