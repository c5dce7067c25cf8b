use esodm::prelude::*;
use esodm::query::ScoreMode;
use esodm::{Join, Result};
use esodm_testkit::TestClient;

use super::{assert_refused, check, found, ranked, save};

#[derive(Debug, Serialize, Deserialize, Document)]
#[es(index = "posts")]
struct Post {
    #[es(id)]
    id: String,
    votes: i32,
    #[es(join, relations(question = "answer"))]
    link: Join,
    #[es(version)]
    #[serde(skip)]
    version: Option<Version>,
}

async fn discuss(es: &Client) -> Result<()> {
    let posts = [
        ("p", 1, Join::parent("question")),
        ("q", 2, Join::parent("question")),
        ("r", 3, Join::parent("question")),
        ("a", 4, Join::child("answer", "p")),
        ("b", 5, Join::child("answer", "p")),
        ("c", 6, Join::child("answer", "q")),
    ];
    save(
        es,
        posts.map(|(id, votes, link)| Post {
            id: id.into(),
            votes,
            link,
            version: None,
        }),
    )
    .await
}

#[esodm_testkit::test]
async fn parents_and_children_find_each_other(es: TestClient) -> Result<()> {
    discuss(&es).await?;
    let f = Post::fields();
    check! { found, es;
        f.link.is_relation("question") => "pqr",
        f.link.has_child("answer", f.votes.gt(5)) => "q",
        f.link.has_child_with("answer", Query::all(), |c| c.min_children(2)) => "p",
        f.link.has_child_with("answer", Query::all(), |c| c.max_children(1)) => "q",
        f.link.has_parent("question", f.votes.eq(1)) => "ab",
        f.link.parent_id("answer", "q") => "c",
    }
    let by_votes = || Query::function_score(Query::all()).function(f.votes.value_factor());
    check! { ranked, es;
        f.link.has_child_with("answer", by_votes(), |c| c.score_mode(ScoreMode::Max)) => "qp",
        f.link.has_parent_with("question", by_votes(), |p| p.score(true)) & f.votes.gt(4) => "cb",
    }
    Ok(())
}

#[esodm_testkit::test]
async fn inner_hits_are_whole_documents(es: TestClient) -> Result<()> {
    discuss(&es).await?;
    let f = Post::fields();
    let best = f.link.has_child_with("answer", f.votes.lt(6), |child| {
        child.inner_hits_with(|hits| hits.sort(f.votes.desc()).size(1))
    });
    let questions = Post::filter(best).fetch(&es).await?;
    let answers = questions[0].related::<Post>("answer")?.into_docs();
    assert_eq!((answers.len(), answers[0].id.as_str()), (1, "b"));
    assert!(answers[0].version.is_some());
    let asked = f
        .link
        .has_parent_with("question", f.votes.eq(2), |parent| parent.inner_hits());
    let answers = Post::filter(asked).fetch(&es).await?;
    assert_eq!(answers[0].related::<Post>("question")?[0].id(), "q");
    Ok(())
}

#[test]
fn a_name_that_the_mapping_lacks_is_refused() {
    let link = Post::fields().link;
    assert_refused(
        link.has_child("question", Query::all()),
        r#"no child named "question"; it has ["answer"]"#,
    );
    assert_refused(link.has_parent("answer", Query::all()), "no parent named");
    assert_refused(link.is_relation("anser"), "no parent or child named");
}
