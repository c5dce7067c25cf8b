//! A migration to another way of routing leaves each document where a save would put it.

use esodm::Join;

use super::*;

macro_rules! notes {
    ($($name:ident: [$($team:tt)*] [$($shelf:tt)*];)*) => {$(
        #[derive(Debug, PartialEq, Serialize, Deserialize, Document)]
        #[es(index = "notes", settings(number_of_shards = 3))]
        struct $name {
            #[es(id)]
            id: String,
            #[es($($team)*)]
            team: String,
            #[es($($shelf)*)]
            shelf: String,
        }
    )*};
}

notes! {
    ByTeam: [routing] [keyword];
    Spread: [tenant(routed = false)] [keyword];
    Shelved: [tenant] [routing];
    Teamless: [keyword] [routing];
}

/// The first one's routing value is its id.
fn shelved() -> [Shelved; 2] {
    [("top", "top"), ("2", "low")].map(|(id, shelf)| Shelved {
        id: id.into(),
        team: "acme".into(),
        shelf: shelf.into(),
    })
}

const BY_ID: [&str; 2] = ["acme:2@acme:2", "acme:top@acme:top"];
const BY_SHELF: [&str; 2] = ["acme:2@acme:low", "acme:top@acme:top"];

#[esodm_testkit::test]
async fn a_routing_field_is_removed_added_and_removed(es: TestClient) -> Result<()> {
    let es = es.without_auto_init();
    ByTeam::init(&es).await?;
    let notes = shelved().map(|Shelved { id, team, shelf }| ByTeam { id, team, shelf });
    ByTeam::save_all(&es, notes).await?;
    Spread::migrate(&es).await?;
    assert_eq!(addresses(&es, "notes").await?, BY_ID);

    assert!(Shelved::plan(&es).await?.needs_reindex());
    Shelved::migrate(&es).await?;
    assert_eq!(addresses(&es, "notes").await?, BY_SHELF);
    let meta = &Shelved::mapping()["_meta"]["esodm_tenancy"];
    assert_eq!(meta, "format=1 routing=document by=shelf field=team");
    assert!(Shelved::plan(&es).await?.is_empty());

    #[derive(Serialize, Deserialize, Document)]
    #[es(index = "notes", revision = 2, settings(number_of_shards = 3))]
    struct SpreadAgain {
        #[es(id)]
        id: String,
        #[es(tenant(routed = false))]
        team: String,
        #[es(keyword)]
        shelf: String,
    }
    SpreadAgain::migrate(&es).await?;
    assert_eq!(addresses(&es, "notes").await?, BY_ID);
    Ok(())
}

#[esodm_testkit::test]
async fn a_routing_value_that_equals_the_id_outlives_the_tenants(es: TestClient) -> Result<()> {
    let es = es.without_auto_init();
    Shelved::init(&es).await?;
    Shelved::save_all(&es.across_tenants(), shelved()).await?;
    let same = |Shelved { id, team, shelf }| Teamless { id, team, shelf };
    Teamless::migrate(&es).transform(same).await?;
    assert_eq!(addresses(&es, "notes").await?, ["2@low", "top@top"]);
    Ok(())
}

#[cfg(feature = "cli")]
#[esodm_testkit::test]
async fn a_routing_value_that_equals_the_id_is_exported(es: TestClient) -> Result<()> {
    let acme = es.for_tenant("acme");
    Shelved::save_all(&acme, shelved()).await?;
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("acme.ndjson");
    let run = async |command| {
        let words = [command, path.to_str().unwrap(), "--tenant", "acme"];
        crate::cli::run(
            esodm::cli::Commands::new().document::<Shelved>(),
            &es,
            &words,
        )
        .await
        .0
    };
    assert_eq!(run("export").await, 0);
    assert_eq!(Shelved::erase_tenant(&acme).await?.deleted, 2);
    assert_eq!(run("import").await, 0);
    assert_eq!(addresses(&es, "notes").await?, BY_SHELF);
    Ok(())
}

#[esodm_testkit::test]
async fn with_modules_a_family_follows_its_new_routing_field(es: TestClient) -> Result<()> {
    macro_rules! posts {
        ($name:ident, $($shelf:tt)*) => {
            #[derive(Serialize, Deserialize, Document)]
            #[es(index = "posts", settings(number_of_shards = 3))]
            struct $name {
                #[es(id)]
                id: String,
                #[es(tenant)]
                team: String,
                #[es($($shelf)*)]
                shelf: String,
                #[es(join, relations(question = "answer"))]
                link: Join,
            }
        };
    }
    posts!(Old, keyword);
    posts!(New, routing);
    let es = es.without_auto_init();
    Old::init(&es).await?;
    let links = [
        ("q", Join::parent("question")),
        ("a", Join::child("answer", "q")),
    ];
    let posts = links.map(|(id, link)| Old {
        id: id.into(),
        team: "acme".into(),
        shelf: "low".into(),
        link,
    });
    Old::save_all(&es.across_tenants(), posts).await?;
    New::migrate(&es).await?;
    assert_eq!(
        addresses(&es, "posts").await?,
        ["acme:a@acme:low", "acme:q@acme:low"]
    );
    Ok(())
}
