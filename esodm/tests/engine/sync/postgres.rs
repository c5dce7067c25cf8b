//! What only PostgreSQL has: roles, partitions and inheritance. `.ci/postgres` runs these.

use esodm::Result;
use esodm::prelude::*;
use esodm_testkit::TestClient;
use sqlx::postgres::PgConnectOptions;
use sqlx::{AssertSqlSafe, PgPool};

use super::Product;
use super::database::Shop;

const COLUMNS: &str = "(id BIGINT NOT NULL, name TEXT, maker_id BIGINT, views BIGINT)";

async fn indexed(shop: &Shop, es: &Client) -> Result<Vec<i64>> {
    let relay = shop.relay(es).on_error(|error| panic!("{error}"));
    relay.drain().await?;
    let id = Product::fields().id;
    Product::all().sort(id.asc()).values(id).fetch_all(es).await
}

/// The ids below 10 are in `low`, and those below 20 in `middle_all`, a partition of `middle`.
async fn partitioned() -> Result<Shop> {
    let shop = Shop::open().await?;
    shop.outbox.uninstall(&Shop::trigger()).await?;
    shop.run(&format!(
        "DROP TABLE products; CREATE TABLE products {COLUMNS} PARTITION BY RANGE (id);
         CREATE TABLE low PARTITION OF products FOR VALUES FROM (0) TO (10);
         CREATE TABLE middle PARTITION OF products FOR VALUES FROM (10) TO (20) PARTITION BY LIST (id);
         CREATE TABLE middle_all PARTITION OF middle DEFAULT"
    ))
    .await;
    shop.outbox.install(&Shop::trigger()).await?;
    shop.run("INSERT INTO products VALUES (1, 'a'), (11, 'b')")
        .await;
    Ok(shop)
}

#[esodm_testkit::test]
#[ignore = "needs PostgreSQL"]
async fn a_truncated_partition_is_recorded(es: TestClient) -> Result<()> {
    let shop = partitioned().await?;
    shop.outbox.install(&Shop::trigger()).await?;
    assert_eq!(shop.pending().await?, 2);
    assert_eq!(indexed(&shop, &es).await?, [1, 11]);
    shop.run("TRUNCATE low").await;
    assert_eq!(shop.pending().await?, 1);
    assert_eq!(indexed(&shop, &es).await?, [11]);
    shop.run("TRUNCATE middle").await;
    assert!(indexed(&shop, &es).await?.is_empty());

    shop.outbox.uninstall(&Shop::trigger()).await?;
    shop.run("INSERT INTO low VALUES (2, 'c'); TRUNCATE low")
        .await;
    assert_eq!(shop.pending().await?, 0);
    Ok(())
}

#[esodm_testkit::test]
#[ignore = "needs PostgreSQL"]
async fn partitions_that_come_and_go_are_followed(es: TestClient) -> Result<()> {
    let shop = partitioned().await?;
    shop.run(&format!(
        r#"CREATE TABLE "it's %s high" {COLUMNS}; INSERT INTO "it's %s high" VALUES (21, 'c');
           ALTER TABLE products ATTACH PARTITION "it's %s high" FOR VALUES FROM (20) TO (30)"#
    ))
    .await;
    assert_eq!(indexed(&shop, &es).await?, [1, 11, 21]);
    shop.run(r#"TRUNCATE "it's %s high"; ALTER TABLE products DETACH PARTITION low"#)
        .await;
    assert_eq!(indexed(&shop, &es).await?, [11]);
    shop.run("TRUNCATE low").await;
    assert_eq!(shop.pending().await?, 0);
    Ok(())
}

#[esodm_testkit::test]
#[ignore = "needs PostgreSQL"]
async fn a_running_relay_guards_a_new_partition_before_it_indexes_from_it(
    es: TestClient,
) -> Result<()> {
    let shop = partitioned().await?;
    let relay = shop.relay(&es);
    let add = async {
        shop.run(
            "CREATE TABLE high PARTITION OF products FOR VALUES FROM (20) TO (30);
             INSERT INTO products VALUES (21, 'c')",
        )
        .await;
        Ok(())
    };
    shop.gate.interleave(relay.drain(), add).await??;
    assert!(Product::get(&es, 21).await?.is_some());
    shop.run("TRUNCATE high").await;
    assert_eq!(indexed(&shop, &es).await?, [1, 11]);
    Ok(())
}

#[esodm_testkit::test]
#[ignore = "needs PostgreSQL"]
async fn a_table_that_inherits_is_followed(es: TestClient) -> Result<()> {
    let shop = Shop::open().await?;
    shop.run("CREATE TABLE gifts (wrapping TEXT) INHERITS (products)")
        .await;
    shop.outbox.install(&Shop::trigger()).await?;
    shop.run("INSERT INTO products VALUES (1, 'a'); INSERT INTO gifts VALUES (2, 'b')")
        .await;
    assert_eq!(indexed(&shop, &es).await?, [1, 2]);
    shop.run("TRUNCATE gifts").await;
    assert_eq!(indexed(&shop, &es).await?, [1]);
    Ok(())
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn another_roles_write_finds_an_outbox_in_the_owners_schema() -> Result<()> {
    let url = std::env::var("ESODM_TEST_POSTGRES_URL").unwrap();
    let options: PgConnectOptions = url.parse().unwrap();
    let run = async |pool: &PgPool, sql: String| {
        sqlx::raw_sql(AssertSqlSafe(sql))
            .execute(pool)
            .await
            .unwrap();
    };
    let owner = format!("test_{}", esodm::uuid::Uuid::new_v4().simple());
    let admin = PgPool::connect_with(options.clone()).await.unwrap();
    let roles = format!(
        "CREATE ROLE {owner}; CREATE ROLE {owner}_clerk; CREATE SCHEMA AUTHORIZATION {owner}"
    );
    run(&admin, roles).await;

    let options = options.options([("role", owner.as_str()), ("search_path", r#""$user""#)]);
    let pool = PgPool::connect_with(options).await.unwrap();
    let outbox = esodm::sync::Outbox::init(&pool).await?;
    let tables = format!(
        "CREATE TABLE products {COLUMNS}; GRANT USAGE ON SCHEMA {owner} TO {owner}_clerk;
         GRANT ALL ON products TO {owner}_clerk; GRANT INSERT ON esodm_outbox TO {owner}_clerk"
    );
    run(&pool, tables).await;
    outbox.install(&Shop::trigger()).await?;
    let writes = format!(
        "BEGIN; SET LOCAL ROLE {owner}_clerk;
         INSERT INTO {owner}.products VALUES (1, 'a'); TRUNCATE {owner}.products; COMMIT"
    );
    run(&admin, writes).await;
    assert_eq!(outbox.status().await?.pending, 2);
    Ok(())
}
