//! Results have the shape of the request.

use std::collections::BTreeMap;

use esodm::aggregation::*;
use esodm_testkit::TestClient;

use super::*;

#[esodm_testkit::test]
async fn results_follow_the_shape_of_the_request(es: TestClient) -> esodm::Result<()> {
    shelve(&es).await?;
    let f = Book::fields();
    let (authors, mean) = Book::all()
        .aggregate(
            &es,
            (f.author.terms().size(5).with(f.price.avg()), f.price.avg()),
        )
        .await?;
    assert_eq!(mean, Some(22.0));
    assert_eq!(
        named(&authors),
        [("Le Guin", 3), ("Lem", 2), ("Herbert", 1)]
    );
    assert_eq!(inners(&authors), [Some(20.0), Some(8.0), Some(42.0)]);
    assert!(!authors.is_truncated());

    let deep = f
        .author
        .terms()
        .with((f.genre.terms().with(f.year.min()), f.title.terms()));
    let authors = tokio::spawn(Book::all().aggregate(&es, deep))
        .await
        .expect("no panic")?;
    let (genres, titles) = &authors.find("Le Guin").expect("a bucket").inner;
    assert_eq!(
        counts(genres),
        [(Genre::Fantasy, 2), (Genre::ScienceFiction, 1)]
    );
    assert_eq!(inners(genres), [Some(1968), Some(1974)]);
    assert_eq!(titles[0].key, "A Wizard of Earthsea");
    Ok(())
}

#[esodm_testkit::test]
async fn lists_can_be_built_at_run_time(es: TestClient) -> esodm::Result<()> {
    shelve(&es).await?;
    let f = Book::fields();
    let mixed = vec![
        f.price.sum().into_aggregation().map(|sum| sum.to_string()),
        f.author
            .terms()
            .into_aggregation()
            .map(|authors| authors[0].key.clone()),
    ];
    let by_name = BTreeMap::from([("dearest", f.price.max()), ("cheapest", f.price.min())]);
    let optional = (Some(count()), None::<Aggregation<Book, u64>>);
    let (mixed, by_name, optional) = Book::all()
        .aggregate(&es, (mixed, by_name, optional))
        .await?;
    assert_eq!(mixed, ["110", "Le Guin"]);
    assert_eq!(
        (by_name["cheapest"], by_name["dearest"]),
        (Some(8.0), Some(42.0))
    );
    assert_eq!(optional, (Some(6), None));
    assert!(
        Book::all()
            .aggregate(&es, Vec::<Aggregation<Book, u64>>::new())
            .await?
            .is_empty()
    );
    Ok(())
}

#[esodm_testkit::test]
async fn raw_json_stands_at_any_level(es: TestClient) -> esodm::Result<()> {
    shelve(&es).await?;
    let f = Book::fields();
    #[derive(Deserialize)]
    struct Single {
        value: f64,
    }
    let value = raw::<_, serde_json::Value>(serde_json::json!({ "max": { "field": "year" } }));
    let typed = raw::<_, Single>(r#"{"sum": {"field": "price"}}"#);
    let (value, authors) = Book::all()
        .aggregate(&es, (value, f.author.terms().with(typed)))
        .await?;
    assert_eq!(
        (value["value"].as_f64(), authors[0].inner.value),
        (Some(2001.0), 60.0)
    );
    Ok(())
}

#[esodm_testkit::test]
async fn hits_and_aggregations_take_one_request(es: TestClient) -> esodm::Result<()> {
    shelve(&es).await?;
    let f = Book::fields();
    let search = Book::filter(f.author.eq("Le Guin"))
        .sort(f.year.desc())
        .size(1);
    let (found, requests) = es.capture(search.fetch_with(&es, f.price.sum())).await;
    let (hits, total) = found?;
    requests.assert_count(1);
    assert_eq!((hits.len(), hits[0].doc().year, total), (1, 2001, 60.0));
    Ok(())
}

#[esodm_testkit::test]
async fn typed_aggregations_run_beside_those_of_a_raw_body(es: TestClient) -> esodm::Result<()> {
    shelve(&es).await?;
    let f = Book::fields();
    let oldest = serde_json::json!({ "oldest": { "min": { "field": "year" } } });
    for key in ["aggs", "aggregations"] {
        let search = Book::all().option(key, &oldest);
        let (hits, total) = search.fetch_with(&es, f.price.sum()).await?;
        let raw: serde_json::Value = hits.aggregations_json().unwrap().parse().unwrap();
        assert_eq!(
            (raw["oldest"]["value"].as_f64(), total),
            (Some(1961.0), 110.0)
        );
    }
    let taken = Book::all().option("aggs", serde_json::json!({ "sum_0": oldest["oldest"] }));
    let error = taken.fetch_with(&es, f.price.sum()).await.unwrap_err();
    assert!(error.to_string().contains("rename the raw one"), "{error}");
    Ok(())
}
