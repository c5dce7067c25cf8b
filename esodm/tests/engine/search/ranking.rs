use esodm::search::{RescoreMode, RuntimeField};
use esodm::{Engine, Script};
use esodm_testkit::{ScriptedClient, TestClient};

use super::*;

#[esodm_testkit::test]
async fn collapsing_keeps_one_hit_for_each_value(es: TestClient) -> Result<()> {
    shelve(&es).await?;
    let anonymous = ["x", "y"].map(|isbn| Book {
        author: None,
        ..book(isbn, "Beowulf", "", 1000)
    });
    Book::save_all(&es, anonymous).await?;
    let f = Book::fields();
    let search = Book::all()
        .sort(f.year.desc())
        .collapse_with(f.author, |group| group.sort(f.year.asc()));
    let hits = search.clone().size(3).fetch(&es).await?;
    assert_eq!((ids(&hits), hits.total().value()), (vec!["c", "b", "d"], 6));
    let group = hits[1].group()?;
    assert_eq!(
        (ids(&group), group[0].doc().version.is_some()),
        (vec!["a", "b"], true)
    );

    let page = search.paginate(&es, 2, 3).await?;
    assert_eq!(
        (page.total().value(), page.pages(), ids(&page)),
        (4, 2, vec!["x"])
    );
    assert_eq!(
        search
            .clone()
            .post_filter(f.year.gt(1960))
            .paginate(&es, 1, 3)
            .await?
            .total(),
        esodm::Total::About(2)
    );
    assert_eq!(search.fetch_all(&es).await?.len(), 4);
    refused(
        search.stream(&es).try_next().await,
        ErrorKind::Validation,
        "collapse",
    );
    Ok(())
}

#[esodm_testkit::test]
async fn scores_are_redone_cut_off_and_explained(es: TestClient) -> Result<()> {
    shelve(&es).await?;
    let f = Book::fields();
    let search = Book::search(f.title.matches("sea").named("sea"));
    let hits = search.clone().explain().profile().fetch(&es).await?;
    assert_eq!(
        hits[0].explanation().map(|why| why.value as f32),
        hits[0].score()
    );
    assert_eq!(hits[0].matched_queries(), ["sea"]);
    assert!(hits.profile_json().unwrap().contains("shards"));

    let between = (hits[0].score().unwrap() + hits[1].score().unwrap()) / 2.0;
    assert_eq!(search.clone().min_score(between).count(&es).await?, 1);
    let rescored = search.clone().rescore(10, f.title.matches("old"));
    assert_eq!(ids(&rescored.paginate(&es, 1, 5).await?), ["d", "c"]);
    let muted = search.rescore_with(10, f.title.matches("old"), |o| {
        o.rescore_query_weight(0.0).score_mode(RescoreMode::Max)
    });
    assert_eq!(ids(&muted.fetch(&es).await?), ["c", "d"]);
    Ok(())
}

fn age() -> RuntimeField<Book, i64> {
    RuntimeField::new(
        "age",
        Script::new("emit(params.now - doc['year'].value)").param("now", 2000),
    )
}

#[esodm_testkit::test]
async fn scripted_runtime_fields_are_queried_and_read(es: TestClient) -> Result<()> {
    shelve(&es).await?;
    let age = age();
    let old = Book::filter(age.gt(30))
        .runtime_field(&age)
        .sort(Book::fields().year.asc());
    let hits = old.fetch(&es).await?;
    assert_eq!(
        (ids(&hits), hits[0].runtime_values(&age)?),
        (vec!["d", "a"], vec![48])
    );
    assert_eq!(old.count(&es).await?, 2);
    assert_eq!(old.clone().batch_size(1).fetch_all(&es).await?.len(), 2);
    assert_eq!(old.delete(&es).await?.deleted(), 2);
    Ok(())
}

#[tokio::test]
async fn runtime_fields_follow_the_engine() -> Result<()> {
    let search = Book::all().runtime_field(&age());
    assert_eq!(search.to_json()?["runtime_mappings"]["age"]["type"], "long");
    let old = ScriptedClient::for_engine(Engine::opensearch(2, 14));
    refused(
        search.fetch(&old).await,
        ErrorKind::Unsupported,
        "OpenSearch 2.15",
    );
    let object = RuntimeField::<Book, Review>::new("review", Script::new(""));
    refused(
        Book::all().runtime_field(&object).to_json(),
        ErrorKind::Validation,
        "`review`",
    );
    Ok(())
}
