use esodm::prelude::*;

#[derive(Serialize, Deserialize, Document)]
#[es(index = "books")]
struct Book {
    tags: Vec<String>,
}

fn main() {
    let f = Book::fields();
    let _ = f.tags.contains("rust");
}
