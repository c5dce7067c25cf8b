//! An index gains tenants, changes how it holds them, or loses them.

use chrono::{DateTime, Utc};
use esodm::Join;
use esodm::index::Outcome;

use super::*;
use crate::index::support::before;

macro_rules! notes {
    ($($name:ident: [$($team:tt)*];)*) => {$(
        #[derive(Debug, Clone, PartialEq, Serialize, Deserialize, Document)]
        #[es(index = "notes", settings(number_of_shards = 3))]
        struct $name {
            #[es(id)]
            id: String,
            #[es($($team)*)]
            team: String,
            stars: i32,
        }
    )*};
}

notes! {
    Plain: [keyword];
    Kept: [tenant(keep_ids)];
    Spread: [tenant(routed = false)];
}

fn plain(team: &str, id: i32) -> Plain {
    Plain {
        id: id.to_string(),
        team: team.into(),
        stars: id,
    }
}

async fn fill(es: &Client) -> Result<()> {
    Plain::init(es).await?;
    Plain::save_all(es, [plain("acme", 1), plain("acme", 2), plain("globex", 3)]).await?;
    Ok(())
}

#[esodm_testkit::test]
async fn a_migration_gives_ids_their_tenants_under_writes(es: TestClient) -> Result<()> {
    let es = es.without_auto_init();
    fill(&es).await?;
    assert!(Note::plan(&es).await?.needs_reindex());
    assert_fails(Note::init(&es).await, ErrorKind::MappingMismatch, "tenan");
    let write = |es: Client| async move {
        Plain::delete_by_id(&es, "2").await?;
        // It changes its team, so its first copy is under another id.
        Plain::save_all(&es, [plain("globex", 1), plain("acme", 4)])
            .await
            .map(drop)
    };
    let report = Note::migrate(&before(&es, "_bulk", write)).await?;
    assert_eq!(report.outcome, Outcome::Swapped);
    assert_eq!(
        addresses(&es, "notes").await?,
        ["acme:4@acme", "globex:1@globex", "globex:3@globex"]
    );
    assert_eq!(
        Note::get(&es.for_tenant("globex"), "3").await?,
        Some(note("globex", 3, 3))
    );
    assert!(Note::plan(&es).await?.is_empty());

    // Older code would store a second copy under the bare id.
    assert_fails(
        plain("acme", 4).save(&es).await,
        ErrorKind::BadRequest,
        "routing",
    );
    assert_fails(Plain::rollback(&es).await, ErrorKind::Migration, "tenants");
    assert_eq!(addresses(&es, "notes").await?.len(), 3);
    Ok(())
}

#[esodm_testkit::test]
async fn before_its_migration_a_tenants_type_stores_nothing(es: TestClient) -> Result<()> {
    let es = es.without_auto_init();
    fill(&es).await?;
    let acme = es.for_tenant("acme");
    let words = "migrate";
    assert_fails(
        note("acme", 1, 0).save(&acme).await,
        ErrorKind::MappingMismatch,
        words,
    );
    assert_fails(
        Note::get(&acme, "1").await,
        ErrorKind::MappingMismatch,
        words,
    );
    assert_fails(
        Note::all().count(&acme).await,
        ErrorKind::MappingMismatch,
        words,
    );
    Note::save_all(&acme, [note("acme", 1, 0)])
        .await
        .unwrap_err();
    assert_eq!(addresses(&es, "notes").await?, ["1@", "2@", "3@"]);
    Ok(())
}

#[esodm_testkit::test]
async fn kept_ids_need_no_migration(es: TestClient) -> Result<()> {
    let es = es.without_auto_init();
    fill(&es).await?;
    assert!(Kept::plan(&es).await?.is_empty());
    let acme = es.for_tenant("acme");
    let found = Kept::get_many(&acme, ["1", "3"]).await?;
    assert_eq!((found[0].is_some(), found[1].is_some()), (true, false));
    let mut taken = Kept {
        id: "3".into(),
        team: "acme".into(),
        stars: 0,
    };
    assert_fails(taken.save(&acme).await, ErrorKind::Conflict, "");
    assert_eq!(
        Kept::get(&es.across_tenants(), "3").await?.unwrap().team,
        "globex"
    );
    assert_eq!(addresses(&es, "notes").await?, ["1@", "2@", "3@"]);
    Ok(())
}

#[esodm_testkit::test]
async fn routing_is_turned_off_by_a_migration(es: TestClient) -> Result<()> {
    let es = es.without_auto_init();
    Note::init(&es).await?;
    two_teams(&es).await?;
    assert_fails(
        Spread::get(&es.for_tenant("globex"), "2").await,
        ErrorKind::MappingMismatch,
        "migrate",
    );
    Spread::migrate(&es).await?;
    assert_eq!(
        addresses(&es, "notes").await?[2..4],
        ["acme:3@acme:3", "globex:1@globex:1"]
    );
    assert_eq!(
        Spread::get(&es.for_tenant("globex"), "2")
            .await?
            .unwrap()
            .stars,
        20
    );
    Ok(())
}

#[esodm_testkit::test]
async fn tenants_are_not_dropped_while_two_share_an_id(es: TestClient) -> Result<()> {
    let es = es.without_auto_init();
    Note::init(&es).await?;
    let (_, globex) = two_teams(&es).await?;
    Plain::migrate(&es).await.unwrap_err();
    assert_eq!(addresses(&es, "notes").await?.len(), 6);
    Note::erase_tenant(&globex).await?;
    Plain::migrate(&es).await?;
    assert_eq!(addresses(&es, "notes").await?, ["1@", "2@", "3@"]);
    Ok(())
}

#[esodm_testkit::test]
async fn a_transform_gives_each_document_its_tenant(es: TestClient) -> Result<()> {
    #[derive(Serialize, Deserialize, Document)]
    #[es(index = "notes")]
    struct Teamless {
        #[es(id)]
        id: String,
        stars: i32,
    }
    let es = es.without_auto_init();
    Teamless::init(&es).await?;
    Teamless {
        id: "1".into(),
        stars: 5,
    }
    .save(&es)
    .await?;
    assert_fails(Note::migrate(&es).await, ErrorKind::Migration, "transform");
    Note::migrate(&es)
        .transform(|old: Teamless| note("acme", old.id, old.stars))
        .await?;
    assert_eq!(stars(&es.for_tenant("acme")).await?, [5]);
    Ok(())
}

#[esodm_testkit::test]
async fn a_rollback_does_not_bring_an_erased_tenant_back(es: TestClient) -> Result<()> {
    let (acme, _) = two_teams(&es).await?;
    Note::migrate(&es).force().await?;
    let erased = Note::erase_tenant(&acme).await?;
    assert_eq!((erased.deleted, erased.retired.unwrap().len()), (3, 1));
    Note::rollback(&es).await?;
    assert_eq!(stars(&es.across_tenants()).await?, [10, 20, 30]);
    Ok(())
}

#[esodm_testkit::test]
async fn with_modules_families_stay_together(es: TestClient) -> Result<()> {
    macro_rules! posts {
        ($name:ident, $($team:tt)*) => {
            #[derive(Debug, Serialize, Deserialize, Document)]
            #[es(index = "posts", settings(number_of_shards = 3))]
            struct $name {
                #[es(id)]
                id: String,
                #[es($($team)*)]
                team: String,
                #[es(join, relations(question = "answer"))]
                link: Join,
            }
        };
    }
    posts!(Old, keyword);
    posts!(Routed, tenant);
    posts!(Unrouted, tenant(routed = false));
    let es = es.without_auto_init();
    Old::init(&es).await?;
    let links = [
        ("q", Join::parent("question")),
        ("a", Join::child("answer", "q")),
    ];
    Old::save_all(
        &es,
        links.map(|(id, link)| Old {
            id: id.into(),
            team: "acme".into(),
            link,
        }),
    )
    .await?;
    let acme = es.for_tenant("acme");

    Routed::migrate(&es).await?;
    let answered = Routed::filter(Routed::fields().link.has_child("answer", Query::all()));
    assert_eq!(answered.fetch_all(&acme).await?[0].id, "q");
    Unrouted::migrate(&es).await?;
    assert_eq!(
        addresses(&es, "posts").await?,
        ["acme:a@acme:q", "acme:q@acme:q"]
    );
    let answer = Unrouted::get(&acme, "a").routing("q").await?.unwrap();
    assert_eq!(answer.link, Join::child("answer", "q"));
    Ok(())
}

#[esodm_testkit::test]
async fn with_modules_a_data_stream_must_keep_its_ids(es: TestClient) -> Result<()> {
    macro_rules! events {
        ($name:ident, $($team:tt)*) => {
            #[derive(Serialize, Deserialize, Document)]
            #[es(index = "events", data_stream)]
            struct $name {
                #[es($($team)*)]
                team: String,
                #[serde(rename = "@timestamp")]
                at: DateTime<Utc>,
            }
        };
    }
    events!(Old, keyword);
    events!(Prefixed, tenant);
    events!(KeptIds, tenant(keep_ids));
    let es = es.without_auto_init();
    Old::init(&es).await?;
    Old::insert_all(
        &es,
        ["acme", "globex"].map(|team| Old {
            team: team.into(),
            at: DateTime::UNIX_EPOCH,
        }),
    )
    .await?;
    assert_fails(
        Prefixed::migrate(&es).await,
        ErrorKind::Migration,
        "keep_ids",
    );
    KeptIds::migrate(&es).await?;
    assert_eq!(KeptIds::all().count(&es.for_tenant("acme")).await?, 1);
    Ok(())
}

#[esodm_testkit::test]
async fn a_tenant_is_not_erased_while_a_rollback_would_restore_some_of_it(
    es: TestClient,
) -> Result<()> {
    let (acme, _) = two_teams(&es).await?;
    let without_the_first = async |mut notes: Vec<Note>| -> Result<_> {
        notes.retain(|note| note.id != "1");
        Ok(notes)
    };
    Note::migrate(&es)
        .force()
        .transform_batch(without_the_first)
        .await?;
    assert_fails(
        Note::erase_tenant(&acme).await,
        ErrorKind::Unsupported,
        "prune",
    );
    Note::prune(&es).await?;
    assert_eq!(Note::erase_tenant(&acme).await?.deleted, 2);
    Ok(())
}

#[esodm_testkit::test]
async fn a_tenant_is_not_told_whose_document_stopped_a_migration(es: TestClient) -> Result<()> {
    let es = es.without_auto_init();
    fill(&es).await?;
    plain("", 77).save(&es).await?;
    assert_eq!(
        Note::migrate(&es).await.unwrap_err().rejections()[0].id,
        "77"
    );
    let error = Note::migrate(&es.for_tenant("acme")).await.unwrap_err();
    assert_eq!(
        (error.kind(), error.rejections()),
        (ErrorKind::Migration, &[][..])
    );
    assert!(!error.to_string().contains("\"77\""), "{error}");
    Ok(())
}

#[esodm_testkit::test]
async fn a_tenant_is_told_why_a_migration_stops_only_if_no_document_is_the_reason(
    es: TestClient,
) -> Result<()> {
    let es = es.without_auto_init();
    let acme = es.for_tenant("acme");
    Plain::init(&es).await?;
    let teamless = json!({ "id": "1", "stars": 1 });
    let put = es.request(Method::PUT, "/notes/_doc/1");
    put.json(&teamless).await?;
    let stopped = Note::migrate(&acme).await;
    assert_fails(stopped, ErrorKind::Migration, "not told");

    let sourceless = json!({ "mappings": { "_source": { "enabled": false } } });
    let create = es.request(Method::PUT, "/sourceless");
    create.json(&sourceless).await?;
    let stopped = Note::migrate(&acme.with_index::<Note>("sourceless")).await;
    assert_fails(stopped, ErrorKind::Migration, "`_source` is disabled");
    Ok(())
}
