//! Searching for what people type.

mod corrections;
mod forgiving;
mod format;
mod highlights;
mod meetings;
mod safety;

use esodm::prelude::*;
use esodm::{Result, Search};
use esodm_testkit::TestClient;

use super::refused;

#[derive(Debug, Clone, Default, Serialize, Deserialize, Document)]
#[es(index = "films", language = "english")]
struct Film {
    #[es(id)]
    id: u32,
    #[es(search(title))]
    title: String,
    #[es(search)]
    text: String,
    year: i32,
}

/// Each is `title` or `title | text`. The id and the year count from 0.
async fn show(es: &Client, films: &[&str]) -> Result<()> {
    let film = |(id, film): (u32, &&str)| {
        let (title, text) = film.split_once(" | ").unwrap_or((film, ""));
        Film {
            id,
            title: title.into(),
            text: text.into(),
            year: id as i32,
        }
    };
    Film::save_all(es, (0..).zip(films).map(film))
        .await
        .map(drop)
}

async fn titles(es: &Client, search: Search<Film>) -> Result<Vec<String>> {
    let hits = search.size(50).fetch(es).await?;
    Ok(hits.docs().map(|film| film.title.clone()).collect())
}

async fn found(es: &Client, typed: &str) -> Result<Vec<String>> {
    titles(es, Film::search_box(typed)).await
}
