//! What also needs scripts, language analyzers or data streams.

use esodm::Script;

use super::*;

#[esodm_testkit::test]
async fn a_script_may_change_all_but_the_embedded_texts(es: TestClient) -> Result<()> {
    let (f, (es, _)) = (Paper::fields(), embedding(&es));
    publish(&es).await?;
    Paper::update_by_script(&es, "a", Script::new("ctx._source.year++")).await?;
    Paper::all().update(&es, [f.year.increment(1)]).await?;
    Paper::update(&es, "a", [f.year.increment(1), f.text.set("in ice")]).await?;
    for source in [
        "ctx._source.title = 'x'",
        "ctx._source.tags.add('x'); return;",
        "ctx._source.remove('body')",
        "ctx._source.meaning.passages.clear()",
    ] {
        refused(
            Paper::update_by_script(&es, "a", Script::new(source)).await,
            ErrorKind::Validation,
            "embedd",
        );
        assert!(
            Paper::filter(f.id.eq("a"))
                .update_by_script(&es, Script::new(source))
                .await
                .is_err()
        );
    }
    refused(
        Paper::update_by_script(&es, "a", Script::stored("x")).await,
        ErrorKind::Unsupported,
        "embedded texts",
    );
    assert_eq!(Paper::get(&es, "a").await?.unwrap().year, 1953);
    assert_eq!(embedded(&es, "a").await?, ["wings stall\nin ice"]);
    Ok(())
}

#[derive(Debug, Clone, Serialize, Deserialize, Document)]
#[es(index = "films", language = "english")]
struct Film {
    #[es(id)]
    id: String,
    #[es(search(title))]
    title: String,
    #[es(embed(from(title), dims = 256))]
    #[serde(default)]
    meaning: Embedding,
}

#[esodm_testkit::test]
async fn a_hybrid_search_keeps_the_typos_and_operators_of_the_search_box(
    es: TestClient,
) -> Result<()> {
    let (es, embedder) = embedding(&es);
    let films = [
        ("a", "Star Wars"),
        ("b", "Star Trek"),
        ("c", "Wars of the Star"),
        ("d", "Casablanca"),
    ];
    let films = films.map(|(id, title)| Film {
        id: id.into(),
        title: title.into(),
        meaning: Embedding::default(),
    });
    Film::save_all(&es, films).await?;
    embedder.take_texts();
    assert_eq!(
        ids(&Film::hybrid("star -wars").fetch(&es).await?),
        ["b", "d"]
    );
    assert_eq!(ids(&Film::hybrid("\"star wars\"").fetch(&es).await?), ["a"]);
    assert_eq!(Film::hybrid("-star").count(&es).await?, 1);
    assert_eq!(embedder.take_texts(), ["star", "\"star wars\""]);

    let search = Film::hybrid("casablanka").highlight(Film::fields().title);
    let hits = search.fetch(&es).await?;
    assert_eq!(
        hits[0].highlight(Film::fields().title)[0].to_html(),
        "<em>Casablanca</em>"
    );
    assert_eq!(
        search.did_you_mean(&es).await?.as_deref(),
        Some("casablanca")
    );
    assert_eq!(Film::hybrid("casa").completions(&es).await?, ["Casablanca"]);
    Ok(())
}

#[derive(Debug, Clone, Serialize, Deserialize, Document)]
#[es(index = "events", data_stream)]
struct Event {
    #[serde(rename = "@timestamp")]
    at: chrono::DateTime<chrono::Utc>,
    text: String,
    #[es(embed(from(text), dims = 256))]
    #[serde(default)]
    meaning: Embedding,
}

#[esodm_testkit::test]
async fn a_stream_rolls_over_to_another_model_and_is_not_searched_as_one(
    es: TestClient,
) -> Result<()> {
    let event = || Event {
        at: chrono::Utc::now(),
        text: "wing".into(),
        meaning: Embedding::default(),
    };
    let (old, new) = (
        embedding(&es).0,
        es.with_embedder(WordHashEmbedder::named("new", 256)),
    );
    event().save(&old).await?;
    assert_eq!(Event::hybrid("wing").fetch(&old).await?.len(), 1);
    assert_eq!(Event::migrate(&new).await?.outcome, Outcome::RolledOver);
    event().save(&new).await?;
    refused(
        event().save(&old).await,
        ErrorKind::MappingMismatch,
        "another model",
    );
    refused(
        Event::semantic("wing").fetch(&new).await,
        ErrorKind::MappingMismatch,
        "`with_read_indexes`",
    );
    assert!(Event::plan(&new).await?.is_empty());
    Ok(())
}
