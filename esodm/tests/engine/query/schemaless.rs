use esodm::prelude::*;
use esodm::{Product, Result};
use esodm_testkit::TestClient;

use super::library::{Book, stock};
use super::{assert_refused, check, found, ids};

#[esodm_testkit::test]
async fn a_key_sees_only_its_own_values(es: TestClient) -> Result<()> {
    stock(&es).await?;
    let meta = Book::fields().meta;
    let color = meta.key("color");
    check! { found, es;
        color.eq("red") => "a",
        color.ne("red") => "bcd",
        color.one_of(["red", "blue"]) => "ab",
        color.none_of(["blue"]) => "acd",
        color.prefix("r") => "a",
        color.in_range("a"..="c") => "b",
        color.exists() => "ab",
        color.is_missing() => "cd",
        meta.key("signed").eq(true) => "a",
        meta.key("size").key("width").eq(7) => "a",
        meta.key("size.width").exists() => "a",
        meta.key("width").exists() => "",
        meta.key("size").exists() => "",
        meta.key("unknown").exists() => "",
    }
    Ok(())
}

#[esodm_testkit::test]
async fn a_key_sorts_or_names_the_engine_that_can(es: TestClient) -> Result<()> {
    stock(&es).await?;
    let f = Book::fields();
    let outcome = ids(
        &es,
        Book::filter(f.active.eq(true)).sort(f.meta.key("color").asc()),
    )
    .await;
    match es.engine().await?.product() {
        Product::Elasticsearch => assert_eq!(outcome?, "ba"),
        _ => assert_eq!(outcome.unwrap_err().kind(), ErrorKind::Unsupported),
    }
    Ok(())
}

#[test]
fn keys_and_values_stay_data() {
    let meta = Book::fields().meta;
    assert_refused(meta.key("*").exists(), "must not be empty or hold `*`");
    assert_refused(meta.key("").one_of(["x"]), "must not be empty");
    assert_refused(meta.key("color").eq(["red"]), "`one_of` for a list");
    assert_refused(meta.key("color").eq(None::<u8>), "`is_missing` for null");
}
