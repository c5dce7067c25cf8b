use esodm::prelude::*;

#[derive(Serialize, Deserialize, Document)]
#[es(index = "Books")]
struct Book {
    title: String,
}

fn main() {}
