//! A change of model, of texts, or of the code that writes.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::time::Duration;

use esodm::index::Remedy;
use esodm::relevance::{Gate, Judgments, Metric};
use esodm::sync::{Indexer, Source, SourceResult};

use super::*;
use crate::meetings::faults::{Moment, Request, has, kill};

/// The type before it had an embedding.
#[derive(Debug, Clone, Default, Serialize, Deserialize, Document)]
#[es(index = "notes", settings(number_of_shards = 1))]
struct Plain {
    #[es(id)]
    id: u32,
    #[es(text)]
    title: String,
    #[es(text)]
    text: String,
}

macro_rules! note {
    ($name:ident, $revision:literal, $($from:ident),*) => {
        #[derive(Debug, Clone, Default, Serialize, Deserialize, Document)]
        #[es(index = "notes", revision = $revision, settings(number_of_shards = 1))]
        struct $name {
            #[es(id)]
            id: u32,
            #[es(text)]
            title: String,
            #[es(text)]
            text: String,
            #[es(embed(from($($from),*), dims = 256))]
            #[serde(default)]
            meaning: Embedding,
        }
    };
}

note!(ByTitle, 1, title);
note!(ByBoth, 2, title, text);

fn plain(id: u32, title: &str) -> Plain {
    Plain {
        id,
        title: title.into(),
        text: format!("text{id}"),
    }
}

fn another(es: &Client) -> (Client, WordHashEmbedder) {
    let embedder = WordHashEmbedder::named("another", 256);
    (es.with_embedder(embedder.clone()), embedder)
}

async fn closest<D: Document>(es: &Client, search: esodm::Search<D>) -> Result<(String, String)> {
    let hits = search.fetch(es).await?;
    Ok((
        hits[0].id().to_owned(),
        hits[0].passage().unwrap().text.clone(),
    ))
}

#[esodm_testkit::test]
async fn another_model_is_refused_until_it_has_migrated(es: TestClient) -> Result<()> {
    let ((old, _), (new, embedder)) = (embedding(&es), another(&es));
    publish(&old).await?;
    refused(
        paper("e", "x").save(&new).await,
        ErrorKind::MappingMismatch,
        "has the vectors of \"word-hash\"",
    );
    refused(
        Paper::hybrid("wings")
            .fall_back_to_words()
            .fetch(&new)
            .await,
        ErrorKind::MappingMismatch,
        "run `migrate`",
    );
    refused(
        Paper::init(&new).await,
        ErrorKind::MappingMismatch,
        r#"meaning model: "word-hash" -> "another""#,
    );
    assert!(embedder.take_texts().is_empty() && Paper::plan(&es).await?.is_empty());

    let writer = old.clone();
    let migrating = before(&new, "/_block", move |_| {
        let old = writer.clone();
        async move {
            Paper::update(&old, "d", [Paper::fields().year.set(2000)]).await?;
            paper("e", "written meanwhile").save(&old).await.map(drop)
        }
    });
    assert_eq!(Paper::migrate(&migrating).await?.outcome, Outcome::Swapped);
    assert_eq!(embedder.take_texts().len(), 5);
    // The old client has just seen its own model in the index, so it is the engine that refuses these.
    refused(
        paper("f", "x").save(&old).await,
        ErrorKind::MappingMismatch,
        "model",
    );
    let error = Paper::save_all(&old, [paper("f", "x")]).await.unwrap_err();
    assert_eq!(
        error.bulk_report().unwrap().failures()[0].error().kind(),
        ErrorKind::MappingMismatch
    );
    refused(
        Paper::semantic("wings").fetch(&old).await,
        ErrorKind::MappingMismatch,
        "\"another\"",
    );
    assert_eq!(closest(&new, Paper::semantic("meanwhile")).await?.0, "e");
    assert_eq!(Paper::migrate(&old).await?.outcome, Outcome::Superseded);
    assert_eq!(Paper::migrate(&new).await?.outcome, Outcome::Unchanged);

    paper("g", "written since").save(&new).await?;
    refused(
        Paper::rollback(&new).await,
        ErrorKind::MappingMismatch,
        "must be embedded by \"word-hash\"",
    );
    Paper::rollback(&old).await?;
    assert_eq!(closest(&old, Paper::semantic("since")).await?.0, "g");
    Ok(())
}

#[esodm_testkit::test]
async fn a_new_embedding_and_new_texts_take_a_migration(es: TestClient) -> Result<()> {
    let bare = es.without_auto_init();
    let (es, embedder) = embedding(&bare);
    refused(
        ByTitle::init(&bare).await,
        ErrorKind::Config,
        "`with_embedder`",
    );
    Plain::init(&es).await?;
    Plain::save_all(&es, [plain(1, "wings"), plain(2, "heat")]).await?;
    refused(
        ByTitle::semantic("heat").fetch(&es).await,
        ErrorKind::MappingMismatch,
        "from before",
    );
    assert!(ByTitle::plan(&bare).await?.needs_reindex());
    refused(
        ByTitle::migrate(&bare).await,
        ErrorKind::Config,
        "`with_embedder`",
    );
    assert_eq!(ByTitle::migrate(&es).dry_run().await?.sampled, 2);
    ByTitle::migrate(&es).await?;
    assert_eq!(
        closest(&es, ByTitle::semantic("heat")).await?,
        ("2".into(), "heat".into())
    );

    // Neither a copy nor a transform embeds what has not changed, so the first needs no model.
    embedder.take_texts();
    ByTitle::migrate(&bare).force().await?;
    let retitle = |note: ByTitle| ByTitle {
        title: note.title.replace("heat", "cold"),
        ..note
    };
    ByTitle::migrate(&es).force().transform(retitle).await?;
    assert_eq!(embedder.take_texts(), ["cold"]);

    assert!(
        ByBoth::plan(&es)
            .await?
            .to_string()
            .contains("made from other fields")
    );
    ByBoth::migrate(&es).await?;
    assert_eq!(
        closest(&es, ByBoth::semantic("text1")).await?,
        ("1".into(), "wings\ntext1".into())
    );
    // Older code would store the vectors of its own fields.
    let older = ByTitle {
        id: 1,
        ..ByTitle::default()
    }
    .save(&es)
    .await;
    refused(older, ErrorKind::MappingMismatch, "other fields");
    ByBoth {
        id: 3,
        text: "since".into(),
        ..ByBoth::default()
    }
    .save(&es)
    .await?;
    refused(
        ByBoth::rollback(&es).await,
        ErrorKind::MappingMismatch,
        "from other fields",
    );
    Ok(())
}

#[esodm_testkit::test]
async fn a_rollback_takes_a_new_embedding_off_again(es: TestClient) -> Result<()> {
    let (es, _) = embedding(&es.without_auto_init());
    Plain::init(&es).await?;
    ByTitle::migrate(&es).await?;
    ByTitle {
        id: 1,
        title: "since".into(),
        ..ByTitle::default()
    }
    .save(&es)
    .await?;
    ByTitle::rollback(&es).await?;
    assert_eq!(Plain::get(&es, 1).await?.unwrap().title, "since");
    Ok(())
}

#[esodm_testkit::test]
async fn what_older_code_has_written_is_planned_and_embedded(es: TestClient) -> Result<()> {
    let (es, embedder) = embedding(&es.without_auto_init());
    Plain::init(&es).await?;
    Plain::save_all(
        &es,
        [plain(1, "wings"), plain(2, "heat"), plain(3, "shells")],
    )
    .await?;
    ByTitle::migrate(&es).await?;
    let stale = async || {
        let plan = ByTitle::plan(&es).await?;
        let found = plan
            .differences
            .iter()
            .filter(|found| found.remedy == Remedy::Embed);
        Ok::<u64, Error>(found.filter_map(|found| found.documents).sum())
    };
    plain(4, "saved").save(&es).await?;
    assert_eq!(stale().await?, 1);
    Plain::update(&es, 1, [Plain::fields().title.set("patched")]).await?;
    assert_eq!(stale().await?, 2);

    embedder.take_texts();
    let report = ByTitle::migrate(&es).await?;
    assert_eq!(
        (report.outcome, report.copied, embedder.take_texts().len()),
        (Outcome::UpdatedInPlace, 2, 2)
    );
    assert_eq!(
        (
            stale().await?,
            closest(&es, ByTitle::semantic("patched")).await?.0
        ),
        (0, "1".into())
    );
    Ok(())
}

fn is_checkpoint(request: &Request) -> bool {
    has(request, "/_mapping") && request.body().windows(10).any(|word| word == b"checkpoint")
}

#[esodm_testkit::test]
async fn embedding_again_goes_on_after_a_kill_and_after_a_failure(es: TestClient) -> Result<()> {
    let es = es
        .without_auto_init()
        .with_take_over_after(Duration::from_secs(2));
    let ((old, _), (new, embedder)) = (embedding(&es), another(&es));
    Paper::init(&old).await?;
    Paper::save_all(
        &old,
        (0..200).map(|number| paper(number, &format!("text{number}"))),
    )
    .await?;
    let migrate = |es: &Client| Paper::migrate(es).batch_size(20).slices(1);
    kill(&new, Moment::After(is_checkpoint), async |es| {
        migrate(es).await
    })
    .await;

    let (failing, batches) = (embedder.clone(), Arc::new(AtomicUsize::new(0)));
    let hooked = crate::intercept::intercept(&new, move |request| {
        failing.set_failing(
            is_checkpoint(request) && batches.fetch_add(1, SeqCst) == 0 || batches.load(SeqCst) > 0,
        );
        Box::pin(async {})
    });
    refused(migrate(&hooked).await, ErrorKind::Embedder, "made it fail");
    assert_eq!(closest(&old, Paper::semantic("text7")).await?.0, "7");

    embedder.set_failing(false);
    embedder.take_texts();
    let report = migrate(&new).await?;
    assert!(
        report.resumed && embedder.take_texts().len() < 200,
        "{report:?}"
    );
    assert_eq!(Paper::semantic("text").size(300).count(&new).await?, 200);
    Ok(())
}

#[esodm_testkit::test]
async fn a_gate_compares_two_models(es: TestClient) -> Result<()> {
    let (old, _) = embedding(&es);
    publish(&old).await?;
    let judgments = Judgments::new()
        .query("nozzles", [("d", 1)])
        .query("swept", [("c", 1)]);
    let gate = Gate::new(judgments, Metric::Mrr, |es, text| {
        Paper::semantic(text).fetch(&es)
    });
    let (new, embedder) = another(&es);
    refused(
        Paper::migrate(&new).gate(gate.clone()).await,
        ErrorKind::MappingMismatch,
        "with `before`",
    );
    assert!(embedder.take_texts().is_empty());
    let gate = gate.before(|es, text| Paper::semantic(text).fetch(&embedding(&es).0));
    let measured = Paper::migrate(&new).gate(gate).await?.relevance.unwrap();
    assert_eq!((measured.before, measured.after), (1.0, 1.0));
    Ok(())
}

#[derive(Debug, Clone, Default, Serialize, Deserialize, Document)]
#[es(index = "rows")]
struct Versioned {
    #[es(id)]
    id: u32,
    #[es(external_version, long)]
    version: u64,
    title: String,
    #[es(embed(from(title), dims = 256))]
    #[serde(default)]
    meaning: Embedding,
}

#[esodm_testkit::test]
async fn documents_with_external_versions_are_embedded_by_a_copy(es: TestClient) -> Result<()> {
    let (es, _) = embedding(&es);
    Versioned::init(&es).await?;
    let source = json!({ "id": 1, "version": 7, "title": "foreign" });
    crate::index::support::put(&es, "rows/_doc/1?version=7&version_type=external", source).await?;
    assert_eq!(Versioned::migrate(&es).await?.copied, 0);
    assert!(
        Versioned::plan(&es)
            .await?
            .to_string()
            .contains("with `force`")
    );
    Versioned::migrate(&es).force().await?;
    assert_eq!(get(&es, "rows/_doc/1").await?["_version"], 7);
    assert_eq!(closest(&es, Versioned::semantic("foreign")).await?.0, "1");
    Ok(())
}

struct Rows(Vec<Paper>);

impl Source for Rows {
    type Document = Paper;

    async fn ids(&self, after: Option<&String>, limit: usize) -> SourceResult<Vec<String>> {
        let ids = self
            .0
            .iter()
            .map(|row| &row.id)
            .filter(|id| Some(*id) > after);
        Ok(ids.take(limit).cloned().collect())
    }

    async fn load(&self, ids: &[String]) -> SourceResult<Vec<Paper>> {
        Ok(self
            .0
            .iter()
            .filter(|row| ids.contains(&row.id))
            .cloned()
            .collect())
    }
}

#[esodm_testkit::test]
async fn a_rebuild_embeds_only_what_the_live_index_lacks(es: TestClient) -> Result<()> {
    let (es, embedder) = embedding(&es);
    publish(&es).await?;
    embedder.take_texts();
    let rows = Rows(vec![paper("a", "wings stall"), paper("b", "changed")]);
    Indexer::new(rows).rebuild(&es).await?;
    assert_eq!(embedder.take_texts(), ["changed"]);
    assert_eq!(closest(&es, Paper::semantic("stall")).await?.0, "a");
    Ok(())
}

#[esodm_testkit::test]
async fn a_stale_text_is_found_in_a_shard_that_has_few_writes(es: TestClient) -> Result<()> {
    let (es, _) = embedding(&es);
    Paper::save_all(&es, (0..2200).map(|id| paper(id, "old"))).await?;
    let in_shard = |shard: u8| {
        Paper::all()
            .preference(format!("_shards:{shard}"))
            .size(2200)
            .fetch(&es)
    };
    let (busy, quiet) = (in_shard(0).await?, in_shard(1).await?);
    Paper::save_all(&es, busy.iter().map(|hit| paper(hit.id(), "newer"))).await?;
    let (path, edit) = (
        format!("papers/_update/{}", quiet[0].id()),
        json!({ "doc": { "title": "foreign" } }),
    );
    crate::index::support::call(&es, "POST".parse().unwrap(), &path, edit).await?;
    assert_eq!(Paper::migrate(&es).await?.copied, 1);
    Ok(())
}

#[derive(Debug, Clone, Default, Serialize, Deserialize, Document)]
#[es(index = "notes", raw = r#"{"_source": {"excludes": ["secret"]}}"#)]
struct Secretive {
    #[es(id)]
    id: u32,
    #[es(text)]
    title: String,
    #[serde(default)]
    secret: String,
    #[es(embed(from(title), dims = 256))]
    #[serde(default)]
    meaning: Embedding,
}

#[esodm_testkit::test]
async fn embedding_in_place_never_drops_a_field_that_is_not_in_the_source(
    es: TestClient,
) -> Result<()> {
    let (es, _) = embedding(&es);
    Secretive::init(&es).await?;
    let source = json!({ "id": 1, "title": "foreign", "secret": "kept" });
    crate::index::support::put(&es, "notes/_doc/1?refresh", source).await?;
    assert_eq!(Secretive::migrate(&es).await?.copied, 0);
    assert!(
        Secretive::plan(&es)
            .await?
            .to_string()
            .contains("save them again")
    );
    assert_eq!(
        Secretive::filter(Secretive::fields().secret.eq("kept"))
            .count(&es)
            .await?,
        1
    );
    Ok(())
}
