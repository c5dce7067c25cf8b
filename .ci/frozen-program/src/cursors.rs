//! Cursor tokens.

use std::fs;
use std::path::Path;

use esodm::chrono::{DateTime, Utc};
use esodm::prelude::*;
use esodm::{Cursor, Search, serde_json};

use crate::Result;

const FIRST_PAGE: usize = 7;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, Document)]
#[es(index = "posts", settings(number_of_shards = 2))]
struct Post {
    #[es(id)]
    id: i64,
    author: String,
    rating: Option<f64>,
    at: Option<DateTime<Utc>>,
    place: GeoPoint,
}

/// Without an id field, the token itself lists the hits of a tie.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, Document)]
#[es(index = "votes", settings(number_of_shards = 2))]
struct Vote {
    number: i64,
    stars: i64,
}

fn post_searches() -> [Search<Post>; 6] {
    let f = Post::fields();
    [
        Post::all(),
        Post::all().sort(f.id.desc()),
        Post::all().sort(f.author.asc()).sort(f.rating.desc()),
        Post::all().sort(f.rating.asc()),
        Post::all().sort(f.at.desc()),
        Post::all().sort(f.place.nearest(GeoPoint::new(0.0, 0.0))),
    ]
}

fn vote_search() -> Search<Vote> {
    Vote::all().sort(Vote::fields().stars.desc())
}

/// A token, and the documents that its writer found after it.
type Bookmark<D> = (String, Vec<D>);

async fn bookmark<D: Document>(es: &Client, search: &Search<D>) -> Result<Bookmark<D>> {
    let first = search.paginate_after(es, None, FIRST_PAGE).await?;
    let token = first.next_cursor().ok_or("no second page")?.to_string();
    let rest = after(es, search, &token).await?;
    assert_eq!(rest.len(), 20 - FIRST_PAGE);
    Ok((token, rest))
}

async fn after<D: Document>(es: &Client, search: &Search<D>, token: &str) -> Result<Vec<D>> {
    let cursor: Cursor = token.parse()?;
    let page = search.paginate_after(es, Some(&cursor), 100).await?;
    Ok(page.into_docs())
}

pub async fn write(es: &Client, folder: &Path) -> Result {
    Post::init(es).await?;
    Vote::init(es).await?;
    let post = |id: i64| Post {
        id,
        author: format!("é{}", id % 3),
        rating: (id % 2 == 0).then_some(id as f64 / 10.0),
        at: DateTime::from_timestamp(id * 1000, 0).filter(|_| id % 4 == 0),
        place: GeoPoint::new((id % 5) as f64, 1.0),
    };
    Post::save_all(es, (0..20).map(post)).await?;
    let vote = |number| Vote {
        number,
        stars: number % 2,
    };
    Vote::save_all(es, (0..20).map(vote)).await?;

    let mut of_posts = Vec::new();
    for search in post_searches() {
        of_posts.push(bookmark(es, &search).await?);
    }
    let bookmarks = (of_posts, bookmark(es, &vote_search()).await?);
    Ok(fs::write(
        folder.join("cursors.json"),
        serde_json::to_vec(&bookmarks)?,
    )?)
}

pub async fn read(es: &Client, folder: &Path) -> Result {
    let (of_posts, (token, votes)): ([Bookmark<Post>; 6], Bookmark<Vote>) =
        serde_json::from_slice(&fs::read(folder.join("cursors.json"))?)?;
    assert_eq!(after(es, &vote_search(), &token).await?, votes);
    for (search, (token, posts)) in post_searches().iter().zip(of_posts) {
        assert_eq!(after(es, search, &token).await?, posts);
    }
    Post::drop_index(es).await?;
    Vote::drop_index(es).await?;
    Ok(())
}
