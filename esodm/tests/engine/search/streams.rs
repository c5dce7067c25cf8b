use std::time::Duration;

use esodm::search::SearchStream;
use esodm::serde_json::json;
use esodm::{Engine, Product};
use esodm_testkit::{Fault, TestClient};

use super::*;
use crate::deadline::eventually;

async fn open_contexts(es: &Client) -> Result<u64> {
    let stats: Value = es
        .request(Method::GET, "/")
        .index("events")
        .path("_stats/search")
        .await?
        .json()?;
    Ok(stats["_all"]["total"]["search"]["open_contexts"]
        .as_u64()
        .unwrap())
}

/// A dropped stream is released in the background.
async fn until_released(es: &Client) -> Result<()> {
    let released = async {
        while open_contexts(es).await? > 0 {}
        Ok(())
    };
    eventually("the snapshot's release", released).await
}

async fn drain<T>(mut stream: SearchStream<T>) -> Result<Vec<T>> {
    let mut items = Vec::new();
    while let Some(item) = stream.try_next().await? {
        items.push(item);
    }
    Ok(items)
}

#[esodm_testkit::test]
async fn a_stream_reads_one_snapshot_in_order(es: TestClient) -> Result<()> {
    record(&es, 0..20).await?;
    let search = Event::all()
        .sort(Event::fields().number.desc())
        .batch_size(3);
    let mut stream = search.stream_hits(&es);
    assert_eq!(
        stream
            .try_next()
            .await?
            .unwrap()
            .sort_values::<[u32; 1]>()?,
        [19]
    );
    search
        .clone()
        .size(20)
        .fetch(&es)
        .await?
        .delete(&es)
        .await?;
    record(&es, 0..10).await?;
    let rest = tokio::spawn(drain(stream)).await.unwrap()?;
    assert!(rest.iter().map(|hit| hit.doc().number).eq((0..19).rev()));
    assert_eq!(open_contexts(&es).await?, 0);

    let slice = search.from(4).size(5);
    assert_eq!(
        sorted_numbers(&drain(slice.stream(&es)).await?),
        [1, 2, 3, 4, 5]
    );
    assert_eq!(
        sorted_numbers(&slice.fetch_all(&es).await?),
        [1, 2, 3, 4, 5]
    );
    assert!(drain(slice.size(0).stream(&es)).await?.is_empty());
    Ok(())
}

#[esodm_testkit::test]
async fn few_matches_take_one_request_and_keep_their_rank(es: TestClient) -> Result<()> {
    shelve(&es).await?;
    let search = Book::search(Book::fields().title.matches("old sea"));
    let (books, requests) = es.capture(search.fetch_all(&es)).await;
    requests.assert_count(1);
    let books = books?;
    assert_eq!((books.len(), books[0].isbn.as_str()), (2, "d"));
    assert_eq!(drain(search.batch_size(1).stream(&es)).await?, books);
    Ok(())
}

#[esodm_testkit::test]
async fn the_snapshot_is_released_on_every_exit(es: TestClient) -> Result<()> {
    record(&es, 0..6).await?;
    assert!(
        drain(Event::filter(Event::fields().number.gt(99)).stream(&es))
            .await?
            .is_empty()
    );
    assert_eq!(open_contexts(&es).await?, 0);

    refused(
        drain(Event::all().option("sizes", 1).stream(&es)).await,
        ErrorKind::BadRequest,
        "sizes",
    );
    assert_eq!(open_contexts(&es).await?, 0);

    let mut stream = Event::all().batch_size(1).stream(&es);
    stream.try_next().await?;
    assert_eq!(open_contexts(&es).await?, 3);
    drop(stream);
    until_released(&es).await?;

    put_raw(&es, "events", "x", json!({ "number": [1, 2] })).await?;
    let mut stream = Event::all().stream(&es);
    refused(stream.try_next().await, ErrorKind::Decode, "\"x\"");
    assert_eq!(
        (open_contexts(&es).await?, stream.try_next().await?),
        (0, None)
    );
    Ok(())
}

#[esodm_testkit::test]
async fn a_lost_snapshot_is_an_error_and_never_the_end(es: TestClient) -> Result<()> {
    record(&es, 0..2).await?;
    let search = Event::all()
        .batch_size(1)
        .keep_alive(Duration::from_secs(90));
    for search in [search.clone(), search.allow_partial_results()] {
        let mut stream = search.stream(&es);
        let (first, requests) = es.capture(stream.try_next()).await;
        assert!(first?.is_some());
        let point = requests[requests.len() - 1].json::<Value>()?["pit"].take();
        assert_eq!(point["keep_alive"], "90000ms");
        let (path, body) = match es.engine().await?.product() {
            Product::OpenSearch => ("/_search/point_in_time", json!({ "pit_id": [point["id"]] })),
            _ => ("/_pit", json!({ "id": point["id"] })),
        };
        es.request(Method::DELETE, path).json(&body).await?;
        refused(
            stream.try_next().await,
            ErrorKind::PointInTimeExpired,
            "keep_alive",
        );
    }
    Ok(())
}

#[esodm_testkit::test]
async fn a_lost_reply_is_fetched_again(es: TestClient) -> Result<()> {
    record(&es, 0..9).await?;
    let fault = es.inject(
        Fault::drop_reply()
            .when(|request| request.body().contains("search_after"))
            .times(1),
    );
    let events = drain(Event::all().batch_size(2).stream(&es)).await?;
    assert_eq!(
        (sorted_numbers(&events), fault.strikes()),
        (Vec::from_iter(0..9), 1)
    );
    Ok(())
}

#[esodm_testkit::test]
async fn an_engine_without_points_in_time_is_scrolled(es: TestClient) -> Result<()> {
    record(&es, 0..9).await?;
    let old = Client::builder()
        .url(es.url())
        .prefix(es.prefix())
        .engine(Engine::opensearch(2, 3))
        .build()?;
    let search = Event::all().batch_size(2);
    assert_eq!(
        sorted_numbers(&drain(search.stream(&old)).await?),
        Vec::from_iter(0..9)
    );
    let slice = search
        .clone()
        .sort(Event::fields().number.asc())
        .from(3)
        .size(4);
    assert_eq!(sorted_numbers(&slice.fetch_all(&old).await?), [3, 4, 5, 6]);
    assert_eq!(open_contexts(&es).await?, 0);
    search.stream(&old).try_next().await?;
    until_released(&es).await?;
    refused(
        search.open_point_in_time(&old).await,
        ErrorKind::Unsupported,
        "OpenSearch 2.4",
    );
    Ok(())
}

#[esodm_testkit::test]
async fn a_stream_keeps_to_an_alias_filter_and_allows_a_pattern_without_indexes(
    es: TestClient,
) -> Result<()> {
    record(&es, 0..9).await?;
    let index = Event::all().fetch(&es).await?[0].index().to_owned();
    let add = json!({ "index": index, "alias": "early", "filter": { "range": { "number": { "lt": 3 } } } });
    es.request(Method::POST, "/_aliases")
        .json(&json!({ "actions": [{ "add": add }] }))
        .await?;
    let es = es.without_auto_init();
    let early = drain(Event::all().stream(&es.with_index::<Event>("early"))).await?;
    assert_eq!(sorted_numbers(&early), [0, 1, 2]);
    assert!(
        drain(Event::all().stream(&es.with_read_indexes::<Event>(["none-*"])))
            .await?
            .is_empty()
    );
    Ok(())
}
