//! Updates that run a script on the server.

use std::collections::BTreeMap;

use esodm::Script;
use esodm::prelude::*;
use esodm::serde_json::json;
use esodm_testkit::{Fault, TestClient};

use super::models::*;

#[derive(Debug, Default, PartialEq, Serialize, Deserialize, Document)]
#[es(index = "counters")]
struct Counter {
    wide: u64,
    signed: i64,
    small: f32,
    level: Level,
}

#[derive(Debug, Default, PartialEq, Serialize, Deserialize, FieldType)]
struct Level(u16);

async fn patched<const N: usize>(es: &Client, patches: [Patch<Book>; N]) -> esodm::Result<Book> {
    Book::update(es, "1", patches).returning().await
}

#[esodm_testkit::test]
async fn patches_apply_in_order(es: TestClient) -> esodm::Result<()> {
    let f = Book::fields();
    saved(&es, "1").await?;
    let text = "'); ctx.op = 'delete'; //\"\\";
    let book = patched(
        &es,
        [
            f.stock.set(10),
            f.stock.decrement(3),
            f.year.increment(-5),
            f.price.clear(),
            f.price.increment(0.1),
            f.price.increment(0.2),
            f.tags.append_all(["x", text, "x"]),
            f.tags.remove("x"),
            f.shelves.append(4),
            f.shelves.append_all([4, 2]),
            f.shop.set(shop(None)),
            f.shop.visits.increment(2),
        ],
    )
    .await?;
    assert_eq!(
        (book.stock, book.year, book.price),
        (7, 1960, Some(0.1 + 0.2))
    );
    assert_eq!(book.tags, ["sand", text]);
    assert_eq!(book.shelves, [2, 4].into());
    assert_eq!(book.shop.as_ref().and_then(|shop| shop.visits), Some(2));
    assert_eq!(stored(&es, "1").await?, book);

    let review = |stars| Review { stars, note: None };
    patched(&es, [f.reviews.append_all([review(1), review(2)])]).await?;
    assert_eq!(
        patched(&es, [f.reviews.remove(review(1))]).await?.reviews,
        [review(2)]
    );
    Ok(())
}

#[esodm_testkit::test]
async fn set_replaces_a_map(es: TestClient) -> esodm::Result<()> {
    let f = Book::fields();
    saved(&es, "1").await?;
    let entry = |key: &str| BTreeMap::from([(key.to_owned(), "x".to_owned())]);
    patched(&es, [f.extra.set(entry("a"))]).await?;
    assert_eq!(
        patched(&es, [f.extra.set(entry("b"))]).await?.extra,
        entry("b")
    );
    assert_eq!(
        patched(&es, [f.extra.merge(entry("c")), f.stock.increment(1)])
            .await?
            .extra
            .len(),
        2
    );
    assert!(patched(&es, [f.extra.clear()]).await?.extra.is_empty());
    Ok(())
}

#[esodm_testkit::test]
async fn the_script_keeps_the_rules_and_applies_all_or_nothing(
    es: TestClient,
) -> esodm::Result<()> {
    let f = Book::fields();
    let before = saved(&es, "1").await?;
    for (patch, path, code, words) in [
        (
            f.stock.decrement(2),
            "stock",
            "range",
            "at least 0, and would be -1",
        ),
        (f.stock.increment(255), "stock", "range", "at most 255"),
        (f.year.increment(200), "published", "range", "at most 2100"),
        (
            f.tags.append_all(["a", "b", "c", "d"]),
            "tags",
            "length",
            "at most 4",
        ),
        (f.shop.city.set("Oslo"), "shop.city", "required", "absent"),
    ] {
        let error = fails(
            patched(&es, [f.title.set("Emma"), patch]).await,
            ErrorKind::Validation,
            words,
        );
        let violation = error
            .violations()
            .and_then(|list| list.iter().next())
            .unwrap();
        assert_eq!((violation.path(), violation.code()), (path, code));
    }
    assert_eq!(stored(&es, "1").await?, before);
    assert_eq!(patched(&es, [f.shop.zip.clear()]).await?.shop, None);
    Ok(())
}

#[esodm_testkit::test]
async fn increments_are_exact_to_the_ends_of_each_type(es: TestClient) -> esodm::Result<()> {
    let f = Counter::fields();
    let id = Counter::default().save(&es).await?.id().to_owned();
    let patches = [
        f.wide.increment(u64::MAX - 1),
        f.wide.increment(1),
        f.signed.decrement(i64::MAX),
        f.signed.decrement(1),
        f.small.increment(1.1),
        f.level.increment(Level(65_535)),
    ];
    let ends = Counter {
        wide: u64::MAX,
        signed: i64::MIN,
        small: 1.1,
        level: Level(65_535),
    };
    assert_eq!(Counter::update(&es, &id, patches).returning().await?, ends);
    let huge = || f.small.increment(f32::MAX);
    for patches in [
        vec![f.wide.increment(1)],
        vec![f.signed.decrement(1)],
        vec![f.level.increment(Level(1))],
        vec![huge(), huge()],
    ] {
        fails(
            Counter::update(&es, &id, patches).await,
            ErrorKind::Validation,
            "would be",
        );
    }
    assert_eq!(
        Counter::update(&es, &id, [f.wide.decrement(1)])
            .returning()
            .await?
            .wide,
        u64::MAX - 1
    );
    Ok(())
}

#[esodm_testkit::test]
async fn patches_what_another_tool_wrote(es: TestClient) -> esodm::Result<()> {
    let f = Book::fields();
    let source = json!({
        "title": "Dune", "published": "1965", "tags": "sand", "shelves": ["3", 4],
        "shop.city": "Oslo", "shop.street": "Main",
    });
    put_foreign(&es, "1", source).await?;
    let patches = [
        f.year.increment(1),
        f.tags.append("x"),
        f.shelves.remove(3),
        f.shop.city.set("Tacoma"),
    ];
    let book = patched(&es, patches).await?;
    assert_eq!(
        (book.year, book.shelves, book.shop),
        (1966, [4].into(), Some(shop(None)))
    );
    assert_eq!(book.tags, ["sand", "x"]);
    Ok(())
}

#[esodm_testkit::test]
async fn concurrent_increments_and_upserts_all_count(es: TestClient) -> esodm::Result<()> {
    let mut tasks = tokio::task::JoinSet::new();
    for _ in 0..20 {
        let es = es.with_refresh_policy(esodm::Refresh::No);
        tasks.spawn(async move {
            Book::update(&es, "1", [Book::fields().stock.increment(1)])
                .upsert(book("1"))
                .await
        });
    }
    for outcome in tasks.join_all().await {
        outcome?;
    }
    assert_eq!(stored(&es, "1").await?.stock, 20);
    Ok(())
}

#[esodm_testkit::test]
async fn a_script_takes_parameters_and_is_never_sent_twice(es: TestClient) -> esodm::Result<()> {
    saved(&es, "1").await?;
    let times = |factor| Script::new("ctx._source.stock *= params.factor").param("factor", factor);
    assert_eq!(
        Book::update_by_script(&es, "1", times(3))
            .returning()
            .await?
            .stock,
        3
    );
    fails(
        Book::update_by_script(&es, "1", Script::new("(")).await,
        ErrorKind::BadRequest,
        "compile",
    );

    let lost = es.inject(Fault::drop_reply().on("_update"));
    fails(
        Book::update_by_script(&es, "1", times(2)).await,
        ErrorKind::OutcomeUnknown,
        "read it back",
    );
    fails(
        patched(&es, [Book::fields().stock.increment(1)]).await,
        ErrorKind::OutcomeUnknown,
        "read it back",
    );
    assert_eq!((lost.strikes(), stored(&es, "1").await?.stock), (2, 7));
    Ok(())
}

#[esodm_testkit::test]
async fn documents_of_one_update_by_query_share_no_value(es: TestClient) -> esodm::Result<()> {
    let f = Book::fields();
    Book::save_all(&es, ["1", "2", "3"].map(book)).await?;
    Book::all()
        .update(&es, [f.shop.set(shop(None)), f.shop.visits.increment(1)])
        .await?;
    assert_eq!(
        Book::all().values(f.shop.visits).fetch_all(&es).await?,
        [Some(1); 3]
    );
    Ok(())
}

#[esodm_testkit::test]
async fn a_sum_that_could_be_unreadable_is_refused(es: TestClient) -> esodm::Result<()> {
    #[derive(Serialize, Deserialize, Document)]
    #[es(index = "slopes")]
    struct Slope {
        rise: std::num::NonZeroI32,
    }

    let down = Slope::fields().rise.decrement(std::num::NonZeroI32::MAX);
    fails(
        Slope::update(&es, "1", [down]).await,
        ErrorKind::Validation,
        "use `modify`",
    );
    Ok(())
}
