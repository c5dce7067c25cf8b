use esodm::prelude::*;

#[derive(Serialize, Deserialize, Document)]
#[es(index = "books")]
struct Book {
    #[es(nested)]
    tags: Vec<String>,
}

fn main() {}
