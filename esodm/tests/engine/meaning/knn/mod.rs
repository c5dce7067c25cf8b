//! What needs an engine that has vectors.

mod deploys;
mod endpoint;
mod modules;
mod searches;
mod writes;

use esodm::index::Outcome;
use esodm_testkit::{TestClient, WordHashEmbedder};
use serde_json::Value;

use super::*;
use crate::index::support::{before, get};
use crate::search::ids;

fn embedding(es: &Client) -> (Client, WordHashEmbedder) {
    let embedder = WordHashEmbedder::new(256);
    (es.with_embedder(embedder.clone()), embedder)
}

fn paper(id: impl ToString, title: &str) -> Paper {
    Paper {
        id: id.to_string(),
        title: title.into(),
        ..Paper::default()
    }
}

/// Four papers, of which the first three are less and less about wings that stall.
async fn publish(es: &Client) -> Result<()> {
    let papers = [
        ("a", "wings stall", "aero", 1950, "kim"),
        ("b", "wings stall at high angles", "aero", 1960, "lee"),
        (
            "c",
            "swept wings of fast planes in the wind",
            "jets",
            1970,
            "kim",
        ),
        ("d", "heat in nozzles", "jets", 1980, "lee"),
    ];
    let papers = papers.map(|(id, title, journal, year, name)| Paper {
        journal: journal.into(),
        year,
        authors: vec![Author { name: name.into() }],
        ..paper(id, title)
    });
    Paper::save_all(es, papers).await.map(drop)
}

async fn stored(es: &Client, id: &str) -> Result<Value> {
    Ok(get(es, &format!("papers/_doc/{id}")).await?["_source"]["meaning"].take())
}

/// The texts that a document's vectors are of.
async fn embedded(es: &Client, id: &str) -> Result<Vec<String>> {
    let stored = stored(es, id).await?;
    let passages = stored["passages"].as_array().into_iter().flatten();
    Ok(passages
        .map(|passage| passage["text"].as_str().unwrap().to_owned())
        .collect())
}
