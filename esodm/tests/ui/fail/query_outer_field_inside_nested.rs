use esodm::prelude::*;

#[derive(Serialize, Deserialize, Document)]
#[es(index = "books")]
struct Book {
    year: i32,
    #[es(nested)]
    reviews: Vec<Review>,
}

#[derive(Serialize, Deserialize, Object)]
struct Review {
    stars: u8,
}

fn main() {
    let f = Book::fields();
    let _ = f.reviews.any(|r| r.stars.gte(4) & f.year.gte(2000));
}
