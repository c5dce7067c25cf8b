use esodm::prelude::*;
use esodm::serde_json::json;
use esodm_testkit::TestClient;

use super::models::*;

#[esodm_testkit::test]
async fn any_id_is_one_path_segment_and_comes_back_unchanged(es: TestClient) -> esodm::Result<()> {
    let (outcome, requests) = es.capture(saved(&es, "a/b")).await;
    outcome?;
    assert!(requests[0].path().ends_with("/_doc/a%2Fb"), "{requests}");

    let longest = "é".repeat(256);
    let ids = [
        "a/b", "a b+c", "?x=1#y", "%2F", "_search", "*", "a,b", "../x", "a\nb", "\"", "日本",
        &longest,
    ];
    for id in ids {
        let book = saved(&es, id).await?;
        assert_eq!(Book::get(&es, id).await?, Some(book));
        Book::update(&es, id, [Book::fields().stock.set(2)]).await?;
    }
    let found = Book::get_many(&es, ids).await?.into_iter().flatten();
    assert_eq!(found.map(|book| book.isbn).collect::<Vec<_>>(), ids);
    for id in ids {
        assert!(Book::delete_by_id(&es, id).await?);
        assert!(!Book::exists(&es, id).await?);
    }
    Ok(())
}

#[esodm_testkit::test]
async fn a_bad_id_is_refused_with_no_request(es: TestClient) {
    let ((), requests) = es
        .capture(async {
            for (id, why) in [(String::new(), "empty"), ("x".repeat(513), "512")] {
                let kind = ErrorKind::Validation;
                fails(Book::delete_by_id(&es, &id).await, kind, why);
                fails(Book::get(&es, &id).await, kind, why);
                fails(Book::get_many(&es, ["1", &id]).await, kind, why);
                fails(Book::exists(&es, &id).await, kind, why);
                fails(Book::update(&es, &id, []).await, kind, why);
                fails(Book::modify(&es, &id, |_| {}).await, kind, why);
                fails(book(&id).delete(&es).await, kind, why);
                fails(book(&id).reload(&es).await, kind, why);
                let error = fails(book(&id).save(&es).await, kind, why);
                assert_eq!(error.violations().map(esodm::Violations::len), Some(1));
            }
            fails(
                book("..").save(&es).await,
                ErrorKind::Validation,
                "URL path",
            );
            fails(
                Book::delete_by_id(&es, "..").await,
                ErrorKind::Validation,
                "URL path",
            );
            assert_eq!(Book::get_many(&es, [""; 0]).await.unwrap(), []);
        })
        .await;
    requests.assert_count(0);
}

#[esodm_testkit::test]
async fn an_id_of_dots_is_read_without_a_path(es: TestClient) -> esodm::Result<()> {
    Book::save_all(&es, [book("..")]).await?;
    assert_eq!(stored(&es, "..").await?.isbn, "..");
    assert!(!Book::exists(&es, ".").await?);
    Ok(())
}

#[esodm_testkit::test]
async fn get_many_answers_each_id_in_order(es: TestClient) -> esodm::Result<()> {
    let (first, second) = (saved(&es, "1").await?, saved(&es, "2").await?);
    let (found, requests) = es
        .capture(async { Book::get_many(&es, ["2", "none", "1", "2"]).await })
        .await;
    assert_eq!(
        found?,
        [
            Some(second.clone()),
            None,
            Some(first.clone()),
            Some(second)
        ]
    );
    requests.assert_count(1);

    let many = Book::get_many(&es, (1..=10_001).rev().map(|id| id.to_string())).await?;
    assert_eq!((many.len(), &many[10_000]), (10_001, &Some(first)));
    Ok(())
}

#[esodm_testkit::test]
async fn a_missing_index_is_not_a_missing_document(es: TestClient) -> esodm::Result<()> {
    let es = es.without_auto_init();
    let (kind, way_out) = (ErrorKind::IndexNotFound, "Book::init");
    fails(Book::get(&es, "1").await, kind, way_out);
    fails(Book::get_many(&es, ["1"]).await, kind, way_out);
    fails(Book::exists(&es, "1").await, kind, way_out);
    fails(book("1").save(&es).await, kind, way_out);
    fails(book("1").insert(&es).await, kind, way_out);
    fails(
        Book::update(&es, "1", []).upsert(book("1")).await,
        kind,
        way_out,
    );
    fails(Book::delete_by_id(&es, "1").await, kind, way_out);
    fails(
        Book::delete_by_id(&es, "1").external_version(3).await,
        kind,
        way_out,
    );
    assert!(!es.index_of::<Book>().exists().await?);
    Ok(())
}

#[esodm_testkit::test]
async fn reads_what_another_tool_wrote(es: TestClient) -> esodm::Result<()> {
    put_foreign(
        &es,
        "1",
        json!({"title": "Dune", "published": "1965", "tags": "sand"}),
    )
    .await?;
    let book = stored(&es, "1").await?;
    assert_eq!(
        (book.isbn.as_str(), book.year, book.tags),
        ("1", 1965, vec!["sand".into()])
    );

    put_foreign(&es, "2", json!({"title": ["a", "b"], "published": 1965})).await?;
    let error = fails(Book::get(&es, "2").await, ErrorKind::Decode, "`title`");
    assert!(error.to_string().contains("Book \"2\" in index"), "{error}");
    Ok(())
}

#[esodm_testkit::test]
async fn a_get_sees_a_write_before_a_search_does(es: TestClient) -> esodm::Result<()> {
    let es = es.without_refresh();
    let (outcome, requests) = es.capture(saved(&es, "1")).await;
    assert_eq!(Book::get(&es, "1").await?, Some(outcome?));
    assert!(!requests[0].query().contains("refresh"));
    Book::refresh(&es).await?;
    assert_eq!(Book::all().count(&es).await?, 1);
    book("2").save(&es).refresh().await?;
    assert_eq!(Book::all().count(&es).await?, 2);
    Book::delete_by_id(&es, "1")
        .refresh_policy(esodm::Refresh::WaitFor)
        .await?;
    assert_eq!(Book::all().count(&es).await?, 1);
    Ok(())
}
