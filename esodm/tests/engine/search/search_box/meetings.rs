//! A search box is an ordinary search.

use esodm::AnyDocument;
use esodm::analysis::{Analysis, Analyzer, TokenFilter};
use futures_util::TryStreamExt;

use super::*;

#[esodm_testkit::test]
async fn with_modules_it_is_filtered_counted_sorted_and_paged(es: TestClient) -> Result<()> {
    show(&es, &["Dune", "Dune Two", "Dunes", "June", "Heat", "Dune"]).await?;
    let f = Film::fields();
    let search = Film::search_box("dune").filter(f.year.lt(5));
    let best = titles(&es, search.clone()).await?;
    assert_eq!(best, ["Dune", "Dune Two", "Dunes", "June"]);
    let newest = search.clone().sort(f.year.desc());
    assert_eq!(
        titles(&es, newest).await?,
        ["June", "Dunes", "Dune Two", "Dune"]
    );
    let (hits, years) = search.fetch_with(&es, f.year.facet().select([1])).await?;
    assert_eq!((hits.len(), years.len()), (1, 4));

    let first = search.paginate_after(&es, None, 2).await?;
    let second = search.paginate_after(&es, first.next_cursor(), 2).await?;
    let back = search.paginate_before(&es, second.prev_cursor(), 2).await?;
    let paged = back.docs().chain(second.docs()).map(|film| &film.title);
    assert_eq!(Vec::from_iter(paged), Vec::from_iter(&best));
    assert_eq!(search.stream(&es).try_collect::<Vec<_>>().await?.len(), 4);

    let top = search.clone().highlight(f.title).size(1).top_hits();
    let top = search.aggregate(&es, top).await?;
    assert_eq!(top[0].highlight(f.title)[0].to_html(), "<em>Dune</em>");
    Ok(())
}

fn analysis() -> Analysis {
    let searching = Analyzer::custom("standard").token_filters(["lowercase", "shop"]);
    Analysis::new()
        .token_filter("shop", TokenFilter::synonym_set("shop"))
        .analyzer("searching", searching)
}

#[derive(Debug, Serialize, Deserialize, Document)]
#[es(index = "products", language = "english", analysis = analysis)]
struct Product {
    #[es(id)]
    id: u32,
    #[es(search(title), analyzer = "standard", search_analyzer = "searching")]
    name: String,
}

async fn stock(es: &Client, names: &[&str]) -> Result<()> {
    let product = |(id, name): (u32, &&str)| Product {
        id,
        name: name.to_string(),
    };
    Product::migrate(es).await?;
    Product::save_all(es, (0..).zip(names).map(product))
        .await
        .map(drop)
}

#[esodm_testkit::test]
async fn with_modules_a_field_keeps_its_synonyms(es: TestClient) -> Result<()> {
    stock(&es, &["Large TV", "Large telly", "New York map"]).await?;
    es.synonyms("shop")
        .replace(["tv, telly", "big apple, new york"])
        .await?;
    let name = Product::fields().name;
    for (typed, expected) in [
        (
            "lrage telly",
            &[
                "<em>Large</em> <em>telly</em>",
                "<em>Large</em> <em>TV</em>",
            ][..],
        ),
        (
            "big apple map",
            &["<em>New</em> <em>York</em> <em>map</em>"],
        ),
    ] {
        let hits = Product::search_box(typed)
            .highlight(name)
            .fetch(&es)
            .await?;
        let marked = Vec::from_iter(hits.iter().map(|hit| hit.highlight(name)[0].to_html()));
        assert_eq!(marked, expected);
    }
    Ok(())
}

#[derive(Debug, AnyDocument)]
enum Found {
    Film(Film),
    Product(Product),
}

#[esodm_testkit::test]
async fn with_modules_several_types_are_ranked_by_how_well_they_match(
    es: TestClient,
) -> Result<()> {
    show(&es, &["Card", "Cart"]).await?;
    stock(&es, &["Cardigan"]).await?;
    let search = Found::search()
        .with(Film::search_box("card"))
        .with(Product::search_box("card"));
    let name = |found| match found {
        Found::Film(film) => film.title,
        Found::Product(product) => product.name,
    };
    let names = Vec::from_iter(search.fetch(&es).await?.into_docs().into_iter().map(name));
    assert_eq!(names, ["Card", "Cardigan", "Cart"]);
    Ok(())
}
