use esodm::prelude::*;

#[derive(Serialize, Deserialize, Document)]
#[es(index = "books")]
struct Book {
    author: String,
    price: f64,
}

fn main() {
    let f = Book::fields();
    let _ = f.author.terms().order(f.price.stats().desc());
}
