//! Routing, computed index names and data streams.

use chrono::{DateTime, Utc};
use esodm::http::Method;
use esodm::prelude::*;
use esodm::serde_json::json;
use esodm_testkit::TestClient;

use super::models::*;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, Document)]
#[es(index = "orders", settings(number_of_shards = 3))]
struct Order {
    #[es(id)]
    id: u32,
    #[es(routing)]
    customer: String,
    total: i32,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, Document)]
#[es(index = "visits-*", index_with = Visit::index)]
struct Visit {
    #[es(id)]
    id: String,
    site: String,
    pages: i32,
}

impl Visit {
    fn index(&self) -> String {
        format!("visits-{}", self.site)
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, Document)]
#[es(index = "audit", data_stream)]
struct Audit {
    #[es(id)]
    id: Option<String>,
    #[serde(rename = "@timestamp")]
    at: DateTime<Utc>,
    action: String,
    #[es(version)]
    #[serde(skip)]
    version: Option<Version>,
}

#[esodm_testkit::test]
async fn every_operation_goes_to_the_routed_shard(es: TestClient) -> esodm::Result<()> {
    let f = Order::fields();
    let mut orders: Vec<Order> = (0..6)
        .map(|id| Order {
            id,
            customer: format!("c/{id}"),
            total: 1,
        })
        .collect();
    for order in &mut orders {
        let (id, customer) = (order.id, order.customer.clone());
        order.insert(&es).await?;
        order.save(&es).await?;
        order.save(&es).only(f.total).await?;
        Order::update(&es, id, [f.total.set(2)])
            .routing(&customer)
            .await?;
        assert!(
            !Order::update(&es, id, [])
                .upsert(&*order)
                .await?
                .is_created()
        );
        Order::modify(&es, id, |order| order.total += 1)
            .routing(&customer)
            .await?;
        order.reload(&es).await?;
        assert_eq!(order.total, 3);
        assert_eq!(
            Order::get(&es, id).routing(&customer).await?.as_ref(),
            Some(&*order)
        );
        assert!(Order::exists(&es, id).routing(&customer).await?);
    }
    let keys = orders.iter().map(|order| (order.id, &order.customer));
    let found = Order::get_many(&es, [0_u32; 0]).routed(keys).await?;
    assert_eq!(found.into_iter().flatten().collect::<Vec<_>>(), orders);

    let invalid = ErrorKind::Validation;
    fails(Order::get(&es, 1).await, invalid, "`.routing(…)`");
    fails(Order::get_many(&es, [1]).await, invalid, "`.routing(…)`");
    fails(Order::delete_by_id(&es, 1).await, invalid, "`.routing(…)`");
    fails(
        orders[1].save(&es).routing("other").await,
        invalid,
        "its routing value",
    );
    fails(
        Order::update(&es, 1, [f.customer.set("x")])
            .routing("c/1")
            .await,
        invalid,
        "shard",
    );
    fails(
        Order::modify(&es, 1, |order| order.customer.push('x'))
            .routing("c/1")
            .await,
        invalid,
        "routing",
    );

    for order in &orders[..3] {
        order.delete(&es).await?;
    }
    for order in &orders[3..] {
        assert!(
            Order::delete_by_id(&es, order.id)
                .routing(&order.customer)
                .await?
        );
    }
    assert_eq!(Order::all().count(&es).await?, 0);
    Ok(())
}

#[esodm_testkit::test]
async fn an_id_finds_its_computed_index_before_any_refresh(es: TestClient) -> esodm::Result<()> {
    let es = es.without_refresh();
    let visit = |id: &str, site: &str| Visit {
        id: id.into(),
        site: site.into(),
        pages: 1,
    };
    assert_eq!(Visit::get(&es, "1").await?, None);
    assert!(
        visit("1", "a")
            .save(&es)
            .await?
            .index()
            .ends_with("visits-a")
    );
    let mut second = visit("2", "b");
    second.insert(&es).await?;

    assert_eq!(
        Visit::get_many(&es, ["2", "3", "1"]).await?,
        [Some(second.clone()), None, Some(visit("1", "a"))]
    );
    assert!(
        Visit::update(&es, "2", [Visit::fields().pages.set(2)])
            .await?
            .index()
            .ends_with("visits-b")
    );
    Visit::modify(&es, "2", |visit| visit.pages += 1).await?;
    second.reload(&es).await?;
    assert_eq!(second.pages, 3);
    fails(
        Visit::update(&es, "3", []).await,
        ErrorKind::NotFound,
        "no such document",
    );
    assert!(!Visit::delete_by_id(&es, "3").await?);
    assert!(Visit::delete_by_id(&es, "2").await?);
    assert!(!Visit::exists(&es, "2").await?);

    visit("1", "b").save(&es).await?;
    fails(
        Visit::delete_by_id(&es, "1").await,
        ErrorKind::AmbiguousId,
        "with_index",
    );
    assert_eq!(
        Visit::get(&es.with_index::<Visit>("visits-b"), "1").await?,
        Some(visit("1", "b"))
    );
    visit("1", "b").delete(&es).await?;
    assert_eq!(Visit::get(&es, "1").await?, Some(visit("1", "a")));
    fails(
        visit("4", "*").save(&es).await,
        ErrorKind::Validation,
        "must not contain",
    );
    Ok(())
}

#[esodm_testkit::test]
async fn a_get_reads_through_an_alias_of_several_indexes(es: TestClient) -> esodm::Result<()> {
    let first = saved(&es.with_index::<Book>("old"), "1").await?;
    let second = saved(&es.with_index::<Book>("new"), "2").await?;
    let add = |index| json!({"add": {"index": index, "alias": "both"}});
    let actions = json!({"actions": [add("old-000001"), add("new-000001")]});
    es.request(Method::POST, "/_aliases").json(&actions).await?;

    let es = es.without_auto_init();
    for both in [
        es.with_index::<Book>("both"),
        es.with_read_indexes::<Book>(["old", "new"]),
    ] {
        assert_eq!(stored(&both, "1").await?, first);
        assert_eq!(
            Book::get_many(&both, ["2", "3"]).await?,
            [Some(second.clone()), None]
        );
    }
    let both = es.with_index::<Book>("both");
    Book::modify(&both, "1", |book| book.stock = 5).await?;
    assert_eq!(stored(&both, "1").await?.stock, 5);
    Ok(())
}

#[esodm_testkit::test]
async fn a_data_stream_is_read_and_changed_across_rollovers(es: TestClient) -> esodm::Result<()> {
    let entry = || Audit {
        id: None,
        at: DateTime::UNIX_EPOCH,
        action: "login".into(),
        version: None,
    };
    let (mut old, mut new) = (entry(), entry());
    let id = old.save(&es).await?.id().to_owned();
    es.request(Method::POST, "/audit/_rollover").await?;
    new.insert(&es).await?;
    assert_eq!(Audit::get(&es, &id).await?.as_ref(), Some(&old));

    old.action = "logout".into();
    assert!(old.save(&es).await?.index().ends_with("000001"));
    Audit::update(&es, &id, [Audit::fields().action.set("hidden")]).await?;
    fails(old.save(&es).await, ErrorKind::Conflict, "reload");
    old.reload(&es).await?;
    assert_eq!(
        (old.action.as_str(), Audit::all().count(&es).await?),
        ("hidden", 2)
    );
    old.delete(&es).await?;
    assert_eq!(Audit::all().fetch_all(&es).await?, [new]);
    Ok(())
}

#[esodm_testkit::test]
async fn a_routing_argument_is_spelled_as_the_field_is(es: TestClient) -> esodm::Result<()> {
    #[derive(Debug, PartialEq, Serialize, Deserialize, FieldType)]
    struct Tenant(u32);

    #[derive(Serialize, Deserialize, Document)]
    #[es(index = "leases", settings(number_of_shards = 5))]
    struct Lease {
        #[es(routing)]
        tenant: Tenant,
    }

    let mut lease = Lease { tenant: Tenant(7) };
    let id = lease.save(&es).await?.id().to_owned();
    let exists = || Lease::exists(&es, &id);
    assert!(exists().routing(&lease.tenant).await?);
    assert!(exists().routing(Tenant(7)).await?);
    assert!(exists().routing(7).await? && exists().routing("7").await?);
    Ok(())
}

#[esodm_testkit::test]
async fn hits_are_written_where_they_were_found(es: TestClient) -> esodm::Result<()> {
    let (old, new) = (es.with_index::<Book>("old"), es.with_index::<Book>("new"));
    saved(&old, "1").await?;
    saved(&new, "1").await?;
    let add =
        |index, writes| json!({"add": {"index": index, "alias": "both", "is_write_index": writes}});
    let actions = json!({"actions": [add("old-000001", false), add("new-000001", true)]});
    es.request(Method::POST, "/_aliases").json(&actions).await?;
    let hits = Book::all().fetch(&old).await?;

    fails(hits.delete(&new).await, ErrorKind::Validation, "old-000001");
    let both = es.without_auto_init().with_index::<Book>("both");
    assert_eq!(hits.delete(&both).await?.deleted(), 1);
    assert!(!Book::exists(&old, "1").await? && Book::exists(&new, "1").await?);
    Ok(())
}

#[esodm_testkit::test]
async fn hits_of_another_index_are_refused(es: TestClient) -> esodm::Result<()> {
    let mut visit = Visit {
        id: "1".into(),
        site: "b".into(),
        pages: 1,
    };
    visit.save(&es).await?;
    let hits = Visit::all().fetch(&es).await?;
    for elsewhere in [es.with_index::<Visit>("visits-a"), es.with_prefix("other-")] {
        let error = hits.delete(&elsewhere).await.unwrap_err();
        // Some engines resolve a missing name to nothing, and others refuse it.
        let kinds = [ErrorKind::Validation, ErrorKind::IndexNotFound];
        assert!(kinds.contains(&error.kind()), "{error}");
    }
    assert_eq!(hits.delete(&es).await?.deleted(), 1);

    saved(&es, "1").await?;
    let es = es.without_auto_init();
    let archive = es.with_index::<Book>("books-202401");
    es.request(Method::PUT, "/books-202401").await?;
    saved(&archive, "1").await?;
    let hits = Book::all().fetch(&archive).await?;
    fails(
        hits.delete(&es).await,
        ErrorKind::Validation,
        "books-202401",
    );
    assert!(Book::exists(&es, "1").await?);
    Ok(())
}
