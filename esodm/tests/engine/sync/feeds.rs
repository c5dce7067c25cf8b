//! Several readers of one outbox.

use esodm::prelude::*;
use esodm_testkit::{Fault, TestClient};

use super::database::{Shop, on};
use super::{Product, name};

#[esodm_testkit::test]
async fn each_feed_goes_at_its_own_pace(es: TestClient, far: TestClient) -> esodm::Result<()> {
    let shop = Shop::open().await?;
    let (both, feed) = (
        shop.outbox.with_feeds(["far_1"])?,
        shop.outbox.feed("far_1")?,
    );
    both.install(&Shop::trigger()).await?;
    shop.run("INSERT INTO products VALUES (1, 'a', 1, 0), (2, '', 1, 0)")
        .await;
    let relay = feed.relay(&far).follow(&shop.products).max_attempts(1);
    far.inject(Fault::status(401).on("_bulk"));
    assert!(relay.drain().await.is_err());
    assert_eq!(shop.relay(&es).max_attempts(1).drain().await?.written, 1);
    let other = shop.outbox.feed("far-1")?.status().await?;
    assert_eq!(
        (
            feed.status().await?.pending,
            other.pending,
            shop.pending().await?
        ),
        (2, 0, 2)
    );

    far.clear_faults();
    assert_eq!(relay.drain().await?.written, 1);
    let set_aside = feed.set_aside(9).await?;
    assert_eq!(
        (
            set_aside.len(),
            &*set_aside[0].document,
            set_aside[0].feed.as_deref()
        ),
        (1, "products", Some("far_1"))
    );
    assert_eq!(
        (
            feed.discard_set_aside().await?,
            both.status().await?.set_aside
        ),
        (1, 1)
    );

    both.uninstall(&Shop::trigger()).await?;
    shop.run("UPDATE products SET name = 'b'").await;
    on!(&shop.pool, |pool| {
        let mut transaction = pool.begin().await.unwrap();
        both.record::<Product>(&mut transaction, 1).await?;
        transaction.commit().await.unwrap();
    });
    // As a program with another database library records.
    for document in both.documents::<Product>() {
        shop.run(&format!(
            "INSERT INTO esodm_outbox (document, row_key) VALUES ('{document}', '2')"
        ))
        .await;
    }
    assert_eq!(
        [
            relay.drain().await?.written,
            shop.relay(&es).drain().await?.written
        ],
        [2, 2]
    );
    assert_eq!(name(&far, 2).await?.as_deref(), Some("b"));
    assert_eq!(
        shop.outbox.feed("a'b").unwrap_err().kind(),
        ErrorKind::Validation
    );
    Ok(())
}
