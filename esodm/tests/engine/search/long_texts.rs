//! Highlighting texts that are longer than the engine will analyse.

use esodm_testkit::TestClient;

use super::*;

#[esodm_testkit::test]
async fn one_long_text_fails_no_search(es: TestClient) -> Result<()> {
    let long = Book {
        blurb: Some("sea voyages ".repeat(90_000)),
        ..book("long", "Long", "A", 1)
    };
    let short = Book {
        blurb: Some("the sea".into()),
        ..book("short", "Short", "A", 2)
    };
    Book::save_all(&es, [long, short]).await?;
    let f = Book::fields();
    let search = Book::search(f.blurb.matches("sea")).sort(f.year.asc());
    let hits = search.highlight(f.blurb).fetch(&es).await?;
    assert_eq!(ids(&hits), ["long", "short"]);
    assert!(
        hits[0].highlight(f.blurb)[0]
            .to_html()
            .starts_with("<em>sea</em>")
    );
    assert_eq!(hits[1].highlight(f.blurb)[0].to_html(), "the <em>sea</em>");
    Ok(())
}

#[derive(Serialize, Deserialize, Document)]
#[es(index = "essays", settings(number_of_shards = 3))]
struct Essay {
    number: u32,
    #[es(text)]
    body: String,
    #[es(nested)]
    reviews: Vec<Review>,
}

#[esodm_testkit::test]
async fn every_way_to_search_keeps_to_the_limit_of_the_index(es: TestClient) -> Result<()> {
    let essay = |number| {
        let body = "sea voyages ".repeat(if number == 4 { 50 } else { 1 });
        let reviews = vec![Review {
            stars: 1,
            body: body.clone(),
        }];
        Essay {
            number,
            body,
            reviews,
        }
    };
    Essay::save_all(&es, (0..9).map(essay)).await?;
    let lowered = esodm::serde_json::json!({ "index.highlight.max_analyzed_offset": 100 });
    es.request(Method::PUT, "/essays/_settings")
        .json(&lowered)
        .await?;

    let f = Essay::fields();
    let marked = |hits: &[Hit<Essay>]| {
        hits.iter()
            .filter(|hit| !hit.highlight(f.body).is_empty())
            .count()
    };
    let plain = Essay::search(f.body.matches("sea")).sort(f.number.asc());
    let search = plain.clone().highlight(f.body);
    assert_eq!(marked(&search.fetch(&es).await?), 9);
    assert_eq!(
        marked(&search.clone().allow_partial_results().fetch(&es).await?),
        9
    );
    assert_eq!(marked(search.paginate(&es, 1, 9).await?.hits()), 9);
    assert_eq!(marked(search.paginate_after(&es, None, 9).await?.hits()), 9);
    assert_eq!(marked(&es.multi_search(search.clone()).await??), 9);
    let by_plain = f
        .body
        .highlight()
        .highlighter(esodm::query::Highlighter::Plain);
    assert_eq!(
        marked(&plain.clone().highlight(by_plain).fetch(&es).await?),
        9
    );

    let (mut stream, mut streamed) = (search.clone().batch_size(2).stream_hits(&es), Vec::new());
    while let Some(hit) = stream.try_next().await? {
        streamed.push(hit);
    }
    assert_eq!(marked(&streamed), 9);

    let top = Essay::search(f.body.matches("sea"))
        .aggregate(&es, Essay::all().highlight(f.body).size(9).top_hits());
    assert_eq!(marked(&top.await?), 9);
    let inner = f.reviews.any_with(
        |review| review.body.matches("sea"),
        |options| options.inner_hits_with(|hits| hits.highlight(f.reviews.body)),
    );
    let hits = Essay::search(inner).fetch(&es).await?;
    assert_eq!(hits.len(), 9);
    for hit in &hits {
        assert!(
            !hit.inner_hits(f.reviews)?[0]
                .highlight(f.reviews.body)
                .is_empty()
        );
    }
    Ok(())
}
