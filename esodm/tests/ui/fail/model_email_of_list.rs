use esodm::prelude::*;

#[derive(Serialize, Deserialize, Document)]
#[es(index = "books")]
struct Book {
    #[es(validate(email))]
    contacts: Vec<String>,
}

fn main() {}
