//! Calls by id through an alias that has a filter or a routing value.

use esodm::admin::Alias;
use esodm::prelude::*;
use esodm::{Ref, Result};
use esodm_testkit::{Fault, TestClient};
use futures_util::future::try_join_all;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, Document)]
#[es(
    index = "notes",
    settings(number_of_shards = 4, refresh_interval = "1h")
)]
struct Note {
    #[es(id)]
    id: String,
    team: String,
    stars: u32,
}

#[derive(Debug, PartialEq, Projection)]
#[es(document = Note)]
struct Team {
    team: String,
}

fn note(id: &str, team: &str) -> Note {
    Note {
        id: id.into(),
        team: team.into(),
        stars: 0,
    }
}

fn of_team(index: &str) -> Alias {
    Alias::new("ours", index).with_filter(&Note::fields().team.eq("ours"))
}

/// A client of the alias. No search sees the two notes yet.
async fn ours(es: TestClient) -> Result<(TestClient, Client)> {
    let es = es.without_refresh().without_auto_init();
    Note::init(&es).await?;
    Note::save_all(&es, [note("in", "ours"), note("out", "theirs")]).await?;
    es.update_aliases()
        .add_alias(of_team("notes-000001"))
        .await?;
    let ours = es.with_index::<Note>("ours");
    Ok((es, ours))
}

#[esodm_testkit::test]
async fn no_read_finds_a_document_outside_the_filter(es: TestClient) -> Result<()> {
    let (_es, ours) = ours(es).await?;
    assert_eq!(Note::get(&ours, "out").await?, None);
    assert_eq!(Note::get(&ours, "in").await?, Some(note("in", "ours")));
    assert!(Note::exists(&ours, "in").await? && !Note::exists(&ours, "out").await?);
    let ids = ["out", "in", "none", "in"];
    let expected = [
        None,
        Some(note("in", "ours")),
        None,
        Some(note("in", "ours")),
    ];
    assert_eq!(Note::get_many(&ours, ids).await?, expected);
    let shared = ours.with_coalescing();
    let gets = ids
        .iter()
        .cycle()
        .take(20)
        .map(|id| Note::get(&shared, *id).into_future());
    assert_eq!(try_join_all(gets).await?[16..], expected);
    assert_eq!(Note::get(&ours, "out").select::<Team>().await?, None);
    assert_eq!(
        Note::get(&ours, "in")
            .select::<Team>()
            .await?
            .map(|one| one.team)
            .as_deref(),
        Some("ours")
    );
    assert_eq!(Ref::<Note>::new("out").load(&ours).await?, None);
    let reloaded = note("out", "ours").reload(&ours).await;
    assert_eq!(reloaded.unwrap_err().kind(), ErrorKind::NotFound);
    Ok(())
}

#[esodm_testkit::test]
async fn a_read_sees_a_document_cross_the_filter_at_once(es: TestClient) -> Result<()> {
    let (es, ours) = ours(es).await?;
    Note::refresh(&es).await?;
    let mut hits = Note::all().fetch(&ours).await?;
    Note::save_all(&es, [note("in", "theirs"), note("out", "ours")]).await?;
    assert_eq!(
        Note::get_many(&ours, ["in", "out"]).await?,
        [None, Some(note("out", "ours"))]
    );
    assert_eq!(hits.reload(&ours).await?.len(), 1);
    Ok(())
}

#[esodm_testkit::test]
async fn no_write_reaches_a_document_outside_the_filter(es: TestClient) -> Result<()> {
    let (es, ours) = ours(es).await?;
    let star = || [Note::fields().stars.set(1)];
    assert!(!Note::delete_by_id(&ours, "out").await?);
    let claim = || note("out", "ours");
    for (outcome, kind) in [
        (
            Note::update(&ours, "out", star()).await.map(drop),
            ErrorKind::NotFound,
        ),
        (
            Note::update(&ours, "out", star())
                .upsert(claim())
                .await
                .map(drop),
            ErrorKind::NotFound,
        ),
        (
            Note::modify(&ours, "out", |note| note.stars = 1)
                .await
                .map(drop),
            ErrorKind::NotFound,
        ),
        (claim().delete(&ours).await, ErrorKind::NotFound),
        (claim().save(&ours).await.map(drop), ErrorKind::Conflict),
        (claim().insert(&ours).await.map(drop), ErrorKind::Conflict),
        (
            Note::save_all(&ours, [claim()]).await.map(drop),
            ErrorKind::Bulk,
        ),
        (
            Note::update_all(&ours, [("out", star())]).await.map(drop),
            ErrorKind::Bulk,
        ),
    ] {
        assert_eq!(outcome.unwrap_err().kind(), kind);
    }

    note("new", "ours").save(&ours).await?;
    Note::update(&ours, "in", star()).await?;
    assert_eq!(
        Note::modify(&ours, "in", |note| note.stars += 1)
            .await?
            .stars,
        2
    );
    let report = Note::delete_all(&ours, ["in", "out", "new"]).await?;
    assert_eq!((report.deleted(), report.not_found()), (2, 1));
    assert_eq!(Note::get(&es, "out").await?, Some(note("out", "theirs")));
    Ok(())
}

#[esodm_testkit::test]
async fn an_alias_of_several_indexes_has_its_filter_and_routing(es: TestClient) -> Result<()> {
    let es = es.without_auto_init();
    for index in ["old", "new"] {
        Note::init(&es.with_index::<Note>(index)).await?;
    }
    let link = |index: &str| of_team(&format!("{index}-000001")).with_routing("ours");
    es.update_aliases().add_alias(link("old")).await?;
    let ours = es.with_index::<Note>("ours");
    let ids = Vec::from_iter((0..8).map(|number| number.to_string()));
    Note::save_all(&ours, ids.iter().map(|id| note(id, "ours"))).await?;
    note("out", "theirs").save(&ours).await?;
    es.update_aliases()
        .add_alias(link("new").with_write_index(true))
        .await?;

    assert_eq!(
        Note::get_many(&ours, &ids).await?.iter().flatten().count(),
        8
    );
    assert_eq!(Note::get(&ours, "out").await?, None);
    assert!(!Note::delete_by_id(&ours, "out").await?);
    let stars = Note::fields().stars;
    for id in &ids {
        Note::update(&ours, id, [stars.set(1)]).await?;
    }
    Note::save_all(&ours, ids.iter().map(|id| note(id, "ours"))).await?;
    assert_eq!(Note::all().count(&ours).await?, 8);
    assert_eq!(Note::delete_all(&ours, &ids).await?.deleted(), 8);
    assert_eq!(Note::all().count(&es.with_index::<Note>("old")).await?, 1);
    Ok(())
}

#[esodm_testkit::test]
async fn the_filter_holds_for_credentials_that_may_not_read_aliases(es: TestClient) -> Result<()> {
    let (es, ours) = ours(es).await?;
    es.inject(Fault::status(403).on("_alias"));
    assert_eq!(
        Note::get_many(&ours, ["in", "out"]).await?,
        [Some(note("in", "ours")), None]
    );
    Ok(())
}

#[esodm_testkit::test]
async fn an_ordinary_alias_is_asked_about_once(es: TestClient) -> Result<()> {
    note("in", "ours").save(&es).await?;
    es.capture(Note::get(&es, "in")).await.1.assert_count(1);

    es.update_aliases()
        .add_alias(Alias::new("all", "notes-000001"))
        .await?;
    let es = es.without_auto_init();
    let all = es.with_index::<Note>("all");
    let gets = try_join_all((0..10).map(|_| Note::get(&all, "in").into_future()));
    es.capture(gets).await.1.assert_count(11);
    es.capture(Note::get(&all, "in")).await.1.assert_count(1);
    Ok(())
}
