//! Real models, in the process and behind llama.cpp's server. `.ci/models` starts what these tests need.

use std::path::{Path, PathBuf};

use esodm::embed::{
    Embedder, Embedding, HttpEmbedder, HttpReranker, LocalEmbedder, LocalReranker, ModelSource,
    Purpose, Reranker,
};
use esodm::prelude::*;
use esodm::{Error, Result};
use esodm_testkit::TestClient;

fn variable(name: &str) -> String {
    std::env::var(name).unwrap_or_else(|_| panic!("{name} is not set; run `.ci/models`"))
}

/// The folder with each model's files, and with what onnxruntime made of some texts.
fn prepared() -> PathBuf {
    variable("ESODM_TEST_MODELS").into()
}

fn reference() -> (Vec<String>, Vec<Vec<f32>>) {
    serde_json::from_slice(&std::fs::read(prepared().join("reference.json")).unwrap()).unwrap()
}

fn least_cosine(found: &[Vec<f32>], expected: &[Vec<f32>]) -> f32 {
    assert!(found.len() == expected.len() && !found.is_empty());
    let dot = |one: &[f32], other: &[f32]| {
        one.iter()
            .zip(other)
            .map(|(one, other)| one * other)
            .sum::<f32>()
    };
    let cosines = found
        .iter()
        .zip(expected)
        .map(|(one, other)| dot(one, other) / (dot(one, one) * dot(other, other)).sqrt());
    cosines.fold(
        1.0,
        |least, cosine| if cosine >= least { least } else { cosine },
    )
}

#[tokio::test]
async fn the_vectors_are_those_of_onnxruntime() -> Result<()> {
    let (texts, expected) = reference();
    let texts = Vec::from_iter(texts.iter().map(String::as_str));
    let from_weights = LocalEmbedder::default_model().await?;
    assert_eq!(from_weights.model(), "all-MiniLM-L6-v2@53aa5117");
    let cosine = least_cosine(
        &from_weights.embed(&texts, Purpose::Passage).await?,
        &expected,
    );
    println!("least cosine of {} texts: {cosine}", texts.len());
    assert!(cosine >= 0.999, "{cosine}");

    // That repository states no length, so the last text, which is too long, is cut elsewhere.
    let from_onnx = LocalEmbedder::load(ModelSource::folder(prepared().join("onnx"))).await?;
    let count = texts.len() - 1;
    assert!(
        least_cosine(
            &from_onnx.embed(&texts[..count], Purpose::Passage).await?,
            &expected[..count]
        ) >= 0.999
    );
    Ok(())
}

#[tokio::test]
async fn a_server_and_the_process_agree_on_e5_with_its_prefixes() -> Result<()> {
    let plain = LocalEmbedder::load(ModelSource::folder(prepared().join("e5"))).await?;
    let local = plain.clone().prefixes("query: ", "passage: ");
    assert_ne!(plain.model(), local.model());
    let served = HttpEmbedder::new(variable("ESODM_TEST_EMBEDDER_URL"), "e5")?;
    assert_eq!(
        served
            .embed(&["a"], Purpose::Query)
            .await
            .unwrap_err()
            .status(),
        Some(401)
    );

    let served = served_e5()?.batch_size(2);
    let texts = [
        "why do wings stall",
        "heat in a nozzle",
        "shells buckle under load",
    ];
    for purpose in [Purpose::Query, Purpose::Passage] {
        let expected = served.embed(&texts, purpose).await?;
        assert!(least_cosine(&local.embed(&texts, purpose).await?, &expected) >= 0.999);
        assert!(least_cosine(&plain.embed(&texts, purpose).await?, &expected) < 0.999);
    }
    Ok(())
}

fn served_e5() -> Result<HttpEmbedder> {
    let server =
        esodm::embed::ModelServer::new(variable("ESODM_TEST_EMBEDDER_URL")).api_key("made-up-key");
    Ok(HttpEmbedder::new(server, "e5")?.prefixes("query: ", "passage: "))
}

#[tokio::test]
async fn the_cross_encoder_gives_the_scores_that_its_makers_publish() -> Result<()> {
    let passages = [
        "Berlin had a population of 3,520,031 registered inhabitants in an area of 891.82 square kilometers.",
        "Berlin is well known for its museums.",
    ];
    let reranker = LocalReranker::default_model().await?;
    let scores = reranker
        .score("How many people live in Berlin?", &passages)
        .await?;
    assert!(
        (scores[0] - 8.607).abs() < 0.01 && (scores[1] + 4.320).abs() < 0.01,
        "{scores:?}"
    );
    let long = "word ".repeat(2000);
    assert_eq!(reranker.score(&long, &[&long]).await?.len(), 1);
    Ok(())
}

#[derive(Debug, Serialize, Deserialize, Document)]
#[es(index = "notes")]
struct Note {
    #[es(id)]
    id: String,
    #[es(text)]
    text: String,
    #[es(embed(from(text), dims = 384))]
    #[serde(default)]
    meaning: Embedding,
}

#[esodm_testkit::test]
async fn a_note_is_found_by_other_words_than_it_has(
    local: TestClient,
    served: TestClient,
) -> Result<()> {
    let local = local
        .with_embedder(LocalEmbedder::default_model().await?)
        .with_reranker(LocalReranker::default_model().await?);
    let served = served
        .with_embedder(served_e5()?)
        .with_reranker(HttpReranker::new(
            variable("ESODM_TEST_RERANKER_URL"),
            "any",
        )?);
    let filler =
        "The committee met on Tuesday and approved the budget for the next quarter. ".repeat(60);
    let notes = [
        ("pets", "Cats like to sleep in the sun.".to_owned()),
        (
            "bread",
            "Knead the dough, and bake it for an hour.".to_owned(),
        ),
        (
            "long",
            filler + &"An aeroplane loses lift when its nose is raised too far. ".repeat(30),
        ),
    ];
    for es in [local, served] {
        let note = |(id, text): &(&str, String)| Note {
            id: (*id).into(),
            text: text.clone(),
            meaning: Embedding::default(),
        };
        Note::save_all(&es, notes.iter().map(note)).await?;
        for search in [
            Note::semantic("why do aircraft wings stall"),
            Note::hybrid("why does a plane lose lift").rerank(3),
        ] {
            let hits = search.fetch(&es).await?;
            let passage = hits[0].passage().unwrap();
            assert!(
                hits[0].id() == "long"
                    && passage.position > 1
                    && passage.text.contains("aeroplane"),
                "{hits:?}"
            );
        }
    }
    Ok(())
}

#[tokio::test]
async fn a_model_is_fetched_once_and_a_damaged_one_is_refused() -> Result<()> {
    let cache = tempfile::tempdir().map_err(Error::external)?;
    let source = ModelSource::default_embedder().cache(cache.path());
    // Nothing listens on a port that has just been given back.
    let closed = std::net::TcpListener::bind("127.0.0.1:0").and_then(|port| port.local_addr());
    let offline = source
        .clone()
        .endpoint(format!("http://{}", closed.map_err(Error::external)?));
    let refusal = async |source: ModelSource, words: &str| {
        let error = LocalEmbedder::load(source).await.unwrap_err();
        assert!(
            error.kind() == ErrorKind::Embedder && error.to_string().contains(words),
            "{error:?}"
        );
    };
    refusal(offline.clone(), "`ModelSource::folder`").await;
    let name = LocalEmbedder::load(source).await?.model().to_owned();
    assert_eq!(LocalEmbedder::load(offline.clone()).await?.model(), name);

    let folder = cache
        .path()
        .join("sentence-transformers/all-MiniLM-L6-v2/1110a243fdf4706b3f48f1d95db1a4f5529b4d41");
    let error = LocalReranker::load(ModelSource::folder(&folder))
        .await
        .unwrap_err();
    assert!(error.to_string().contains("no cross-encoder"), "{error}");
    let cut = |file: &Path| {
        std::fs::File::options()
            .write(true)
            .open(file)
            .and_then(|file| file.set_len(100))
    };
    cut(&folder.join("model.safetensors")).map_err(Error::external)?;
    refusal(offline, "SHA-256").await;
    refusal(ModelSource::folder(&folder), "delete it").await;
    refusal(ModelSource::folder(cache.path()), "no `config.json`").await;
    refusal(
        ModelSource::hub("../elsewhere").cache(cache.path()),
        "only letters",
    )
    .await;
    Ok(())
}
