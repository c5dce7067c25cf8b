use esodm::prelude::*;

#[derive(Serialize, Deserialize, Document)]
#[es(index = "books")]
#[serde(tag = "type")]
enum Book {
    Paper { length: u32 },
    Audio { length: String },
}

fn main() {}
