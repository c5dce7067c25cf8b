//! The core of the API from end to end, written as a program would write it. Programs rely on
//! every name and signature here.

use esodm::prelude::*;
use esodm_testkit::TestClient;
use futures_util::TryStreamExt;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, Document)]
#[es(index = "books")]
struct Book {
    #[es(id)]
    isbn: String,
    #[es(
        text,
        keyword,
        analyzer = "english",
        validate(length(min = 1, max = 200))
    )]
    title: String,
    author: String,
    #[es(validate(range(min = 1450)))]
    year: i32,
    price: Option<f64>,
    tags: Vec<String>,
    added: chrono::DateTime<chrono::Utc>,
    shop: Option<GeoPoint>,
    #[es(nested)]
    reviews: Vec<Review>,
    #[es(version)]
    #[serde(skip)]
    version: Option<Version>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, Object)]
struct Review {
    stars: u8,
    #[es(text)]
    body: String,
}

fn book(isbn: &str, title: &str, author: &str, year: i32, price: Option<f64>) -> Book {
    Book {
        isbn: isbn.into(),
        title: title.into(),
        author: author.into(),
        year,
        price,
        tags: vec!["fiction".into()],
        added: chrono::Utc::now(),
        shop: Some(GeoPoint::new(45.5, -122.7)),
        reviews: vec![Review {
            stars: 4,
            body: "Clear and short".into(),
        }],
        version: None,
    }
}

fn sample_book() -> Book {
    book("978-0", "The Farthest Sea", "Le Guin", 1972, Some(8.0))
}

fn books() -> Vec<Book> {
    vec![
        sample_book(),
        book("978-1", "Moby-Dick", "Melville", 1851, Some(4.0)),
        book("978-2", "Async Programs", "Anonymous", 2021, None),
    ]
}

#[esodm_testkit::test]
async fn reading_and_writing(es: TestClient) -> esodm::Result<()> {
    let es = es.without_auto_init();
    let mut book = sample_book();
    assert_eq!(
        book.save(&es).await.unwrap_err().kind(),
        ErrorKind::IndexNotFound
    );
    Book::init(&es).await?;
    Book::init(&es).await?;

    book.validate()?;
    book.save(&es).await?;
    book.save(&es).refresh().await?;
    assert_eq!(
        book.insert(&es).await.unwrap_err().kind(),
        ErrorKind::Conflict
    );
    let found: Option<Book> = Book::get(&es, "978-0").await?;
    assert_eq!(found.as_ref(), Some(&book));
    let many: Vec<Option<Book>> = Book::get_many(&es, ["978-0", "978-1"]).await?;
    assert_eq!(many, [found, None]);

    let f = Book::fields();
    Book::update(&es, "978-0", [f.year.set(2001), f.price.clear()]).await?;
    book.reload(&es).await?;
    assert_eq!((book.year, book.price), (2001, None));
    book.delete(&es).await?;
    let existed: bool = Book::delete_by_id(&es, "978-0").await?;
    assert!(!existed);

    let report = Book::save_all(&es, books()).await?;
    assert_eq!(report.succeeded(), 3);
    Book::refresh(&es).await?;
    let archive = es.with_index::<Book>("books-2019");
    let tenant = es.with_prefix("acme-");
    for elsewhere in [archive, tenant] {
        Book::init(&elsewhere).await?;
        assert_eq!(Book::all().count(&elsewhere).await?, 0);
    }

    assert!(Book::plan(&es).await?.is_empty());
    Book::migrate(&es).await?;
    assert_eq!(Book::all().count(&es).await?, 3);
    Ok(())
}

#[esodm_testkit::test]
async fn searching(es: TestClient) -> esodm::Result<()> {
    Book::save_all(&es, books()).await?;
    let f = Book::fields();

    let hits = Book::filter(f.year.gte(2000) & (f.tags.eq("rust") | !f.price.exists()))
        .filter(f.reviews.any(|r| r.stars.gte(4) & r.body.matches("clear")))
        .query(f.title.matches("async"))
        .sort(f.year.desc())
        .size(20)
        .fetch(&es)
        .await?;
    assert!(hits.total().is_exact());
    let seen: Vec<_> = (&hits)
        .into_iter()
        .map(|hit| (hit.id(), hit.doc().year))
        .collect();
    assert_eq!(seen, [("978-2", 2021)]);

    assert_eq!(Book::all().count(&es).await?, 3_u64);
    let all: Vec<Book> = Book::filter(f.author.one_of(["Le Guin"]))
        .fetch_all(&es)
        .await?;
    let first: Option<Book> = Book::search(f.title.matches("sea")).first(&es).await?;
    assert_eq!((all.len(), all.first()), (1, first.as_ref()));
    assert_eq!(
        Book::all()
            .stream(&es)
            .try_collect::<Vec<Book>>()
            .await?
            .len(),
        3
    );
    let page = Book::all().sort(f.year.asc()).paginate(&es, 2, 2).await?;
    assert!(page.has_prev() && !page.has_next());

    let (authors, mean) = Book::all()
        .aggregate(
            &es,
            (f.author.terms().size(5).with(f.price.avg()), f.price.avg()),
        )
        .await?;
    let mean: Option<f64> = mean;
    assert_eq!(mean, Some(6.0));
    let mut rows: Vec<(&String, u64, &Option<f64>)> = Vec::new();
    for bucket in &authors {
        rows.push((&bucket.key, bucket.count, &bucket.inner));
    }
    assert_eq!(
        rows[..2],
        [
            (&"Anonymous".into(), 1, &None),
            (&"Le Guin".into(), 1, &Some(8.0))
        ]
    );
    let stars = Book::all()
        .aggregate(&es, f.reviews.nested(|r| r.stars.avg()))
        .await?;
    assert_eq!(stars, Some(4.0));

    Book::filter(f.year.lt(1900))
        .update(&es, [f.price.set(0.0)])
        .await?;
    assert_eq!(Book::filter(f.price.eq(0.0)).count(&es).await?, 1);
    Book::filter(f.year.lt(1900)).delete(&es).await?;
    assert_eq!(Book::all().count(&es).await?, 2);
    Ok(())
}

#[esodm_testkit::test]
async fn finds_by_author(es: TestClient) -> esodm::Result<()> {
    sample_book().save(&es).await?;
    assert_eq!(
        Book::filter(Book::fields().author.eq("Le Guin"))
            .count(&es)
            .await?,
        1
    );
    Ok(())
}
