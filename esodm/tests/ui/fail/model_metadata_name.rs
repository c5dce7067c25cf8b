use esodm::prelude::*;

#[derive(Serialize, Deserialize, Document)]
#[es(index = "books")]
struct Book {
    #[serde(rename = "_id")]
    isbn: String,
}

fn main() {}
