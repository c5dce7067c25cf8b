use esodm::prelude::*;

#[derive(Serialize, Deserialize, Document)]
#[es(index = "books")]
struct Book {
    year: i32,
}

fn main() {
    let f = Book::fields();
    let _ = f.year.one_of(["2000"]);
}
