//! Older code's reads and writes, beside documents of newer code.

use esodm::Result;
use esodm::http::Method;
use esodm::prelude::*;
use esodm_testkit::TestClient;
use serde_json::{Value, json};

use super::{V1, V2, V3, seed, to_v2, to_v3};
use crate::index::support::{call, get};
use crate::meetings::faults::{has, interleave};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, Object)]
struct Line {
    item: String,
    count: i64,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, Document)]
#[es(index = "orders", dynamic = false)]
struct Order {
    #[serde(alias = "remark")]
    note: Option<String>,
    gift: Option<Line>,
    lines: Vec<Line>,
}

fn line(item: &str, count: i64) -> Value {
    json!({ "item": item, "count": count, "colour": format!("of {item}") })
}

async fn modified(es: &Client, stored: Value, edit: fn(&mut Order)) -> Result<Value> {
    call(es, Method::PUT, "orders/_doc/1", stored).await?;
    Order::modify(es, "1", edit).await?;
    Ok(get(es, "orders/_doc/1").await?["_source"].take())
}

#[esodm_testkit::test]
async fn modify_keeps_unknown_fields_at_any_depth(es: TestClient) -> Result<()> {
    let es = es.without_auto_init();
    Order::init(&es).await?;
    let stored = json!({ "note": "n", "big": 18_446_744_073_709_551_615_u64, "gift": line("g", 1), "lines": [line("a", 1), line("b", 1)] });
    let edited = modified(&es, stored.clone(), |order| {
        order.note = None;
        order.gift.as_mut().unwrap().count = 2;
        order.lines[1].count = 3;
    });
    assert_eq!(
        edited.await?,
        json!({ "big": stored["big"], "gift": line("g", 2), "lines": [line("a", 1), line("b", 3)] })
    );

    let lines = async |edit| {
        Ok::<_, esodm::Error>(modified(&es, stored.clone(), edit).await?["lines"].take())
    };
    assert_eq!(
        lines(|order| order.lines.reverse()).await?,
        json!([line("b", 1), line("a", 1)])
    );
    assert_eq!(
        lines(|order| _ = order.lines.remove(0)).await?,
        json!([line("b", 1)])
    );
    let added = lines(|order| {
        order.lines.insert(
            0,
            Line {
                item: "c".into(),
                count: 1,
            },
        )
    })
    .await?;
    assert_eq!(
        added,
        json!([{ "item": "c", "count": 1 }, line("a", 1), line("b", 1)])
    );
    let error = lines(|order| {
        order.lines.remove(0);
        order.lines[0].count = 9;
    });
    assert!(error.await.unwrap_err().to_string().contains("two edits"));
    assert_eq!(get(&es, "orders/_doc/1").await?["_source"], stored);
    Ok(())
}

#[esodm_testkit::test]
async fn modify_does_not_keep_a_former_name_that_the_type_reads(es: TestClient) -> Result<()> {
    let es = es.without_auto_init();
    Order::init(&es).await?;
    let stored = json!({ "remark": "old", "other": 1, "lines": [] });
    assert_eq!(
        modified(&es, stored.clone(), |_| {}).await?,
        json!({ "note": "old", "other": 1, "lines": [] })
    );
    assert_eq!(
        modified(&es, stored, |order| order.note = None).await?,
        json!({ "other": 1, "lines": [] })
    );
    Ok(())
}

#[esodm_testkit::test]
async fn a_save_that_would_erase_a_field_fails_if_asked_to(es: TestClient) -> Result<()> {
    let es = es.without_auto_init();
    seed(&es, 2).await?;
    V2::init(&es).await?;
    let (checked, newer) = (es.with_field_checks(true), to_v2(V1 { id: 0, price: 1 }));
    newer.clone().save(&es).await?;
    let book = |id| V1 { id, price: 7 };

    let error = book(0).save(&checked).await.unwrap_err();
    assert_eq!(error.kind(), ErrorKind::MappingMismatch);
    assert!(error.to_string().contains("`currency`"), "{error}");
    let error = V1::save_all(&checked, (0..3).map(book)).await.unwrap_err();
    let report = error.bulk_report().unwrap();
    assert_eq!(
        (report.succeeded(), report.failures()[0].id()),
        (2, Some("0"))
    );
    assert_eq!(V2::get(&es, 0).await?, Some(newer));
    book(1).save(&checked).await?;
    book(3).save(&checked).await?;

    let arrives = async { to_v2(book(1)).save(&es).await.map(drop) };
    let raced = interleave(
        &checked,
        |request| request.method() == Method::PUT && has(request, "/_doc/1"),
        async |es| book(1).save(es).await,
        arrives,
    );
    assert_eq!(raced.await.unwrap_err().kind(), ErrorKind::MappingMismatch);
    Ok(())
}

#[esodm_testkit::test]
async fn a_search_on_a_dropped_field_fails_if_asked_to(es: TestClient) -> Result<()> {
    let es = es.without_auto_init();
    seed(&es, 2).await?;
    let (checked, f) = (es.with_field_checks(true), V1::fields());
    assert_eq!(V1::filter(f.price.eq(1)).count(&checked).await?, 1);
    V3::migrate(&es).step(to_v2).transform(to_v3).await?;

    assert_eq!(V1::filter(f.price.eq(1)).count(&es).await?, 0);
    for error in [
        V1::filter(f.price.eq(1)).count(&checked).await.err(),
        V1::filter(!f.price.gte(1) & f.id.eq(1))
            .fetch_all(&checked)
            .await
            .err(),
        V1::all().sort(f.price.asc()).fetch(&checked).await.err(),
        V1::all().aggregate(&checked, f.price.max()).await.err(),
    ] {
        let error = error.unwrap();
        assert_eq!(error.kind(), ErrorKind::MappingMismatch, "{error}");
        assert!(error.to_string().contains("`price`"), "{error}");
    }
    assert_eq!(V1::filter(f.id.eq(1)).count(&checked).await?, 1);
    Ok(())
}
