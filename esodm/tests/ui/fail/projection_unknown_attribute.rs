use esodm::prelude::*;

#[derive(Serialize, Deserialize, Document)]
#[es(index = "books")]
struct Book {
    year: i32,
}

#[derive(Projection)]
#[es(document = Book)]
struct Listing {
    #[es(scrip = "1")]
    one: i32,
}

fn main() {}
