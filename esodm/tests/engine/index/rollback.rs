use esodm::Result;
use esodm::prelude::*;
use esodm_testkit::TestClient;

use super::migrate::{Routed, routed};
use super::support::*;

#[esodm_testkit::test]
async fn keeps_the_writes_and_deletes_made_since_the_swap(es: TestClient) -> Result<()> {
    let es = es.without_auto_init();
    let mut expected = seed(&es, 20).await?;
    assert!(
        New::rollback(&es)
            .await
            .unwrap_err()
            .to_string()
            .contains("never migrated")
    );
    New::migrate(&es).await?;
    New::save_all(
        &es,
        [("1", 100), ("new", 5)].map(|(id, count)| New {
            id: id.into(),
            count,
        }),
    )
    .await?;
    New::delete_by_id(&es, "2").await?;
    let late = before(&es, "_block", |es| async move {
        New::delete_by_id(&es, "3").await.map(drop)
    });
    let report = New::rollback(&late).await?;
    expected.extend([("1".into(), 100), ("new".into(), 5)]);
    expected.retain(|id, _| id != "2" && id != "3");

    assert_eq!((report.copied, report.caught_up), (2, 1));
    assert_eq!(contents(&es).await?, expected);
    assert!(Old::plan(&es).await?.is_empty());
    assert_eq!(
        New::migrate(&es).await?.live,
        Some(format!("{}items-000003", es.prefix()))
    );
    assert_eq!(
        New::prune(&es).keep(1).await?.indexes,
        [format!("{}items-000002", es.prefix())]
    );
    New::prune(&es).await?;
    assert!(
        New::rollback(&es)
            .await
            .unwrap_err()
            .to_string()
            .contains("has been pruned")
    );
    Ok(())
}

#[esodm_testkit::test]
async fn needs_the_way_back_from_a_transform_only_for_newer_documents(
    es: TestClient,
) -> Result<()> {
    let es = es.without_auto_init();
    let mut expected = seed(&es, 9).await?;
    Routed::migrate(&es).transform(routed).await?;
    routed(old(4, 44)).save(&es).await?;
    let error = Routed::rollback(&es).await.unwrap_err();
    assert_eq!(
        error
            .rejections()
            .iter()
            .map(|found| found.id.as_str())
            .collect::<Vec<_>>(),
        ["4"],
        "{error:?}"
    );

    // The minus shows which documents it was called for.
    Routed::rollback(&es)
        .transform(|new| old(new.id, -new.cents / 100))
        .await?;
    expected.insert("4".into(), -44);
    assert_eq!(contents(&es).await?, expected);
    assert_eq!(Old::get(&es, "4").await?, Some(old(4, -44)));
    Ok(())
}

#[esodm_testkit::test]
async fn the_rarer_roles_keep_their_stored_names(es: TestClient) -> Result<()> {
    let es = es.without_auto_init();
    let mut blocked = old_index();
    blocked["settings"]["index.blocks.write"] = true.into();
    put(&es, "items", blocked).await?;
    let there_and_back = async {
        New::migrate(&es).await?;
        New::rollback(&es).await
    };
    let (outcome, requests) = es.capture(there_and_back).await;
    outcome?;
    for alias in [
        "items.esodm-frozen-",
        "items.esodm-backup-",
        "items.esodm-restore-",
    ] {
        assert!(
            requests
                .iter()
                .any(|request| request.body().contains(alias)),
            "{alias}"
        );
    }
    Ok(())
}
