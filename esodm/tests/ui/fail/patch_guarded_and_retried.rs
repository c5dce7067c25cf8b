use esodm::prelude::*;

#[derive(Serialize, Deserialize, Document)]
#[es(index = "books")]
struct Book {
    year: i32,
}

fn update(es: &Client, version: Version) {
    let _ = Book::update(es, "1", []).if_version(version).retry_on_conflict(3);
}

fn main() {}
