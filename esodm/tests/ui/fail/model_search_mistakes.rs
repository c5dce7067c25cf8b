use esodm::prelude::*;

#[derive(Serialize, Deserialize, Document)]
#[es(index = "films", language = "English")]
struct Misspelt {
    #[es(search(titel))]
    title: String,
    #[es(search(weight = 0))]
    text: String,
    #[es(search, wildcard)]
    code: String,
}

#[derive(Serialize, Deserialize, Document)]
#[es(index = "films")]
struct Number {
    #[es(search)]
    year: i32,
}

fn main() {}
