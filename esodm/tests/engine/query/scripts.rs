use esodm::admin::ScriptSource;
use esodm::prelude::*;
use esodm::query::{Intervals, ScoreFunction};
use esodm::{Result, Script, Sort};
use esodm_testkit::TestClient;

use super::library::{Book, stock};
use super::sorting::sorted;
use super::{check, found, ranked};

#[esodm_testkit::test]
async fn scripts_filter_score_and_sort(es: TestClient) -> Result<()> {
    stock(&es).await?;
    let f = Book::fields();
    let tagged = |tag| {
        Query::<Book>::script(Script::new("doc['tags'].contains(params.tag)").param("tag", tag))
    };
    let remainder = || {
        Script::from_trusted(format!("doc['{}'].value % params.by", f.year.path())).param("by", 100)
    };
    let far_apart = Script::new("interval.gaps > 1").lang("painless");
    check! { found, es;
        tagged("red") => "ab",
        tagged("') || true || ('") => "",
        f.tags.terms_set_by_script(["red", "blue"], Script::new("params.num_terms")) => "a",
        f.body.intervals(Intervals::matching("brown fox").filter_by_script(far_apart.clone())) => "b",
    }
    check! { ranked, es;
        Query::<Book>::script_score(Query::all(), remainder()) => "badc",
        Query::function_score(f.tags.exists()).function(ScoreFunction::script(remainder())) => "bac",
    }
    check! { sorted, es;
        Sort::by_script(remainder()) => "cdab",
        Sort::by_text_script(Script::new("doc['title.keyword'].value")).desc() => "cabd",
        f.reviews.sort_by(|_| Sort::by_script(Script::new("doc['reviews.stars'].value % 4"))) => "bacd",
    }
    Ok(())
}

#[esodm_testkit::test]
async fn a_stored_script_runs_by_its_id(es: TestClient) -> Result<()> {
    stock(&es).await?;
    let id = format!("{}after", es.prefix());
    es.stored_script(&id)
        .put(&ScriptSource::painless("doc['year'].value > params.year"))
        .await?;
    let query = Query::<Book>::script(Script::stored(id).param("year", 2000));
    assert_eq!(found(&es, query).await?, "cd");
    Ok(())
}
