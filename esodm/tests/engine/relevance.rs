//! Measuring rankings, and the gate of a migration.

use std::path::PathBuf;

use esodm::Result;
use esodm::index::Outcome;
use esodm::prelude::*;
use esodm::relevance::{Evaluation, Gate, Judgments, Metric, Run};
use esodm_testkit::TestClient;

use crate::index::support::indexes;

const TOPICS: &str = "1\twings\n2\theat\n3\tshells\n4\tnothing is relevant\n5\tnot judged\n";
const QRELS: &str =
    "1 0 a 3\n1 0 b 1\n1 0 c 0\n1 0 d -1\n1 0 e 2\n2 0 a 1\n3 0 x 1\n4 0 a 0\n9 0 a 1\n";
/// The ranks disagree with the scores, and "b" ties with "c".
const RUN: &str = "1 Q0 a 1 1.5 t\n1 Q0 b 2 2 t\n1 Q0 c 3 2.0 t\n1 Q0 d 4 9 t\n1 Q0 z 5 -1 t\n2 Q0 a 1 0 t\n4 Q0 a 1 1 t\n";

fn files<const N: usize>(texts: [&[u8]; N]) -> (tempfile::TempDir, [PathBuf; N]) {
    let folder = tempfile::tempdir().unwrap();
    let paths = std::array::from_fn(|at| {
        let path = folder.path().join(at.to_string());
        std::fs::write(&path, texts[at]).map(|()| path).unwrap()
    });
    (folder, paths)
}

fn evaluation(texts: [&[u8]; 3]) -> Result<Evaluation> {
    let (_folder, [topics, qrels, run]) = files(texts);
    Ok(Judgments::from_trec_files(topics, qrels)?.score(Run::from_trec_file(run)?))
}

#[test]
fn the_figures_are_those_of_trec_eval() -> Result<()> {
    let found = evaluation([TOPICS, QRELS, RUN].map(str::as_bytes))?;
    assert_eq!(found.run().ranking("1"), ["d", "c", "b", "a", "z"]);
    // From trec_eval 9, through pytrec_eval.
    for (metric, expected) in [
        (Metric::Ndcg(3), [0.1050009979, 1.0, 0.0, 0.0]),
        (Metric::Ndcg(10), [0.376329808, 1.0, 0.0, 0.0]),
        (Metric::Mrr, [0.3333333333, 1.0, 0.0, 0.0]),
        (Metric::Recall(3), [0.3333333333, 1.0, 0.0, 0.0]),
        (Metric::Precision(10), [0.2, 0.1, 0.0, 0.0]),
    ] {
        let each = Vec::from_iter(found.by_query(metric).map(|(_, value)| value));
        let expected: [f64; 4] = expected;
        assert!(
            each.len() == 4
                && each
                    .iter()
                    .zip(expected)
                    .all(|(own, theirs)| (own - theirs).abs() < 1e-9),
            "{metric}: {each:?}"
        );
        assert!((found.mean(metric) - expected.iter().sum::<f64>() / 4.0).abs() < 1e-9);
    }
    let again = evaluation([TOPICS, QRELS, &found.run().to_trec()?].map(str::as_bytes))?;
    assert_eq!(again.run(), found.run());
    Ok(())
}

#[test]
fn each_form_of_the_files_is_read_alike() -> Result<()> {
    let expected = evaluation([TOPICS, QRELS, RUN].map(str::as_bytes))?.to_string();
    let blocks = TOPICS.lines().map(|line| line.split_once('\t').unwrap());
    let blocks = String::from_iter(blocks.map(|(id, text)| {
        format!("<top>\n<num> Number: {id}\n<title> {text}\n\n<desc> More.\n</top>\n")
    }));
    let beir = format!(
        "query-id\tcorpus-id\tscore\n{}",
        QRELS.replace(" 0 ", " ").replace(' ', "\t")
    );
    let wide = Vec::from_iter(
        format!("\u{feff}{TOPICS}")
            .encode_utf16()
            .flat_map(u16::to_le_bytes),
    );
    let windows = format!("\u{feff}{}", QRELS.replace('\n', "\r\n\r\n"));
    for (topics, qrels) in [
        (blocks.as_bytes(), beir.as_bytes()),
        (&wide, windows.as_bytes()),
    ] {
        assert_eq!(
            evaluation([topics, qrels, RUN.as_bytes()])?.to_string(),
            expected
        );
    }
    Ok(())
}

#[test]
fn a_broken_file_is_refused_with_its_line() {
    for (which, text, words) in [
        (0, "1\ta\n2 b\n", "line 2 is not an id, a tab"),
        (0, "1\ta\tnote\n", "line 1 has more than two columns"),
        (0, "1\ta\n1\tb\n", "\"1\" twice"),
        (0, "q1\ta\n", "judges no query"),
        (0, "<top><num>1</top>", "topic 1 lacks"),
        (1, "", "it is empty"),
        (1, "1 0 a 1\n1 0 7\n", "line 2 is not"),
        (1, "1 0 a high\n", "no whole number"),
        (1, "1 0 a 1\n1 0 a 2\n", "second grade"),
        (2, "1 Q0 a 1 NaN t\n", "no number"),
        (2, "1 Q0 a 1 2 t\n1 Q0 a 2 1 t\n", "second time"),
    ] {
        let mut texts = [TOPICS, QRELS, RUN];
        texts[which] = text;
        let error = evaluation(texts.map(str::as_bytes)).unwrap_err();
        assert!(error.to_string().contains(words), "{error}");
    }
}

#[tokio::test]
async fn a_comparison_lists_the_queries_that_got_worse() -> Result<()> {
    let judgments = ["a", "b", "c", "d"]
        .iter()
        .fold(Judgments::new(), |all, id| all.query(*id, [(id, 1)]));
    let ranking = async |order: &str| {
        let ids = Vec::from_iter(order.chars().map(String::from));
        judgments.evaluate(|_| async { Ok(ids.clone()) }).await
    };
    let (before, after) = (ranking("abcd").await?, ranking("cba").await?);
    let comparison = after.compare_with(&before, Metric::Mrr);
    let expected = "MRR went from 0.5208 to 0.4583; 1 queries got better and 2 worse\n  1.0000 -> 0.3333 \"a\"\n  0.2500 -> 0.0000 \"d\"";
    assert_eq!(
        (comparison.to_string(), &comparison.better[0].id[..]),
        (expected.into(), "3")
    );

    comparison.assert_no_worse(0.0625);
    after.assert_at_least(Metric::Recall(3), 0.75);
    let message = |panic: Box<dyn std::any::Any + Send>| *panic.downcast::<String>().unwrap();
    assert_eq!(
        std::panic::catch_unwind(|| comparison.assert_no_worse(0.06)).map_err(message),
        Err(expected.into())
    );
    let low = std::panic::catch_unwind(|| after.assert_at_least(Metric::Mrr, 0.5)).map_err(message);
    assert!(
        low.unwrap_err()
            .contains("worst:\n  0.0000 \"d\", which first found [\"c\", \"b\", \"a\"]")
    );
    assert!(
        ranking("aba")
            .await
            .unwrap_err()
            .to_string()
            .contains("\"a\" twice")
    );
    assert!(
        Judgments::new()
            .evaluate(|_| async { Ok(Vec::new()) })
            .await
            .is_err()
    );
    Ok(())
}

macro_rules! book {
    ($name:ident, $revision:literal, $($mapping:tt)*) => {
        #[derive(Debug, Clone, Serialize, Deserialize, Document)]
        #[es(index = "books", revision = $revision)]
        struct $name {
            #[es(id)]
            id: u32,
            #[es(text, $($mapping)*)]
            title: String,
        }
    };
}

book!(Book, 1, analyzer = "standard");
book!(CaseSensitive, 2, analyzer = "whitespace");
book!(
    WholeQuery,
    2,
    analyzer = "standard",
    search_analyzer = "keyword"
);
book!(Simple, 2, analyzer = "simple");

fn gate_of<D: Document>() -> Gate {
    let judgments = Judgments::new()
        .query("the dune", [(1, 1)])
        .query("emma", [(2, 1)]);
    Gate::new(judgments, Metric::Ndcg(10), |es, text| {
        let query = serde_json::json!({ "match": { "title": text } });
        D::search(Query::raw(query)).fetch(&es)
    })
}

#[esodm_testkit::test]
async fn a_gate_keeps_the_live_index_when_the_new_one_ranks_worse(es: TestClient) -> Result<()> {
    let es = es.without_auto_init();
    assert_eq!(
        Book::migrate(&es).gate(gate_of::<Book>()).await?.outcome,
        Outcome::Created
    );
    Book::save_all(
        &es,
        [(1, "Dune"), (2, "emma")].map(|(id, title)| Book {
            id,
            title: title.into(),
        }),
    )
    .await?;

    let gate = gate_of::<CaseSensitive>();
    let reindexed = CaseSensitive::migrate(&es).gate(gate.clone()).await;
    let too_low = CaseSensitive::migrate(&es)
        .gate(gate.tolerance(1.0).at_least(0.6))
        .await;
    let in_place = WholeQuery::migrate(&es)
        .gate(gate_of::<WholeQuery>().tolerance(0.4))
        .await;
    for error in [reindexed, in_place, too_low].map(Result::unwrap_err) {
        let measured = error.relevance().unwrap();
        assert_eq!(
            (error.kind(), measured.after, &measured.worse[0].text[..]),
            (ErrorKind::Migration, 0.5, "the dune")
        );
    }
    // Another type's search would measure the live index twice.
    let blind = CaseSensitive::migrate(&es).gate(gate_of::<Book>()).await;
    assert_eq!(blind.unwrap_err().kind(), ErrorKind::Config);
    assert_eq!(indexes(&es, "books*").await?, ["books-000001"]);

    let report = Simple::migrate(&es).gate(gate_of::<Simple>()).await?;
    assert!(
        report.outcome == Outcome::Swapped
            && report
                .to_string()
                .contains("nDCG@10 went from 1.0000 to 1.0000")
    );
    Ok(())
}
