use esodm::prelude::*;

#[derive(Serialize, Deserialize, Document)]
#[es(index = "books")]
struct Book {
    year: i32,
}

#[derive(Projection)]
struct Listing {
    year: i32,
}

fn main() {}
