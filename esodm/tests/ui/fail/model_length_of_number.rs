use esodm::prelude::*;

#[derive(Serialize, Deserialize, Document)]
#[es(index = "books")]
struct Book {
    #[es(validate(length(max = 4)))]
    year: i32,
}

fn main() {}
