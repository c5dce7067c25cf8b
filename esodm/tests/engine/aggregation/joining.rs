//! Aggregations across a parent and child relation.

use esodm::Join;
use esodm::aggregation::count;
use esodm_testkit::TestClient;

use super::*;

#[derive(Serialize, Deserialize, Document)]
#[es(index = "posts")]
struct Post {
    #[es(id)]
    id: String,
    topic: String,
    #[es(join, relations(question = "answer"))]
    relation: Join,
}

#[esodm_testkit::test]
async fn children_and_parents(es: TestClient) -> esodm::Result<()> {
    let answer = || Join::child("answer", "q");
    for (id, topic, relation) in [
        ("q", "rust", Join::parent("question")),
        ("a", "traits", answer()),
        ("b", "traits", answer()),
    ] {
        Post {
            id: id.into(),
            topic: topic.into(),
            relation,
        }
        .save(&es)
        .await?;
    }
    let f = Post::fields();
    let down = f
        .relation
        .over_children("answer", (count(), f.topic.terms()));
    let (answers, topics) = Post::filter(f.topic.eq("rust"))
        .aggregate(&es, down)
        .await?;
    assert_eq!((answers, named(&topics)), (2, vec![("traits", 2)]));
    let up = f.relation.over_parents("answer", f.topic.terms());
    assert_eq!(
        named(
            &Post::filter(f.topic.eq("traits"))
                .aggregate(&es, up)
                .await?
        ),
        [("rust", 1)]
    );
    let misspelt = Post::all()
        .aggregate(&es, f.relation.over_children("answers", count()))
        .await;
    assert_eq!(misspelt.unwrap_err().kind(), ErrorKind::Validation);
    Ok(())
}
