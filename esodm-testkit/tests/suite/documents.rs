//! Typed documents: first use, names, routes, fixtures, data sets and the scripted client.

use esodm::prelude::*;
use esodm::{ErrorKind, Result};
use esodm_testkit::{Dataset, Fault, ScriptedClient, TestClient};
use serde_json::json;

use crate::support::*;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, Document)]
#[es(index = "books", settings(refresh_interval = "-1"))]
struct Book {
    #[es(id)]
    isbn: String,
    #[es(validate(range(min = 1450)))]
    year: i32,
}

#[derive(Serialize, Deserialize, Document)]
#[es(index = "foreign", managed = false)]
struct Foreign {
    #[es(id)]
    id: String,
}

#[derive(Serialize, Deserialize, Document)]
#[es(index = "events-*", index_with = Event::index)]
struct Event {
    year: i32,
}

impl Event {
    fn index(&self) -> String {
        format!("events-{}", self.year)
    }
}

fn book(isbn: &str, year: i32) -> Book {
    Book {
        isbn: isbn.into(),
        year,
    }
}

async fn count(es: &Client) -> Result<u64> {
    Book::all().count(es).await
}

#[esodm_testkit::test]
async fn an_index_is_made_on_first_use_once(es: TestClient) -> Result<()> {
    let mut tasks = tokio::task::JoinSet::new();
    let (saved, requests) = es
        .capture(async {
            for number in 0..8 {
                let es = es.clone();
                tasks.spawn(
                    async move { book(&number.to_string(), 2000).save(&es).await.map(drop) },
                );
            }
            tasks.join_all().await.into_iter().collect::<Result<()>>()
        })
        .await;
    saved?;
    requests.assert_count(8);
    assert_eq!(count(&es).await?, 8);
    assert_eq!(count(&es.with_index::<Book>("archive")).await?, 0);
    assert_eq!(count(&es.with_prefix("acme-")).await?, 0);
    Foreign { id: "1".into() }.save(&es).await?;
    assert_eq!(Foreign::all().count(&es).await?, 1);
    Ok(())
}

#[esodm_testkit::test]
async fn computed_names_stay_in_their_namespace(es: TestClient, other: TestClient) -> Result<()> {
    es.use_shared(&Dataset::from_fn(|| {
        vec![Event { year: 2020 }, Event { year: 2021 }]
    }))
    .await?;
    Event { year: 2020 }.save(&other).await?;
    assert_eq!(
        (
            Event::all().count(&es).await?,
            Event::all().count(&other).await?
        ),
        (2, 1)
    );
    Ok(())
}

#[esodm_testkit::test]
async fn production_behaviour_can_be_had(unrefreshed: TestClient, bare: TestClient) -> Result<()> {
    let es = unrefreshed.without_refresh();
    book("1", 2000).save(&es).await?;
    assert_eq!(count(&es).await?, 0);
    es.load([book("2", 2000)]).await?;
    assert_eq!(count(&es).await?, 2);

    let es = bare.without_auto_init();
    assert_eq!(
        book("1", 2000).save(&es).await.unwrap_err().kind(),
        ErrorKind::IndexNotFound
    );
    Ok(())
}

#[esodm_testkit::test]
async fn routes_mirror_unless_they_lead_to_another_test_client(
    es: TestClient,
    other: TestClient,
) -> Result<()> {
    struct Untouchable;
    impl esodm::Transport for Untouchable {
        fn send(&self, request: http::Request<bytes::Bytes>) -> esodm::TransportFuture<'_> {
            panic!("{} reached the application's cluster", request.uri())
        }
    }
    let production = Client::builder()
        .url("http://127.0.0.1:1")
        .transport(Untouchable)
        .build()?;
    book("1", 2000)
        .save(&es.with_cluster::<Book>(&production))
        .await?;
    let application = production
        .with_prefix("app-")
        .with_cluster::<Book>(&production);
    book("2", 2000).save(&es.mirror(&application)).await?;
    book("3", 2000)
        .save(&es.with_cluster::<Book>(&other))
        .await?;

    for (client, isbn) in [(&*es, "1"), (&es.with_prefix("app-"), "2"), (&*other, "3")] {
        assert_eq!(Book::all().fetch_all(client).await?, [book(isbn, 2000)]);
    }
    Ok(())
}

#[esodm_testkit::test]
async fn fixtures_load_past_faults(es: TestClient) -> Result<()> {
    let folder = scratch_folder();
    let (array, lines) = (folder.path().join("a.json"), folder.path().join("b.ndjson"));
    std::fs::write(&array, "\u{FEFF}[{\"isbn\": \"1\", \"year\": 1968}]").unwrap();
    std::fs::write(&lines, "{\"isbn\":\"2\",\"year\":1971}\r\n\r\n").unwrap();
    es.inject(Fault::status(500).on("_bulk"));
    assert_eq!(es.load_file::<Book>(array).await?, [book("1", 1968)]);
    assert_eq!(es.load_file::<Book>(lines).await?, [book("2", 1971)]);
    assert_eq!(count(&es).await?, 2);
    Ok(())
}

#[esodm_testkit::test]
async fn a_bad_fixture_names_its_line(es: TestClient) {
    let folder = scratch_folder();
    let path = folder.path().join("books.ndjson");
    assert!(
        es.load_file::<Book>(&path)
            .await
            .unwrap_err()
            .to_string()
            .contains("books.ndjson")
    );
    for (line, kind, words) in [
        (
            r#"{"isbn":"2","year":"MCMLXXI"}"#,
            ErrorKind::Decode,
            "`year`",
        ),
        (r#"{"isbn":"2","year":71}"#, ErrorKind::Validation, "1450"),
        (
            r#"{"isbn":"1","year":1971}"#,
            ErrorKind::Validation,
            "line 1",
        ),
    ] {
        std::fs::write(&path, format!("{{\"isbn\":\"1\",\"year\":1968}}\n\n{line}")).unwrap();
        let error = es.load_file::<Book>(&path).await.unwrap_err();
        let message = error.to_string();
        assert!(
            error.kind() == kind
                && message.contains("books.ndjson, line 3")
                && message.contains(words),
            "{error:?}"
        );
    }
}

fn library() -> Vec<Book> {
    (0..500)
        .map(|number| book(&number.to_string(), 1500 + number))
        .collect()
}

async fn index_behind_books(es: &Client) -> Result<String> {
    Ok(get(es, "/books/_search?size=1").await?["hits"]["hits"][0]["_index"].to_string())
}

#[esodm_testkit::test]
async fn a_data_set_is_built_once_for_its_content(
    first: TestClient,
    same: TestClient,
    changed: TestClient,
) -> Result<()> {
    let (one, twin) = (Dataset::from_fn(library), Dataset::from_fn(library));
    tokio::try_join!(first.use_shared(&one), same.use_shared(&twin))?;
    changed
        .use_shared(&Dataset::from_fn(|| library().split_off(1)))
        .await?;
    assert_eq!(
        (
            count(&first).await?,
            count(&same).await?,
            count(&changed).await?
        ),
        (500, 500, 499)
    );
    assert_eq!(
        index_behind_books(&first).await?,
        index_behind_books(&same).await?
    );
    Ok(())
}

#[esodm_testkit::test]
async fn only_a_copy_of_a_data_set_takes_writes(
    reader: TestClient,
    writer: TestClient,
) -> Result<()> {
    static LIBRARY: Dataset<Book> = Dataset::from_fn(library);
    reader.use_shared(&LIBRARY).await?;
    writer.use_copy(&LIBRARY).await?;
    assert!(book("new", 2000).save(&reader).await.is_err());
    assert!(Book::delete_by_id(&reader, "1").await.is_err());
    assert!(
        put(
            &reader,
            "/books/_settings",
            json!({"index.blocks.write": false})
        )
        .await
        .is_err()
    );
    assert!(
        reader
            .request(http::Method::DELETE, "/books")
            .await
            .is_err()
    );

    book("new", 2000).save(&writer).await?;
    assert!(Book::plan(&writer).await?.is_empty());
    assert_eq!((count(&reader).await?, count(&writer).await?), (500, 501));
    assert_eq!(
        writer.use_copy(&LIBRARY).await.unwrap_err().kind(),
        ErrorKind::Conflict
    );
    Ok(())
}

#[tokio::test]
async fn a_scripted_client_needs_no_engine() -> Result<()> {
    let es = ScriptedClient::new();
    es.reply_saved("1")
        .reply_found("1", book("1", 1968))
        .reply_missing("2");
    es.reply_hits([("1", book("1", 1968))]).reply_count(7);
    es.reply_error(429, "too_many_requests", "the queue is full")
        .unreachable();

    book("1", 1968).save(&es).await?;
    assert_eq!(Book::get(&es, "1").await?, Some(book("1", 1968)));
    assert_eq!(Book::get(&es, "2").await?, None);
    assert_eq!(Book::all().first(&es).await?, Some(book("1", 1968)));
    assert_eq!(count(&es).await?, 7);
    assert_eq!(count(&es).await.unwrap_err().kind(), ErrorKind::Overloaded);
    assert_eq!(count(&es).await.unwrap_err().kind(), ErrorKind::Connection);
    es.assert_finished();
    assert!(
        count(&es)
            .await
            .unwrap_err()
            .to_string()
            .contains("no reply left")
    );
    assert_eq!(es.requests()[0].json::<Book>()?, book("1", 1968));
    Ok(())
}
