use esodm::prelude::*;

#[derive(Serialize, Deserialize, Document)]
#[es(index = "books")]
struct Book {
    #[es(ignore_above = "long")]
    title: String,
}

fn main() {}
