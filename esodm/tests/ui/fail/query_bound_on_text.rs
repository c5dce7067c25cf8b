use esodm::prelude::*;

#[derive(Serialize, Deserialize, Document)]
#[es(index = "books")]
struct Book {
    #[es(text)]
    title: String,
}

fn main() {
    let f = Book::fields();
    let _ = f.title.gt("D");
}
