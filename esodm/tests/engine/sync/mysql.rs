//! What only MySQL and MariaDB have: cascades that fire no trigger, collations and gap locks. `.ci/mysql` runs these.

use esodm::Result;
use esodm::prelude::*;
use esodm::sync::{Indexer, SqlSource, Trigger};
use esodm::uuid::Uuid;
use esodm_testkit::TestClient;

use super::database::{Pool, Shop};
use super::{Product, name};

fn pool(shop: &Shop) -> &sqlx::MySqlPool {
    let Pool::MySql(pool) = &shop.pool else {
        panic!("ESODM_TEST_MYSQL_URL is not set")
    };
    pool
}

#[tokio::test]
#[ignore = "needs MySQL"]
async fn a_cascade_that_no_trigger_sees_is_refused() -> Result<()> {
    let shop = Shop::open().await?;
    shop.run("CREATE TABLE parts (product_id BIGINT, name TEXT, maker_id BIGINT, FOREIGN KEY (maker_id) REFERENCES makers (id) ON DELETE SET NULL)")
        .await;
    let parts = Trigger::new::<Product>("parts", "product_id");
    let error = shop.outbox.install(&parts).await.unwrap_err().to_string();
    assert!(
        error.contains("maker_id") && error.contains("cascades_are_recorded"),
        "{error}"
    );
    shop.outbox
        .install(&parts.clone().columns(["name"]))
        .await?;
    shop.outbox.install(&parts.cascades_are_recorded()).await
}

#[esodm_testkit::test]
#[ignore = "needs MySQL"]
async fn a_change_that_the_collation_ignores_is_recorded(es: TestClient) -> Result<()> {
    let shop = Shop::open().await?;
    shop.run("INSERT INTO products VALUES (1, 'cafe', 1, 0)")
        .await;
    for spelt in ["CAFE", "CAFÉ", "CAFÉ "] {
        shop.relay(&es).drain().await?;
        shop.run(&format!("UPDATE products SET name = '{spelt}'"))
            .await;
        shop.relay(&es).drain().await?;
        assert_eq!(name(&es, 1).await?.as_deref(), Some(spelt));
    }
    Ok(())
}

#[derive(Serialize, Deserialize, Document)]
#[es(index = "tickets")]
struct Ticket {
    #[es(id)]
    id: Uuid,
}

#[esodm_testkit::test]
#[ignore = "needs MySQL"]
async fn a_uuid_in_bytes_is_followed(es: TestClient) -> Result<()> {
    let shop = Shop::open().await?;
    shop.run("CREATE TABLE tickets (id BINARY(16) PRIMARY KEY)")
        .await;
    shop.outbox
        .install(&Trigger::new::<Ticket>("tickets", "id"))
        .await?;
    let id = Uuid::from_u128(0x00ff_8000_0000_4000_8000_0000_0000_00c3);
    let insert = sqlx::query("INSERT INTO tickets VALUES (?)").bind(id);
    insert.execute(pool(&shop)).await.unwrap();
    let source = SqlSource::mapped(pool(&shop), "SELECT id FROM tickets", "id", |(id,)| {
        Ticket { id }
    });
    shop.outbox
        .relay(&es)
        .follow(&Indexer::new(source))
        .drain()
        .await?;
    assert!(Ticket::get(&es, id).await?.is_some());
    Ok(())
}

#[derive(Serialize, Deserialize, Document)]
#[es(index = "tags")]
struct Tag {
    #[es(id)]
    id: String,
}

#[esodm_testkit::test]
#[ignore = "needs MySQL"]
async fn an_id_that_changes_only_in_case_leaves_one_document(es: TestClient) -> Result<()> {
    let shop = Shop::open().await?;
    shop.run("CREATE TABLE tags (id VARCHAR(20) PRIMARY KEY)")
        .await;
    shop.outbox
        .install(&Trigger::new::<Tag>("tags", "id"))
        .await?;
    let source = SqlSource::mapped(pool(&shop), "SELECT id FROM tags", "id", |(id,)| Tag { id });
    let relay = shop
        .outbox
        .relay(&es)
        .follow(&Indexer::new(source))
        .on_error(|error| panic!("{error}"));
    for (sql, id) in [
        ("INSERT INTO tags VALUES ('rust')", "rust"),
        ("UPDATE tags SET id = 'Rust'", "Rust"),
    ] {
        shop.run(sql).await;
        relay.drain().await?;
        assert_eq!(
            Tag::all().values(Tag::fields().id).fetch_all(&es).await?,
            [id]
        );
    }
    Ok(())
}
