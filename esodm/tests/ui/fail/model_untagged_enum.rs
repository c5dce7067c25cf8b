use esodm::prelude::*;

#[derive(Serialize, Deserialize, Document)]
#[es(index = "books")]
#[serde(untagged)]
enum Book {
    Paper { pages: u32 },
}

fn main() {}
