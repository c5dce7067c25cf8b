//! The old release of the service that `rolling_deploy` runs.

mod first;
mod service;

use esodm::prelude::*;
use first::OldBook;
use service::Work;

#[tokio::main(flavor = "current_thread")]
async fn main() -> esodm::Result<()> {
    let (es, copy) = service::connect()?;
    println!("started {:?}", OldBook::migrate(&es).await?.outcome);
    service::serve(copy, async |work| match *work {
        Work::View(id) => OldBook::modify(&es, id, |book| book.views += 1)
            .await
            .map(drop),
        Work::Add(id) => OldBook::new(id).save(&es).await.map(drop),
    })
    .await
}
