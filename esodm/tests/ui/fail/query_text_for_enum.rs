use esodm::prelude::*;

#[derive(Serialize, Deserialize, Document)]
#[es(index = "books")]
struct Book {
    format: Format,
}

#[derive(Serialize, Deserialize, FieldType)]
enum Format {
    Paper,
}

fn main() {
    let f = Book::fields();
    let _ = f.format.eq("Paper");
}
