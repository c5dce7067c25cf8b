use esodm::prelude::*;

#[derive(Serialize, Deserialize, Document)]
#[es(index = "books")]
struct Book {}

#[derive(Serialize, Deserialize, Document)]
#[es(index = "notes")]
struct Note {}

#[derive(esodm::AnyDocument)]
enum Found {
    Book(Book),
}

#[derive(esodm::AnyDocument)]
enum Twice {
    Old(Book),
    New(Book),
    Nothing,
}

fn main() {
    let _ = <Found as esodm::AnyDocument>::search().with(Note::all());
}
