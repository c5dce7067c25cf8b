//! A join of more than two generations, in several shards, with no routing field.

use esodm::prelude::*;
use esodm::{Join, Result};
use esodm_testkit::TestClient;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, Document)]
#[es(
    index = "posts",
    settings(number_of_shards = 4, refresh_interval = "1h")
)]
struct Post {
    #[es(id)]
    id: String,
    #[es(join, relations(question = "answer", answer = "vote", vote = "flag"))]
    relation: Join,
    stars: u32,
}

const RELATIONS: [&str; 4] = ["question", "answer", "vote", "flag"];

/// The member of a family in a generation, from 0.
fn post(generation: usize, family: u32) -> Post {
    let id = |generation: usize| format!("{}{family}", RELATIONS[generation]);
    let relation = match generation {
        0 => Join::parent("question"),
        _ => Join::child(RELATIONS[generation], id(generation - 1)),
    };
    Post {
        id: id(generation),
        relation,
        stars: 0,
    }
}

fn families(generations: std::ops::Range<usize>) -> Vec<Post> {
    let of = |family| {
        generations
            .clone()
            .map(move |generation| post(generation, family))
    };
    (0..8).flat_map(of).collect()
}

/// How many votes and flags find their parents.
async fn joined(es: &Client) -> Result<[u64; 2]> {
    Post::refresh(es).await?;
    let under = |parent| {
        Post::filter(
            Post::fields()
                .relation
                .has_parent(parent, Query::<Post>::all()),
        )
        .count(es)
    };
    Ok([under("answer").await?, under("vote").await?])
}

#[esodm_testkit::test]
async fn grandchildren_join_their_families(es: TestClient) -> Result<()> {
    let es = es.without_refresh();
    for mut post in families(0..4) {
        post.save(&es).await?;
    }
    assert_eq!(joined(&es).await?, [8, 8]);

    for mut vote in families(2..3) {
        let parent = vote.relation.parent_id().unwrap().to_owned();
        Post::update(&es, &vote.id, [Post::fields().stars.set(1)])
            .routing(&*parent)
            .await?;
        Post::modify(&es, &vote.id, |vote| vote.stars += 1)
            .routing(&*parent)
            .await?;
        vote.reload(&es).await?;
        assert_eq!(vote.stars, 2);
        vote.save(&es).await?;
    }
    Post::delete_all(&es, families(1..2)).await?;
    for vote in families(2..3) {
        vote.delete(&es).await?;
    }
    assert_eq!(Post::delete_all(&es, families(3..4)).await?.deleted(), 8);
    Post::refresh(&es).await?;
    assert_eq!(Post::all().count(&es).await?, 8);
    Ok(())
}

#[esodm_testkit::test]
async fn a_parent_may_be_in_the_same_bulk_write(es: TestClient) -> Result<()> {
    let in_batches = es
        .with_refresh_policy(esodm::Refresh::No)
        .with_index::<Post>("batches");
    Post::save_all(&in_batches, families(0..4))
        .batch_size(3)
        .await?;
    assert_eq!(joined(&in_batches).await?, [8, 8]);
    Post::save_all(&es, families(0..4).into_iter().rev()).await?;
    assert_eq!(joined(&es).await?, [8, 8]);

    Post::migrate(&es)
        .force()
        .try_transform_source(Ok::<Post, _>)
        .await?;
    assert_eq!(joined(&es).await?, [8, 8]);
    Ok(())
}

#[esodm_testkit::test]
async fn a_grandchild_without_a_parent_must_state_its_routing(es: TestClient) -> Result<()> {
    let error = post(2, 0).save(&es).await.unwrap_err();
    assert!(
        error.to_string().contains("save the parent first"),
        "{error}"
    );
    assert!(Post::save_all(&es, families(2..3)).await.is_err());
    assert_eq!(Post::all().count(&es).await?, 0);

    for family in 0..8 {
        post(2, family)
            .save(&es)
            .routing(&*post(0, family).id)
            .await?;
    }
    Post::save_all(&es, families(0..2)).await?;
    assert_eq!(joined(&es).await?, [8, 0]);
    Ok(())
}

/// Stores the votes by their parents' ids.
async fn misplace_votes(es: &Client) -> Result<()> {
    Post::save_all(es, families(0..2)).await?;
    for vote in families(2..3) {
        let request = es.request(esodm::http::Method::PUT, format!("/posts/_doc/{}", vote.id));
        request
            .param("routing", vote.relation.parent_id().unwrap())
            .json(&vote)
            .await?;
    }
    assert_ne!(joined(es).await?, [8, 0]);
    Ok(())
}

#[esodm_testkit::test]
async fn a_grandchild_in_the_wrong_shard_is_read_and_never_doubled(es: TestClient) -> Result<()> {
    misplace_votes(&es).await?;
    for mut vote in families(2..3) {
        vote.reload(&es).await?;
        if let Err(error) = vote.save(&es).await {
            assert!(
                error.to_string().contains("delete it and save it again"),
                "{error}"
            );
            vote.delete(&es).await?;
            vote.save(&es).await?;
        }
    }
    assert_eq!(
        (joined(&es).await?, Post::all().count(&es).await?),
        ([8, 0], 24)
    );
    Ok(())
}

struct Rows;

impl esodm::sync::Source for Rows {
    type Document = Post;

    async fn ids(
        &self,
        after: Option<&String>,
        limit: usize,
    ) -> esodm::sync::SourceResult<Vec<String>> {
        let mut ids = Vec::from_iter(families(0..4).into_iter().map(|post| post.id));
        ids.sort();
        Ok(ids
            .into_iter()
            .filter(|id| Some(id) > after)
            .take(limit)
            .collect())
    }

    async fn load(&self, ids: &[String]) -> esodm::sync::SourceResult<Vec<Post>> {
        Ok(families(0..4)
            .into_iter()
            .filter(|post| ids.contains(&post.id))
            .collect())
    }
}

#[esodm_testkit::test]
async fn a_source_gives_each_grandchild_its_shard(es: TestClient) -> Result<()> {
    misplace_votes(&es).await?;
    let indexer = esodm::sync::Indexer::new(Rows);
    indexer.repair(&es).await?;
    assert_eq!(
        (joined(&es).await?, Post::all().count(&es).await?),
        ([8, 8], 32)
    );
    indexer.rebuild(&es).await?;
    assert_eq!(joined(&es).await?, [8, 8]);
    Ok(())
}

#[esodm_testkit::test]
async fn one_shard_takes_any_order_and_is_not_split(es: TestClient) -> Result<()> {
    let body = esodm::serde_json::json!({ "mappings": Post::mapping() });
    es.index("posts").create(&body).await?;
    let es = es.without_auto_init();
    for mut post in families(0..4).into_iter().rev() {
        post.save(&es).await?;
    }
    let error = Post::migrate(&es).await.unwrap_err();
    assert!(error.to_string().contains("grandchildren"), "{error}");
    assert_eq!(joined(&es).await?, [8, 8]);
    Ok(())
}
