//! Non-interference: a team gets the same answers beside a busy neighbour as it gets alone, and
//! leaves the neighbour's documents as they were.

#![cfg(all(feature = "cli", feature = "axum"))]

mod api;
mod run;
mod turn;

use esodm::Result;
use run::{Barrier, Suite, check, differences};

/// The documents and the operations on them, for one form of `tenant`.
macro_rules! models {
    ($($tenant:tt)*) => {
        use esodm::prelude::*;
        use esodm::query::StoredQuery;
        use esodm::{Completion, Join, Search};

        // One shard, so that routing alone keeps nothing apart.
        #[derive(Debug, Clone, PartialEq, Serialize, Deserialize, Document)]
        #[es(index = "notes", settings(number_of_shards = 1))]
        pub struct Note {
            #[es(id)]
            id: String,
            #[es($($tenant)*)]
            team: String,
            #[es(text)]
            body: String,
            tag: String,
            stars: i32,
            see_also: Ref<Note>,
            #[es(nested)]
            parts: Vec<Part>,
            title: Completion,
        }

        #[derive(Debug, Clone, PartialEq, Serialize, Deserialize, Object)]
        pub struct Part {
            kind: String,
            size: i32,
        }

        #[derive(Debug, Clone, PartialEq, Serialize, Deserialize, Document)]
        #[es(index = "memos", settings(number_of_shards = 1))]
        pub struct Memo {
            #[es(id)]
            id: String,
            #[es($($tenant)*)]
            team: String,
            rank: i32,
        }

        #[derive(Debug, Clone, PartialEq, Serialize, Deserialize, Document)]
        #[es(index = "posts", settings(number_of_shards = 1))]
        pub struct Post {
            #[es(id)]
            id: String,
            #[es($($tenant)*)]
            team: String,
            tag: String,
            #[es(join, relations(question = "answer"))]
            link: Join,
        }

        #[derive(Debug, Clone, PartialEq, Serialize, Deserialize, Document)]
        #[es(index = "alerts", settings(number_of_shards = 1))]
        pub struct Alert {
            #[es(id)]
            id: String,
            #[es($($tenant)*)]
            team: String,
            query: StoredQuery<Story>,
            #[serde(flatten)]
            fields: Option<Story>,
        }

        #[derive(Debug, Clone, PartialEq, Serialize, Deserialize, Document)]
        #[es(index = "stories")]
        pub struct Story {
            #[es(text)]
            headline: String,
        }

        #[derive(Debug, Clone, PartialEq, Serialize, Deserialize, Document)]
        #[es(index = "articles", language = "english", settings(number_of_shards = 1))]
        pub struct Article {
            #[es(id)]
            id: String,
            #[es($($tenant)*)]
            team: String,
            #[es(search(title))]
            title: String,
            tag: String,
        }

        #[derive(Debug, Clone, PartialEq, Serialize, Deserialize, Document)]
        #[es(index = "pictures", settings(number_of_shards = 1))]
        pub struct Picture {
            #[es(id)]
            id: String,
            #[es($($tenant)*)]
            team: String,
            tag: String,
            #[es(dense_vector, dims = 2)]
            look: Vec<f32>,
        }

        #[derive(Debug, Clone, PartialEq, Serialize, Deserialize, Document)]
        #[es(index = "letters", settings(number_of_shards = 1))]
        pub struct Letter {
            #[es(id)]
            id: String,
            #[es($($tenant)*)]
            team: String,
            tag: String,
            #[es(text)]
            body: String,
            #[es(embed(from(tag, body), dims = 64))]
            #[serde(default)]
            meaning: esodm::embed::Embedding,
        }
    };
}

/// Lists operations. Each has a name, the public functions that it tries, and what it does.
macro_rules! operations {
    ($($name:ident $(for $barrier:ident)? [$($covers:literal),* $(,)?] |$turn:ident| $body:expr;)*) => {
        pub fn all() -> Vec<Operation> {
            vec![$(Operation {
                name: stringify!($name),
                covers: &[$($covers),*],
                applies: [$(Barrier::$barrier,)? |_| true][0],
                run: |$turn| Box::pin(async move { Ok(format!("{:?}", $body)) }),
            }),*]
        }
    };
}

mod kept_ids;
mod own_ids;

#[tokio::test]
async fn tenants_with_their_own_ids() -> Result<()> {
    check(&own_ids::core(), Barrier::Tenant).await
}

#[tokio::test]
async fn tenants_that_keep_ids() -> Result<()> {
    check(&kept_ids::core(), Barrier::Tenant).await
}

#[tokio::test]
async fn scopes() -> Result<()> {
    check(&kept_ids::core(), Barrier::Scope).await
}

#[tokio::test]
async fn filtered_aliases() -> Result<()> {
    check(&kept_ids::core(), Barrier::Alias).await
}

#[tokio::test]
async fn with_modules() -> Result<()> {
    check(&own_ids::modules(), Barrier::Tenant).await?;
    for barrier in [Barrier::Tenant, Barrier::Scope, Barrier::Alias] {
        check(&kept_ids::modules(), barrier).await?;
    }
    Ok(())
}

#[tokio::test]
async fn with_modules_a_search_box() -> Result<()> {
    check(&own_ids::search_box(), Barrier::Tenant).await?;
    for barrier in [Barrier::Tenant, Barrier::Scope, Barrier::Alias] {
        check(&kept_ids::search_box(), barrier).await?;
    }
    notices_the_neighbour(&kept_ids::search_box()).await
}

#[tokio::test]
async fn with_vectors() -> Result<()> {
    check(&own_ids::vectors(), Barrier::Tenant).await?;
    for barrier in [Barrier::Tenant, Barrier::Scope, Barrier::Alias] {
        check(&kept_ids::vectors(), barrier).await?;
    }
    Ok(())
}

#[tokio::test]
async fn with_vectors_of_embeddings() -> Result<()> {
    check(&own_ids::meaning(), Barrier::Tenant).await?;
    for barrier in [Barrier::Tenant, Barrier::Scope, Barrier::Alias] {
        check(&kept_ids::meaning(), barrier).await?;
    }
    Ok(())
}

#[tokio::test]
async fn a_client_that_is_not_confined_is_found_out() -> Result<()> {
    notices_the_neighbour(&kept_ids::reads()).await
}

/// Without this, operations that never meet the neighbour would pass too.
async fn notices_the_neighbour(reads: &Suite) -> Result<()> {
    let found = differences(reads, Barrier::None).await?;
    let mut unnoticed = Vec::from_iter(reads.operations.iter().map(|one| one.name));
    unnoticed.retain(|name| !found.iter().any(|one| one.operation == *name));
    assert_eq!(unnoticed, [""; 0]);
    Ok(())
}
