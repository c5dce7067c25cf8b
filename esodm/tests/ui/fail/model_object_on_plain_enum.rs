use esodm::prelude::*;

#[derive(Serialize, Deserialize, Object)]
enum Format {
    Paper,
    Audio,
}

fn main() {}
