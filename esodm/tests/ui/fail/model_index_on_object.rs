use esodm::prelude::*;

#[derive(Serialize, Deserialize, Object)]
#[es(index = "books")]
struct Book {
    title: String,
}

fn main() {}
