use esodm::prelude::*;

#[derive(Serialize, Deserialize, Document)]
#[es(index = "books")]
struct Book {
    #[es(text, fields(english(analyzer = "english")))]
    title: String,
}

fn main() {}
