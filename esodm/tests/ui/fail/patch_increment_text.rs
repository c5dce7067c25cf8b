use esodm::prelude::*;

#[derive(Serialize, Deserialize, Document)]
#[es(index = "books")]
struct Book {
    title: String,
}

fn main() {
    let _ = Book::fields().title.increment("a");
}
