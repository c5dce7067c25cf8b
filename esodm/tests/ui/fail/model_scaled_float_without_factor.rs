use esodm::prelude::*;

#[derive(Serialize, Deserialize, Document)]
#[es(index = "books")]
struct Book {
    #[es(scaled_float)]
    price: f64,
}

fn main() {}
