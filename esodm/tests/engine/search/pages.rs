use esodm::serde_json::{json, to_value};
use esodm::{Page, Total};
use esodm_testkit::TestClient;

use super::*;

fn links<T>(page: &Page<T>) -> String {
    page.links()
        .iter()
        .map(ToString::to_string)
        .collect::<Vec<_>>()
        .join(" ")
}

#[esodm_testkit::test]
async fn a_page_describes_itself_from_one_request(es: TestClient) -> Result<()> {
    record(&es, 0..79).await?;
    let search = Event::all().sort(Event::fields().number.asc());
    let (page, requests) = es.capture(search.paginate(&es, 8, 2)).await;
    requests.assert_count(1);
    let page = page?;
    assert_eq!(links(&page), "1 2 … 7 8 9 … 40");
    assert_eq!(page[0].sort_values::<(u32,)>()?, (14,));
    let expected = json!({
        "items": [14, 15], "page": 8, "per_page": 2, "total": 79, "pages": 40, "is_truncated": false,
        "has_next": true, "has_prev": true, "next_page": 9, "prev_page": 7,
        "links": [1, 2, null, 7, 8, 9, null, 40],
    });
    assert_eq!(to_value(page.map(|event| event.number)).unwrap(), expected);

    for (number, hits, prev, next, row) in [
        (1, 2, None, Some(2), "1 2 … 40"),
        (5, 2, Some(4), Some(6), "1 2 3 4 5 6 … 40"),
        (40, 1, Some(39), None, "1 2 … 39 40"),
        (70, 0, Some(40), None, "1 2 … 40"),
    ] {
        let page = search.paginate(&es, number, 2).await?;
        assert_eq!(
            (
                page.len(),
                page.prev_page(),
                page.next_page(),
                links(&page).as_str()
            ),
            (hits, prev, next, row)
        );
    }
    let empty = Book::all().paginate(&es, 1, 10).await?;
    assert_eq!(
        (
            empty.pages(),
            empty.has_next(),
            empty.has_prev(),
            empty.links()
        ),
        (0, false, false, vec![])
    );
    Ok(())
}

#[esodm_testkit::test]
async fn a_bad_page_is_refused_before_any_request(es: TestClient) {
    let ((), requests) = es
        .capture(async {
            refused(
                Book::all().paginate(&es, 0, 10).await,
                ErrorKind::Validation,
                "from 1",
            );
            refused(
                Book::all().paginate(&es, 1, 0).await,
                ErrorKind::Validation,
                "at least one",
            );
            refused(
                Book::all().from(5).paginate(&es, 1, 10).await,
                ErrorKind::Validation,
                "`from`",
            );
            refused(
                Book::all().paginate(&es, usize::MAX, usize::MAX).await,
                ErrorKind::LimitExceeded,
                "cursor",
            );
            refused(
                Book::all().paginate_after(&es, None, usize::MAX).await,
                ErrorKind::LimitExceeded,
                "fewer",
            );
        })
        .await;
    requests.assert_count(0);
}

#[esodm_testkit::test]
async fn past_the_result_window_totals_stay_true_and_no_page_is_offered(
    es: TestClient,
) -> Result<()> {
    record(&es, 0..10_001).await?;
    let search = Event::all().sort(Event::fields().number.asc());
    assert_eq!(search.fetch(&es).await?.total(), Total::AtLeast(10_000));
    assert_eq!(search.count(&es).await?, 10_001);
    let last = search.paginate(&es, 1000, 10).await?;
    assert_eq!(
        (
            last.total().value(),
            last.pages(),
            last.has_next(),
            last.is_truncated()
        ),
        (10_001, 1000, false, true)
    );
    refused(
        search.paginate(&es, 1001, 10).await,
        ErrorKind::LimitExceeded,
        "paginate_after",
    );
    refused(
        search.paginate(&es, 334, 30).await,
        ErrorKind::LimitExceeded,
        "paginate_after",
    );
    let within = search.clone().filter(Event::fields().number.lt(9995));
    assert_eq!(within.paginate(&es, 334, 30).await?.len(), 5);

    let most = search.paginate_after(&es, None, 9000).await?;
    let rest = search.paginate_after(&es, most.next_cursor(), 9000).await?;
    assert_eq!(
        (rest.len(), rest[1000].doc().number, rest.has_next()),
        (1001, 10_000, false)
    );
    assert_eq!(
        sorted_numbers(&Event::all().fetch_all(&es).await?),
        Vec::from_iter(0..10_001)
    );
    let f = Event::fields();
    for sort in [
        f.at.asc(),
        f.at.desc().missing_first(),
        f.level.desc(),
        f.label.asc(),
        f.ratio.asc(),
    ] {
        let numbers = Event::all()
            .sort(&sort)
            .batch_size(1500)
            .fetch_all(&es)
            .await?;
        assert!(
            sorted_numbers(&numbers).into_iter().eq(0..10_001),
            "{sort:?}"
        );
    }
    assert_eq!(search.from(10_000).fetch_all(&es).await?[0].number, 10_000);
    Ok(())
}

#[esodm_testkit::test]
async fn a_lowered_window_is_taken_from_the_type(es: TestClient) -> Result<()> {
    #[derive(Serialize, Deserialize, Document)]
    #[es(index = "notes", settings(max_result_window = 6))]
    struct Note {
        number: u32,
    }
    Note::save_all(&es, (0..15).map(|number| Note { number })).await?;
    assert_eq!(Note::all().paginate(&es, 1, 2).await?.pages(), 3);
    assert_eq!(Note::all().fetch_all(&es).await?.len(), 15);
    let overstated = Note::all().result_window(100);
    refused(
        overstated.paginate(&es, 4, 2).await,
        ErrorKind::LimitExceeded,
        "result_window",
    );
    Ok(())
}

#[esodm_testkit::test]
async fn hits_that_tie_are_on_one_page_each(es: TestClient) -> Result<()> {
    record(&es, 0..12).await?;
    let mut events = Vec::new();
    for number in 1..=12 {
        events.extend(
            Event::all()
                .sort(Event::fields().at.asc())
                .paginate(&es, number, 1)
                .await?
                .into_docs(),
        );
    }
    assert_eq!(sorted_numbers(&events), Vec::from_iter(0..12));

    shelve(&es).await?;
    let tied = Book::filter(Book::fields().author.eq("Le Guin")).sort(Book::fields().author.asc());
    tied.paginate(&es, 1, 1).await?.into_docs()[0]
        .save(&es)
        .await?;
    assert_eq!(ids(&tied.paginate(&es, 2, 1).await?), ["b"]);
    Ok(())
}
