use esodm::prelude::*;

#[derive(Serialize, Deserialize, Document)]
#[es(index = "books")]
struct Book {
    #[es(copy_to = "titel")]
    isbn: String,
    #[es(text)]
    title: String,
}

fn main() {}
