use esodm::prelude::*;

#[derive(Serialize, Deserialize, Document)]
#[es(index = "books")]
struct Book {
    #[es(analyzer = "english")]
    isbn: String,
}

fn main() {}
