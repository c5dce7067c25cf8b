use esodm::prelude::*;

#[derive(Serialize, Deserialize, Document)]
#[es(index = "books")]
struct Book {
    #[es(validate(lenght(min = 1)))]
    title: String,
}

fn main() {}
