use esodm::prelude::*;

#[derive(Serialize, Deserialize, Document)]
#[es(index = "books")]
struct Book {
    #[es(id, txet)]
    isbn: String,
    #[es(id)]
    title: String,
    #[es(analyzer = "english")]
    year: i32,
}

fn main() {}
