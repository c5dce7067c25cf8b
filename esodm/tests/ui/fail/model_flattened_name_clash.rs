use esodm::prelude::*;

#[derive(Serialize, Deserialize, Document)]
#[es(index = "books")]
struct Book {
    title: String,
    #[serde(flatten)]
    cover: Cover,
}

#[derive(Serialize, Deserialize, Object)]
struct Cover {
    title: String,
}

fn main() {}
