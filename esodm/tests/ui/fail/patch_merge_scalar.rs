use esodm::prelude::*;

#[derive(Serialize, Deserialize, Document)]
#[es(index = "books")]
struct Book {
    year: i32,
}

fn main() {
    let _ = Book::fields().year.merge(1);
}
