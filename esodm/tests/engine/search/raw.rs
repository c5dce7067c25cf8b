use std::time::Duration;

use esodm::search::RuntimeField;
use esodm::serde_json::json;
use esodm::{Script, Search};
use esodm_testkit::TestClient;

use super::*;

#[esodm_testkit::test]
async fn a_raw_body_has_typed_hits_and_takes_setters(es: TestClient) -> Result<()> {
    shelve(&es).await?;
    let f = Book::fields();
    let search = Search::<Book>::raw(
        json!({ "query": { "range": { "year": { "gt": 1960 } } }, "sort": { "year": "desc" }, "size": 2 }),
    );
    assert_eq!(ids(&search.fetch(&es).await?), ["c", "b"]);
    assert_eq!(ids(&search.paginate(&es, 2, 2).await?), ["a"]);
    assert_eq!(search.filter(f.author.eq("Murdoch")).count(&es).await?, 1);
    let text =
        Search::<Book>::raw("{\n\"fields\": [\"year\"], \"sort\": [\"year\"]}").option("size", 1);
    assert_eq!(
        text.fetch(&es).await?[0].field_values::<i32>("year")?,
        [1952]
    );

    let oldest = Book::all().option("aggs", json!({ "oldest": { "min": { "field": "year" } } }));
    assert_eq!(
        oldest.fetch(&es).await?.aggregations_json(),
        Some(r#"{"oldest":{"value":1952.0}}"#)
    );

    refused(
        Search::<Book>::raw("{").fetch(&es).await,
        ErrorKind::Validation,
        "not valid",
    );
    refused(
        Search::<Book>::raw(json!([1])).count(&es).await,
        ErrorKind::Validation,
        "raw body",
    );
    refused(
        Book::all().option("sizes", 1).fetch(&es).await,
        ErrorKind::BadRequest,
        "sizes",
    );
    Ok(())
}

#[esodm_testkit::test]
async fn raw_suggesters_rescores_and_groups_work_with_typed_ones(es: TestClient) -> Result<()> {
    shelve(&es).await?;
    let f = Book::fields();
    let boost = |isbn, score| Query::<Book>::constant_score(f.isbn.eq(isbn), score);
    let spelling = f.title.suggest_terms("wizzard");
    let search = Search::<Book>::raw(json!({
        "suggest": { "own": { "text": "shorre", "term": { "field": "title" } } },
        "rescore": { "window_size": 10, "query": { "rescore_query": boost("d", 9.0) } },
    }));
    let hits = search
        .rescore(10, boost("c", 5.0))
        .suggest(&spelling)
        .size(2)
        .fetch(&es)
        .await?;
    assert_eq!(ids(&hits), ["d", "c"]);
    assert_eq!(
        hits.suggestions(&spelling)?[0].corrections[0].text,
        "wizard"
    );

    let groups = Search::<Book>::raw(json!({
        "collapse": { "field": "author" },
        "aggs": { "oldest": { "min": { "field": "year" } } },
    }));
    let page = groups.paginate(&es, 1, 3).await?;
    assert_eq!(
        (page.total(), page.has_next()),
        (esodm::Total::About(3), false)
    );
    Ok(())
}

#[test]
fn raw_fields_are_kept_beside_typed_ones() -> Result<()> {
    #[derive(Projection)]
    #[es(document = Book)]
    struct Age {
        #[es(script = "1")]
        _typed: i32,
    }
    let typed = RuntimeField::<Book, i64>::new("typed", Script::new("emit(1)"));
    let body = Search::<Book>::raw(json!({
        "fields": ["own"],
        "runtime_mappings": { "own": { "type": "long" } },
        "script_fields": { "own": { "script": "2" } },
    }));
    let body = body.runtime_field(&typed).select::<Age>().to_json()?;
    assert_eq!(body["fields"], json!(["own", "typed"]));
    for key in ["runtime_mappings", "script_fields"] {
        assert_eq!(
            body[key].as_object().map(|names| names.len()),
            Some(2),
            "{body}"
        );
    }
    Ok(())
}

#[test]
fn a_raw_key_never_undoes_a_setter() {
    let (f, raw) = (Book::fields(), |key| Book::all().option(key, json!({})));
    for body in [
        raw("highlight").highlight(f.title).to_json(),
        raw("_source").values(f.year).to_json(),
        raw("timeout").timeout(Duration::from_secs(1)).to_json(),
    ] {
        refused(body, ErrorKind::Validation, "keep one of the two");
    }
}
