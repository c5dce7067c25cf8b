use esodm::search::Hybrid;
use esodm::serde_json::json;
use esodm::{Engine, Total};
use esodm_testkit::{ScriptedClient, TestClient};

use super::*;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, Document)]
#[es(index = "places", settings(number_of_shards = 2))]
struct Place {
    #[es(id)]
    step: u32,
    #[es(text)]
    name: String,
    #[es(dense_vector, dims = 2)]
    direction: Option<Vec<f32>>,
    #[es(nested)]
    paths: Vec<Path>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, Object)]
struct Path {
    #[es(dense_vector, dims = 2)]
    direction: Vec<f32>,
}

const EAST: [f32; 2] = [1.0, 0.0];

/// Each step turns further from the east.
fn direction(step: u32) -> Vec<f32> {
    let (sin, cos) = (step as f32 / 10.0).sin_cos();
    vec![cos, sin]
}

fn place(step: u32) -> Place {
    let name = if step.is_multiple_of(5) {
        "harbour"
    } else {
        "field"
    };
    let paths = [25, 20 - step].map(|step| Path {
        direction: direction(step),
    });
    Place {
        step,
        name: name.into(),
        direction: (step != 1).then(|| direction(step)),
        paths: paths.into(),
    }
}

#[esodm_testkit::test]
async fn fusion_ranks_by_agreement(es: TestClient) -> Result<()> {
    shelve(&es).await?;
    let f = Book::fields();
    let text = Book::search(f.title.matches("sea")).highlight(f.title);
    let oldest = Book::all().sort(f.year.asc());
    let hybrid = Hybrid::new(oldest.clone().size(2)).with(text.clone());
    let (hits, requests) = es.capture(hybrid.fetch(&es)).await;
    requests.assert_count(1);
    let hits = hits?;
    assert_eq!(
        (ids(&hits), hits.total()),
        (vec!["d", "c", "a"], Total::AtLeast(4))
    );
    assert_eq!(hits[0].score(), Some((1.0_f64 / 61.0 + 1.0 / 62.0) as f32));
    assert_eq!(hits[0].highlight(f.title).len(), 1);

    let weighted = Hybrid::new(oldest)
        .with_weighted(text.clone(), 9.0)
        .rank_constant(1)
        .size(1)
        .fetch(&es)
        .await?;
    assert_eq!(
        (ids(&weighted), weighted.total()),
        (vec!["c"], Total::Exact(4))
    );
    refused(
        hybrid.with_weighted(text, f32::NAN).fetch(&es).await,
        ErrorKind::Validation,
        "weight",
    );
    Ok(())
}

#[test]
fn a_bad_vector_search_is_refused() {
    let nearest = |vector: &[f32], k| Place::all().nearest(Place::fields().direction, vector, k);
    refused(
        nearest(&[1.0], 3).to_json(),
        ErrorKind::Validation,
        "2 dimensions",
    );
    assert_eq!(
        nearest(&[1.0, f32::NAN], 3).to_json().unwrap_err().kind(),
        ErrorKind::Validation
    );
    refused(
        nearest(&EAST, 0).to_json(),
        ErrorKind::Validation,
        "at least 1",
    );
    refused(
        nearest(&EAST, 10_001).to_json(),
        ErrorKind::LimitExceeded,
        "10000",
    );
    refused(
        nearest(&EAST, 3).sort(Place::fields().step.asc()).to_json(),
        ErrorKind::Validation,
        "sort",
    );
    refused(
        Place::all().num_candidates(5).to_json(),
        ErrorKind::Validation,
        "must follow",
    );
}

#[test]
fn a_raw_knn_is_never_widened() -> Result<()> {
    let raw = Place::all().option(
        "knn",
        json!({ "field": "direction", "query_vector": EAST, "k": 1 }),
    );
    assert_eq!(raw.to_json()?.get("query"), None);
    refused(
        raw.filter(Place::fields().step.eq(1)).to_json(),
        ErrorKind::Validation,
        "does not narrow",
    );
    Ok(())
}

#[tokio::test]
async fn engines_that_hide_vectors_are_asked_for_them() -> Result<()> {
    let by_filter = json!({ "includes": ["*"], "excludes": ["_inference_fields"] });
    let by_switch = json!({ "exclude_vectors": false });
    for (minor, source) in [(0, by_filter), (1, json!(true)), (2, by_switch)] {
        let es = ScriptedClient::for_engine(Engine::elasticsearch(9, minor));
        es.reply(200, r#"{"hits":{"hits":[]}}"#);
        Place::all().fetch(&es).await?;
        assert_eq!(es.requests()[0].json::<Value>()?["_source"], source);
    }
    let old = ScriptedClient::for_engine(Engine::elasticsearch(8, 10));
    let nested = Place::all().nearest(Place::fields().paths.direction, EAST, 3);
    refused(
        nested.fetch(&old).await,
        ErrorKind::Unsupported,
        "Elasticsearch 8.11",
    );
    Ok(())
}

#[tokio::test]
async fn elasticsearch_7_scores_vectors_by_script() -> Result<()> {
    let es = ScriptedClient::for_engine(Engine::elasticsearch(7, 17));
    let hit = json!({ "_index": "places", "_id": "0", "_source": place(0) });
    es.reply(
        200,
        json!({ "hits": { "total": { "value": 20, "relation": "eq" }, "hits": [hit] } })
            .to_string(),
    );
    let f = Place::fields();
    assert_eq!(
        Place::filter(f.step.lt(5))
            .nearest(f.direction, EAST, 1)
            .fetch(&es)
            .await?
            .total(),
        Total::Exact(1)
    );
    let body: Value = es.requests()[0].json()?;
    let scored = &body["query"]["bool"]["must"]["script_score"];
    assert_eq!(
        scored["script"]["params"],
        json!({ "vector": EAST, "field": "direction" })
    );
    assert!(body["size"] == 1 && body["query"]["bool"]["filter"].is_object());
    Ok(())
}

mod knn {
    use super::*;

    #[esodm_testkit::test]
    async fn the_k_nearest_are_found_among_the_filtered(es: TestClient) -> Result<()> {
        Place::save_all(&es, (0..20).map(place)).await?;
        let f = Place::fields();
        let search = Place::all().nearest(f.direction, EAST, 3);
        let hits = search
            .clone()
            .size(10)
            .num_candidates(50)
            .fetch(&es)
            .await?;
        assert_eq!(
            (ids(&hits), hits.total()),
            (vec!["0", "2", "3"], Total::Exact(3))
        );
        assert!((hits[1].score().unwrap() - (1.0 + 0.2_f32.cos()) / 2.0).abs() < 0.01);
        let harbours = search
            .clone()
            .filter(f.step.gt(0))
            .query(f.name.matches("harbour"));
        assert_eq!(ids(&harbours.fetch(&es).await?), ["5", "10", "15"]);

        let page = search.paginate(&es, 2, 2).await?;
        assert_eq!(
            (ids(&page), page.pages(), search.count(&es).await?),
            (vec!["3"], 2, 3)
        );
        assert_eq!(search.fetch_all(&es).await?, [0, 2, 3].map(place));
        refused(search.delete(&es).await, ErrorKind::Validation, "nearest");

        let fused = Hybrid::new(Place::search(f.name.matches("harbour")))
            .with(search)
            .size(1);
        assert_eq!(ids(&fused.fetch(&es).await?), ["0"]);
        Ok(())
    }

    #[esodm_testkit::test]
    async fn a_document_ranks_by_its_closest_nested_vector(es: TestClient) -> Result<()> {
        Place::save_all(&es, (0..20).map(place)).await?;
        let f = Place::fields();
        let search = Place::filter(f.step.lt(15)).nearest(f.paths.direction, EAST, 2);
        assert_eq!(ids(&search.fetch(&es).await?), ["14", "13"]);

        // OpenSearch would test the nested objects against these, and not their documents.
        let all_but_last: [Query<Place>; 4] = [
            f.step.ne(19),
            Query::ids([1, 17, 18]),
            f.name.exists() & !Query::ids([19]),
            f.paths.any(|_| Query::all()) & f.step.lt(19),
        ];
        let mut found = Vec::new();
        for filter in all_but_last {
            let nearest = Place::all().nearest(f.paths.direction, EAST, 2);
            let filtered = nearest.clone().filter(filter.clone()).fetch(&es).await?;
            let scoped = nearest.fetch(&es.with_scope::<Place>(filter)).await?;
            found.extend([ids(&filtered).join(" "), ids(&scoped).join(" ")]);
        }
        assert_eq!(found, ["18 17"; 8]);
        Ok(())
    }

    #[esodm_testkit::test]
    async fn a_found_document_is_saved_with_its_vector(es: TestClient) -> Result<()> {
        place(4).save(&es).await?;
        Place::all()
            .stream(&es)
            .try_next()
            .await?
            .unwrap()
            .save(&es)
            .await?;
        assert_eq!(
            Place::all()
                .nearest(Place::fields().direction, EAST, 1)
                .first(&es)
                .await?,
            Some(place(4))
        );
        Ok(())
    }
}
