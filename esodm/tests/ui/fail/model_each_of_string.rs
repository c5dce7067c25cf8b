use esodm::prelude::*;

#[derive(Serialize, Deserialize, Document)]
#[es(index = "books")]
struct Book {
    #[es(validate(each(length(min = 1))))]
    title: String,
}

fn main() {}
