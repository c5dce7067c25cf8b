//! What both releases of the service do: say what each write is before it is sent, and after.

use std::time::Duration;

use esodm::{Client, Error, Result};

/// The first ids are the books that every copy edits.
const BUSY_BOOKS: i64 = 20;

pub enum Work {
    /// Count one more view of this book.
    View(i64),
    Add(i64),
}

/// The arguments are the cluster's URL, the prefix, and this copy's number.
pub fn connect() -> Result<(Client, i64)> {
    let arguments = Vec::from_iter(std::env::args().skip(1));
    let [url, prefix, copy] = &arguments[..] else {
        return Err(Error::external("`rolling_deploy` starts this program"));
    };
    let es = Client::new(url)?
        .with_prefix(prefix)
        .with_take_over_after(Duration::from_secs(3));
    Ok((es, copy.parse().map_err(Error::external)?))
}

pub async fn serve(copy: i64, perform: impl AsyncFn(&Work) -> Result<()>) -> Result<()> {
    let mut rng = fastrand::Rng::with_seed(copy.unsigned_abs());
    let mut ticks = tokio::time::interval(Duration::from_millis(50));
    for turn in 0.. {
        ticks.tick().await;
        let work = match rng.bool() {
            true => Work::View(rng.i64(0..BUSY_BOOKS)),
            false => Work::Add(copy * 1_000_000 + turn),
        };
        let (word, id) = match work {
            Work::View(id) => ("view", id),
            Work::Add(id) => ("add", id),
        };
        println!("try {word} {id}");
        perform(&work).await?;
        println!("done {word} {id}");
    }
    Ok(())
}
