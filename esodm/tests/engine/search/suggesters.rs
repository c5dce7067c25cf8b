use esodm::query::Fuzziness;
use esodm_testkit::TestClient;

use super::*;

#[esodm_testkit::test]
async fn words_and_phrases_are_corrected(es: TestClient) -> Result<()> {
    let f = Book::fields();
    let terms = f.title.suggest_terms("farthest shoer");
    assert!(
        terms
            .fetch(&es)
            .await?
            .iter()
            .all(|word| word.corrections.is_empty())
    );
    shelve(&es).await?;
    let words = terms.fetch(&es).await?;
    assert!(words[0].corrections.is_empty());
    assert_eq!(
        (
            words[1].offset,
            words[1].corrections[0].text.as_str(),
            words[1].corrections[0].count
        ),
        (9, "shore", 1)
    );

    let phrases = f.title.suggest_phrases("wizzard of earthsea").size(1);
    let search = Book::search(f.title.matches("wizzard"))
        .suggest(&phrases)
        .suggest(&terms);
    let page = search.paginate(&es, 1, 10).await?;
    let meant = &page.hits().suggestions(&phrases)?[0];
    assert_eq!(
        (page.total().value(), meant.text.as_str()),
        (0, "wizard of earthsea")
    );
    assert_eq!(meant.highlighted.to_html(), "<em>wizard</em> of earthsea");
    assert_eq!(page.hits().suggestions(&terms)?, words);
    refused(
        page.hits().suggestions(&f.title.suggest_terms("other")),
        ErrorKind::Validation,
        "suggest",
    );
    assert!(f.title.suggest_terms("").fetch(&es).await?.is_empty());
    Ok(())
}

#[esodm_testkit::test]
async fn completions_bring_their_documents(es: TestClient) -> Result<()> {
    let entry = |isbn, input, weight| Book {
        suggest: Some(Completion::new([input]).weight(weight)),
        ..book(isbn, input, "Herbert", 1965)
    };
    Book::save_all(
        &es,
        [
            entry("a", "Dune", 1),
            entry("b", "Dune Messiah", 9),
            entry("c", "Dune", 2),
        ],
    )
    .await?;
    let f = Book::fields();
    let found = f
        .suggest
        .suggest_completions("du")
        .skip_duplicates(true)
        .fetch(&es)
        .await?;
    let summary: Vec<_> = found
        .iter()
        .map(|one| {
            (
                one.text.as_str(),
                one.hit.doc().isbn.as_str(),
                one.hit.score(),
            )
        })
        .collect();
    assert_eq!(
        summary,
        [("Dune Messiah", "b", Some(9.0)), ("Dune", "c", Some(2.0))]
    );
    assert!(found[0].hit.doc().version.is_some());
    assert!(
        f.suggest
            .suggest_completions("dume")
            .fetch(&es)
            .await?
            .is_empty()
    );
    assert_eq!(
        f.suggest
            .suggest_completions("dume")
            .fuzzy(Fuzziness::Auto)
            .fetch(&es)
            .await?
            .len(),
        3
    );
    assert!(
        f.suggest
            .suggest_completions("")
            .fetch(&es)
            .await?
            .is_empty()
    );
    Ok(())
}

#[esodm_testkit::test]
async fn completions_keep_to_their_context(es: TestClient) -> Result<()> {
    #[derive(Serialize, Deserialize, Document)]
    #[es(index = "titles")]
    struct Title {
        #[es(completion, contexts = r#"[{"name": "genre", "type": "category"}]"#)]
        suggest: Completion,
    }
    let title = |(input, genre)| Title {
        suggest: Completion::new([input]).context("genre", genre),
    };
    Title::save_all(&es, [("Dune", "sf"), ("Dubliners", "stories")].map(title)).await?;
    let found = Title::fields()
        .suggest
        .suggest_completions("du")
        .context("genre", ["sf"])
        .fetch(&es)
        .await?;
    assert!(found.iter().map(|one| one.text.as_str()).eq(["Dune"]));
    Ok(())
}
