use esodm::prelude::*;

#[derive(Serialize, Deserialize, FieldType)]
struct Book {
    title: String,
}

fn main() {}
