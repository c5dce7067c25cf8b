use esodm::prelude::*;

#[derive(Serialize, Deserialize, Document)]
#[es(index = "books")]
struct Book {
    #[es(id)]
    weight: f64,
}

fn main() {}
