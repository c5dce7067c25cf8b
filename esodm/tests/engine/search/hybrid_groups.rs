//! Fusing searches that are collapsed.

use esodm::search::{Hybrid, Search};
use esodm_testkit::TestClient;

use super::*;

#[esodm_testkit::test]
async fn each_group_gives_one_hit(es: TestClient) -> Result<()> {
    let unsigned = |isbn, year| Book {
        author: None,
        ..book(isbn, "Unsigned", "", year)
    };
    shelve(&es).await?;
    Book::save_all(&es, [unsigned("e", 1900), unsigned("f", 2000)]).await?;
    let f = Book::fields();
    // By author: none (e), Hemingway, Le Guin (a), Murdoch.
    let oldest = Book::all().sort(f.year.asc());
    // By author: Murdoch, Le Guin (b).
    let newest = Book::filter(f.year.gte(1960))
        .filter(f.year.lt(2000))
        .sort(f.year.desc());
    let collapsed = |search: &Search<Book>| search.clone().collapse(f.author);

    for (first, second) in [
        (collapsed(&oldest), collapsed(&newest)),
        (collapsed(&oldest), newest.clone()),
        (oldest.clone(), collapsed(&newest)),
    ] {
        let hits = Hybrid::new(first).with(second).fetch(&es).await?;
        let authors = Vec::from_iter(hits.iter().map(|hit| hit.doc().author.as_deref()));
        assert_eq!(
            authors,
            [Some("Murdoch"), Some("Le Guin"), None, Some("Hemingway")]
        );
        assert_eq!(hits[1].score(), Some((1.0 / 63.0 + 1.0 / 62.0_f64) as f32));
    }

    let grouped = oldest.clone().collapse_with(f.author, |group| group);
    let hits = Hybrid::new(newest).with(grouped).size(2).fetch(&es).await?;
    assert_eq!((hits.len(), hits[1].group()?.len()), (2, 2));
    Ok(())
}
