//! The new release of the service that `rolling_deploy` runs.

mod first;
mod second;
mod service;

use std::time::Duration;

use esodm::prelude::*;
use first::OldBook;
use second::Book;
use service::Work;

fn upgraded(old: OldBook) -> Book {
    Book {
        id: old.id,
        price: old.price * 100,
        currency: "EUR".into(),
        views: old.views,
        new_views: None,
        is_spam: false,
    }
}

/// It blocks, as a call to a database might. The book that takes longest outlasts the other copies' patience.
async fn without_spam(books: Vec<OldBook>) -> esodm::Result<Vec<Book>> {
    let is_slow = books.iter().any(|book| book.id == 1500);
    std::thread::sleep(Duration::from_millis(if is_slow {
        4000
    } else {
        20 + books.len() as u64
    }));
    Ok(books
        .into_iter()
        .filter(|book| !book.is_spam)
        .map(upgraded)
        .collect())
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> esodm::Result<()> {
    let (es, copy) = service::connect()?;
    let report = Book::migrate(&es)
        .transform_batch(without_spam)
        .batch_size(200)
        .slices(1)
        .await?;
    println!(
        "started {:?}{}",
        report.outcome,
        if report.resumed { "+resumed" } else { "" }
    );
    let view = |book: &mut Book| {
        book.views += 1;
        *book.new_views.get_or_insert(0) += 1;
    };
    service::serve(copy, async |work| match *work {
        Work::View(id) => Book::modify(&es, id, view).await.map(drop),
        Work::Add(id) => upgraded(OldBook::new(id)).save(&es).await.map(drop),
    })
    .await
}
