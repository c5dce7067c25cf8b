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

    /// A product embeds the "name" that it has.
    async fn related(&self, relation: &str, keys: &[String]) -> SourceResult<Vec<i64>> {
        assert_eq!(relation, "name");
        let rows = self.rows.lock().unwrap();
        Ok(rows
            .keys()
            .filter(|id| keys.contains(&rows[id]))
            .copied()
            .collect())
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

#[derive(Serialize, Deserialize, Document)]
#[es(index = "stock-*", index_with = |stock| format!("stock-{}", stock.shop))]
struct Stock {
    #[es(id)]
    id: i64,
    shop: String,
}

#[derive(Serialize, Deserialize, Document)]
#[es(index = "revisions")]
struct Revision {
    #[es(id)]
    id: i64,
    #[es(external_version)]
    number: i64,
}

/// Another type, made from the table's rows.
struct View<D>(Table, fn(i64, String) -> D);

impl<D: esodm::Model<Id = i64>> Source for View<D> {
    type Document = D;

    async fn ids(&self, after: Option<&i64>, limit: usize) -> SourceResult<Vec<i64>> {
        self.0.ids(after, limit).await
    }

    async fn load(&self, ids: &[i64]) -> SourceResult<Vec<D>> {
        let rows = self.0.load(ids).await?.into_iter();
        Ok(rows.map(|row| self.1(row.id, row.name)).collect())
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
    let told = Vec::from_iter(found.drifts.iter().map(ToString::to_string));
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
    let listings = Indexer::new(View(table.clone(), |id, shop| Listing { id, shop }));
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
async fn a_document_moves_with_its_computed_index(es: TestClient) -> esodm::Result<()> {
    let (table, _) = Table::of(3);
    let stock = Indexer::new(View(table.clone(), |id, shop| Stock { id, shop }));
    assert_eq!(stock.populate(&es).await?.written, 3);
    let old = es.with_index::<Stock>("stock-old");
    Stock::migrate(&old).await?;
    assert!(stock.verify(&es).await?.is_clean());

    table.set(3, None);
    // The way back meets the tombstone that the first move left.
    for (shop, left) in [("new", 1), ("old", 2)] {
        table.set(1, Some(shop));
        stock.sync(&es, [1, 3]).await?;
        assert_eq!(Stock::all().count(&es).await?, 2);
        assert_eq!(Stock::all().count(&old).await?, left);
        assert!(stock.verify(&es).await?.is_clean());
    }
    Ok(())
}

#[esodm_testkit::test]
async fn an_external_version_never_falls(es: TestClient) -> esodm::Result<()> {
    let (table, _) = Table::of(0);
    let revision = |id, number: String| Revision {
        id,
        number: number.parse().unwrap(),
    };
    let revisions = Indexer::new(View(table.clone(), revision));
    let sync = async |number| {
        table.set(1, number);
        let outcome = revisions.sync(&es, [1]).await;
        let failure = outcome
            .err()
            .map(|error| error.sync_report().unwrap().failures[0].error.kind());
        (
            failure,
            Revision::get(&es, 1)
                .await
                .unwrap()
                .map(|found| found.number),
        )
    };
    assert_eq!(sync(Some("5")).await, (None, Some(5)));
    assert_eq!(sync(Some("5")).await, (None, Some(5)));
    assert_eq!(sync(Some("4")).await, (Some(ErrorKind::Conflict), Some(5)));
    assert_eq!(sync(None).await, (None, None));
    assert_eq!(sync(Some("6")).await, (None, Some(6)));
    Ok(())
}

#[esodm_testkit::test]
async fn a_related_row_syncs_the_documents_that_embed_it(es: TestClient) -> esodm::Result<()> {
    let (table, products) = Table::of(4);
    [(1, "a"), (2, "a"), (3, "b")]
        .into_iter()
        .for_each(|(id, name)| table.set(id, Some(name)));
    let report = products
        .sync_related(&es, "name", ["a", "b", "c"])
        .batch_size(1)
        .await?;
    assert_eq!((report.written, name(&es, 4).await?), (3, None));

    let buffer = products.buffer();
    buffer.add_related("name", "old");
    buffer.add(4);
    assert_eq!(buffer.flush(&es).await?.written, 1);

    let unrelated = Indexer::new(View(table, |id, shop| Listing { id, shop }));
    let error = unrelated
        .sync_related(&es, "name", ["a"])
        .await
        .unwrap_err();
    assert!(
        error.to_string().contains("implement `Source::related`"),
        "{error}"
    );
    Ok(())
}

#[esodm_testkit::test]
async fn a_refresh_that_misses_a_shard_stops_the_sync(es: TestClient) {
    let listings = Indexer::new(View(Table::of(1).0, |id, shop| Listing { id, shop }));
    let partial = r#"{"_shards": {"total": 2, "successful": 1, "failed": 1}}"#;
    es.inject(Fault::reply(200, partial).on("_refresh"));
    let error = listings.sync(&es, [1]).await.unwrap_err();
    assert_eq!(error.kind(), ErrorKind::PartialResults);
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
