use esodm::prelude::*;

#[derive(Serialize, Deserialize, Document)]
#[es(index = "logs", data_stream)]
struct Book {
    title: String,
}

fn main() {}
