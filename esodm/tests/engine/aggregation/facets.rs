//! Facets, each counted without its own selection.

use esodm::aggregation::{Band, DateInterval, FacetValues, count, query_facet, selected};
use esodm_testkit::TestClient;

use super::*;

/// Each value as `param count`, with a star if it is selected.
fn shown<K>(values: &FacetValues<K>) -> Vec<String> {
    let star = |is_selected| if is_selected { "*" } else { "" };
    values
        .iter()
        .map(|value| format!("{} {}{}", value.param, value.count, star(value.is_selected)))
        .collect()
}

#[esodm_testkit::test]
async fn a_facet_is_counted_under_the_other_selections(es: TestClient) -> esodm::Result<()> {
    shelve(&es).await?;
    let f = Book::fields();
    let facets = (
        f.author.facet().select(["Le Guin", "Lem"]),
        f.genre.facet().select([Genre::ScienceFiction]),
        f.tags.facet().select(None::<String>),
        (selected(count()), count()),
    );
    let (hits, (authors, genres, tags, totals)) =
        Book::all().fetch_with(&es, facets.clone()).await?;
    assert_eq!((hits.len(), totals), (2, (2, 6)));
    assert_eq!(shown(&authors), ["Herbert 1", "Le Guin 1*", "Lem 1*"]);
    assert_eq!(
        shown(&genres),
        ["fantasy 2", "science-fiction 2*", "essay 1"]
    );
    assert_eq!(
        (genres[0].key, shown(&tags)),
        (Genre::Fantasy, vec!["space 2".into(), "sea 1".into()])
    );
    assert_eq!(Book::all().filter_selected(facets).count(&es).await?, 2);
    Ok(())
}

#[esodm_testkit::test]
async fn a_page_with_highlights_and_facets_takes_one_request(es: TestClient) -> esodm::Result<()> {
    shelve(&es).await?;
    let f = Book::fields();
    let search = Book::search(f.title.matches("earthsea solaris dune"))
        .highlight(f.title)
        .sort(f.year.asc());
    let facets = (
        f.author.facet().select_params(["Le Guin"]),
        f.price.range_facet(Band::split_at([15.0])),
    );
    let (found, requests) = es.capture(search.paginate_with(&es, 2, 1, facets)).await;
    let (page, (authors, prices)) = found?;
    requests.assert_count(1);
    assert_eq!((page.total().value(), page.pages()), (2, 2));
    assert_eq!(
        page.hits()[0].highlight(f.title)[0].to_html(),
        "Tales from <em>Earthsea</em>"
    );
    assert_eq!(shown(&authors), ["Le Guin 2*", "Herbert 1", "Lem 1"]);
    assert_eq!(shown(&prices), ["..15.0 1", "15.0.. 1"]);
    Ok(())
}

#[esodm_testkit::test]
async fn a_selected_value_is_always_offered(es: TestClient) -> esodm::Result<()> {
    shelve(&es).await?;
    let f = Book::fields();
    let authors = f
        .author
        .facet()
        .size(1)
        .select_params(["Herbert", "Tolkien", "Herbert"]);
    let (hits, authors) = Book::all().fetch_with(&es, authors).await?;
    assert_eq!((hits.len(), authors.is_truncated()), (1, true));
    assert_eq!(shown(&authors), ["Le Guin 3", "Herbert 1*", "Tolkien 0*"]);
    Ok(())
}

#[esodm_testkit::test]
async fn every_selected_value_can_be_required(es: TestClient) -> esodm::Result<()> {
    shelve(&es).await?;
    let f = Book::fields();
    let tags = f
        .tags
        .facet()
        .require_all()
        .order_by_key()
        .select(["space", "sea"]);
    let (hits, tags) = Book::all().fetch_with(&es, tags).await?;
    assert_eq!((hits.len(), hits[0].doc().title.as_str()), (1, "Solaris"));
    assert_eq!(shown(&tags), ["sea 1*", "space 1*"]);
    Ok(())
}

#[esodm_testkit::test]
async fn ranges_periods_and_queries_are_facets(es: TestClient) -> esodm::Result<()> {
    shelve(&es).await?;
    let f = Book::fields();
    let facets = (
        f.year
            .range_facet(Band::split_at([1965, 2000]))
            .select_params(["1965..2000"])
            .select([Band::at_least(2000)]),
        f.added
            .date_facet(DateInterval::Month)
            .time_zone("Europe/Paris")
            .select_params(["2024-01-31T23:00:00Z"]),
        query_facet([("sold", f.shop.exists()), ("dear", f.price.gte(30.0))]).select(["sold"]),
    );
    let (hits, (years, months, offers)) = Book::all()
        .sort(f.year.asc())
        .fetch_with(&es, facets)
        .await?;
    assert_eq!(
        hits.docs().map(|book| book.year).collect::<Vec<_>>(),
        [1974, 2001]
    );
    assert_eq!(shown(&years), ["..1965 0", "1965..2000 1*", "2000.. 1*"]);
    assert_eq!(
        shown(&months),
        ["2023-12-31T23:00:00Z 1", "2024-01-31T23:00:00Z 2*"]
    );
    assert_eq!(shown(&offers), ["sold 2*", "dear 1"]);
    Ok(())
}

#[esodm_testkit::test]
async fn a_nested_facet_counts_documents(es: TestClient) -> esodm::Result<()> {
    shelve(&es).await?;
    let f = Book::fields();
    let stars = f.reviews.nested_facet(|r| r.stars.facet().select([3]));
    let weights = f
        .reviews
        .nested_facet(|r| r.votes.nested_facet(|v| v.weight.facet()));
    let good = f.reviews.nested_facet(|r| r.stars.range_facet([4..]));
    let facets = (stars.clone(), weights.clone(), good.clone());
    let (_, (_, of_that_review, if_good_too)) = Book::all().fetch_with(&es, facets).await?;
    assert_eq!(shown(&of_that_review), ["30 1"]);
    assert_eq!(shown(&if_good_too), ["4.. 0"]);

    let facets = (stars.on_any_object(), weights, good);
    let (hits, (stars, weights, good)) = Book::all().fetch_with(&es, facets).await?;
    assert_eq!((hits.len(), hits[0].id()), (1, "2"));
    assert_eq!(shown(&stars), ["4 2", "3 1*", "5 1"]);
    assert_eq!(shown(&weights), ["30 1", "40 1"]);
    assert_eq!(shown(&good), ["4.. 1"]);
    Ok(())
}

#[esodm_testkit::test]
async fn a_param_is_only_ever_a_value(es: TestClient) -> esodm::Result<()> {
    shelve(&es).await?;
    let f = Book::fields();
    for text in ["*", "Le*", "\"}}", "", "Lem OR Herbert", "null"] {
        let (hits, authors) = Book::all()
            .fetch_with(&es, f.author.facet().select_params([text]))
            .await?;
        assert_eq!(
            (hits.len(), authors[3].key.as_str(), authors[3].is_selected),
            (0, text, true)
        );
    }
    Ok(())
}

#[esodm_testkit::test]
async fn every_pair_of_selections_counts_as_rust_does(es: TestClient) -> esodm::Result<()> {
    shelve(&es).await?;
    let (f, books) = (Book::fields(), Book::all().fetch_all(&es).await?);
    let subset = |bits: u8, all: [&str; 3]| -> Vec<String> {
        (0..3)
            .filter(|bit| bits >> bit & 1 == 1)
            .map(|bit| all[bit].to_owned())
            .collect()
    };
    for bits in 0..64 {
        let authors = subset(bits, ["Le Guin", "Lem", "Herbert"]);
        let tags = subset(bits >> 3, ["sea", "space", "magic"]);
        let by_author = |book: &&Book| authors.is_empty() || authors.contains(&book.author);
        let by_tag =
            |book: &&Book| tags.is_empty() || book.tags.iter().any(|tag| tags.contains(tag));
        let facets = (
            f.author.facet().select(&authors),
            f.tags.facet().select(&tags),
        );
        let (hits, facets) = Book::all().fetch_with(&es, facets).await?;
        assert_eq!(
            hits.len(),
            books.iter().filter(by_author).filter(by_tag).count()
        );
        for value in &facets.0 {
            let expected = books
                .iter()
                .filter(by_tag)
                .filter(|book| book.author == value.key);
            assert_eq!(
                (value.count, value.is_selected),
                (expected.count() as u64, authors.contains(&value.key))
            );
        }
        for value in &facets.1 {
            let expected = books
                .iter()
                .filter(by_author)
                .filter(|book| book.tags.contains(&value.key));
            assert_eq!(
                (value.count, value.is_selected),
                (expected.count() as u64, tags.contains(&value.key))
            );
        }
    }
    Ok(())
}

#[esodm_testkit::test]
async fn every_cursor_page_has_the_counts_of_the_whole_search(es: TestClient) -> esodm::Result<()> {
    shelve(&es).await?;
    let f = Book::fields();
    let (search, facet) = (
        Book::all().sort(f.year.asc()),
        f.author.facet().select(["Le Guin"]),
    );
    let (mut cursor, mut years) = (None, Vec::new());
    for has_next in [true, false] {
        let page = search.paginate_after_with(&es, cursor.as_ref(), 2, facet.clone());
        let (page, authors) = tokio::spawn(page).await.expect("no panic")?;
        assert_eq!(shown(&authors), ["Le Guin 3*", "Lem 2", "Herbert 1"]);
        assert_eq!((page.total().exact(), page.has_next()), (Some(3), has_next));
        years.extend(page.docs().map(|book| book.year));
        cursor = page.next_cursor().cloned();
    }
    assert_eq!(years, [1968, 1974, 2001]);
    Ok(())
}
