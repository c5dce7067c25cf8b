//! Suggestions and empty buckets, which the engines take from the whole index.

use chrono::NaiveDate;
use esodm::Completion;

use super::*;

#[derive(Serialize, Deserialize, Document)]
#[es(index = "products")]
struct Product {
    #[es(tenant)]
    shop: u32,
    #[es(text)]
    name: String,
    #[es(completion, contexts = r#"[{"name": "kind", "type": "category"}]"#)]
    input: Completion,
    made: NaiveDate,
    is_new: bool,
    address: std::net::IpAddr,
}

async fn stock(es: &Client) -> Result<()> {
    let product = |shop: u32, name: &str, kind: &str| Product {
        shop,
        name: name.into(),
        input: Completion::new([name]).weight(shop).context("kind", kind),
        made: NaiveDate::from_ymd_opt(2024, 1, shop).unwrap(),
        is_new: shop == 2,
        address: [10, 0, 0, shop as u8].into(),
    };
    let ours = [product(1, "hammer", "tool"), product(1, "ham", "food")];
    let theirs = (0..40).map(|number| product(2, &format!("hamper {number}"), "tool"));
    Product::save_all(&es.across_tenants(), Vec::from_iter(theirs.chain(ours))).await?;
    Ok(())
}

#[esodm_testkit::test]
async fn completions_are_found_among_many_better_ones_of_others(es: TestClient) -> Result<()> {
    stock(&es).await?;
    let tools = Product::fields()
        .input
        .suggest_completions("ha")
        .context("kind", ["tool"])
        .size(2);
    let found = tools.fetch(&es.for_tenant(1_u32)).await?;
    assert_eq!(
        Vec::from_iter(found.iter().map(|one| &*one.text)),
        ["hammer"]
    );
    let found = tools.fetch(&es.across_tenants()).await?;
    assert_eq!(
        Vec::from_iter(found.iter().map(|one| one.hit.doc().shop)),
        [2, 2]
    );
    assert!(tools.fetch(&es.for_tenant(3_u32)).await?.is_empty());
    Ok(())
}

#[esodm_testkit::test]
async fn a_scope_is_offered_only_phrases_that_it_has(es: TestClient) -> Result<()> {
    stock(&es).await?;
    let (f, all) = (Product::fields(), es.across_tenants());
    let phrases = f.name.suggest_phrases("hamler");
    for (es, expected) in [
        (all.clone(), &["hamper", "hammer"][..]),
        (all.with_scope::<Product>(f.is_new.eq(false)), &["hammer"]),
    ] {
        let found = phrases.fetch(&es).await?;
        assert_eq!(Vec::from_iter(found.iter().map(|one| &*one.text)), expected);
    }
    Ok(())
}

#[esodm_testkit::test]
async fn empty_buckets_of_each_type_are_the_tenants_own(es: TestClient) -> Result<()> {
    stock(&es).await?;
    let f = Product::fields();
    let each = (
        f.made.terms().min_doc_count(0),
        f.is_new.terms().min_doc_count(0),
        f.address.terms().min_doc_count(0),
    );
    let none = Product::filter(f.name.matches("nothing"));
    let (made, is_new, address) = none.aggregate(&es.for_tenant(1_u32), each.clone()).await?;
    assert_eq!((made.len(), is_new.len(), address.len()), (1, 1, 1));
    let keys = (
        made[0].key.to_string(),
        is_new[0].key,
        address[0].key.to_string(),
    );
    assert_eq!(keys, ("2024-01-01".into(), false, "10.0.0.1".into()));
    let (made, is_new, address) = none.aggregate(&es.for_tenant(3_u32), each).await?;
    assert_eq!((made.len(), is_new.len(), address.len()), (0, 0, 0));
    Ok(())
}
