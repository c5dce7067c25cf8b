use esodm::prelude::*;

#[derive(Serialize, Deserialize, Document)]
#[es(index = "books")]
struct Book {
    #[es(text, analyser = "english")]
    title: String,
}

fn main() {
    let _ = Book::fields().title.path();
}
