use esodm::prelude::*;
use esodm::serde_json::json;
use esodm_testkit::TestClient;

use super::models::*;

#[derive(Debug, PartialEq, Projection)]
#[es(document = Book)]
struct Listing {
    isbn: String,
    year: i32,
    price: Option<f64>,
    tags: Vec<String>,
    #[es(default)]
    stock: u8,
    #[es(path = shop.city)]
    city: Option<String>,
    rights: Rights,
    #[es(version)]
    version: Option<Version>,
}

#[derive(Debug, PartialEq, Projection)]
#[es(document = Book)]
struct Aged {
    #[es(id)]
    key: String,
    #[es(script = "params.now - doc['published'].value")]
    age: i32,
    #[es(script = "doc['tags']")]
    tags: Vec<String>,
    #[es(script = "doc['price'].empty ? null : doc['price'].value * 2")]
    doubled: Option<f64>,
}

#[esodm_testkit::test]
async fn a_projection_fetches_only_its_fields(es: TestClient) -> esodm::Result<()> {
    let rights = Rights {
        holder: Some("estate".into()),
        term: None,
    };
    let mut whole = Book {
        shop: Some(shop(None)),
        rights: rights.clone(),
        ..book("1")
    };
    whole.save(&es).await?;
    let expected = Listing {
        isbn: "1".into(),
        year: 1965,
        price: Some(9.5),
        tags: vec!["sand".into()],
        stock: 1,
        city: Some("Tacoma".into()),
        rights,
        version: whole.version,
    };
    let (found, requests) = es.capture(Book::all().select::<Listing>().first(&es)).await;
    assert_eq!(found?.as_ref(), Some(&expected));
    let paths =
        r#""_source":["isbn","published","price","tags","stock","shop.city","holder","term"]"#;
    assert!(requests[0].body().contains(paths), "{requests}");

    assert_eq!(
        Book::get(&es, "1").select::<Listing>().await?.as_ref(),
        Some(&expected)
    );
    assert_eq!(
        Book::get_many(&es, ["2", "1"]).select::<Listing>().await?,
        [None, Some(expected)]
    );
    fails(
        Book::get(&es, "1").select::<Aged>().await,
        ErrorKind::Validation,
        "runs no script",
    );
    Ok(())
}

#[esodm_testkit::test]
async fn a_projection_reads_what_another_tool_wrote(es: TestClient) -> esodm::Result<()> {
    put_foreign(&es, "1", json!({"published": "1965", "shop.city": "Oslo"})).await?;
    let [listing] = &Book::all().select::<Listing>().fetch_all(&es).await?[..] else {
        panic!("one book is stored");
    };
    assert_eq!(
        (listing.isbn.as_str(), listing.year, listing.stock),
        ("1", 1965, 0)
    );
    assert_eq!(
        (listing.city.as_deref(), listing.tags.len()),
        (Some("Oslo"), 0)
    );

    let f = Book::fields();
    let error = fails(
        Book::all().values(f.title).fetch_all(&es).await,
        ErrorKind::Decode,
        "`title` is absent",
    );
    assert!(error.to_string().contains("\"1\" in index"), "{error}");
    assert_eq!(
        Book::all().values(f.extra).first(&es).await?,
        Some([].into())
    );
    Ok(())
}

#[esodm_testkit::test]
async fn values_gives_one_field_of_each_hit(es: TestClient) -> esodm::Result<()> {
    let f = Book::fields();
    Book::save_all(
        &es,
        [
            book("1"),
            Book {
                title: "Emma".into(),
                price: None,
                ..book("2")
            },
        ],
    )
    .await?;
    let sorted = Book::all().sort(f.isbn.asc());
    assert_eq!(
        sorted.clone().values(f.title).fetch_all(&es).await?,
        ["Dune", "Emma"]
    );
    assert_eq!(
        sorted.clone().values(f.price).fetch_all(&es).await?,
        [Some(9.5), None]
    );
    fails(
        sorted.values(f.editions.stars).fetch(&es).await,
        ErrorKind::Validation,
        "whole list",
    );
    Ok(())
}

#[esodm_testkit::test]
async fn script_fields_are_typed(es: TestClient) -> esodm::Result<()> {
    Book::save_all(
        &es,
        [
            book("1"),
            Book {
                price: None,
                tags: Vec::new(),
                ..book("2")
            },
        ],
    )
    .await?;
    let search = Book::all()
        .sort(Book::fields().isbn.asc())
        .select_with::<Aged>(json!({"now": 2025}));
    let aged = |key: &str, tags, doubled| Aged {
        key: key.into(),
        age: 60,
        tags,
        doubled,
    };
    assert_eq!(
        search.fetch_all(&es).await?,
        [
            aged("1", vec!["sand".into()], Some(19.0)),
            aged("2", Vec::new(), None)
        ]
    );
    Ok(())
}
