//! The log of searches.

use esodm::search_log::{LoggedSearches, SearchLog};
use esodm::web::Endpoint;
use esodm::{AnyDocument, Result, Search};
use esodm_testkit::{Fault, TestClient};

use super::*;

async fn listed(searches: LoggedSearches, es: &Client) -> Result<Vec<String>> {
    let all = searches.commonest(es, 10).await?;
    Ok(all
        .iter()
        .map(|one| format!("{}: {} x {}", one.text, one.count, one.mean_hits))
        .collect())
}

fn titled(text: &str) -> Search<Book> {
    Book::search(Book::fields().title.matches(text)).log_as(text)
}

#[derive(AnyDocument)]
#[expect(dead_code, reason = "only the counts are read")]
enum Found {
    Book(Box<Book>),
    Event(Event),
}

#[esodm_testkit::test]
async fn each_search_is_recorded_once(es: TestClient) -> Result<()> {
    shelve(&es).await?;
    let (log, started) = (SearchLog::start(&es).await?, Utc::now());
    let es = &es.with_search_log(&log);
    titled("The  Sea ").fetch(es).await?;
    let sea = titled("the sea");
    for page in [1, 2] {
        sea.paginate_with(es, page, 1, Book::fields().author.facet())
            .await?;
    }
    let first = sea.paginate_after(es, None, 1).await?;
    sea.paginate_after(es, first.next_cursor(), 1).await?;
    _ = es
        .multi_search([sea.clone(), titled("dune"), Book::all(), titled(" ")])
        .await?;
    let both = Found::all()
        .with(titled("dune"))
        .with(Event::filter(Query::none()).log_as("dune"));
    both.fetch(es).await?;
    both.paginate_after(es, None, 5).await?;
    sea.count(es).await?;
    sea.fetch_all(es).await?;
    both.count(es).await?;
    log.flush().await?;

    assert_eq!(
        listed(log.searches(), es).await?,
        ["the sea: 4 x 3", "dune: 3 x 0"]
    );
    assert_eq!(
        listed(log.searches().without_hits().of::<Event>(), es).await?,
        ["dune: 2 x 0"]
    );
    let top = &log.searches().commonest(es, 1).await?[0];
    assert!(!top.mean_time.is_zero() && top.last_at.timestamp() >= started.timestamp());
    assert!(
        listed(
            log.searches()
                .since(Utc::now() + chrono::TimeDelta::seconds(1)),
            es
        )
        .await?
        .is_empty()
    );
    Ok(())
}

#[esodm_testkit::test]
async fn a_tenant_or_a_prefix_sees_only_its_own(es: TestClient) -> Result<()> {
    let log = SearchLog::start(&es).await?;
    let plain = es.with_search_log(&log);
    let clients = [
        plain.clone(),
        plain.for_tenant("a"),
        plain.for_tenant("b"),
        plain.with_prefix("other-"),
    ];
    for (number, es) in clients.iter().enumerate() {
        titled(&number.to_string()).fetch(es).await?;
    }
    log.flush().await?;
    for (number, es) in clients.iter().enumerate() {
        assert_eq!(
            listed(log.searches(), es).await?,
            [format!("{number}: 1 x 0")]
        );
    }
    assert_eq!(
        listed(log.searches(), &plain.across_tenants()).await?.len(),
        3
    );
    refused(
        listed(log.searches(), &clients[1].across_tenants()).await,
        ErrorKind::Config,
        "cannot become",
    );
    refused(
        SearchLog::start(&clients[1]).await,
        ErrorKind::Unsupported,
        "beyond one tenant",
    );
    Ok(())
}

#[esodm_testkit::test]
async fn a_log_that_fails_spares_the_search(es: TestClient) -> Result<()> {
    let log = SearchLog::start(&es).await?;
    es.inject(Fault::status(401).on("_bulk").times(1));
    for is_written in [false, true] {
        titled("sea").fetch(&es.with_search_log(&log)).await?;
        assert_eq!((log.flush().await.is_ok(), log.dropped()), (is_written, 1));
    }
    assert_eq!(listed(log.searches(), &es).await?, ["sea: 1 x 0"]);
    Ok(())
}

#[derive(Serialize, Deserialize, Document)]
#[es(index = "films")]
struct Film {
    #[es(id)]
    id: u32,
    #[es(search(title))]
    title: String,
}

#[esodm_testkit::test]
async fn with_modules_a_search_box_is_recorded_and_forgotten(es: TestClient) -> Result<()> {
    Film {
        id: 1,
        title: "Dune".into(),
    }
    .save(&es)
    .await?;
    let log = SearchLog::start(&es).await?;
    let es = &es.with_search_log(&log);
    Film::search_box("dnue").did_you_mean(es).await?;
    for query in ["q=Dune", "q=dune&page=2", "q=zzzzzz", "q="] {
        Endpoint::<Film>::new().answer(es, query).await?;
    }
    Film::search_box("private")
        .fetch(&es.for_tenant("a"))
        .await?;
    assert_eq!(log.forget_those_of(&es.for_tenant("a")).await?, 1);
    log.flush().await?;
    assert_eq!(
        listed(log.searches(), es).await?,
        ["dune: 1 x 1", "zzzzzz: 1 x 0"]
    );
    assert_eq!(
        log.forget_before(Utc::now() + chrono::TimeDelta::seconds(1))
            .await?,
        2
    );
    Ok(())
}
