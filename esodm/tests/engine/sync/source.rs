use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use esodm::prelude::*;
use esodm::sync::{self, Indexer, Source, SourceResult};
use esodm_testkit::{Fault, TestClient};

use super::{Gate, Product, name};

#[derive(Clone, Default)]
struct Table {
    rows: Arc<Mutex<BTreeMap<i64, String>>>,
    gate: Gate,
}

impl Table {
    fn of(count: i64) -> (Self, Indexer<Product>) {
        let table = Self::default();
        (1..=count).for_each(|id| table.set(id, Some("old")));
        (table.clone(), Indexer::new(table))
    }

    fn set(&self, id: i64, name: Option<&str>) {
        let mut rows = self.rows.lock().unwrap();
        rows.remove(&id);
        rows.extend(name.map(|name| (id, name.to_owned())));
    }
}

impl Source for Table {
    type Document = Product;

    async fn ids(&self, after: Option<&i64>, limit: usize) -> SourceResult<Vec<i64>> {
        Ok(self
            .rows
            .lock()
            .unwrap()
            .keys()
            .filter(|&id| Some(id) > after)
            .take(limit)
            .copied()
            .collect())
    }

    async fn load(&self, ids: &[i64]) -> SourceResult<Vec<Product>> {
        let rows = self.rows.lock().unwrap().clone();
        self.gate.pass().await;
        let product = |&id| match rows.get(&id)?.as_str() {
            "hidden" => None,
            "unreadable" => Some(Err("bad bytes".into())),
            name => Some(Ok(Product {
                id,
                name: name.into(),
                maker: None,
            })),
        };
        ids.iter().filter_map(product).collect()
    }
}

/// A second type from the same table, whose routing value changes.
#[derive(Serialize, Deserialize, Document)]
#[es(index = "listings", settings(number_of_shards = 2))]
struct Listing {
    #[es(id)]
    id: i64,
    #[es(routing)]
    shop: String,
}

struct Listings(Table);

impl Source for Listings {
    type Document = Listing;

    async fn ids(&self, after: Option<&i64>, limit: usize) -> SourceResult<Vec<i64>> {
        self.0.ids(after, limit).await
    }

    async fn load(&self, ids: &[i64]) -> SourceResult<Vec<Listing>> {
        Ok(self
            .0
            .load(ids)
            .await?
            .into_iter()
            .map(|row| Listing {
                id: row.id,
                shop: row.name,
            })
            .collect())
    }
}

#[esodm_testkit::test]
async fn populates_verifies_and_repairs(es: TestClient) -> esodm::Result<()> {
    let (table, products) = Table::of(9);
    (3..=4).for_each(|id| table.set(id, Some("hidden")));
    assert_eq!(products.populate(&es).after(7).await?.written, 2);
    let first =
        |after: Option<i64>, _| async move { Ok(Vec::from_iter(after.is_none().then_some(1))) };
    assert_eq!(products.populate(&es).subset(first).await?.written, 1);
    assert_eq!(products.populate(&es).batch_size(2).await?.written, 7);

    table.set(1, None);
    table.set(2, Some("new"));
    table.set(3, Some("shown"));
    table.set(5, Some("hidden"));
    let found = products.verify(&es).batch_size(2).await?;
    let told = Vec::from_iter(found.differences.iter().map(ToString::to_string));
    assert_eq!(told[..2], ["\"2\" is stale: name", "\"3\" is missing"]);
    assert_eq!((found.checked, found.surplus), (6, 2));
    let mended = products.repair(&es).await?.mended;
    assert_eq!((mended.written, mended.deleted), (2, 2));
    assert!(products.verify(&es).await?.is_clean());
    Ok(())
}

#[esodm_testkit::test]
async fn a_bad_row_stops_no_other_and_no_rebuild_goes_live_with_it(
    es: TestClient,
) -> esodm::Result<()> {
    let (table, products) = Table::of(6);
    table.set(2, Some("unreadable"));
    table.set(5, Some(""));
    let error = products.populate(&es).await.unwrap_err();
    let report = error.sync_report().unwrap();
    assert_eq!(report.written, 4);
    assert_eq!(
        Vec::from_iter(report.failures.iter().map(|failure| &failure.id)),
        ["2", "5"]
    );
    table.set(1, Some("new"));
    assert!(products.rebuild(&es).await.is_err());
    assert_eq!(name(&es, 1).await?.unwrap(), "old");
    assert_eq!(
        products
            .populate(&es)
            .batch_size(0)
            .await
            .unwrap_err()
            .kind(),
        ErrorKind::Config
    );
    Ok(())
}

#[esodm_testkit::test]
async fn a_slow_writer_never_undoes_a_newer_state(es: TestClient) -> esodm::Result<()> {
    for is_indexed in [false, true] {
        for newer in [Some("new"), None] {
            let (table, products) = Table::of(0);
            let id = i64::from(is_indexed) * 2 + i64::from(newer.is_some());
            table.set(id, Some("old"));
            if is_indexed {
                products.sync(&es, [id]).await?;
            }
            let change = async {
                table.set(id, newer);
                products.sync(&es, [id]).await.map(drop)
            };
            table
                .gate
                .interleave(products.populate(&es), change)
                .await??;
            assert_eq!(name(&es, id).await?.as_deref(), newer);
            table.set(id, Some("again"));
            products.sync(&es, [id]).await?;
            assert_eq!(name(&es, id).await?.unwrap(), "again");
        }
    }
    Ok(())
}

#[esodm_testkit::test]
async fn a_rebuild_keeps_the_changes_made_meanwhile(es: TestClient) -> esodm::Result<()> {
    let (table, products) = Table::of(4);
    products.sync(&es, [1, 2]).await?;
    let changes = async {
        for (id, name) in [(1, Some("new")), (2, None), (3, None), (5, Some("new"))] {
            table.set(id, name);
        }
        products.sync(&es, [1, 2, 3, 5]).await.map(drop)
    };
    let report = table
        .gate
        .interleave(products.rebuild(&es), changes)
        .await??;
    assert!(report.live.unwrap().ends_with("products-000002"));
    let found = products.verify(&es).await?;
    assert!(found.is_clean() && found.checked == 3, "{found:?}");
    Ok(())
}

#[esodm_testkit::test]
async fn a_document_moves_with_its_routing_value(es: TestClient) -> esodm::Result<()> {
    let (table, _) = Table::of(6);
    let listings = Indexer::new(Listings(table.clone()));
    listings.populate(&es).await?;
    (1..=5).for_each(|id| table.set(id, Some(&format!("shop-{id}"))));
    table.set(6, None);
    assert_eq!(listings.verify(&es).await?.stale, 5);
    listings.sync(&es, 1..=6).await?;
    assert_eq!(Listing::all().count(&es).await?, 5);
    assert!(listings.verify(&es).await?.is_clean());
    Ok(())
}

#[esodm_testkit::test]
async fn a_buffer_merges_repeats_and_outlasts_an_outage(es: TestClient) -> esodm::Result<()> {
    let buffer = Table::of(2).1.buffer();
    [1, 2, 1].into_iter().for_each(|id| buffer.add(id));
    es.inject(Fault::status(401).on("_bulk"));
    assert!(buffer.flush(&es).await.is_err());
    assert_eq!(buffer.len(), 2);
    es.clear_faults();
    assert_eq!(buffer.flush(&es).await?.written, 2);
    assert!(buffer.is_empty());
    Ok(())
}

#[esodm_testkit::test]
async fn hits_become_rows_in_their_order(es: TestClient) -> esodm::Result<()> {
    Table::of(3).1.populate(&es).await?;
    let hits = Product::all()
        .sort(Product::fields().id.desc())
        .fetch(&es)
        .await?;
    let query = |ids: Vec<i64>| async move {
        assert_eq!(ids, [3, 2, 1]);
        Ok::<_, esodm::Error>(vec![(1, "a"), (3, "c")])
    };
    let rows = sync::rows(&hits, query, |row| row.0).await?;
    assert_eq!(
        Vec::from_iter(rows.iter().map(|found| found.row.1)),
        ["c", "a"]
    );
    assert_eq!(rows.missing()[0].id(), "2");
    Ok(())
}
