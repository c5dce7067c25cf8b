use esodm::prelude::*;

#[derive(Serialize, Deserialize, Document)]
#[es(index = "books")]
struct Book {
    active: bool,
}

fn main() {
    let f = Book::fields();
    let _ = f.active.gte(true);
}
