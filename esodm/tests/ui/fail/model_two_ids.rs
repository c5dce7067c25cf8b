use esodm::prelude::*;

#[derive(Serialize, Deserialize, Document)]
#[es(index = "books")]
struct Book {
    #[es(id)]
    isbn: String,
    #[es(id)]
    title: String,
}

fn main() {}
