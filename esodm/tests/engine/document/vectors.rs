//! Whatever reads a document gets its vectors, which Elasticsearch 9.2 and newer leaves out unasked.

use std::collections::BTreeMap;

use esodm::prelude::*;
use esodm::sync::{Indexer, Source, SourceResult};
use esodm::{Engine, Model, Product, Result};
use esodm_testkit::{ScriptedClient, TestClient};
use serde_json::{Value, json};

use crate::index::support::{get, put};

/// A client for which the engine's major version alone was stated, if that is Elasticsearch 9.
async fn stated(es: &TestClient) -> Result<Client> {
    let engine = match es.engine().await? {
        engine if engine.version().0 == 9 => "elasticsearch:9".parse()?,
        engine => engine,
    };
    let builder = Client::builder().url(es.url()).prefix(es.prefix());
    let es = builder.engine(engine).build()?;
    Ok(es.with_refresh_policy(esodm::Refresh::Immediate))
}

async fn has_sparse_vectors(es: &Client) -> Result<bool> {
    let engine = es.engine().await?;
    Ok(engine.product() == Product::Elasticsearch && engine.version() >= (8, 11))
}

/// A source of one row.
struct One<D>(D);

impl<D: Model<Id = u32> + Clone> Source for One<D> {
    type Document = D;

    async fn ids(&self, after: Option<&u32>, _: usize) -> SourceResult<Vec<u32>> {
        Ok(Vec::from_iter(after.is_none().then_some(1)))
    }

    async fn load(&self, _: &[u32]) -> SourceResult<Vec<D>> {
        Ok(vec![self.0.clone()])
    }
}

mod dense {
    use super::*;

    /// The type before it had vectors, so that its index does not keep them in the source.
    #[derive(Debug, Serialize, Deserialize, Document)]
    #[es(index = "notes")]
    struct Before {
        #[es(id)]
        id: u32,
        topic: String,
    }

    #[derive(Debug, Clone, PartialEq, Serialize, Deserialize, Document)]
    #[es(index = "notes")]
    struct Note {
        #[es(id)]
        id: u32,
        topic: String,
        #[es(dense_vector, dims = 2)]
        meaning: Option<Vec<f32>>,
        #[es(nested)]
        parts: Vec<Part>,
    }

    #[derive(Debug, Clone, PartialEq, Serialize, Deserialize, Object)]
    struct Part {
        line: u32,
        #[es(dense_vector, dims = 2)]
        meaning: Option<Vec<f32>>,
    }

    fn note() -> Note {
        let meaning = Some(vec![0.0, 1.0]);
        Note {
            id: 1,
            topic: "sea".into(),
            meaning: Some(vec![1.0, 0.0]),
            parts: vec![Part { line: 7, meaning }],
        }
    }

    /// The clients that know the exact version, and the major one.
    async fn prepared(es: &TestClient) -> Result<[Client; 2]> {
        Before::init(es).await?;
        Note::migrate(es).await?;
        note().save(es).await?;
        let plain = get(es, "notes/_doc/1").await?;
        let is_hidden = plain["_source"].get("meaning").is_none();
        assert_eq!(is_hidden, es.engine().await?.version() >= (9, 2));
        Ok([Client::clone(es), stated(es).await?])
    }

    #[esodm_testkit::test]
    async fn gets_and_updates_give_them(es: TestClient) -> Result<()> {
        let (es, f) = (es.without_auto_init(), Note::fields());
        for es in prepared(&es).await? {
            assert_eq!(Note::get(&es, 1).await?, Some(note()));
            assert_eq!(Note::get_many(&es, [1]).await?, [Some(note())]);
            let returned = Note::update(&es, 1, [f.topic.set("sky")]).returning();
            assert_eq!(returned.await?.parts, note().parts);
            let edited = Note::modify(&es, 1, |note| note.topic = "sea".into());
            assert_eq!(edited.await?, note());
        }
        Ok(())
    }

    #[esodm_testkit::test]
    async fn hits_of_every_kind_have_them(es: TestClient) -> Result<()> {
        let (es, f) = (es.without_auto_init(), Note::fields());
        for es in prepared(&es).await? {
            assert_eq!(Note::all().fetch_all(&es).await?, [note()]);
            let raw = Note::all().option("_source", true);
            assert_eq!(raw.first(&es).await?, Some(note()));
            let values = Note::all().values(f.meaning).fetch_all(&es).await?;
            assert_eq!(values, [note().meaning]);

            let by_part = f
                .parts
                .any_with(|part| part.line.eq(7), |hits| hits.inner_hits());
            let hits = Note::filter(by_part).fetch(&es).await?;
            assert_eq!(hits[0].inner_hits(f.parts)?[0].doc(), &note().parts[0]);
            let hits = Note::all()
                .collapse_with(f.topic, |group| group)
                .fetch(&es)
                .await?;
            assert_eq!(hits[0].group()?[0].doc(), &note());
            let top = Note::all().aggregate(&es, Note::all().top_hits()).await?;
            assert_eq!(top[0].doc(), &note());
        }
        Ok(())
    }

    #[esodm_testkit::test]
    async fn a_type_that_lacks_them_edits_around_them(es: TestClient) -> Result<()> {
        let es = es.without_auto_init();
        for es in prepared(&es).await? {
            Before::modify(&es, 1, |note| note.topic = "sea".into()).await?;
            assert_eq!(Note::get(&es, 1).await?, Some(note()));
        }
        Ok(())
    }

    #[esodm_testkit::test]
    async fn copies_keep_them(es: TestClient) -> Result<()> {
        let es = es.without_auto_init();
        for es in prepared(&es).await?.iter().rev() {
            assert!(Indexer::new(One(note())).verify(es).await?.is_clean());
            #[cfg(feature = "cli")]
            {
                let commands = esodm::cli::Commands::new().document::<Before>();
                let (_, exported) = crate::cli::run(commands, es, &["export", "-"]).await;
                assert_eq!(exported.matches("meaning").count(), 2, "{exported}");
            }
            let report = Note::migrate(es).force().await?;
            assert_eq!(report.outcome, esodm::index::Outcome::Swapped);
            assert_eq!(Note::get(es, 1).await?, Some(note()));
        }
        Ok(())
    }

    #[esodm_testkit::test]
    async fn one_without_a_graph_may_name_its_similarity(es: TestClient) -> Result<()> {
        #[derive(Serialize, Deserialize, Document)]
        #[es(index = "exact")]
        struct Exact {
            #[es(dense_vector, dims = 2, index = false, similarity = "l2_norm")]
            meaning: Vec<f32>,
        }

        let es = es.without_auto_init();
        Exact::init(&es).await?;
        assert_eq!(Exact::plan(&es).await?.differences, []);
        Ok(())
    }
}

type Weights = BTreeMap<String, f32>;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, Document)]
#[es(index = "pages")]
struct Page {
    #[es(id)]
    id: u32,
    #[es(type = "sparse_vector")]
    words: Option<Weights>,
}

fn page(weight: f32) -> Page {
    let words = Some(Weights::from([("sea".into(), weight)]));
    Page { id: 1, words }
}

#[esodm_testkit::test]
async fn sparse_vectors_read_back_exactly(es: TestClient) -> Result<()> {
    Page::init(&es).await?;
    page(1.2345).save(&es).await?;
    assert_eq!(Page::get(&es, 1).await?, Some(page(1.2345)));
    Ok(())
}

/// Makes the index as its owner would, with the engine's defaults.
async fn foreign_pages(es: &Client) -> Result<()> {
    let words = match has_sparse_vectors(es).await? {
        true => json!({ "type": "sparse_vector" }),
        false => json!({ "enabled": false }),
    };
    let mappings = json!({ "properties": { "words": words } });
    put(es, "pages", json!({ "mappings": mappings }))
        .await
        .map(drop)
}

#[esodm_testkit::test]
async fn an_index_of_someone_else_gives_vectors_that_the_type_does_not_map(
    es: TestClient,
) -> Result<()> {
    #[derive(Serialize, Deserialize, Document)]
    #[es(index = "pages", managed = false)]
    struct Foreign {
        #[es(id)]
        id: u32,
        #[es(schemaless)]
        words: Option<Weights>,
    }

    let es = es.without_auto_init();
    foreign_pages(&es).await?;
    page(1.5).save(&es).await?;
    for es in [Client::clone(&es), stated(&es).await?] {
        Foreign::get(&es, 1).await?.unwrap().save(&es).await?;
        Foreign::all().first(&es).await?.unwrap().save(&es).await?;
        assert_eq!(Page::all().fetch_all(&es).await?, [page(1.5)]);
    }
    Ok(())
}

#[esodm_testkit::test]
async fn the_rounding_of_a_vector_is_no_drift(es: TestClient) -> Result<()> {
    let es = es.without_auto_init();
    foreign_pages(&es).await?;
    page(1.2345).save(&es).await?;
    for (weight, is_clean) in [(1.2345, true), (1.25, false)] {
        let report = Indexer::new(One(page(weight))).verify(&es).await?;
        assert_eq!(report.is_clean(), is_clean, "{report}");
    }
    Ok(())
}

/// No local build has the inference module, so the replies follow the engine's source.
#[tokio::test]
async fn embeddings_that_the_engine_made_are_not_read_or_written_back() -> Result<()> {
    #[derive(Serialize, Deserialize, Document)]
    #[es(index = "articles")]
    struct Article {
        #[es(type = "semantic_text")]
        body: String,
        #[es(dense_vector, dims = 2)]
        picture: Option<Vec<f32>>,
    }

    let es = ScriptedClient::for_engine(Engine::elasticsearch(9, 5));
    es.reply(200, r#"{"hits":{"hits":[]}}"#);
    es.reply_found(
        "a",
        json!({ "body": "old", "_inference_fields": { "body": {} } }),
    );
    es.reply_saved("a");
    Article::all().fetch(&es).await?;
    Article::modify(&es, "a", |article| article.body = "new".into()).await?;
    let sent = es.requests();
    assert_eq!(
        sent[0].json::<Value>()?["_source"],
        json!({ "exclude_vectors": false, "excludes": ["_inference_fields"] })
    );
    assert!(
        sent.to_string()
            .contains("_source_excludes=_inference_fields"),
        "{sent}"
    );
    assert_eq!(sent[2].json::<Value>()?, json!({ "body": "new" }));
    Ok(())
}

#[tokio::test]
async fn a_user_who_may_not_ask_for_the_engine_still_reads() -> Result<()> {
    use crate::client::stubs::{Script, engine_error, reply};

    #[derive(Serialize, Deserialize, Document)]
    #[es(index = "pages", managed = false)]
    struct Foreign {
        id: u32,
    }

    let script = Script::new(|_, request| match request.uri().path() {
        "/pages/_search" => reply(200, r#"{"hits":{"hits":[]}}"#),
        _ => engine_error(403, "security_exception", "unauthorized"),
    });
    let es = script.client();
    Foreign::all().fetch(&es).await?;
    let asked = script.requests().len();
    Foreign::all().fetch(&es).await?;
    assert_eq!(script.requests().len(), asked + 1);
    Ok(())
}
