//! Writes to documents whose mapping leaves fields out of `_source`.

use chrono::{DateTime, Utc};
use esodm::prelude::*;
use esodm::{Result, Script};
use esodm_testkit::{Fault, TestClient};
use futures_util::future::try_join_all;

#[track_caller]
fn assert_refused<T>(outcome: Result<T>, field: &str) {
    let error = outcome.err().expect("it would erase a field").to_string();
    assert!(error.contains(&format!("would erase `{field}`")), "{error}");
}

#[esodm_testkit::test]
async fn a_vector_outlasts_a_patch(es: TestClient) -> Result<()> {
    #[derive(Serialize, Deserialize, Document)]
    #[es(index = "photos", raw = r#"{"_source": {"excludes": ["embedding"]}}"#)]
    struct Photo {
        #[es(id)]
        id: u32,
        likes: u32,
        #[es(dense_vector, dims = 2)]
        embedding: Option<Vec<f32>>,
    }
    let photo = |(id, embedding)| Photo {
        id,
        likes: 0,
        embedding,
    };
    let photos = [
        (1, Some(vec![0.3, 0.1])),
        (2, Some(vec![0.1, 0.7])),
        (3, None),
    ];
    Photo::save_all(
        &es.with_refresh_policy(esodm::Refresh::No),
        photos.map(photo),
    )
    .await?;
    let f = Photo::fields();
    let outcomes = [
        Photo::update(&es, 1, [f.likes.set(1)]).await.map(drop),
        Photo::modify(&es, 1, |photo| photo.likes = 2)
            .await
            .map(drop),
        Photo::update_all(&es, [(1, [f.likes.set(3)])])
            .await
            .map(drop),
    ];
    // Only Elasticsearch gives back a vector that `_source` lacks.
    let likes = match es.engine().await?.product() {
        esodm::Product::Elasticsearch => {
            outcomes.into_iter().collect::<Result<()>>().map(|()| 3)?
        }
        _ => {
            for outcome in outcomes {
                assert_refused(outcome, "embedding");
            }
            0
        }
    };
    Photo::update(&es, 2, [f.likes.set(4), f.embedding.set(vec![0.2, 0.7])]).await?;
    Photo::update(&es, 3, [f.likes.set(5)]).await?;

    let hits = Photo::all()
        .nearest(f.embedding, [0.3, 0.1], 3)
        .fetch(&es)
        .await?;
    let found = hits.iter().map(|hit| (hit.doc().id, hit.doc().likes));
    assert_eq!(Vec::from_iter(found), [(1, likes), (2, 4)]);
    assert!(hits[0].score() > Some(0.9999));
    Ok(())
}

#[derive(Debug, Clone, Default, Serialize, Deserialize, Document)]
#[es(
    index = "files",
    raw = r#"{"_source": {"excludes": ["hidden_*", "owner.key"]}}"#
)]
struct File {
    #[es(id)]
    id: u32,
    views: u32,
    owner: Owner,
    #[serde(default)]
    hidden_tags: Vec<String>,
    hidden_size: Option<i64>,
    hidden_at: Option<DateTime<Utc>>,
    #[es(text, store = true)]
    hidden_title: Option<String>,
    #[es(text)]
    hidden_body: Option<String>,
    #[es(version)]
    #[serde(skip)]
    version: Option<Version>,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize, Object)]
struct Owner {
    name: String,
    key: Option<String>,
}

fn file(id: u32) -> File {
    File {
        id,
        owner: Owner {
            name: "ann".into(),
            key: Some("k".into()),
        },
        hidden_tags: vec!["b".into(), "a".into()],
        hidden_size: Some(i64::MAX - 1),
        hidden_at: DateTime::from_timestamp(9, 0),
        hidden_title: Some("The Sea".into()),
        ..File::default()
    }
}

/// How many files have this many views, and all that was hidden.
async fn intact(es: &Client, views: u32) -> Result<u64> {
    let (f, whole) = (File::fields(), file(0));
    let hidden = f.owner.key.eq("k")
        & f.hidden_tags.eq("a")
        & f.hidden_tags.eq("b")
        & f.hidden_size.eq(i64::MAX - 1)
        & f.hidden_at.eq(whole.hidden_at.unwrap())
        & f.hidden_title.matches("sea");
    File::filter(hidden & f.views.eq(views)).count(es).await
}

#[esodm_testkit::test]
async fn what_the_index_can_give_back_stays(es: TestClient) -> Result<()> {
    let f = File::fields();
    file(1)
        .save(&es.with_refresh_policy(esodm::Refresh::No))
        .await?;
    File::update(&es, 1, [f.views.set(1), f.owner.name.set("bo")]).await?;
    assert_eq!(intact(&es, 1).await?, 1);
    File::modify(&es, 1, |file| file.views = 2).await?;
    assert_eq!(intact(&es, 2).await?, 1);

    let mut read = File::get(&es, 1).await?.unwrap();
    read.views = 3;
    read.save(&es).await?;
    assert_eq!(intact(&es, 3).await?, 1);
    read.views = 4;
    File::save_all(&es, [&mut read]).await?;
    assert_eq!(intact(&es, 4).await?, 1);
    read.views = 5;
    read.save(&es).only(f.views).await?;
    assert_eq!(intact(&es, 5).await?, 1);

    for id in [1, 2] {
        File::update(&es, id, [f.views.set(0)])
            .upsert(file(id))
            .await?;
    }
    assert_eq!(intact(&es, 0).await?, 2);
    File::upsert_all(&es, [1, 2].map(|id| (file(id), [f.views.set(6)]))).await?;
    assert_eq!(intact(&es, 6).await?, 2);
    File::all()
        .fetch(&es)
        .await?
        .update(&es, [f.views.set(7)])
        .await?;
    assert_eq!(intact(&es, 7).await?, 2);

    es.inject(Fault::drop_reply().on("_update").times(1));
    File::update(&es, 1, [f.views.set(8)]).await?;
    assert_eq!(intact(&es, 8).await?, 1);

    File::update(&es, 1, [f.hidden_size.clear()]).await?;
    File::modify(&es, 2, |file| file.hidden_size = Some(1)).await?;
    assert_eq!(
        File::filter(f.hidden_size.exists())
            .first(&es)
            .await?
            .map(|file| file.id),
        Some(2)
    );
    assert_eq!(File::filter(f.hidden_size.eq(1)).count(&es).await?, 1);
    Ok(())
}

#[esodm_testkit::test]
async fn what_it_cannot_give_back_refuses_the_write(es: TestClient) -> Result<()> {
    let f = File::fields();
    File {
        hidden_body: Some("salt".into()),
        ..file(1)
    }
    .save(&es)
    .await?;
    assert_refused(File::update(&es, 1, [f.views.set(1)]).await, "hidden_body");
    assert_refused(
        File::modify(&es, 1, |file| file.views = 1).await,
        "hidden_body",
    );
    assert_refused(
        File::update_all(&es, [(1, [f.views.set(1)])]).await,
        "hidden_body",
    );
    assert_refused(
        File::get(&es, 1).await?.unwrap().save(&es).await,
        "hidden_body",
    );
    assert_eq!(
        File::filter(f.hidden_body.matches("salt"))
            .count(&es)
            .await?,
        1
    );

    File::update(&es, 1, [f.views.set(1), f.hidden_body.set("pepper")]).await?;
    assert_eq!(intact(&es, 1).await?, 1);
    Ok(())
}

#[esodm_testkit::test]
async fn a_save_without_a_version_must_say_that_it_drops_a_value(es: TestClient) -> Result<()> {
    file(1).save(&es).await?;
    let lacking = || File {
        hidden_size: None,
        ..file(1)
    };
    assert_refused(lacking().save(&es).await, "hidden_size");
    assert_refused(File::save_all(&es, [lacking()]).await, "hidden_size");
    assert_eq!(intact(&es, 0).await?, 1);
    lacking().save(&es).overwrite().await?;
    lacking().save(&es).await?;
    assert_eq!(intact(&es, 0).await?, 0);
    Ok(())
}

#[esodm_testkit::test]
async fn scripted_patches_keep_them_and_other_scripts_are_refused(es: TestClient) -> Result<()> {
    let f = File::fields();
    File::save_all(
        &es,
        [
            file(1),
            File {
                id: 2,
                ..File::default()
            },
        ],
    )
    .await?;
    let view = || [f.views.increment(1)];
    let singly = try_join_all((0..4).map(|_| File::update(&es, 1, view()).into_future()));
    let in_bulk = try_join_all((0..4).map(|_| File::update_all(&es, [(1, view())]).into_future()));
    tokio::try_join!(singly, in_bulk)?;
    File::update(&es, 1, [f.hidden_tags.append("c")]).await?;
    assert_eq!(intact(&es, 8).await?, 1);

    let script = || Script::new("ctx._source.views = 9");
    assert_refused(File::update_by_script(&es, 1, script()).await, "owner.key");
    assert_refused(
        File::all().update_by_script(&es, script()).await,
        "owner.key",
    );
    assert_refused(File::all().update(&es, view()).await, "owner.key");
    assert_eq!(intact(&es, 8).await?, 1);

    File::update_by_script(&es, 2, script()).await?;
    File::filter(f.id.eq(2)).update(&es, view()).await?;
    assert_eq!(File::get(&es, 2).await?.unwrap().views, 10);
    Ok(())
}

#[esodm_testkit::test]
async fn includes_leave_out_the_other_fields(es: TestClient) -> Result<()> {
    #[derive(Serialize, Deserialize, Document)]
    #[es(
        index = "cards",
        settings(number_of_shards = 3),
        raw = r#"{"_source": {"includes": ["id", "views", "deck"]}}"#
    )]
    struct Card {
        #[es(id)]
        id: u32,
        views: u32,
        #[es(routing)]
        deck: String,
        pin: Option<String>,
        #[es(nested)]
        #[serde(default)]
        owners: Vec<Owner>,
    }
    let f = Card::fields();
    let card = |(id, owners)| Card {
        id,
        views: 0,
        deck: "a".into(),
        pin: Some("7".into()),
        owners,
    };
    Card::save_all(&es, [(1, vec![]), (2, vec![file(0).owner])].map(card)).await?;
    Card::update(&es, 1, [f.views.set(1)]).routing("a").await?;
    assert_refused(
        Card::update(&es, 2, [f.views.set(1)]).routing("a").await,
        "owners.name",
    );
    assert_eq!(Card::filter(f.pin.eq("7")).count(&es).await?, 2);
    Ok(())
}

#[esodm_testkit::test]
async fn without_a_source_nothing_is_updated(es: TestClient) -> Result<()> {
    #[derive(Debug, Serialize, Deserialize, Document)]
    #[es(index = "counts", raw = r#"{"_source": {"enabled": false}}"#)]
    struct Count {
        #[es(id)]
        id: u32,
        views: u32,
    }
    let f = Count::fields();
    Count { id: 1, views: 1 }.save(&es).await?;
    for outcome in [
        Count::update(&es, 1, [f.views.set(2)]).await.map(drop),
        Count::modify(&es, 1, |count| count.views = 2)
            .await
            .map(drop),
    ] {
        let error = outcome.unwrap_err().to_string();
        assert!(error.contains("source"), "{error}");
    }
    assert_eq!(Count::filter(f.views.eq(1)).count(&es).await?, 1);
    Ok(())
}
