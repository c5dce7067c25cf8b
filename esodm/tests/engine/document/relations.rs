use esodm::prelude::*;
use esodm::serde_json::json;
use esodm_testkit::TestClient;

use super::models::*;

#[derive(Debug, PartialEq, Serialize, Deserialize, Document)]
#[es(index = "shelves")]
struct Shelf {
    #[es(id)]
    id: u32,
    featured: Ref<Book>,
    books: Vec<Ref<Book>>,
    above: Option<Ref<Shelf>>,
}

fn shelf(id: u32, books: [&str; 2]) -> Shelf {
    Shelf {
        id,
        featured: Ref::new(books[0]),
        books: books.map(Ref::new).into(),
        above: None,
    }
}

#[esodm_testkit::test]
async fn a_reference_is_a_keyword_that_loads_on_demand(es: TestClient) -> esodm::Result<()> {
    let f = Shelf::fields();
    assert_eq!(
        Shelf::mapping()["properties"]["books"],
        json!({"type": "keyword"})
    );
    let dune = saved(&es, "1").await?;
    let mut top = shelf(1, ["1", "gone"]);
    top.save(&es).await?;
    shelf(2, ["2", "3"]).save(&es).await?;

    let lower = Shelf::update(&es, 2, [f.above.set(Ref::to(&top)?)])
        .returning()
        .await?;
    assert_eq!(lower.above.unwrap().load(&es).await?.as_ref(), Some(&top));
    assert_eq!(top.featured.load(&es).await?, Some(dune));
    assert_eq!(top.books[1].load(&es).await?, None);
    assert_eq!(Shelf::filter(f.books.eq("1")).fetch_all(&es).await?, [top]);
    fails(
        shelf(3, ["1", ""]).save(&es).await,
        ErrorKind::Validation,
        "`books[1]`",
    );
    Ok(())
}

#[esodm_testkit::test]
async fn a_whole_result_loads_in_one_request(es: TestClient) -> esodm::Result<()> {
    let (first, _) = (saved(&es, "1").await?, saved(&es, "2").await?);
    let shelves = [shelf(1, ["1", "2"]), shelf(2, ["1", "gone"])];
    let load = Ref::load_all(&es, shelves.iter().flat_map(|shelf| &shelf.books));
    let (books, requests) = es.capture(load.into_future()).await;
    requests.assert_count(1);
    assert_eq!(requests[0].body().matches("_id").count(), 3);

    let books = books?;
    assert_eq!(books.get(&shelves[1].featured), Some(&first));
    assert_eq!(books.missing().map(Ref::id).collect::<Vec<_>>(), ["gone"]);
    assert_eq!(books.into_map().len(), 2);
    Ok(())
}
