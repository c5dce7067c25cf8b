//! "Did you mean", and completions.

use super::*;

async fn meant(es: &Client, typed: &str) -> Result<Option<String>> {
    Film::search_box(typed).did_you_mean(es).await
}

#[esodm_testkit::test]
async fn with_modules_only_a_text_without_hits_is_corrected(es: TestClient) -> Result<()> {
    let long = "the behaviour of thin shells after they buckle under an axial load of great size";
    show(
        &es,
        &[
            "serde",
            "Black Widow",
            "Blank Check",
            "url",
            "Apollo 13",
            "Apollo 18",
            long,
        ],
    )
    .await?;
    for (typed, expected) in [
        ("esrde", Some("serde")),
        ("sedre", Some("serde")),
        ("ulr", Some("url")),
        // Both are words of the index, but not of one film.
        ("Blank Widow", Some("black Widow")),
        ("blakc widow -check", Some("black widow -check")),
        ("apolo 13", Some("apollo 13")),
        (&long.replace("thin", "tihn"), Some(long)),
        ("serde", None),
        ("black widows", None),
        ("apollo 14", None),
        ("zebra", None),
        ("esrde widow", None),
        ("", None),
    ] {
        assert_eq!(meant(&es, typed).await?.as_deref(), expected, "{typed}");
    }
    Ok(())
}

#[esodm_testkit::test]
async fn with_modules_a_correction_has_hits_under_the_same_conditions(
    es: TestClient,
) -> Result<()> {
    show(&es, &["stone", "stone", "store", "stove"]).await?;
    let (year, typed) = (Film::fields().year, || Film::search_box("stoxe"));
    let scoped = es.with_scope::<Film>(year.eq(3));
    for (search, es, expected) in [
        (typed(), &*es, Some("stone")),
        (typed().filter(year.eq(2)), &es, Some("store")),
        (typed().query(year.eq(3)), &es, Some("stove")),
        (
            typed().filter_selected(year.facet().select([2])),
            &es,
            Some("store"),
        ),
        (typed().filter(year.eq(9)), &es, None),
        (typed().min_score(300.0), &es, Some("stone")),
        (typed().min_score(9000.0), &es, None),
        (typed(), &scoped, Some("stove")),
        (Film::search_box("stone"), &scoped, Some("stove")),
    ] {
        assert_eq!(
            search.did_you_mean(es).await?.as_deref(),
            expected,
            "{search:?}"
        );
    }
    refused(
        Film::all().did_you_mean(&es).await,
        ErrorKind::Validation,
        "search_box",
    );
    Ok(())
}

#[esodm_testkit::test]
async fn with_modules_completions_are_whole_titles_each_once(es: TestClient) -> Result<()> {
    show(
        &es,
        &[
            "Lone <Star>",
            "Star Wars",
            "Star Wars",
            "Stardust",
            "Heat | star",
        ],
    )
    .await?;
    let offered = async |search: Search<Film>| search.completions(&es).await;
    assert_eq!(
        offered(Film::search_box("star")).await?,
        ["Star Wars", "Lone <Star>", "Stardust"]
    );
    assert_eq!(
        offered(Film::search_box("star").size(1)).await?,
        ["Star Wars"]
    );
    for typed in ["star w", "starw", "stra wa", "wars"] {
        assert_eq!(
            offered(Film::search_box(typed)).await?[0],
            "Star Wars",
            "{typed}"
        );
    }
    let late = Film::search_box("s").filter(Film::fields().year.gte(3));
    assert_eq!(offered(late).await?, ["Stardust"]);
    for typed in ["", " ", "-star", "?"] {
        assert_eq!(offered(Film::search_box(typed)).await?, [""; 0], "{typed}");
    }
    Ok(())
}
