//! Snapshots of a type's index.

use esodm::Result;
use esodm::prelude::*;
use esodm_testkit::TestClient;
use std::time::Duration;

use esodm::chrono::{DateTime, Utc};
use esodm::index::Outcome;

use super::{V1, V2, prices, seed, times, to_v2};
use crate::index::support::{self, Old, indexes};
use crate::meetings::faults::{Choice, Moment, has, is_swap, kill, lose_reply};

pub const REPOSITORY: &str = "backups";

pub async fn register(es: &Client) -> Result<()> {
    es.repository(REPOSITORY).put_folder(&es.prefix()).await
}

#[esodm_testkit::test]
async fn a_snapshot_before_a_migration_is_restored_beside_the_live_index(
    es: TestClient,
) -> Result<()> {
    let es = es.without_auto_init();
    register(&es).await?;
    seed(&es, 5).await?;
    let migrate = |repository| V2::migrate(&es).transform(to_v2).snapshot_first(repository);
    assert!(migrate("absent").await.is_err());
    assert_eq!(indexes(&es, "books*").await?, ["books-000001"]);
    let name = migrate(REPOSITORY).await?.snapshot.unwrap();
    assert_eq!(migrate(REPOSITORY).await?.snapshot, None);
    V2::delete_by_id(&es, 0).await?;
    V2::snapshot_index(&es, REPOSITORY).name("later").await?;
    let listed = V2::index_snapshots(&es, REPOSITORY).await?;
    assert_eq!(
        Vec::from_iter(listed.iter().map(|found| (&*found.name, found.revision))),
        [(&*name, 1), ("later", 2)]
    );

    let report = V2::restore_index(&es, REPOSITORY, &name).await?;
    assert_eq!((report.outcome, report.copied), (Outcome::Swapped, 5));
    V1 { id: 5, price: 5 }.save(&es).await?;
    assert_eq!(prices(&es).await?, times(1, 0..6));
    assert_eq!(V1::migrate(&es).await?.outcome, Outcome::Unchanged);
    assert_eq!(
        indexes(&es, "books*").await?,
        ["books-000001", "books-000002", "books-000003"]
    );

    V2::drop_index(&es).await?;
    assert_eq!(
        V2::restore_index(&es, REPOSITORY, "later").await?.outcome,
        Outcome::Created
    );
    assert_eq!(prices(&es).await?, times(100, 1..5));
    assert!(es.repository(REPOSITORY).delete_snapshot("later").await?);
    Ok(())
}

#[esodm_testkit::test]
async fn only_a_snapshot_of_the_type_is_restored_and_a_plain_index_is_kept(
    es: TestClient,
) -> Result<()> {
    let es = es.without_auto_init();
    register(&es).await?;
    seed(&es, 1).await?;
    support::put(&es, "items", support::old_index()).await?;
    support::old(1, 1).save(&es).await?;
    let taken = Old::snapshot_index(&es, REPOSITORY).await?;
    for (name, kind) in [
        (&*taken.name, ErrorKind::NotFound),
        ("absent", ErrorKind::NotFound),
        ("*", ErrorKind::Validation),
    ] {
        assert_eq!(
            V1::restore_index(&es, REPOSITORY, name)
                .await
                .unwrap_err()
                .kind(),
            kind,
            "{name}"
        );
    }
    support::old(2, 2).save(&es).await?;
    Old::restore_index(&es, REPOSITORY, &taken.name).await?;
    assert_eq!(Old::all().count(&es).await?, 1);
    assert_eq!(
        Old::all()
            .count(&es.with_index::<Old>("items-000001"))
            .await?,
        2
    );
    Ok(())
}

#[esodm_testkit::test]
async fn a_restore_outlasts_a_lost_reply_and_a_killed_one_leaves_nothing(
    es: TestClient,
) -> Result<()> {
    let es = es.without_auto_init();
    register(&es).await?;
    seed(&es, 3).await?;
    let is_taking: Choice = |request| request.method() == "PUT" && has(request, "/_snapshot/");
    V1::snapshot_index(&lose_reply(&es, is_taking), REPOSITORY)
        .name("one")
        .await?;
    V1::delete_by_id(&es, 0).await?;
    for moment in [
        Moment::After(|request| has(request, "/_restore")),
        Moment::Before(is_swap),
    ] {
        kill(&es, moment, async |es| {
            V1::restore_index(es, REPOSITORY, "one").await
        })
        .await;
        V1::init(&es.with_take_over_after(Duration::from_secs(2))).await?;
        assert_eq!(
            (
                prices(&es).await?.len(),
                indexes(&es, "books*").await?.len()
            ),
            (2, 1)
        );
    }
    V1::restore_index(&lose_reply(&es, is_swap), REPOSITORY, "one").await?;
    assert_eq!(prices(&es).await?, times(1, 0..3));
    Ok(())
}

macro_rules! events {
    ($name:ident, $($place:tt)*) => {
        #[derive(Default, Serialize, Deserialize, Document)]
        #[es($($place)*)]
        struct $name {
            #[es(id)]
            id: i64,
            #[serde(rename = "@timestamp")]
            at: DateTime<Utc>,
        }
    };
}

events!(Event, index = "events", data_stream);
events!(
    Visit,
    index = "visits-*",
    index_with = |visit| format!("visits-{}", visit.id)
);

async fn is_restored_once_dropped<D: Document>(
    es: &Client,
    documents: impl Fn(i64) -> D,
) -> Result<()> {
    register(es).await?;
    D::init(es).await?;
    D::save_all(es, Vec::from_iter((0..2).map(&documents))).await?;
    D::snapshot_index(es, REPOSITORY).name("all").await?;
    let error = D::restore_index(es, REPOSITORY, "all").await.unwrap_err();
    assert!(error.to_string().contains("drop_index"), "{error}");
    D::drop_index(es).await?;
    D::restore_index(es, REPOSITORY, "all").await?;
    documents(2).save(es).await?;
    assert_eq!(
        (D::all().count(es).await?, D::plan(es).await?.is_empty()),
        (3, true)
    );
    Ok(())
}

#[esodm_testkit::test]
async fn a_data_stream_is_restored_once_dropped(es: TestClient) -> Result<()> {
    let es = es.without_auto_init();
    is_restored_once_dropped(&es, |id| Event {
        id,
        ..Event::default()
    })
    .await?;
    Ok(())
}

#[esodm_testkit::test]
async fn a_pattern_is_restored_once_dropped(es: TestClient) -> Result<()> {
    let es = es.without_auto_init();
    is_restored_once_dropped(&es, |id| Visit {
        id,
        ..Visit::default()
    })
    .await?;
    Ok(())
}
