use esodm::prelude::*;

#[derive(Serialize, Deserialize, Document)]
#[es(index = "books")]
struct Book {
    author: String,
}

fn main() {
    let f = Book::fields();
    let _ = f.author.avg();
}
