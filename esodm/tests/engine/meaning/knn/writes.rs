//! Every write keeps the embedding fresh.

use std::collections::BTreeSet;

use esodm::embed::{Embedder, ModelFuture, Purpose};
use esodm_testkit::Fault;

use super::*;

#[esodm_testkit::test]
async fn a_stored_embedding_is_format_1(es: TestClient) -> Result<()> {
    let es = es.with_embedder(WordHashEmbedder::named("a/b v1.5", 256));
    let mut saved = Paper {
        text: Some("Drag \"rises\".".into()),
        tags: vec!["x".into(), " ".into(), "y".into()],
        ..paper("a", "Lift")
    };
    saved.save(&es).await?;
    let mut stored = stored(&es, "a").await?;
    let vector = stored["passages"][0]["vector"].take();
    let passages = json!([{ "text": "Lift\nDrag \"rises\".\nx\ny", "vector": null }]);
    let expected = json!({ "esodm1_model": { "a/b%20v1%2E5~dc8066b69ae9e2b2": true }, "digest": "9bc6ae2821be91068d36cdc43250a59d", "passages": passages });
    assert_eq!(stored, expected);
    let squares = vector
        .as_array()
        .unwrap()
        .iter()
        .map(|one| one.as_f64().unwrap().powi(2));
    assert!((squares.sum::<f64>() - 1.0).abs() < 1e-4);

    let mapping = &crate::index::support::definition(&es, "papers").await?["mappings"];
    let mark = json!({ "a/b%20v1%2E5~dc8066b69ae9e2b2": { "type": "boolean" } });
    let expected = json!({ "dynamic": "strict", "properties": mark });
    assert_eq!(
        mapping["properties"]["meaning"]["properties"]["esodm1_model"],
        expected
    );
    let read = Paper::get(&es, "a").await?.unwrap();
    assert_eq!(
        (read.meaning.model(), saved.meaning.model()),
        (Some("a/b v1.5"), None)
    );
    assert_eq!(json!(read.meaning), json!({}));
    assert!(Paper::plan(&es).await?.differences.is_empty());
    Ok(())
}

#[esodm_testkit::test]
async fn only_a_changed_text_is_embedded_again(es: TestClient) -> Result<()> {
    let (es, embedder) = embedding(&es);
    publish(&es).await?;
    assert_eq!(embedder.take_texts().len(), 4);

    publish(&es).await?;
    let mut found = Paper::all().fetch_all(&es).await?;
    found[0].year += 1;
    found[0].save(&es).await?;
    Paper::save_all(&es, found).await?;
    Paper::modify(&es, "b", |paper| paper.year += 1).await?;
    Paper::update(&es, "c", [Paper::fields().year.set(1)]).await?;
    Paper::update(&es, "a", [Paper::fields().title.set("wings stall")]).await?;
    assert_eq!(embedder.take_texts(), [""; 0]);
    assert_eq!(
        ids(&Paper::semantic("wings stall").fetch(&es).await?),
        ["a", "b", "c", "d"]
    );

    embedder.take_texts();
    Paper::modify(&es, "b", |paper| paper.title = "new".into()).await?;
    Paper::save_all(
        &es,
        [paper("e", "twice"), paper("f", "twice"), paper("g", " ")],
    )
    .await?;
    paper("h", "inserted").insert(&es).await?;
    assert_eq!(embedder.take_texts(), ["new", "twice", "inserted"]);
    assert_eq!(
        (embedded(&es, "f").await?, embedded(&es, "g").await?),
        (vec!["twice".to_owned()], vec![])
    );
    Ok(())
}

#[esodm_testkit::test]
async fn reads_leave_the_vectors_out(es: TestClient) -> Result<()> {
    let (es, _) = embedding(&es);
    publish(&es).await?;
    let sizes = std::sync::Arc::new(std::sync::Mutex::new(Vec::new()));
    let noted = sizes.clone();
    let es = es.with_observer(move |event| {
        noted
            .lock()
            .unwrap()
            .extend(event.response().map(|reply| reply.bytes().len()))
    });
    assert!(Paper::get(&es, "a").await?.is_some());
    assert_eq!(Paper::get_many(&es, ["a"]).await?.len(), 1);
    assert_eq!(Paper::all().size(1).fetch(&es).await?.len(), 1);
    // A vector takes at least four bytes for each of its numbers.
    let sizes = sizes.lock().unwrap();
    assert!(
        sizes.len() >= 3 && sizes.iter().all(|size| *size < 256 * 4),
        "{sizes:?}"
    );
    Ok(())
}

#[esodm_testkit::test]
async fn a_patch_is_embedded_with_the_stored_texts(es: TestClient) -> Result<()> {
    let (f, (es, _)) = (Paper::fields(), embedding(&es));
    publish(&es).await?;
    Paper::update(&es, "a", [f.text.set("in ice")]).await?;
    assert_eq!(embedded(&es, "a").await?, ["wings stall\nin ice"]);
    Paper::update(
        &es,
        "a",
        [f.text.clear(), f.tags.set(vec!["old".to_owned()])],
    )
    .await?;
    assert_eq!(embedded(&es, "a").await?, ["wings stall\nold"]);
    paper("a", "only").save(&es).only(f.title).await?;
    assert_eq!(embedded(&es, "a").await?, ["only\nold"]);
    let hits = Paper::filter(f.journal.eq("jets")).fetch(&es).await?;
    hits.update(&es, [f.text.set("in bulk")]).await?;
    assert_eq!(embedded(&es, "d").await?, ["heat in nozzles\nin bulk"]);

    for (id, expected) in [("new", "upserted"), ("new", "upserted\npatched")] {
        let update = Paper::update(&es, id, [f.text.set("patched")]).upsert(paper(id, "upserted"));
        assert_eq!(update.returning().await?.title, "upserted");
        assert_eq!(embedded(&es, id).await?, [expected]);
    }
    refused(
        Paper::update(&es, "none", [f.title.set("x")]).await,
        ErrorKind::NotFound,
        "no such",
    );
    refused(
        Paper::update(&es, "a", [f.tags.append("x")]).await,
        ErrorKind::Validation,
        "must be embedded",
    );
    refused(
        paper("a", "x").save(&es).only(f.meaning).await,
        ErrorKind::Validation,
        "follows the texts",
    );
    refused(
        Paper::all().update(&es, [f.title.set("x")]).await,
        ErrorKind::Validation,
        "update by id",
    );
    refused(
        Paper::semantic("wings").delete(&es).await,
        ErrorKind::Validation,
        "several requests",
    );
    Ok(())
}

#[esodm_testkit::test]
async fn a_patch_that_another_write_overtakes_is_embedded_again(es: TestClient) -> Result<()> {
    let (f, (es, _)) = (Paper::fields(), embedding(&es));
    publish(&es).await?;
    let retitle = |id: &'static str| {
        move |es: Client| async move { paper(id, "theirs").save(&es).await.map(drop) }
    };
    Paper::update(
        &before(&es, "/_update", retitle("a")),
        "a",
        [f.text.set("ours")],
    )
    .await?;
    let overtaken = before(&es, "/_bulk", retitle("b"));
    Paper::update_all(&overtaken, [("b", [f.text.set("ours")])]).await?;
    let overtaken = before(&es, "/_doc", retitle("new"));
    Paper::update(&overtaken, "new", [f.text.set("ours")])
        .upsert(paper("new", "unused"))
        .await?;
    for id in ["a", "b", "new"] {
        assert_eq!(embedded(&es, id).await?, ["theirs\nours"]);
    }
    Ok(())
}

#[esodm_testkit::test]
async fn a_failing_embedder_stores_nothing(es: TestClient) -> Result<()> {
    let (embedding, embedder) = embedding(&es);
    publish(&embedding).await?;
    embedder.set_failing(true);
    refused(
        paper("a", "new").save(&embedding).await,
        ErrorKind::Embedder,
        "\"word-hash\" failed",
    );
    let patch = [
        Paper::fields().title.set("new"),
        Paper::fields().year.set(1),
    ];
    refused(
        Paper::update(&embedding, "a", patch).await,
        ErrorKind::Embedder,
        "made it fail",
    );
    let error = Paper::save_all(&embedding, [paper("a", "new"), paper("e", "new")])
        .await
        .unwrap_err();
    let kinds = Vec::from_iter(
        error
            .bulk_report()
            .unwrap()
            .failures()
            .iter()
            .map(|one| one.error().kind()),
    );
    assert_eq!(kinds, [ErrorKind::Embedder; 2]);
    refused(
        paper("a", "new").save(&es).await,
        ErrorKind::Config,
        "`with_embedder`",
    );
    let short = es.with_embedder(WordHashEmbedder::new(8));
    refused(
        paper("a", "new").save(&short).await,
        ErrorKind::Embedder,
        "8 dimensions",
    );

    let kept = Paper::get(&es, "a").await?.unwrap();
    assert_eq!(
        (
            kept.title.as_str(),
            kept.year,
            Paper::all().count(&es).await?
        ),
        ("wings stall", 1950, 4)
    );
    // What changes no text needs no model.
    Paper::update(&es, "a", [Paper::fields().year.set(1)]).await?;
    Paper::delete_by_id(&es, "d").await?;
    assert_eq!(embedded(&es, "a").await?, ["wings stall"]);
    Ok(())
}

#[esodm_testkit::test]
async fn a_batch_that_is_sent_again_is_embedded_once(es: TestClient) -> Result<()> {
    let (embedding, embedder) = embedding(&es);
    let busy = es.inject(Fault::status(429).on("_bulk").times(2));
    publish(&embedding).await?;
    assert_eq!((busy.strikes(), embedder.take_texts().len()), (2, 4));

    let papers = (0..40).map(|number| paper(number, &format!("text {number}")));
    let (report, requests) = es
        .capture(Paper::save_all(&embedding, papers).batch_bytes(10_000))
        .await;
    assert_eq!((report?.created(), embedder.take_texts().len()), (40, 40));
    let sizes = BTreeSet::from_iter(requests.iter().map(|request| request.body().len()));
    assert!(sizes.last() < Some(&12_000), "{sizes:?}");
    Ok(())
}

/// Reads ten bytes at once, and gives a vector of zeros for one word.
struct Narrow;

impl Embedder for Narrow {
    fn model(&self) -> &str {
        "narrow"
    }

    fn embed<'a>(&'a self, texts: &'a [&'a str], _: Purpose) -> ModelFuture<'a, Vec<Vec<f32>>> {
        let vector = |text: &&str| vec![if *text == "zero" { 0.0 } else { 1.0 }; 256];
        Box::pin(async move { Ok(texts.iter().map(vector).collect()) })
    }

    fn passage_size(&self) -> usize {
        10
    }
}

#[esodm_testkit::test]
async fn what_the_engine_would_refuse_is_refused_first(es: TestClient) -> Result<()> {
    let es = es.with_embedder(Narrow);
    refused(
        paper("a", "zero").save(&es).await,
        ErrorKind::Embedder,
        "zeros",
    );
    let papers = [
        paper("a", &"passages. ".repeat(10_001)),
        paper("b", "short"),
    ];
    let error = Paper::save_all(&es, papers).await.unwrap_err();
    let report = error.bulk_report().unwrap();
    assert_eq!(
        (report.created(), report.failures()[0].error().kind()),
        (1, ErrorKind::LimitExceeded)
    );
    Ok(())
}

#[cfg(feature = "cli")]
#[esodm_testkit::test]
async fn an_export_is_imported_with_its_embeddings(
    es: TestClient,
    other: TestClient,
) -> Result<()> {
    let commands = || esodm::cli::Commands::new().document::<Paper>();
    let ((es, _), (other, _)) = (embedding(&es), embedding(&other));
    publish(&es).await?;
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("papers.ndjson");
    let (code, output) =
        crate::cli::run(commands(), &es, &["export", file.to_str().unwrap()]).await;
    assert_eq!(code, 0, "{output}");
    Paper::init(&other).await?;
    let (code, output) =
        crate::cli::run(commands(), &other, &["import", file.to_str().unwrap()]).await;
    assert_eq!(code, 0, "{output}");
    assert_eq!(stored(&other, "b").await?, stored(&es, "b").await?);
    Ok(())
}

#[cfg(feature = "embed-http")]
#[esodm_testkit::test]
async fn a_text_that_the_server_refuses_fails_only_its_document(es: TestClient) -> Result<()> {
    use crate::client::stubs::{Script, reply};
    use crate::meaning::http::{inputs, lengths, server};
    for (refusing, failed, requests) in [("t5", 1, 8), ("", 8, 2)] {
        let script = Script::new(move |_, request| {
            match inputs(request).iter().any(|text| text.contains(refusing)) {
                true => reply(400, r#"{"error":{"message":"not allowed"}}"#),
                false => lengths(request, 256),
            }
        });
        let es = es.with_embedder(esodm::embed::HttpEmbedder::new(
            server(script.clone()),
            "m",
        )?);
        let papers = (0..8).map(|number| {
            paper(
                number,
                &format!("t{number} {refusing:?}").replace("\"t5", ""),
            )
        });
        let error = Paper::save_all(&es, papers).await.unwrap_err();
        assert_eq!(
            (
                error.bulk_report().unwrap().failed(),
                script.requests().len()
            ),
            (failed, requests),
            "{error}"
        );
    }
    Ok(())
}
