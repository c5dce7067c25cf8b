use esodm::prelude::*;

#[derive(Serialize, Deserialize, Document)]
struct Book {
    title: String,
}

fn main() {}
