use std::time::Duration;

use esodm::serde_json::json;
use esodm::{Search, Total};
use esodm_testkit::TestClient;

use super::*;

#[esodm_testkit::test]
async fn filters_narrow_and_queries_score(es: TestClient) -> Result<()> {
    shelve(&es).await?;
    let f = Book::fields();
    let hits = Book::search(f.title.matches("sea")).fetch(&es).await?;
    assert_eq!(
        (ids(&hits), hits.total()),
        (vec!["c", "d"], Total::Exact(2))
    );
    assert!(hits[0].score() > hits[1].score() && hits.max_score() == hits[0].score());
    assert!(hits[0].index().contains("books") && !hits.is_partial());
    assert_eq!(hits[0].doc().title, "The Sea, the Sea");

    let filtered = Book::filter(f.year.lt(1960))
        .query(f.title.matches("sea"))
        .fetch(&es)
        .await?;
    assert_eq!(
        (ids(&filtered), filtered[0].score()),
        (vec!["d"], hits[1].score())
    );
    let either = f.author.eq("Murdoch") | f.author.eq("Austen");
    assert_eq!(
        Book::filter(f.year.lt(1975))
            .query(&either)
            .count(&es)
            .await?,
        0
    );
    assert_eq!(
        Book::filter(either)
            .filter(f.year.lt(1975))
            .count(&es)
            .await?,
        0
    );
    Ok(())
}

#[esodm_testkit::test]
async fn sorts_slices_and_counts(es: TestClient) -> Result<()> {
    shelve(&es).await?;
    let f = Book::fields();
    let search = Book::all().sort(f.author.asc()).sort(f.year.desc());
    let hits = search.clone().from(1).size(2).fetch(&es).await?;
    assert_eq!((ids(&hits), hits[0].score()), (vec!["b", "a"], None));
    assert_eq!(
        hits[0].sort_values::<(String, i32)>()?,
        ("Le Guin".into(), 1972)
    );
    assert!(
        search.clone().track_scores().fetch(&es).await?[0]
            .score()
            .is_some()
    );

    let nothing = Book::filter(f.year.gt(2000));
    let (first, none, count, some, any) = tokio::try_join!(
        search.first(&es),
        nothing.first(&es),
        search.clone().size(1).from(1).count(&es),
        Book::all().exists(&es),
        nothing.exists(&es),
    )?;
    assert_eq!(
        (first.unwrap().isbn.as_str(), none, count, some, any),
        ("d", None, 4, true, false)
    );
    let narrowed = Book::all().post_filter(f.author.eq("Le Guin"));
    assert_eq!(tokio::spawn(narrowed.count(&es)).await.unwrap()?, 2);
    assert_eq!(
        Book::all()
            .size(2)
            .track_total_hits(false)
            .fetch(&es)
            .await?
            .total(),
        Total::AtLeast(2)
    );
    Ok(())
}

#[esodm_testkit::test]
async fn a_hit_carries_its_lock_token(es: TestClient) -> Result<()> {
    shelve(&es).await?;
    let search = Book::filter(Book::fields().isbn.eq("a"));
    let mut stale = search.first(&es).await?.unwrap();
    search.fetch_all(&es).await?[0].save(&es).await?;
    assert_eq!(
        stale.save(&es).await.unwrap_err().kind(),
        ErrorKind::Conflict
    );
    Ok(())
}

#[esodm_testkit::test]
async fn foreign_documents_are_mended_or_named(es: TestClient) -> Result<()> {
    shelve(&es).await?;
    let search = Book::filter(Book::fields().year.gte(1978)).sort(Book::fields().year.asc());
    put_raw(
        &es,
        "books",
        "x",
        json!({ "title": "Quoted", "year": "1980" }),
    )
    .await?;
    let mended = search.fetch(&es).await?.into_docs();
    assert_eq!(
        (
            mended[1].isbn.as_str(),
            mended[1].year,
            mended[1].version.is_some()
        ),
        ("x", 1980, true)
    );

    put_raw(
        &es,
        "books",
        "y",
        json!({ "title": ["One", "Two"], "year": 1979 }),
    )
    .await?;
    let error = refused(search.fetch(&es).await, ErrorKind::Decode, "\"y\"");
    assert!(error.to_string().contains("title"), "{error}");
    refused(search.fetch_all(&es).await, ErrorKind::Decode, "\"y\"");

    let (mut stream, mut read) = (
        search.yield_unreadable().batch_size(1).stream(&es),
        Vec::new(),
    );
    while let Some(book) = stream.try_next().await? {
        read.push(book.map(|book| book.isbn).map_err(|error| error.kind()));
    }
    assert_eq!(
        read,
        [Ok("c".into()), Err(ErrorKind::Decode), Ok("x".to_owned())]
    );
    Ok(())
}

#[esodm_testkit::test]
async fn prints_what_it_sends(es: TestClient) -> Result<()> {
    let search = Book::filter(Book::fields().author.eq("O'Brian"))
        .size(3)
        .timeout(Duration::from_secs(20))
        .preference("a b");
    let (hits, requests) = es.capture(search.fetch(&es)).await;
    assert!(hits?.is_empty());
    assert_eq!(requests[0].json::<Value>()?, search.to_json()?);
    assert_eq!(search.to_json()?["timeout"], "20000ms");
    let curl = search.to_curl(&es).await?;
    assert!(
        curl.contains("books/_search?preference=a%20b") && curl.contains(r"O'\''Brian"),
        "{curl}"
    );
    Ok(())
}

#[esodm_testkit::test]
async fn routing_narrows_the_shards_and_loses_nothing(es: TestClient) -> Result<()> {
    record(&es, 0..30).await?;
    let tenants = ["north", "a b&c"].map(|tenant| Event {
        number: 99,
        tenant: Some(tenant.into()),
        ..Event::default()
    });
    Event::save_all(&es, tenants).await?;
    let f = Event::fields();
    let on_shard = Event::all().routing("north").count(&es).await?;
    assert!(on_shard < 32);
    assert_eq!(
        Event::all()
            .routing("north")
            .batch_size(2)
            .fetch_all(&es)
            .await?
            .len() as u64,
        on_shard
    );
    for tenant in ["north", "a b&c"] {
        let hits = Event::filter(f.tenant.eq(tenant))
            .routing(tenant)
            .fetch(&es)
            .await?;
        assert_eq!(hits[0].routing(), Some(tenant));
    }
    refused(
        Event::all().routing("").fetch(&es).await,
        ErrorKind::Validation,
        "routing",
    );
    Ok(())
}

#[esodm_testkit::test]
async fn a_missing_index_is_an_error_that_names_init(es: TestClient) {
    let es = es.without_auto_init();
    refused(
        Book::all().count(&es).await,
        ErrorKind::IndexNotFound,
        "Book::init",
    );
    refused(
        Book::all().stream(&es).try_next().await,
        ErrorKind::IndexNotFound,
        "Book::init",
    );
}

#[esodm_testkit::test]
async fn a_multi_search_is_one_request_whose_parts_fail_alone(es: TestClient) -> Result<()> {
    shelve(&es).await?;
    record(&es, 0..5).await?;
    let by_year = |year| Book::filter(Book::fields().year.eq(year));
    let searches = (
        Event::all().size(2),
        [by_year(1968), by_year(1978)],
        Book::all().size(20_000),
        Book::all().routing(""),
    );
    let (answers, requests) = es.capture(es.multi_search(searches)).await;
    requests.assert_count(1);
    let (events, [first, second], too_deep, unsent) = answers?;
    assert_eq!(
        events.map(|events| (events.len(), events.total()))?,
        (2, Total::Exact(5))
    );
    assert_eq!((ids(&first?), ids(&second?)), (vec!["a"], vec!["c"]));
    refused(too_deep, ErrorKind::LimitExceeded, "paginate_after");
    refused(unsent, ErrorKind::Validation, "routing");
    assert!(
        es.multi_search(Vec::<Search<Book>>::new())
            .await?
            .is_empty()
    );
    Ok(())
}

/// Elasticsearch 9 gives the inner hits of a search for lock tokens the `_seq_no` -2.
#[esodm_testkit::test]
async fn a_nested_object_has_no_lock_token(es: TestClient) -> Result<()> {
    let mut book = book("a", "Tehanu", "Le Guin", 1990);
    let body = "good".into();
    book.reviews.push(Review { stars: 5, body });
    book.save(&es).await?;
    let f = Book::fields();
    let reviewed = f
        .reviews
        .any_with(|_| Query::all(), |options| options.inner_hits());
    let hits = Book::filter(reviewed).fetch(&es).await?;
    assert!(hits[0].version().is_some());
    assert_eq!(hits[0].inner_hits(f.reviews)?[0].version(), None);
    Ok(())
}

#[esodm_testkit::test]
async fn one_is_exactly_one(es: TestClient) -> Result<()> {
    shelve(&es).await?;
    let by = |author| {
        Book::filter(Book::fields().author.eq(author))
            .from(1)
            .size(1)
    };
    assert_eq!(by("Murdoch").one(&es).await?.isbn, "c");
    refused(
        by("nobody").one(&es).await,
        ErrorKind::NotFound,
        "there is none",
    );
    refused(
        by("Le Guin").one(&es).await,
        ErrorKind::SeveralMatches,
        "there are several",
    );
    Ok(())
}

#[esodm_testkit::test]
async fn term_vectors_show_a_field_as_it_is_indexed(es: TestClient) -> Result<()> {
    shelve(&es).await?;
    let f = Book::fields();
    let terms = Book::term_vectors(&es, "c", f.title)
        .with_statistics()
        .await?
        .unwrap();
    assert_eq!(Vec::from_iter(terms.keys()), ["sea", "the"]);
    let sea = &terms["sea"];
    assert_eq!(
        (sea.count, sea.documents, sea.total_count),
        (2, Some(2), Some(3))
    );
    assert_eq!(
        (
            sea.places[1].position,
            sea.places[1].start_offset,
            sea.places[1].end_offset
        ),
        (Some(3), Some(13), Some(16))
    );
    assert!(
        Book::term_vectors(&es, "c", f.blurb)
            .await?
            .unwrap()
            .is_empty()
    );
    assert_eq!(Book::term_vectors(&es, "../absent", f.title).await?, None);

    let old = es.with_scope::<Book>(f.year.lt(1970));
    assert_eq!(Book::term_vectors(&old, "c", f.title).await?, None);
    assert_eq!(
        Book::term_vectors(&old, "a", f.author).await?.unwrap()["Le Guin"].documents,
        None
    );
    refused(
        Book::term_vectors(&old, "a", f.title)
            .with_statistics()
            .await,
        ErrorKind::Unsupported,
        "with_statistics",
    );
    Ok(())
}
