//! Completions that several contexts, or an alias's filter, must narrow.

use esodm::GeoPoint;
use esodm::admin::Alias;
use esodm::search::CompletionSuggestion;
use esodm_testkit::TestClient;

use super::*;

#[derive(Debug, Serialize, Deserialize, Document)]
#[es(index = "products", settings(number_of_shards = 2))]
struct Product {
    customer: String,
    #[es(
        completion,
        contexts = r#"[
            {"name": "customer", "type": "category", "path": "customer"},
            {"name": "kind", "type": "category"},
            {"name": "made", "type": "geo", "precision": 4},
            {"name": "sold", "type": "geo", "precision": 4}
        ]"#
    )]
    suggest: Completion,
}

fn product(customer: &str, kind: &str, input: &str, weight: u32) -> Product {
    Product {
        customer: customer.into(),
        suggest: Completion::new([input])
            .weight(weight)
            .context("kind", kind),
    }
}

fn texts(found: &[CompletionSuggestion<Product>]) -> Vec<&str> {
    found.iter().map(|one| one.text.as_str()).collect()
}

#[esodm_testkit::test]
async fn every_context_must_match(es: TestClient) -> Result<()> {
    let products = [
        product("acme", "tool", "hammer", 3),
        product("acme", "tool", "hammer", 2),
        product("acme", "food", "ham", 9),
        product("acme", "toy", "hat", 1),
        product("globex", "tool", "hacksaw", 9),
        product("globex", "tool", "hammer", 9),
    ];
    Product::save_all(&es, products).await?;
    let acme = Product::fields()
        .suggest
        .suggest_completions("ha")
        .context("customer", ["acme"]);
    let tools = acme.clone().context("kind", ["tool"]);
    assert_eq!(texts(&tools.fetch(&es).await?), ["hammer", "hammer"]);
    assert_eq!(texts(&tools.clone().size(1).fetch(&es).await?), ["hammer"]);
    let either = acme
        .clone()
        .context("kind", ["tool", "toy"])
        .skip_duplicates(true);
    assert_eq!(texts(&either.fetch(&es).await?), ["hammer", "hat"]);
    assert!(
        acme.clone()
            .context("kind", [""; 0])
            .fetch(&es)
            .await?
            .is_empty()
    );

    let search = Product::all().suggest(&either).suggest(&acme);
    for hits in [
        &search.fetch(&es).await?,
        &es.multi_search(search.clone()).await??,
        search.paginate(&es, 1, 2).await?.hits(),
        search.paginate_after(&es, None, 2).await?.hits(),
    ] {
        assert_eq!(texts(&hits.suggestions(&either)?), ["hammer", "hat"]);
        assert_eq!(hits.suggestions(&acme)?.len(), 4);
    }
    refused(
        acme.context("size", ["L"]).fetch(&es).await,
        ErrorKind::Validation,
        "no context \"size\"",
    );
    Ok(())
}

#[esodm_testkit::test]
async fn a_match_is_found_behind_many_that_have_one_context(es: TestClient) -> Result<()> {
    let others = (0..120).flat_map(|number| {
        let input = format!("ha{number}");
        [
            product("acme", "food", &input, 9),
            product("globex", "tool", &input, 9),
        ]
    });
    Product::save_all(&es, others.chain([product("acme", "tool", "hammer", 1)])).await?;
    let suggester = Product::fields().suggest.suggest_completions("ha");
    let suggester = suggester
        .context("customer", ["acme"])
        .context("kind", ["tool"]);
    assert_eq!(texts(&suggester.fetch(&es).await?), ["hammer"]);
    Ok(())
}

#[esodm_testkit::test]
async fn a_place_is_one_of_the_contexts(es: TestClient) -> Result<()> {
    let (oslo, rome) = (GeoPoint::new(59.9, 10.7), GeoPoint::new(41.9, 12.5));
    let made = |(customer, input, place)| {
        let mut product = product(customer, "tool", input, 1);
        product.suggest = product.suggest.context("made", place);
        product
    };
    let products = [
        ("acme", "hammer", oslo),
        ("acme", "hatchet", rome),
        ("globex", "hacksaw", oslo),
    ];
    Product::save_all(&es, products.map(made)).await?;
    let near = Product::fields()
        .suggest
        .suggest_completions("ha")
        .context("made", [oslo]);
    assert_eq!(
        texts(
            &near
                .clone()
                .context("customer", ["acme"])
                .fetch(&es)
                .await?
        ),
        ["hammer"]
    );
    refused(
        near.context("sold", [rome]).fetch(&es).await,
        ErrorKind::Unsupported,
        "either of the contexts",
    );
    Ok(())
}

#[esodm_testkit::test]
async fn the_filter_of_an_alias_applies(es: TestClient) -> Result<()> {
    let others = (0..9).map(|number| product("globex", "tool", &format!("ha{number}"), 9));
    Product::save_all(&es, others.chain([product("acme", "tool", "hammer", 1)])).await?;
    let f = Product::fields();
    let alias = Alias::new("acme", "products-000001").with_filter(&f.customer.eq("acme"));
    es.update_aliases().add_alias(alias).await?;
    let tools = f
        .suggest
        .suggest_completions("ha")
        .context("kind", ["tool"]);
    assert_eq!(
        texts(&tools.fetch(&es.with_index::<Product>("acme")).await?),
        ["hammer"]
    );
    Ok(())
}
