use std::time::Duration;

use esodm::prelude::*;
use esodm::sync::{Indexer, Outbox, Source, SourceResult, Trigger};
use esodm_testkit::{Fault, TestClient};

use super::database::{Pool, Shop, on};
use super::{Product, name};

#[esodm_testkit::test]
async fn triggers_catch_what_matters(es: TestClient) -> esodm::Result<()> {
    let shop = Shop::open().await?;
    shop.outbox.install(&Shop::trigger()).await?;
    shop.run("INSERT INTO products VALUES (1, 'a', 1, 0), (2, 'b', 2, 0)")
        .await;
    shop.run("UPDATE products SET views = 1, name = name").await;
    shop.run("BEGIN; DELETE FROM products; ROLLBACK").await;
    shop.outbox.pause().await?;
    assert_eq!(shop.relay(&es).drain().await?.entries, 0);
    shop.outbox.resume().await?;
    assert_eq!(shop.relay(&es).drain().await?.entries, 2);

    shop.run(
        "UPDATE makers SET name = 'renamed' WHERE id = 1; UPDATE products SET id = 3 WHERE id = 2",
    )
    .await;
    shop.relay(&es).drain().await?;
    assert_eq!(
        Product::get(&es, 1).await?.unwrap().maker.unwrap(),
        "renamed"
    );
    assert_eq!(
        (name(&es, 2).await?, name(&es, 3).await?),
        (None, Some("b".into()))
    );

    shop.run(if matches!(shop.pool, Pool::Postgres(_)) {
        "TRUNCATE products"
    } else {
        "DELETE FROM products"
    })
    .await;
    assert_eq!(shop.relay(&es).drain().await?.deleted, 2);
    Ok(())
}

#[esodm_testkit::test]
async fn a_call_commits_or_rolls_back_with_its_row(es: TestClient) -> esodm::Result<()> {
    let shop = Shop::open().await?;
    shop.outbox.uninstall(&Shop::trigger()).await?;
    shop.run("INSERT INTO products VALUES (1, 'a', 1, 0), (2, 'b', 2, 0), (3, 'c', 0, 0)")
        .await;
    on!(&shop.pool, |pool| {
        let mut transaction = pool.begin().await.unwrap();
        shop.outbox
            .record_all::<Product>(&mut transaction, [1, 3])
            .await?;
        transaction.rollback().await.unwrap();
        let mut transaction = pool.begin().await.unwrap();
        shop.outbox.record::<Product>(&mut transaction, 1).await?;
        shop.outbox
            .record_related::<Product>(&mut transaction, "maker", 2)
            .await?;
        // Only a server lets a later entry commit first.
        if !matches!(shop.pool, Pool::Sqlite(_)) {
            shop.run("INSERT INTO esodm_outbox (document, row_key) VALUES ('products', '9')")
                .await;
            assert_eq!(shop.relay(&es).drain().await?.entries, 1);
        }
        transaction.commit().await.unwrap();
    });
    assert_eq!(shop.relay(&es).drain().await?.written, 2);
    assert_eq!(name(&es, 3).await?, None);
    Ok(())
}

#[esodm_testkit::test]
async fn only_a_rows_own_failures_set_it_aside(es: TestClient) -> esodm::Result<()> {
    let shop = Shop::open().await?;
    let relay = shop.relay(&es).max_attempts(2).retry_delay(Duration::ZERO);
    shop.run("INSERT INTO products VALUES (1, 'a', 1, 0), (2, NULL, 1, 0), (3, '', 1, 0)")
        .await;
    es.inject(Fault::status(401).on("_bulk"));
    for _ in 0..3 {
        assert_eq!(
            relay.drain().await.unwrap_err().kind(),
            ErrorKind::Unauthorized
        );
    }
    es.clear_faults();
    let report = relay.drain().await?;
    assert_eq!((report.written, report.failed, report.set_aside), (1, 4, 2));
    assert!(shop.outbox.set_aside(9).await?[1].error.contains("name"));
    assert_eq!(shop.outbox.retry_set_aside().await?, 2);
    assert_eq!(relay.drain().await?.set_aside, 2);
    shop.run("UPDATE products SET name = 'mended' WHERE id = 2")
        .await;
    relay.drain().await?;
    assert_eq!(shop.outbox.discard_set_aside().await?, 1);
    Ok(())
}

#[esodm_testkit::test]
async fn a_relay_that_wakes_after_the_tombstone_is_gone_resurrects_nothing(
    es: TestClient,
) -> esodm::Result<()> {
    let shop = Shop::open().await?;
    Product::init(&es).await?;
    let forgetful = esodm::serde_json::json!({"index.gc_deletes": "-1"});
    es.request(esodm::http::Method::PUT, "/products/_settings")
        .json(&forgetful)
        .await?;
    shop.run("INSERT INTO products VALUES (1, 'a', 1, 0)").await;
    let relay = shop.relay(&es);
    let take_over = async {
        shop.run("DELETE FROM products; UPDATE esodm_outbox SET due_at = 0")
            .await;
        assert_eq!(relay.drain().await?.entries, 2);
        assert_eq!(shop.outbox.status().await?.rechecks, 1);
        Ok(())
    };
    shop.gate.interleave(relay.drain(), take_over).await??;
    assert_eq!(name(&es, 1).await?, None);
    Ok(())
}

#[esodm_testkit::test]
async fn a_recheck_undoes_a_request_that_landed_late(es: TestClient) -> esodm::Result<()> {
    let shop = Shop::open().await?;
    let relay = shop.relay(&es);
    shop.run("INSERT INTO products VALUES (1, 'a', 1, 0)").await;
    es.inject(Fault::status(401).on("_bulk").times(1));
    assert!(relay.drain().await.is_err());
    shop.run("DELETE FROM products").await;
    relay.drain().await?;

    let mut late = Product {
        id: 1,
        name: "a".into(),
        maker: None,
    };
    late.save(&es).await?;
    assert_eq!(relay.drain().await?.entries, 0, "it is not due yet");
    shop.run("UPDATE esodm_outbox SET due_at = due_at - 600000")
        .await;
    assert_eq!(relay.drain().await?.deleted, 1);
    let status = shop.outbox.status().await?;
    assert_eq!((status.pending, status.rechecks), (0, 0));
    Ok(())
}

#[esodm_testkit::test]
async fn names_stay_names(es: TestClient) -> esodm::Result<()> {
    let shop = Shop::open().await?;
    let (table, key, column) = (r#"a"`; DROP TABLE products; --"#, r"$$ 'k\", "select $1");
    let mark = if shop.pool.is_mysql() { "`" } else { "\"" };
    let [quoted, quoted_key, quoted_column] = [table, key, column]
        .map(|name| format!("{mark}{}{mark}", name.replace(mark, &mark.repeat(2))));
    shop.run(&format!(
        "CREATE TABLE {quoted} ({quoted_key} TEXT, {quoted_column} TEXT)"
    ))
    .await;
    shop.outbox
        .install(&Trigger::related::<Product>(r"it's \", table, key).columns([column]))
        .await?;
    shop.run(&format!("INSERT INTO {quoted} VALUES ('x', 'a'), (NULL, 'a'); UPDATE {quoted} SET {quoted_column} = 'b'")).await;
    assert_eq!(shop.relay(&es).max_attempts(1).drain().await?.set_aside, 2);
    assert_eq!(
        shop.outbox.set_aside(1).await?[0].relation.as_deref(),
        Some(r"it's \")
    );
    for (table, key) in [
        ("absent", "id"),
        ("products", "absent"),
        ("", "id"),
        ("a\0", "id"),
        ("esodm_outbox", "id"),
    ] {
        let error = shop
            .outbox
            .install(&Trigger::new::<Product>(table, key))
            .await
            .unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Validation, "{error}");
    }
    Ok(())
}

#[tokio::test]
async fn the_format_is_pinned() -> esodm::Result<()> {
    let shop = Shop::open().await?;
    shop.run("INSERT INTO products VALUES (7, 'a', 1, 0)").await;
    on!(&shop.pool, |pool| {
        use sqlx::{Column, Row};
        let sql = "SELECT * FROM esodm_outbox, esodm_outbox_state WHERE document = 'products' AND relation = '' \
                   AND row_key = '7' AND state = 'pending' AND format = 1 AND due_at > 1700000000000";
        let row = sqlx::query(sql).fetch_one(pool).await.unwrap();
        assert_eq!(
            Vec::from_iter(row.columns().iter().map(|column| column.name())).join(" "),
            "id document relation row_key state recorded_at due_at claim in_doubt attempts error id format paused"
        );
    });
    // A later release must find these triggers, to replace or remove them.
    let (sql, events): (_, &[&str]) = match shop.pool {
        Pool::Sqlite(_) => (
            "SELECT name FROM sqlite_master WHERE type = 'trigger' ORDER BY 1",
            &["delete", "insert", "update"],
        ),
        Pool::Postgres(_) => (
            "SELECT CAST(tgname AS TEXT) FROM pg_trigger \
             WHERE tgrelid IN (to_regclass('products'), to_regclass('makers')) ORDER BY 1",
            &["change", "truncate"],
        ),
        #[cfg(feature = "sqlx-mysql")]
        Pool::MySql(_) => (
            "SELECT CAST(trigger_name AS CHAR) FROM information_schema.triggers WHERE trigger_schema = DATABASE() ORDER BY 1",
            &["delete", "insert", "update"],
        ),
    };
    let triggers: Vec<String> = on!(&shop.pool, |pool| sqlx::query_scalar(sql)
        .fetch_all(pool)
        .await
        .unwrap());
    let named = |stem| events.iter().map(move |event| format!("{stem}_{event}"));
    let stems = ["esodm_640b78ec7cc2c754", "esodm_850fb8282334869b"];
    assert_eq!(triggers, Vec::from_iter(stems.into_iter().flat_map(named)));

    shop.run("UPDATE esodm_outbox_state SET format = 2").await;
    assert_eq!(
        on!(&shop.pool, |pool| Outbox::init(pool).await)
            .unwrap_err()
            .kind(),
        ErrorKind::Unsupported
    );
    Ok(())
}

/// A later revision, whose source can load every row.
#[derive(Serialize, Deserialize, Document)]
#[es(index = "products", revision = 1)]
struct Mended {
    #[es(id)]
    id: i64,
}

struct Mending;

impl Source for Mending {
    type Document = Mended;

    async fn ids(&self, _: Option<&i64>, _: usize) -> SourceResult<Vec<i64>> {
        Ok(Vec::new())
    }

    async fn load(&self, ids: &[i64]) -> SourceResult<Vec<Mended>> {
        match ids.contains(&2) {
            true => Err("still broken".into()),
            false => Ok(ids.iter().map(|&id| Mended { id }).collect()),
        }
    }
}

#[esodm_testkit::test]
async fn newer_code_retries_what_older_code_set_aside(es: TestClient) -> esodm::Result<()> {
    let shop = Shop::open().await?;
    let older = shop.relay(&es).max_attempts(1);
    shop.run("INSERT INTO products VALUES (1, '', 1, 0), (2, '', 1, 0)")
        .await;
    assert_eq!(
        [older.drain().await?.set_aside, older.drain().await?.failed],
        [2, 0]
    );

    let newer = shop
        .outbox
        .relay(&es)
        .max_attempts(1)
        .follow(&Indexer::new(Mending));
    let report = newer.drain().await?;
    assert_eq!((report.written, report.set_aside), (1, 1));
    assert_eq!(
        [newer.drain().await?.failed, older.drain().await?.failed],
        [0, 0]
    );
    Ok(())
}
