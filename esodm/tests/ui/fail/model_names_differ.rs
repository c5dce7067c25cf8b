use esodm::prelude::*;

#[derive(Serialize, Deserialize, Document)]
#[es(index = "books")]
struct Book {
    #[serde(rename(serialize = "name"))]
    title: String,
}

fn main() {}
