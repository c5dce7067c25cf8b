use esodm::prelude::*;

#[derive(Serialize, Deserialize, Document)]
#[es(index = "books")]
struct Book {
    #[serde(with = "chrono::serde::ts_seconds")]
    added: chrono::DateTime<chrono::Utc>,
}

fn main() {}
