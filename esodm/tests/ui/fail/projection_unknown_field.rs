use esodm::prelude::*;

#[derive(Serialize, Deserialize, Document)]
#[es(index = "books")]
struct Book {
    title: String,
}

#[derive(Projection)]
#[es(document = Book)]
struct Listing {
    titel: String,
}

fn main() {}
