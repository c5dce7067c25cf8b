use esodm::prelude::*;

#[derive(Serialize, Deserialize, Document)]
#[es(idnex = "books")]
struct Book {
    title: String,
}

fn main() {}
