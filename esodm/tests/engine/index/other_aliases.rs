//! A user's own aliases of an index that is migrated.

use std::time::Duration;

use esodm::Result;
use esodm::admin::Alias;
use esodm::prelude::*;
use esodm_testkit::TestClient;
use serde_json::json;

use super::migrate::{Routed, routed};
use super::support::*;
use crate::intercept::intercept;

fn sevens(index: &str, field: &str, value: i64) -> Alias {
    Alias::new("sevens", index).with_filter(&json!({ "term": { field: value } }))
}

#[esodm_testkit::test]
async fn an_alias_never_spans_a_retired_index_and_its_successor(es: TestClient) -> Result<()> {
    let es = es.without_auto_init();
    seed(&es, 10).await?;
    let add = |index| es.update_aliases().add_alias(sevens(index, "count", 7));
    add("items-000001").await?;
    New::migrate(&es).await?;

    let error = add("items-000001").await.unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Validation, "{error}");
    add("items").await?;
    assert_eq!(indexes(&es, "sevens").await?, ["items-000002"]);
    assert_eq!(New::all().count(&es.with_index::<New>("sevens")).await?, 1);

    add("items-000001")
        .remove_alias(Alias::new("sevens", "items"))
        .await?;
    assert_eq!(indexes(&es, "sevens").await?, ["items-000001"]);
    Ok(())
}

#[esodm_testkit::test]
async fn no_alias_is_added_while_its_index_cannot_be_looked_at(es: TestClient) -> Result<()> {
    let es = es.without_auto_init();
    seed(&es, 1).await?;
    let hanging = intercept(&es, |request| match request.method().as_str() {
        "GET" => Box::pin(std::future::pending()),
        _ => Box::pin(async {}),
    });
    let hanging = hanging.with_timeout(Duration::from_millis(500));
    let add = hanging
        .update_aliases()
        .add_alias(sevens("items-000001", "count", 7));
    assert_eq!(add.await.unwrap_err().kind(), ErrorKind::Timeout);
    assert_eq!(
        es.update_aliases()
            .remove_alias(Alias::new("sevens", "items"))
            .await
            .unwrap_err()
            .status(),
        Some(404)
    );
    Ok(())
}

#[esodm_testkit::test]
async fn no_move_drops_a_field_that_an_alias_filters_on(es: TestClient) -> Result<()> {
    let es = es.without_auto_init();
    seed(&es, 10).await?;
    es.update_aliases()
        .add_alias(sevens("items", "count", 7))
        .await?;
    let migration = || Routed::migrate(&es).transform(routed);
    for error in [
        migration().dry_run().await.unwrap_err(),
        migration().await.unwrap_err(),
    ] {
        assert!(error.to_string().contains("filters on `count`"), "{error}");
    }
    assert_eq!(indexes(&es, "*").await?, ["items-000001"]);

    es.update_aliases()
        .remove_alias(Alias::new("sevens", "items"))
        .await?;
    migration().await?;
    es.update_aliases()
        .add_alias(sevens("items", "cents", 700))
        .await?;
    let back = |new: Routed| old(new.id, new.cents / 100);
    let error = Routed::rollback(&es).transform(back).await.unwrap_err();
    assert!(error.to_string().contains("filters on `cents`"), "{error}");
    assert_eq!(
        Routed::all()
            .count(&es.with_index::<Routed>("sevens"))
            .await?,
        1
    );
    Ok(())
}
