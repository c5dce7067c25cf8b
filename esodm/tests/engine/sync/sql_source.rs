//! A source that is one query, and the writes that a sync leaves out.

use esodm::prelude::*;
use esodm::sync::{Indexer, Source, SourceResult, SqlSource};
use esodm_testkit::TestClient;

use super::database::{Products, Shop, on};
use super::{Product, name};

const QUERY: &str = "SELECT p.id, p.name, m.name AS maker FROM products p LEFT JOIN makers m ON m.id = p.maker_id \
                     WHERE p.views >= 0 -- the others are hidden\n;";

#[esodm_testkit::test]
async fn a_query_is_a_whole_source(es: TestClient) -> esodm::Result<()> {
    let shop = Shop::open().await?;
    let product = |(id, name, maker)| Product { id, name, maker };
    let (products, misnamed) = on!(&shop.pool, |pool| {
        let source = SqlSource::mapped(pool, QUERY, "id", product).related::<i64>(
            "maker",
            "SELECT id, maker_id FROM products",
            "maker_id",
        );
        (
            Indexer::new(source),
            Indexer::new(SqlSource::mapped(pool, QUERY, "key", product)),
        )
    });
    shop.run("INSERT INTO products VALUES (-1, 'a', 1, 0), (2, 'b', 2, 0), (3, 'c', 1, 0), (4, 'd', 1, -1), (5, 'e', NULL, 0)").await;
    assert_eq!(products.populate(&es).batch_size(3).await?.written, 4);
    assert!(
        misnamed
            .populate(&es)
            .await
            .unwrap_err()
            .to_string()
            .contains("key")
    );

    shop.run("UPDATE makers SET name = 'renamed' WHERE id = 1; UPDATE products SET views = -1 WHERE id = 2").await;
    shop.outbox.relay(&es).follow(&products).drain().await?;
    assert_eq!(
        Product::get(&es, -1).await?.unwrap().maker.as_deref(),
        Some("renamed")
    );
    assert!(name(&es, 2).await?.is_none() && products.verify(&es).await?.is_clean());

    let only_three = async |after: Option<i64>, _| Ok(Vec::from_iter(after.is_none().then_some(3)));
    products.rebuild(&es).subset(only_three).await?;
    assert_eq!(
        Product::all()
            .values(Product::fields().id)
            .fetch_all(&es)
            .await?,
        [3]
    );
    Ok(())
}

struct Skipping(Products);

impl Source for Skipping {
    type Document = Product;

    async fn ids(&self, after: Option<&i64>, limit: usize) -> SourceResult<Vec<i64>> {
        self.0.ids(after, limit).await
    }

    async fn load(&self, ids: &[i64]) -> SourceResult<Vec<Product>> {
        self.0.load(ids).await
    }

    fn skips_unchanged(&self) -> bool {
        true
    }
}

#[esodm_testkit::test]
async fn an_unchanged_document_is_not_written(es: TestClient) -> esodm::Result<()> {
    let shop = Shop::open().await?;
    let skipping = Indexer::new(Skipping(Products(shop.pool.clone(), shop.gate.clone())));
    shop.run("INSERT INTO products VALUES (1, 'a', 1, 0), (2, 'b', 2, 0)")
        .await;
    shop.products.populate(&es).await?;
    shop.run("UPDATE products SET name = 'c' WHERE id = 2")
        .await;
    let again = skipping.populate(&es).await?;
    assert_eq!((again.written, again.unchanged), (1, 1));
    shop.run("UPDATE products SET name = 'd' WHERE id = 2")
        .await;
    let synced = skipping.sync(&es, [1, 2]).await?;
    assert_eq!((synced.written, synced.unchanged), (1, 1));

    // A slow writer has read a state that the row has left again, and no write stops it.
    for (change, back) in [
        (
            "UPDATE products SET name = 'between' WHERE id = 1",
            "UPDATE products SET name = 'a' WHERE id = 1",
        ),
        (
            "DELETE FROM products WHERE id = 1",
            "INSERT INTO products VALUES (1, 'a', 1, 0)",
        ),
    ] {
        shop.run(change).await;
        let change_back = async {
            shop.run(back).await;
            assert_eq!(skipping.sync(&es, [1]).await?.unchanged, 1);
            Ok(())
        };
        shop.gate
            .interleave(skipping.sync(&es, [1]), change_back)
            .await??;
        assert_eq!(name(&es, 1).await?.as_deref(), Some("a"));
    }
    Ok(())
}
