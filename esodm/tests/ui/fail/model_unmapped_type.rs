use esodm::prelude::*;

#[derive(Serialize, Deserialize, Document)]
#[es(index = "books")]
struct Book {
    shelf: Shelf,
}

#[derive(Serialize, Deserialize)]
struct Shelf {
    row: u8,
}

fn main() {}
