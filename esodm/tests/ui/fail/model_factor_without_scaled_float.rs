use esodm::prelude::*;

#[derive(Serialize, Deserialize, Document)]
#[es(index = "books")]
struct Book {
    #[es(scaling_factor = 100)]
    price: f64,
}

fn main() {}
