//! Where a tenant's documents are stored. That is format 1, so these addresses never change.

use chrono::{DateTime, Utc};
use esodm::Join;

use super::*;

#[esodm_testkit::test]
async fn any_text_is_a_tenant_of_its_own(es: TestClient) -> Result<()> {
    let teams = ["a", "a:b", "a%3Ab", "a,b", " a", "A", "*", "é/?#\"\n"];
    for (stars, team) in (0..).zip(teams) {
        let written = note(team, "b:1", stars).save(&es.for_tenant(team)).await?;
        assert_eq!((written.id(), written.is_created()), ("b:1", true));
    }
    for (own, team) in (0..).zip(teams) {
        let es = es.for_tenant(team);
        assert_eq!(Note::get(&es, "b:1").await?, Some(note(team, "b:1", own)));
        assert_eq!(stars(&es).await?, [own]);
    }
    let keys = [
        "%20a",
        "*",
        "A",
        "a%253Ab",
        "a%2Cb",
        "a%3Ab",
        "a",
        "é/?#\"%0A",
    ];
    assert_eq!(
        addresses(&es, "notes").await?,
        keys.map(|key| format!("{key}:b:1@{key}"))
    );
    Ok(())
}

async fn shards_searched<D: Document>(es: &TestClient, tenant: &Client) -> Result<Value> {
    let (hits, requests) = es.capture(D::all().fetch(tenant)).await;
    hits?;
    let sent = requests.last().unwrap();
    let again = es.request(Method::POST, format!("{}?{}", sent.path(), sent.query()));
    Ok(again.await?.json::<Value>()?["_shards"]["total"].take())
}

#[esodm_testkit::test]
async fn a_tenants_search_touches_one_shard(es: TestClient) -> Result<()> {
    let (acme, _) = two_teams(&es).await?;
    assert_eq!(shards_searched::<Note>(&es, &acme).await?, 1);
    assert_eq!(shards_searched::<Note>(&es, &es.across_tenants()).await?, 3);
    Ok(())
}

#[esodm_testkit::test]
async fn an_unrouted_tenant_spreads_over_the_shards(es: TestClient) -> Result<()> {
    #[derive(Debug, PartialEq, Serialize, Deserialize, Document)]
    #[es(index = "spread", settings(number_of_shards = 3))]
    struct Spread {
        #[es(id)]
        id: String,
        #[es(tenant(routed = false))]
        team: u32,
    }
    let spread = |team, id: &str| Spread {
        id: id.into(),
        team,
    };
    let all = [spread(7, "1"), spread(7, "2,3"), spread(8, "1")];
    Spread::save_all(&es.across_tenants(), all).await?;
    assert_eq!(
        addresses(&es, "spread").await?,
        ["7:1@7:1", "7:2,3@7:2%2C3", "8:1@8:1"]
    );
    // The tenant is read as the field's type, so its spelling makes no second one.
    for seven in [es.for_tenant(7_u32), es.for_tenant("07")] {
        assert_eq!(Spread::get(&seven, "2,3").await?, Some(spread(7, "2,3")));
        assert_eq!(Spread::all().count(&seven).await?, 2);
        assert_eq!(shards_searched::<Spread>(&es, &seven).await?, 3);
    }
    let count = Spread::all().count(&es.for_tenant("seven")).await;
    assert_fails(count, ErrorKind::Validation, "not a value of it");
    Ok(())
}

#[esodm_testkit::test]
async fn a_routing_field_and_a_made_id_stay_within_the_tenant(es: TestClient) -> Result<()> {
    #[derive(Debug, PartialEq, Serialize, Deserialize, Document)]
    #[es(index = "shelved", settings(number_of_shards = 3))]
    struct Shelved {
        #[es(id)]
        id: Option<String>,
        #[es(tenant)]
        team: String,
        #[es(routing)]
        shelf: String,
    }
    let acme = es.for_tenant("acme");
    let mut shelved = Shelved {
        id: None,
        team: "acme".into(),
        shelf: "top".into(),
    };
    let id = shelved.insert(&acme).await?.id().to_owned();
    assert_eq!(shelved.id.as_ref(), Some(&id));
    assert_eq!(
        addresses(&es, "shelved").await?,
        [format!("acme:{id}@acme:top")]
    );
    let hits = Shelved::all().routing("top").fetch(&acme).await?;
    assert_eq!((hits[0].id(), hits[0].routing()), (&*id, Some("top")));
    assert_eq!(
        Shelved::get(&acme, &id).routing("top").await?,
        Some(shelved)
    );
    assert!(
        !Shelved::exists(&es.for_tenant("globex"), &id)
            .routing("top")
            .await?
    );
    assert_fails(
        Shelved::get(&acme, &id).await,
        ErrorKind::Validation,
        "routing",
    );
    Ok(())
}

#[esodm_testkit::test]
async fn computed_names_hold_tenants(es: TestClient) -> Result<()> {
    #[derive(Debug, Clone, PartialEq, Serialize, Deserialize, Document)]
    #[es(index = "days-*", index_with = |day| format!("days-{}", day.day))]
    struct Day {
        #[es(id)]
        id: String,
        #[es(tenant)]
        team: String,
        day: u8,
    }
    let days = [("acme", 1), ("globex", 2)].map(|(team, day)| Day {
        id: "1".into(),
        team: team.into(),
        day,
    });
    Day::save_all(&es.across_tenants(), days.clone()).await?;
    let (acme, globex) = (es.for_tenant("acme"), es.for_tenant("globex"));
    assert_eq!(Day::get(&acme, "1").await?.as_ref(), Some(&days[0]));
    assert_eq!(Day::erase_tenant(&acme).await?.deleted, 1);
    assert!(!Day::delete_by_id(&acme, "1").await?);
    assert_eq!(Day::all().fetch_all(&globex).await?, days[1..]);
    Ok(())
}

#[esodm_testkit::test]
async fn with_modules_a_family_names_its_stored_parent(es: TestClient) -> Result<()> {
    #[derive(Debug, Clone, PartialEq, Serialize, Deserialize, Document)]
    #[es(index = "posts", settings(number_of_shards = 3))]
    struct Post {
        #[es(id)]
        id: String,
        #[es(tenant)]
        team: String,
        #[es(join, relations(question = "answer", answer = "vote"))]
        link: Join,
    }
    let links = [
        ("q", Join::parent("question")),
        ("a", Join::child("answer", "q")),
        ("v", Join::child("vote", "a")),
    ];
    let posts = links.map(|(id, link)| Post {
        id: id.into(),
        team: "acme".into(),
        link,
    });
    let acme = es.for_tenant("acme");
    Post::save_all(&acme, posts.clone()).await?;
    assert_eq!(
        addresses(&es, "posts").await?,
        ["acme:a@acme", "acme:q@acme", "acme:v@acme"]
    );
    let stored = es.request(Method::GET, "/posts/_source/acme:v?routing=acme");
    assert_eq!(stored.await?.json::<Value>()?["link"]["parent"], "acme:a");
    assert_eq!(Post::get(&acme, "v").await?.as_ref(), Some(&posts[2]));
    Ok(())
}

#[esodm_testkit::test]
async fn with_modules_a_data_stream_holds_tenants(es: TestClient) -> Result<()> {
    #[derive(Debug, Clone, PartialEq, Serialize, Deserialize, Document)]
    #[es(index = "events", data_stream)]
    struct Event {
        #[es(id)]
        id: String,
        #[es(tenant)]
        team: String,
        #[serde(rename = "@timestamp")]
        at: DateTime<Utc>,
    }
    let events = ["acme", "globex"].map(|team| Event {
        id: "1".into(),
        team: team.into(),
        at: DateTime::UNIX_EPOCH,
    });
    Event::insert_all(&es.across_tenants(), events.clone()).await?;
    assert_eq!(addresses(&es, "events").await?, ["acme:1@", "globex:1@"]);
    let (acme, globex) = (es.for_tenant("acme"), es.for_tenant("globex"));
    assert_eq!(Event::erase_tenant(&acme).await?.deleted, 1);
    assert_eq!(Event::get(&acme, "1").await?, None);
    assert_eq!(Event::get(&globex, "1").await?.as_ref(), Some(&events[1]));
    Ok(())
}
