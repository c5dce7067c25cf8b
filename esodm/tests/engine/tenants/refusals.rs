//! What a client without the right tenant is told.

use esodm::ErrorKind::{Config, InvalidCursor, Validation};

use super::*;

#[esodm_testkit::test]
async fn a_client_without_a_tenant_sends_no_data_operation(es: TestClient) -> Result<()> {
    Note::init(&es).await?;
    Note::migrate(&es).await?;
    let (outcomes, requests) = es
        .capture(async {
            [
                Note::get(&es, "1").await.map(drop),
                Note::all().count(&es).await.map(drop),
                Note::all().fetch_all(&es).await.map(drop),
                Note::all().delete(&es).await.map(drop),
                note("acme", 1, 0).save(&es).await.map(drop),
                Note::delete_by_id(&es, "1").await.map(drop),
            ]
        })
        .await;
    requests.assert_count(0);
    for outcome in outcomes {
        assert_fails(
            outcome,
            Config,
            "`es.for_tenant(…)`, or `es.across_tenants()`",
        );
    }
    assert_fails(
        Note::save_all(&es, [note("acme", 1, 0)]).await,
        ErrorKind::Bulk,
        "for_tenant",
    );
    Ok(())
}

#[esodm_testkit::test]
async fn a_document_stays_with_its_tenant(es: TestClient) -> Result<()> {
    let (acme, globex) = two_teams(&es).await?;
    let (f, mut theirs) = (Note::fields(), note("globex", 1, 0));
    for outcome in [
        theirs.save(&acme).await.map(drop),
        theirs.insert(&acme).await.map(drop),
        theirs.delete(&acme).await,
        theirs.reload(&acme).await,
        Note::update(&acme, "1", [f.team.set("globex")])
            .await
            .map(drop),
        Note::update(&acme, "9", [f.stars.set(1)])
            .upsert(note("globex", 9, 0))
            .await
            .map(drop),
        Note::modify(&acme, "1", |note| note.team = "globex".into())
            .await
            .map(drop),
        Note::all()
            .update(&es.across_tenants(), [f.team.set("globex")])
            .await
            .map(drop),
        note("", 1, 0).save(&es.across_tenants()).await.map(drop),
        Note::get(&es.for_tenant("x".repeat(256)), "1")
            .await
            .map(drop),
    ] {
        assert_fails(outcome, Validation, "tenant");
    }
    let hits = Note::all().fetch(&globex).await?;
    hits.delete(&acme).await.unwrap_err();
    hits.update(&acme, [f.stars.set(0)]).await.unwrap_err();
    let error = Note::save_all(&acme, [theirs, note("acme", 4, 4)])
        .await
        .unwrap_err();
    let failures = error.bulk_report().unwrap().failures();
    assert_eq!(
        (failures.len(), failures[0].error().kind()),
        (1, Validation)
    );
    assert_eq!(
        (stars(&acme).await?, stars(&globex).await?),
        (vec![1, 2, 3, 4], vec![10, 20, 30])
    );
    Ok(())
}

#[esodm_testkit::test]
async fn a_failed_write_is_not_resent_for_another_tenant(es: TestClient) -> Result<()> {
    let (acme, globex) = two_teams(&es).await?;
    let error = Note::insert_all(&globex, [note("globex", 1, 0)])
        .await
        .unwrap_err();
    let failures = error.bulk_report().unwrap().failures();
    assert_eq!(failures[0].id(), Some("1"));
    Note::delete_by_id(&globex, "1").await?;
    acme.resend(failures).await.unwrap_err();
    assert_eq!(stars(&es.across_tenants()).await?, [1, 2, 3, 20, 30]);
    Ok(())
}

#[esodm_testkit::test]
async fn across_tenants_an_id_alone_names_nothing(es: TestClient) -> Result<()> {
    two_teams(&es).await?;
    let all = es.across_tenants();
    assert_fails(Note::get(&all, "1").await, Config, "for_tenant");
    assert_fails(
        Note::delete_by_id(&all, "acme:1").await,
        Config,
        "for_tenant",
    );
    let hits = Note::filter(Query::ids(["1"])).fetch(&all).await?;
    assert_eq!(Vec::from_iter(hits.iter().map(|hit| hit.id())), ["1", "1"]);
    hits.delete(&all).await?;
    note("acme", 2, 0).delete(&all).await?;
    assert_eq!(stars(&all).await?, [3, 20, 30]);
    Ok(())
}

#[esodm_testkit::test]
async fn a_cursor_or_a_point_in_time_is_useless_to_another_tenant(es: TestClient) -> Result<()> {
    let (acme, globex) = two_teams(&es).await?;
    let search = Note::all().sort(Note::fields().stars.asc());
    let page = search.paginate_after(&acme, None, 1).await?;
    assert_eq!(
        search
            .paginate_after(&acme, page.next_cursor(), 9)
            .await?
            .len(),
        2
    );
    for other in [&globex, &es.across_tenants()] {
        let next = search.paginate_after(other, page.next_cursor(), 9).await;
        assert_fails(next, InvalidCursor, "");
    }
    let point = search.open_point_in_time(&acme).await?;
    assert_fails(search.at(&point).fetch(&globex).await, Validation, "tenant");
    Ok(())
}

#[esodm_testkit::test]
async fn another_cluster_does_not_lose_the_tenant(es: TestClient) -> Result<()> {
    let (acme, _) = two_teams(&es).await?;
    let all = es.across_tenants();
    for ours in [
        acme.with_cluster::<Note>(&all),
        acme.with_read_cluster::<Note>(&all),
    ] {
        assert_eq!(stars(&ours).await?, [1, 2, 3]);
    }
    Ok(())
}

#[esodm_testkit::test]
async fn a_field_that_cannot_tell_tenants_apart_is_refused(es: TestClient) -> Result<()> {
    macro_rules! refused {
        ($words:literal, [$($team:tt)*], [$($other:tt)*]) => {{
            #[derive(Serialize, Deserialize, Document)]
            #[es(index = "faulty")]
            struct Faulty {
                #[es(tenant, $($team)*)]
                team: String,
                #[es($($other)*)]
                other: String,
            }
            assert_fails(Faulty::init(&es).await, Config, $words);
            assert_fails(Faulty::all().count(&es.for_tenant("a")).await, Config, $words);
        }};
    }
    refused!("map it as", [text], [keyword]);
    refused!("normalizer", [keyword, normalizer = "lowercase"], [keyword]);
    refused!("copy_to", [keyword], [keyword, copy_to = "team"]);
    Ok(())
}
