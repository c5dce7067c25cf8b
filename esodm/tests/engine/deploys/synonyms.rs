//! Sets of synonyms that change under live traffic.

use esodm::Result;
use esodm::prelude::*;
use esodm_testkit::TestClient;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::time::Duration;

use esodm::analysis::{Analysis, Analyzer, TokenFilter};
use esodm::http::Method;
use esodm::index::Outcome;
use esodm_testkit::ScriptedClient;
use serde_json::{Value, json};

use crate::index::support::{get, indexes};
use crate::meetings::faults::{Choice, Moment, has, is_block, is_swap, kill, lose_reply};

fn analysis() -> Analysis {
    Analysis::new()
        .token_filter("shop", TokenFilter::synonym_set("shop"))
        .token_filter("noise", TokenFilter::stop(["the"]))
        .analyzer(
            "searching",
            Analyzer::custom("standard").token_filters(["lowercase", "noise", "shop"]),
        )
}

macro_rules! products {
    ($name:ident($id:ty), $($place:tt)*) => {
        #[derive(Debug, Serialize, Deserialize, Document)]
        #[es($($place)*, analysis = analysis, settings(number_of_shards = 2, number_of_replicas = 0))]
        struct $name {
            #[es(id)]
            id: $id,
            #[es(text, analyzer = "standard", search_analyzer = "searching")]
            name: String,
        }
    };
}

products!(Product(i32), index = "products");
products!(Wider(i64), index = "products");
products!(
    Split(i32),
    index = "split-*",
    index_with = |_| "split-a".into()
);

async fn shop(es: &Client) -> Result<()> {
    Product::migrate(es).await?;
    let names = (0..).zip(["Large TV", "Thin notebook"]);
    Product::save_all(
        es,
        names.map(|(id, name)| Product {
            id,
            name: name.into(),
        }),
    )
    .await
    .map(drop)
}

async fn finds(es: &Client, words: &str) -> Result<u64> {
    Product::search(Product::fields().name.matches(words))
        .count(es)
        .await
}

#[esodm_testkit::test]
async fn with_modules_no_search_fails_and_no_write_is_lost_while_rules_change(
    es: TestClient,
) -> Result<()> {
    let es = es.without_auto_init();
    shop(&es).await?;
    assert_eq!(finds(&es, "telly").await?, 0);
    let (is_over, set) = (AtomicBool::new(false), es.synonyms("shop"));
    let edit = async {
        for round in 0..4 {
            let word = format!("screen{round}");
            set.replace([
                format!("tv, telly, {word}"),
                "portable computer => notebook".into(),
            ])
            .await?;
            assert_eq!(
                [
                    finds(&es, &word).await?,
                    finds(&es, "portable computer").await?
                ],
                [1, 1]
            );
        }
        is_over.store(true, SeqCst);
        Ok(())
    };
    let search = async {
        while !is_over.load(SeqCst) {
            let hits = Product::search(Product::fields().name.matches("tv"))
                .batch_size(1)
                .fetch_all(&es)
                .await?;
            assert_eq!(hits.len(), 1);
        }
        Ok(())
    };
    let write = async {
        let mut id = 2;
        while !is_over.load(SeqCst) {
            Product {
                id,
                name: "other".into(),
            }
            .save(&es)
            .await?;
            id += 1;
        }
        Ok::<_, esodm::Error>(id as u64)
    };
    let ((), (), written) = tokio::try_join!(edit, search, write)?;
    assert_eq!(
        (
            Product::all().count(&es).await?,
            finds(&es, "screen0").await?
        ),
        (written, 0)
    );
    assert!(Product::plan(&es).await?.is_empty());

    set.replace([""; 0]).await?;
    assert_eq!((finds(&es, "telly").await?, set.get().await?.len()), (0, 0));
    assert!(indexes(&es, "products*").await?.len() < 6);
    Ok(())
}

#[esodm_testkit::test]
async fn with_modules_a_bad_rule_is_named_and_the_old_set_stays(es: TestClient) -> Result<()> {
    let es = es.without_auto_init();
    let set = es.synonyms("shop");
    set.replace(["tv, telly"]).await?;
    shop(&es).await?;
    let before = get(&es, "products").await?;
    for bad in ["a => b => c", "the, article", "!!!, bang"] {
        let error = set
            .replace(["a, b", "c, d", bad, "e, f"])
            .await
            .unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Validation, "{error}");
        assert!(
            error.to_string().contains(&format!("rule 3, {bad:?}")),
            "{error}"
        );
    }
    assert_eq!(
        (set.get().await?, finds(&es, "telly").await?),
        (vec!["tv, telly".to_owned()], 1)
    );
    assert_eq!(get(&es, "products").await?, before);
    assert_eq!(
        es.synonyms("../x").get().await.unwrap_err().kind(),
        ErrorKind::Validation
    );
    Ok(())
}

#[esodm_testkit::test]
async fn with_modules_rules_outlast_a_migration_and_a_rollback_and_stay_with_their_prefix(
    es: TestClient,
) -> Result<()> {
    let es = es.without_auto_init();
    let tenant = es.with_prefix("other-");
    tokio::try_join!(shop(&es), shop(&tenant))?;
    es.synonyms("shop").replace(["tv, telly"]).await?;
    Wider::migrate(&es)
        .transform(|old: Product| Wider {
            id: old.id.into(),
            name: old.name,
        })
        .await?;
    assert_eq!(
        [finds(&es, "telly").await?, finds(&tenant, "telly").await?],
        [1, 0]
    );
    es.synonyms("shop").replace(["tv, box"]).await?;
    assert_eq!(Product::rollback(&es).await?.outcome, Outcome::Swapped);
    assert_eq!(
        [finds(&es, "telly").await?, finds(&es, "box").await?],
        [0, 1]
    );
    Ok(())
}

#[esodm_testkit::test]
async fn with_modules_a_change_outlasts_lost_replies_and_is_finished_after_a_kill(
    es: TestClient,
) -> Result<()> {
    let es = es.without_auto_init();
    shop(&es).await?;
    let is_clone: Choice = |request| has(request, "/_clone/");
    for (at, step) in [is_block, is_clone, is_swap].into_iter().enumerate() {
        lose_reply(&es, step)
            .synonyms("shop")
            .replace([format!("tv, lost{at}")])
            .await?;
        assert_eq!(finds(&es, &format!("lost{at}")).await?, 1);
    }
    kill(&es, Moment::After(is_clone), async |es| {
        es.synonyms("shop").replace(["tv, killed"]).await
    })
    .await;
    assert!(!Product::plan(&es).await?.is_empty());
    Product::migrate(&es.with_take_over_after(Duration::from_secs(2))).await?;
    assert_eq!(finds(&es, "killed").await?, 1);
    Product::prune(&es).await?;
    assert_eq!(indexes(&es, "products*").await?.len(), 1);
    Ok(())
}

#[esodm_testkit::test]
async fn with_modules_rules_in_a_later_format_are_refused(es: TestClient) -> Result<()> {
    let set = es.synonyms("shop");
    set.replace(["tv, telly"]).await?;
    let path = format!("/{}esodm-synonyms/_doc/shop", es.prefix());
    es.request(Method::PUT, path)
        .json(&json!({ "format": 2, "groups": [["tv", "telly"]] }))
        .await?;
    assert_eq!(set.get().await.unwrap_err().kind(), ErrorKind::Unsupported);
    Ok(())
}

#[tokio::test]
async fn without_the_api_a_pattern_is_refused() {
    let es = ScriptedClient::for_engine(esodm::Engine::opensearch(2, 19));
    assert_eq!(
        Split::init(&es).await.unwrap_err().kind(),
        ErrorKind::Unsupported
    );
}

/// No local build has the API, so its replies are scripted from the specification.
#[tokio::test]
async fn with_the_api_the_engine_keeps_the_set() -> Result<()> {
    let es = ScriptedClient::for_engine(esodm::Engine::elasticsearch(8, 19));
    let (nothing, done) = ("{}", r#"{"acknowledged":true}"#);
    for body in [
        nothing,
        r#"{"tokens":[]}"#,
        done,
        nothing,
        r#"{"result":"created"}"#,
        done,
    ] {
        es.reply(200, body);
    }
    es.synonyms("shop").replace(["tv, telly"]).await?;
    let requests = es.requests();
    let put = requests
        .iter()
        .find(|request| request.path() == "/_synonyms/shop")
        .unwrap();
    assert_eq!(
        put.json::<Value>()?,
        json!({ "synonyms_set": [{ "id": "00000", "synonyms": "tv, telly" }] })
    );
    es.reply(
        200,
        r#"{"count":1,"synonyms_set":[{"id":"00000","synonyms":"tv, telly"}]}"#,
    );
    assert_eq!(es.synonyms("shop").get().await?, ["tv, telly"]);
    Ok(())
}
