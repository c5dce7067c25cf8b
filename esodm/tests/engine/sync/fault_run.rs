//! Seeded changes, with relays killed and the engine cut off along the way.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use esodm::prelude::*;
use esodm_testkit::{Fault, TestClient};

use super::Product;
use super::database::Shop;
use crate::deadline::eventually;

const POLL: Duration = Duration::from_millis(5);

#[esodm_testkit::test]
async fn ends_with_no_difference(es: TestClient) -> esodm::Result<()> {
    let es = es.without_refresh();
    let shop = Shop::open().await?;
    Product::init(&es).await?;
    assert!(shop.products.verify(&es).await?.is_clean());
    let errors = Arc::new(AtomicUsize::new(0));
    let counter = errors.clone();
    let relay = shop
        .relay(&es)
        .batch_size(16)
        .poll_interval(POLL)
        .lease(Duration::from_millis(300));
    let relay = relay
        .retry_delay(POLL)
        .on_error(move |_| _ = counter.fetch_add(1, Ordering::Relaxed));
    let mut relays = [(); 3].map(|()| tokio::spawn(relay.clone().run()));
    let mut random = fastrand::Rng::with_seed(9);

    for round in 0..12 {
        let fault = es.inject(match round % 4 {
            0 => Fault::unreachable(),
            1 => Fault::drop_reply().on("_bulk"),
            2 => Fault::status(401),
            _ => Fault::delay(Duration::from_millis(50)).on("_bulk"),
        });
        for step in 0..40 {
            let (id, maker, name) = (
                random.i64(0..60),
                random.i64(0..3),
                format!("'{round}-{step}'"),
            );
            let or_else = if shop.pool.is_mysql() {
                "ON DUPLICATE KEY UPDATE"
            } else {
                "ON CONFLICT (id) DO UPDATE SET"
            };
            let upsert = format!(
                "INSERT INTO products VALUES ({id}, {name}, {maker}, 0) {or_else} name = {name}"
            );
            let sql = match if step == 0 { 0 } else { random.u8(0..10) } {
                0..5 => upsert,
                5 | 6 => format!("DELETE FROM products WHERE id = {id}"),
                7 => format!(
                    "BEGIN; {upsert}; DELETE FROM products WHERE maker_id = {maker}; ROLLBACK"
                ),
                8 => format!("UPDATE products SET maker_id = {maker} WHERE id % 7 = {id} % 7"),
                _ => format!("UPDATE makers SET name = {name} WHERE id = {maker}"),
            };
            shop.run(&sql).await;
            if step == 15 {
                let struck = async {
                    while fault.strikes() == 0 {
                        tokio::time::sleep(POLL).await;
                    }
                };
                eventually("the fault", struck).await;
                std::mem::replace(&mut relays[round % 3], tokio::spawn(relay.clone().run()))
                    .abort();
                es.clear_faults();
            }
        }
    }
    let drained = async {
        while shop.pending().await? > 0 {
            tokio::time::sleep(POLL).await;
        }
        esodm::Result::<()>::Ok(())
    };
    eventually("the last delivery", drained).await?;
    relays.iter().for_each(|relay| relay.abort());

    let found = shop.products.verify(&es).await?;
    assert!(found.is_clean() && found.checked > 20, "{found:?}");
    assert_eq!(shop.outbox.status().await?.set_aside, 0);
    assert!(errors.load(Ordering::Relaxed) > 0);
    Ok(())
}
