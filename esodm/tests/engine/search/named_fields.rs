//! Fields that are looked up by name at run time.

use esodm::search::NamedField;
use esodm_testkit::TestClient;

use super::*;

#[esodm_testkit::test]
async fn a_name_gives_the_queries_and_sorts_of_its_field(es: TestClient) -> Result<()> {
    shelve(&es).await?;
    let review = Review {
        stars: 5,
        body: "Fine".into(),
    };
    let mut reviewed = Book {
        reviews: vec![review],
        ..book("e", "Tehanu", "Le Guin", 1990)
    };
    reviewed.save(&es).await?;
    let field = NamedField::<Book>::find;
    for (query, expected) in [
        (field("year")?.eq("1972")?, &["b"][..]),
        (field("year")?.in_range("1968".."1978")?, &["b", "a"]),
        (field("year")?.in_range(..="1968")?, &["a", "d"]),
        (field("title")?.eq("Tehanu")?, &["e"]),
        (field("title")?.matches("sea")?, &["c", "d"]),
        (field("reviews.stars")?.eq("5")?, &["e"]),
        (field("reviews.body")?.exists()?, &["e"]),
    ] {
        let search = Book::filter(query).sort(field("year")?.desc()?);
        assert_eq!(ids(&search.fetch(&es).await?), expected, "{search:?}");
    }

    record(&es, 0..6).await?;
    let at = NamedField::<Event>::find("at")?;
    for (query, expected) in [
        (at.eq("1970-01-01")?, &[1, 2, 4, 5][..]),
        (at.in_range(..="1970-01-01T00:00:00Z")?, &[2, 4]),
        (at.in_range("1970-01-01T01:00:01+01:00"..)?, &[1, 5]),
    ] {
        assert_eq!(
            sorted_numbers(Event::filter(query).fetch(&es).await?.docs()),
            expected
        );
    }
    Ok(())
}

#[test]
fn what_the_mapping_rules_out_is_refused() -> Result<()> {
    let (field, kind) = (NamedField::<Book>::find, ErrorKind::Validation);
    refused(field("yaer"), kind, "`year`");
    refused(field("reviews"), kind, "no field");
    refused(field("year")?.eq("1e3"), kind, "`integer`");
    refused(field("year")?.eq("3000000000"), kind, "`integer`");
    refused(field("year")?.matches("1"), kind, "search for words");
    refused(field("blurb")?.eq("x"), kind, "match exactly");
    refused(field("blurb")?.asc(), kind, "sort on");
    refused(field("reviews.stars")?.asc(), kind, "nested");
    refused(
        NamedField::<Event>::find("at")?.eq("now-1d"),
        kind,
        "`date`",
    );
    refused(
        NamedField::<Event>::find("ratio")?.eq("NaN"),
        kind,
        "`float`",
    );
    Ok(())
}
