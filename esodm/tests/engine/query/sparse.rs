//! Weighted tokens, pinned documents, and the queries and field types that only some engines have.

use std::collections::BTreeMap;

use esodm::prelude::*;
use esodm::{Hit, Product, Result};
use esodm_testkit::TestClient;

use super::{assert_refused, check, found, ids, ranked, save};
use crate::search::refused;

#[derive(Debug, PartialEq, Serialize, Deserialize, Document)]
#[es(index = "passages")]
struct Passage {
    #[es(id)]
    id: String,
    #[es(sparse_vector)]
    tokens: BTreeMap<String, f32>,
}

#[esodm_testkit::test]
async fn weighted_tokens_score_by_the_dot_product(es: TestClient) -> Result<()> {
    let passage = |(id, tokens): (&str, &[(&str, f32)])| Passage {
        id: id.into(),
        tokens: tokens
            .iter()
            .map(|&(token, weight)| (token.into(), weight))
            .collect(),
    };
    let all = || {
        [
            ("a", &[("sea", 2.0), ("ship", 0.5)][..]),
            ("b", &[("ship", 4.0)]),
            ("c", &[("\"*", 1.0)]),
        ]
        .map(passage)
    };
    save(&es, all()).await?;
    assert!(Passage::plan(&es).await?.is_empty());
    let tokens = Passage::fields().tokens;
    let hits = Passage::search(tokens.sparse_vector([("sea", 1.0), ("ship", 1.0), ("sea", 2.0)]))
        .fetch(&es)
        .await?;
    assert_eq!(
        Vec::from_iter(hits.iter().map(Hit::score)),
        [Some(6.5), Some(4.0)]
    );
    assert_eq!(hits[0].doc(), &all()[0]);
    check! { found, es;
        tokens.sparse_vector([("\"*", 1.0), ("unknown", 1.0)]) => "c",
        tokens.sparse_vector([("sea", 0.0)]) => "",
    }
    assert_refused(tokens.sparse_vector([("sea", -1.0)]), "0 or more");
    assert_refused(tokens.sparse_vector([("sea", f32::NAN)]), "0 or more");
    Ok(())
}

#[derive(Debug, Serialize, Deserialize, Document)]
#[es(index = "lines")]
struct Line {
    #[es(id)]
    id: String,
    #[es(text)]
    text: String,
}

async fn write(es: &Client) -> Result<()> {
    let lines = [
        ("a", "the sea"),
        ("b", "the sea the sea"),
        ("c", "the shore"),
        ("d", "the wood"),
    ];
    save(
        es,
        lines.map(|(id, text)| Line {
            id: id.into(),
            text: text.into(),
        }),
    )
    .await
}

#[esodm_testkit::test]
async fn pinned_documents_come_first_in_their_order(es: TestClient) -> Result<()> {
    write(&es).await?;
    let sea = || Line::fields().text.matches("sea");
    check! { ranked, es;
        Query::<Line>::pinned(["d", "absent", "a", "d"], sea()) => "dab",
        Query::<Line>::pinned([""; 0], sea()) => "ba",
    }
    let filtered = Line::search(Query::pinned(["d", "c"], sea())).filter(!Query::ids(["d"]));
    assert_eq!(ids(&es, filtered).await?, "cba");
    assert_refused(Query::<Line>::pinned(["a"; 101], sea()), "at most 100");
    Ok(())
}

#[esodm_testkit::test]
async fn common_words_only_add_to_the_score(es: TestClient) -> Result<()> {
    write(&es).await?;
    let (matches, engine) = (
        found(
            &es,
            Line::fields().text.matches_rare_words("the shore", 0.6),
        )
        .await,
        es.engine().await?,
    );
    match engine.product() == Product::Elasticsearch && engine.version() >= (8, 0) {
        true => _ = refused(matches, ErrorKind::Unsupported, "use `matches`"),
        false => assert_eq!(matches?, "c"),
    }
    Ok(())
}

#[derive(Debug, Serialize, Deserialize, Document)]
#[es(index = "readings")]
struct Reading {
    #[es(id)]
    id: String,
    #[es(passthrough(priority = 10))]
    labels: Labels,
    #[es(passthrough)]
    defaults: Option<Labels>,
}

#[derive(Debug, Serialize, Deserialize, Object)]
struct Labels {
    host: String,
}

#[esodm_testkit::test]
async fn a_passthrough_objects_fields_are_at_the_top_too(es: TestClient) -> Result<()> {
    let (made, engine) = (Reading::init(&es).await, es.engine().await?);
    if engine.product() == Product::OpenSearch || engine.version() < (8, 15) {
        refused(made, ErrorKind::Unsupported, "`passthrough`");
        return Ok(());
    }
    save(
        &es,
        [Reading {
            id: "a".into(),
            labels: Labels { host: "one".into() },
            defaults: None,
        }],
    )
    .await?;
    assert!(Reading::plan(&es).await?.is_empty());
    check! { found, es;
        Reading::fields().labels.host.eq("one") => "a",
        Query::<Reading>::raw(r#"{"term": {"host": "one"}}"#) => "a",
    }
    Ok(())
}
