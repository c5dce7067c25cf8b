use esodm::Error;
use esodm::prelude::*;
use esodm_testkit::TestClient;

use super::models::*;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, Document)]
#[es(index = "rows")]
struct Row {
    #[es(id)]
    id: u32,
    #[es(external_version)]
    revision: i64,
}

#[esodm_testkit::test]
async fn a_stale_copy_conflicts_on_every_write(es: TestClient) -> esodm::Result<()> {
    let f = Book::fields();
    let mut kept = book("1");
    let created = kept.insert(&es).await?;
    assert!(created.is_created() && created.index().ends_with("books-000001"));
    let stale = kept.version.expect("the insert gave a version");

    let changed = Book::update(&es, "1", [f.stock.set(2)])
        .if_version(stale)
        .await?;
    assert!(changed.version().is_some_and(|fresh| fresh != stale));

    let error = fails(
        kept.save(&es).await,
        ErrorKind::Conflict,
        "cannot save Book \"1\" in index",
    );
    assert_eq!((error.status(), kept.version), (Some(409), Some(stale)));
    fails(
        kept.save(&es).only(f.title).await,
        ErrorKind::Conflict,
        "reload",
    );
    fails(kept.delete(&es).await, ErrorKind::Conflict, "reload");
    fails(
        Book::delete_by_id(&es, "1").if_version(stale).await,
        ErrorKind::Conflict,
        "reload",
    );
    fails(
        Book::update(&es, "1", [f.stock.set(3)])
            .if_version(stale)
            .await,
        ErrorKind::Conflict,
        "reload",
    );
    fails(
        book("1").save(&es).if_version(stale).await,
        ErrorKind::Conflict,
        "reload",
    );

    kept.reload(&es).await?;
    assert_eq!((kept.stock, kept.version), (2, changed.version()));
    kept.save(&es).await?;
    kept.save(&es).await?;
    assert_eq!(stored(&es, "1").await?, kept);

    kept.version = Some(stale);
    assert!(!kept.save(&es).overwrite().await?.is_created());
    kept.delete(&es).await?;
    fails(kept.save(&es).await, ErrorKind::Conflict, "reload");
    Ok(())
}

#[esodm_testkit::test]
async fn an_update_is_guarded_or_retried_and_never_both(es: TestClient) -> esodm::Result<()> {
    let version = saved(&es, "1")
        .await?
        .version
        .expect("the save gave a version");
    let stock = |stock| [Book::fields().stock.set(stock)];
    let (outcome, requests) = es
        .capture(async {
            Book::update(&es, "1", stock(2_u8))
                .if_version(version)
                .await?;
            Book::update(&es, "1", stock(3)).retry_on_conflict(3).await
        })
        .await;
    outcome?;
    let has = |at: usize| {
        ["if_seq_no=", "retry_on_conflict="].map(|name| requests[at].query().contains(name))
    };
    assert_eq!((has(0), has(1)), ([true, false], [false, true]));
    Ok(())
}

#[esodm_testkit::test]
async fn concurrent_modifications_all_count(es: TestClient) -> esodm::Result<()> {
    saved(&es, "1").await?;
    let mut tasks = tokio::task::JoinSet::new();
    for _ in 0..16 {
        let es = es.with_refresh_policy(esodm::Refresh::No);
        tasks.spawn(async move { Book::modify(&es, "1", |book| book.stock += 1).await });
    }
    let mut seen = Vec::new();
    for outcome in tasks.join_all().await {
        seen.push(outcome?.stock);
    }
    seen.sort_unstable();
    assert_eq!(seen, (2..=17).collect::<Vec<_>>());
    Ok(())
}

#[esodm_testkit::test]
async fn a_failed_modification_writes_nothing(es: TestClient) -> esodm::Result<()> {
    let before = saved(&es, "1").await?;
    let sold_out = Book::try_modify(&es, "1", |book| {
        book.stock = book
            .stock
            .checked_sub(2)
            .ok_or_else(|| Error::external("sold out"))?;
        Ok(())
    });
    fails(sold_out.await, ErrorKind::External, "sold out");
    fails(
        Book::modify(&es, "1", |book| book.year = 1).await,
        ErrorKind::Validation,
        "`published`",
    );
    fails(
        Book::modify(&es, "1", |book| book.isbn.push('x')).await,
        ErrorKind::Validation,
        "changed its id",
    );
    fails(
        Book::modify(&es, "2", |_| {}).await,
        ErrorKind::NotFound,
        "cannot modify Book \"2\"",
    );

    let busy = esodm_testkit::Fault::status(409).when(|request| request.method() == "PUT");
    let busy = es.inject(busy);
    fails(
        Book::modify(&es, "1", |_| {}).retry_on_conflict(2).await,
        ErrorKind::Conflict,
        "3 attempts",
    );
    assert_eq!(busy.strikes(), 3);
    assert_eq!(stored(&es, "1").await?, before);
    Ok(())
}

#[esodm_testkit::test]
async fn an_external_version_only_moves_forward(es: TestClient) -> esodm::Result<()> {
    let row = |revision| Row { id: 7, revision };
    fails(
        row(5).insert(&es).await,
        ErrorKind::Validation,
        "cannot insert with an external version",
    );
    row(5).save(&es).await?;
    fails(
        row(5).save(&es).await,
        ErrorKind::Conflict,
        "external version",
    );
    row(6).save(&es).await?;
    fails(
        row(-1).save(&es).await,
        ErrorKind::Validation,
        "between 0 and",
    );
    fails(
        row(4).save(&es).overwrite().await,
        ErrorKind::Validation,
        "external version",
    );
    fails(
        Row::update(&es, 7, [Row::fields().revision.set(9)]).await,
        ErrorKind::Validation,
        "whole document",
    );
    fails(
        Row::modify(&es, 7, |_| {}).await,
        ErrorKind::Validation,
        "must raise",
    );
    fails(
        Row::modify(&es, 7, |row| row.revision += 2).await,
        ErrorKind::Validation,
        "by exactly 1",
    );
    assert_eq!(Row::modify(&es, 7, |row| row.revision += 1).await?, row(7));
    row(8).save(&es).await?;
    fails(
        row(7).delete(&es).await,
        ErrorKind::Conflict,
        "external version",
    );
    row(8).delete(&es).await?;
    fails(
        row(8).save(&es).await,
        ErrorKind::Conflict,
        "external version",
    );

    book("1").save(&es).external_version(10).await?;
    fails(
        book("1").save(&es).external_version(9).await,
        ErrorKind::Conflict,
        "external version",
    );
    fails(
        Book::delete_by_id(&es, "1").external_version(10).await,
        ErrorKind::Conflict,
        "external version",
    );
    assert!(Book::delete_by_id(&es, "1").external_version(11).await?);
    Ok(())
}
