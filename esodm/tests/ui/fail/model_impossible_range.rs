use esodm::prelude::*;

#[derive(Serialize, Deserialize, Document)]
#[es(index = "books")]
struct Book {
    #[es(validate(range(min = 10, max = 1)))]
    year: i32,
}

fn main() {}
