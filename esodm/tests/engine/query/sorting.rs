use esodm::prelude::*;
use esodm::query::{DistanceUnit, SortMode};
use esodm::{Result, Sort};
use esodm_testkit::TestClient;

use super::library::{Book, LONDON, stock};
use super::{check, ids};

pub async fn sorted(es: &Client, sort: Sort<Book>) -> Result<String> {
    ids(es, Book::all().sort(sort).sort(Book::fields().id.asc())).await
}

#[esodm_testkit::test]
async fn by_field(es: TestClient) -> Result<()> {
    stock(&es).await?;
    let f = Book::fields();
    check! { sorted, es;
        f.year.desc() => "dcba",
        f.title.asc() => "dbac",
        f.title.asc().ignore_unmapped() => "dbac",
        f.launched.asc().ignore_unmapped() => "bacd",
        f.weight.desc() => "bacd",
        f.weight.desc().missing_first() => "cdba",
        f.weight.desc().reversed() => "cdab",
        f.weight.desc().reversed().missing_last() => "abcd",
        f.printings.asc() => "abcd",
        f.printings.asc().mode(SortMode::Sum) => "bacd",
        Sort::index_order().desc() => "dcba",
    }
    let by_score = |sort| Book::search(f.body.matches("fox jumps")).sort(sort);
    check! { ids, es;
        by_score(Sort::score()) => "ab",
        by_score(Sort::score().reversed()) => "ba",
    }
    Ok(())
}

#[esodm_testkit::test]
async fn by_distance(es: TestClient) -> Result<()> {
    stock(&es).await?;
    let shop = Book::fields().shop;
    assert_eq!(
        sorted(&es, shop.nearest(LONDON).ignore_unmapped()).await?,
        "bacd"
    );
    let in_kilometers = shop.nearest(LONDON).unit(DistanceUnit::Kilometers).desc();
    let hits = Book::filter(Query::ids(["a", "b"]))
        .sort(in_kilometers)
        .fetch(&es)
        .await?;
    let (to_paris,): (f64,) = hits[0].sort_values()?;
    assert_eq!(to_paris.floor(), 343.0);
    Ok(())
}

#[esodm_testkit::test]
async fn by_nested_field(es: TestClient) -> Result<()> {
    stock(&es).await?;
    let reviews = Book::fields().reviews;
    check! { sorted, es;
        reviews.sort_by(|r| r.stars.asc()) => "acbd",
        reviews.sort_by(|r| r.stars.desc()).mode(SortMode::Sum) => "bacd",
        reviews.sort_by_matching(|r| r.lang.eq("en"), |r| r.stars.asc()) => "cbad",
        reviews.sort_by(|r| r.replies.sort_by(|p| p.n.desc())) => "abcd",
        reviews.sort_by(|r| r.replies.sort_by_matching(|p| p.code.eq("x"), |p| p.n.desc())) => "bacd",
        reviews.sort_by_matching(|r| r.lang.eq("fr"), |r| r.replies.sort_by(|p| p.n.asc())) => "bacd",
    }
    Ok(())
}

#[test]
fn an_option_of_another_kind_of_sort_is_refused() {
    let f = Book::fields();
    let sorts = [
        f.year.asc().unit(DistanceUnit::Miles),
        f.shop.nearest(LONDON).missing_first(),
        Sort::score().mode(SortMode::Max),
        f.reviews.sort_by(|_| Sort::score()),
    ];
    for sort in sorts {
        let error = Book::all().sort(sort).to_json().unwrap_err();
        assert!(error.to_string().contains("needs a sort by"), "{error}");
    }
}
