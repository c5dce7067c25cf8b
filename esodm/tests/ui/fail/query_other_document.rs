use esodm::prelude::*;

#[derive(Serialize, Deserialize, Document)]
#[es(index = "books")]
struct Book {
    year: i32,
}

#[derive(Serialize, Deserialize, Document)]
#[es(index = "authors")]
struct Author {
    name: String,
}

fn main() {
    let f = Book::fields();
    let _ = Book::filter(f.year.gte(2000)).filter(Author::fields().name.eq("Le Guin"));
}
