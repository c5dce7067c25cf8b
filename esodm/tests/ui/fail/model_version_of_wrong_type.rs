use esodm::prelude::*;

#[derive(Serialize, Deserialize, Document)]
#[es(index = "books")]
struct Book {
    #[es(version)]
    #[serde(skip)]
    version: u64,
}

fn main() {}
