//! Patches that need no script.

use esodm::prelude::*;
use esodm_testkit::TestClient;

use super::models::*;

#[esodm_testkit::test]
async fn leave_set_and_clear_are_distinct_and_send_no_script(es: TestClient) -> esodm::Result<()> {
    let f = Book::fields();
    saved(&es, "1").await?;
    let patches = [
        f.year.set(1970),
        f.year.set(2001),
        f.price.clear(),
        f.tags.set(["a", "b"]),
    ];
    let (outcome, requests) = es
        .capture(async { Book::update(&es, "1", patches.clone()).await })
        .await;
    assert!(outcome?.is_changed());
    requests.assert_count(1);
    assert_eq!(
        requests[0].body(),
        r#"{"doc":{"price":null,"published":2001,"tags":["a","b"]}}"#
    );

    let book = stored(&es, "1").await?;
    assert_eq!(
        (book.year, book.price, book.stock, book.tags.len()),
        (2001, None, 1, 2)
    );
    assert_eq!(Book::filter(f.price.exists()).count(&es).await?, 0);
    assert!(!Book::update(&es, "1", patches).await?.is_changed());
    assert!(
        Book::update(&es, "1", [f.tags.clear()])
            .returning()
            .await?
            .tags
            .is_empty()
    );
    fails(
        Book::update(&es, "2", [f.price.clear()]).await,
        ErrorKind::NotFound,
        "cannot update Book \"2\"",
    );
    Ok(())
}

#[esodm_testkit::test]
async fn set_replaces_an_object_and_merge_keeps_its_other_keys(
    es: TestClient,
) -> esodm::Result<()> {
    let f = Book::fields();
    saved(&es, "1").await?;
    let update = |patch| Book::update(&es, "1", [patch]).returning();
    let (outcome, requests) = es
        .capture(async {
            update(f.shop.set(shop(Some("98402")))).await?;
            assert_eq!(
                update(f.shop.merge(shop(None))).await?.shop,
                Some(shop(Some("98402")))
            );
            assert_eq!(update(f.shop.set(shop(None))).await?.shop, Some(shop(None)));
            assert_eq!(
                update(f.shop.zip.set("1")).await?.shop,
                Some(shop(Some("1")))
            );
            assert_eq!(update(f.shop.zip.clear()).await?.shop, Some(shop(None)));
            assert_eq!(update(f.shop.clear()).await?.shop, None);

            let entry =
                |key: &str| std::collections::BTreeMap::from([(key.to_owned(), "x".to_owned())]);
            update(f.extra.merge(entry("a"))).await?;
            assert_eq!(update(f.extra.merge(entry("b"))).await?.extra.len(), 2);

            update(f.rights.holder.set("estate")).await?;
            let rights = Rights {
                holder: None,
                term: Some(5),
            };
            assert_eq!(update(f.rights.set(&rights)).await?.rights, rights);
            esodm::Result::<()>::Ok(())
        })
        .await;
    outcome?;
    assert!(
        requests
            .iter()
            .all(|request| !request.body().contains("script")),
        "{requests}"
    );
    Ok(())
}

#[esodm_testkit::test]
async fn every_violation_is_reported_before_any_request(es: TestClient) {
    let f = Book::fields();
    let patches = [
        f.title.set(""),
        f.stock.set(1),
        f.year.set(1000),
        f.price.set(f64::NAN),
        f.tags.append(""),
        f.reviews.append(Review {
            stars: 6,
            note: None,
        }),
    ];
    let (outcome, requests) = es
        .capture(async { Book::update(&es, "1", patches).await })
        .await;
    requests.assert_count(0);
    let error = fails(outcome, ErrorKind::Validation, "cannot update Book");
    let paths: Vec<&str> = error
        .violations()
        .unwrap()
        .iter()
        .map(esodm::Violation::path)
        .collect();
    assert_eq!(
        paths,
        ["title", "published", "price", "tags[0]", "reviews[0].stars"]
    );
}

#[esodm_testkit::test]
async fn a_patch_that_cannot_be_right_is_refused(es: TestClient) {
    let f = Book::fields();
    for (patch, why) in [
        (f.isbn.set("2"), "it is the id"),
        (f.title.exact.set("x"), "multi-field"),
        (f.editions.stars.set(1), "inside a list"),
        (f.shelves.increment(1), "it is a list"),
        (f.rights.term.increment(1), "`modify`"),
    ] {
        fails(
            Book::update(&es, "1", [patch]).await,
            ErrorKind::Validation,
            why,
        );
    }
}

#[esodm_testkit::test]
async fn an_upsert_stores_its_document_or_patches_the_stored_one(
    es: TestClient,
) -> esodm::Result<()> {
    let upsert = |book: Book| Book::update(&es, "1", [Book::fields().stock.set(7)]).upsert(book);
    assert!(upsert(book("1")).await?.is_created());
    assert_eq!(stored(&es, "1").await?.stock, 1);
    assert!(!upsert(book("1")).await?.is_created());
    assert_eq!(stored(&es, "1").await?.stock, 7);
    fails(upsert(book("2")).await, ErrorKind::Validation, "another id");
    fails(
        upsert(Book {
            year: 0,
            ..book("1")
        })
        .await,
        ErrorKind::Validation,
        "`published`",
    );
    Ok(())
}

#[esodm_testkit::test]
async fn saving_chosen_fields_leaves_the_others(es: TestClient) -> esodm::Result<()> {
    let f = Book::fields();
    let mut copy = saved(&es, "1").await?;
    (copy.title, copy.price, copy.stock) = ("Emma".into(), None, 9);
    copy.save(&es).only((f.title, f.price)).await?;
    assert_eq!(stored(&es, "1").await?, Book { stock: 1, ..copy });

    // A copy that was never read must not come to look current.
    let mut unread = book("1");
    unread.save(&es).only(f.title).await?;
    assert_eq!(unread.version, None);
    fails(
        book("2").save(&es).only(f.title).await,
        ErrorKind::NotFound,
        "cannot save Book",
    );
    Ok(())
}
