use esodm::prelude::*;

#[derive(Serialize, Deserialize, Document)]
#[es(index = "books")]
struct Book {
    author: String,
}

#[derive(Serialize, Deserialize, Document)]
#[es(index = "films")]
struct Film {
    minutes: u16,
}

fn main() {
    let f = Book::fields();
    let _ = f.author.terms().with(Film::fields().minutes.avg());
}
