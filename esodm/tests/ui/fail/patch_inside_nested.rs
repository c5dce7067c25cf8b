use esodm::prelude::*;

#[derive(Serialize, Deserialize, Object)]
struct Review {
    stars: u8,
}

#[derive(Serialize, Deserialize, Document)]
#[es(index = "books")]
struct Book {
    #[es(nested)]
    reviews: Vec<Review>,
}

fn main() {
    let _ = Book::fields().reviews.stars.set(5);
}
