//! Requests that are refused before they are sent, and replies that cannot be read.

use std::time::Duration;

use esodm::Engine;
use esodm::aggregation::*;
use esodm_testkit::ScriptedClient;

use super::*;

async fn assert_refused(aggregation: impl IntoAggregation<Book>, kind: ErrorKind, words: &str) {
    let es = ScriptedClient::for_engine(Engine::opensearch(2, 0));
    let error = Book::all()
        .fetch_with(&es, aggregation)
        .await
        .err()
        .expect(words);
    assert_eq!(error.kind(), kind, "{error}");
    assert!(error.to_string().contains(words), "{error}");
    es.requests().assert_count(0);
}

#[tokio::test]
async fn misplaced_aggregations() {
    let (f, kind) = (Book::fields(), ErrorKind::Validation);
    assert_refused(
        f.author.terms().with(f.price.sum().derivative()),
        kind,
        "`with` of a histogram",
    )
    .await;
    assert_refused(f.author.terms().with(global(count())), kind, "top level").await;
    assert_refused(f.author.terms().with(f.tags.facet()), kind, "top level").await;
    assert_refused(
        multi_terms((f.author, f.year.histogram(5))),
        ErrorKind::Unsupported,
        "OpenSearch 2.1",
    )
    .await;
    assert_refused(
        f.shop.geohex_grid(3),
        ErrorKind::Unsupported,
        "OpenSearch 2.4",
    )
    .await;
}

#[tokio::test]
async fn bad_arguments() {
    let (f, kind) = (Book::fields(), ErrorKind::Validation);
    assert_refused(f.price.histogram(f64::NAN), kind, "price").await;
    assert_refused(
        f.added.date_histogram(Duration::from_micros(1500)),
        kind,
        "whole milliseconds",
    )
    .await;
    assert_refused(raw::<_, ()>("{"), kind, "not valid").await;
}

#[tokio::test]
async fn bad_selections() {
    let (f, kind) = (Book::fields(), ErrorKind::Validation);
    for text in ["soon", "", "99999999999", "[1]", "null"] {
        assert_refused(
            f.year.facet().select_params([text]),
            kind,
            "not a value of `year`",
        )
        .await;
    }
    assert_refused(
        f.genre.facet().select_params(["poetry"]),
        kind,
        "not a value of `genre`",
    )
    .await;
    assert_refused(
        f.added
            .date_facet(DateInterval::Day)
            .select_params(["now-1d"]),
        kind,
        "`added`",
    )
    .await;
    assert_refused(
        f.year.range_facet([1..2, 2..3]).select_params(["1..3"]),
        kind,
        r#"it has ["1..2", "2..3"]"#,
    )
    .await;
    assert_refused(
        f.year.facet().select(0..),
        ErrorKind::LimitExceeded,
        "at most 200",
    )
    .await;
}

#[tokio::test]
async fn a_reply_that_does_not_fit_is_an_error() {
    let replies = [
        (
            r#"{"terms_0": {"buckets": [{"key": "poetry", "doc_count": 1}]}}"#,
            "poetry",
        ),
        (
            r#"{"terms_0": {"buckets": [{"key": "essay"}]}}"#,
            "doc_count",
        ),
        (r#"{"terms_0": {}}"#, "buckets"),
        ("{}", "terms_0"),
    ];
    for (aggregations, words) in replies {
        let es = ScriptedClient::new();
        let shards = r#"{"total": 1, "successful": 1, "failed": 0}"#;
        es.reply(
            200,
            format!(
                r#"{{"_shards": {shards}, "hits": {{"hits": []}}, "aggregations": {aggregations}}}"#
            ),
        );
        let error = Book::all()
            .aggregate(&es, Book::fields().genre.terms())
            .await
            .unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Decode, "{error}");
        assert!(error.to_string().contains(words), "{error}");
    }
}

#[derive(Serialize, Deserialize, Document)]
#[es(index = "duels")]
struct Duel {
    first: Review,
    second: Review,
}

#[tokio::test]
async fn one_struct_at_two_paths_keeps_its_scopes_apart() {
    let (es, f) = (ScriptedClient::new(), Duel::fields());
    let (first, other) = (f.first.votes, f.second.votes.weight);
    let mixed = [
        first.nested(|_| other.sum()).map(drop),
        first.nested(|_| other.terms()).map(drop),
        first.nested(|_| filter(other.gt(1))).map(drop),
        first.nested(|_| filters([((), other.gt(1))])).map(drop),
        first
            .nested(|_| f.second.votes.reverse_nested(count()))
            .map(drop),
    ];
    for aggregation in mixed {
        let error = Duel::all().aggregate(&es, aggregation).await.unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Validation, "{error}");
        assert!(error.to_string().contains("second.votes"), "{error}");
    }
}

#[tokio::test]
async fn a_misplaced_selection_and_an_empty_batch_are_not_passed_over() {
    let (es, f) = (ScriptedClient::new(), Book::fields());
    let misplaced = f.author.terms().with(f.tags.facet().select(["sea"]));
    let error = Book::all()
        .filter_selected(misplaced)
        .count(&es)
        .await
        .unwrap_err();
    assert!(error.to_string().contains("top level"), "{error}");

    let mut buckets = Book::all().stream_buckets(&es, composite(f.author).batch_size(0));
    let error = buckets.try_next().await.unwrap_err();
    assert!(error.to_string().contains("at least 1"), "{error}");
    es.requests().assert_count(0);
}
