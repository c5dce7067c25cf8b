use esodm::embed::Embedding;
use esodm::prelude::*;

#[derive(Serialize, Deserialize, Document)]
#[es(index = "papers")]
struct Misspelt {
    title: String,
    #[es(embed(from(titel), dims = 384))]
    #[serde(default)]
    meaning: Embedding,
}

#[derive(Serialize, Deserialize, Document)]
#[es(index = "papers")]
struct Unfinished {
    title: String,
    #[es(embed(from(title)))]
    #[serde(default)]
    meaning: Embedding,
}

#[derive(Serialize, Deserialize, Document)]
#[es(index = "papers")]
struct OtherTypes {
    year: i32,
    #[es(embed(from(year), dims = 384))]
    #[serde(default)]
    meaning: Vec<f32>,
}

fn main() {}
