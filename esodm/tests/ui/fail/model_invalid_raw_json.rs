use esodm::prelude::*;

#[derive(Serialize, Deserialize, Document)]
#[es(index = "books")]
struct Book {
    #[es(raw = r#"{"type": histogram}"#)]
    spread: Vec<f64>,
}

fn main() {}
