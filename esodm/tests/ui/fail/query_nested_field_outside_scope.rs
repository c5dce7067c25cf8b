use esodm::prelude::*;

#[derive(Serialize, Deserialize, Document)]
#[es(index = "books")]
struct Book {
    #[es(nested)]
    reviews: Vec<Review>,
}

#[derive(Serialize, Deserialize, Object)]
struct Review {
    stars: u8,
}

fn main() {
    let f = Book::fields();
    let _ = Book::filter(f.reviews.stars.gte(4));
}
