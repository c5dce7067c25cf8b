//! Following a database. The outbox tests run on SQLite, or on the server in `ESODM_TEST_POSTGRES_URL` or
//! `ESODM_TEST_MYSQL_URL`.

#[cfg(feature = "sqlx")]
mod database;
#[cfg(feature = "sqlx")]
mod fault_run;
#[cfg(feature = "sqlx")]
mod feeds;
#[cfg(feature = "sqlx-mysql")]
mod mysql;
#[cfg(feature = "sqlx")]
mod outbox;
#[cfg(feature = "sqlx")]
mod postgres;
mod source;
#[cfg(feature = "sqlx")]
mod sql_source;

use std::sync::{Arc, Mutex};

use esodm::prelude::*;
use tokio::sync::oneshot;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, Document)]
#[es(index = "products")]
struct Product {
    #[es(id)]
    id: i64,
    #[es(validate(length(min = 1)))]
    name: String,
    maker: Option<String>,
}

async fn name(es: &Client, id: i64) -> esodm::Result<Option<String>> {
    Ok(Product::get(es, id).await?.map(|product| product.name))
}

type Hold = (oneshot::Sender<()>, oneshot::Receiver<()>);

/// Holds a loader after it has read its rows.
#[derive(Clone, Default)]
struct Gate(Arc<Mutex<Option<Hold>>>);

impl Gate {
    /// Runs `slow` up to its first load, then all of `meanwhile`, then the rest of `slow`.
    async fn interleave<T>(
        &self,
        slow: impl IntoFuture<Output = T>,
        meanwhile: impl Future<Output = esodm::Result<()>>,
    ) -> esodm::Result<T> {
        let ((arrive, arrived), (open, opened)) = (oneshot::channel(), oneshot::channel());
        *self.0.lock().unwrap() = Some((arrive, opened));
        let mut slow = Box::pin(slow.into_future());
        tokio::select! {
            _ = &mut slow => panic!("it loaded nothing"),
            _ = arrived => {}
        }
        meanwhile.await?;
        drop(open);
        Ok(slow.await)
    }

    async fn pass(&self) {
        let hold = self.0.lock().unwrap().take();
        if let Some((arrive, opened)) = hold {
            drop(arrive);
            _ = opened.await;
        }
    }
}
