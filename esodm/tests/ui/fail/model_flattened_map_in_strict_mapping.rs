use esodm::prelude::*;

#[derive(Serialize, Deserialize, Document)]
#[es(index = "books")]
struct Book {
    #[serde(flatten)]
    rest: std::collections::HashMap<String, String>,
}

fn main() {}
