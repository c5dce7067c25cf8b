//! The calls without options, as futures that borrow nothing.

use std::fmt;
use std::pin::Pin;
use std::task::{Context, Poll};

use futures_util::future::BoxFuture;

use crate::index::lifecycle::erasure;
use crate::index::{
    Check, Erased, IndexSnapshot, IndexStatus, MaintenanceReport, MigrationReport, Options, Plan,
    Reporter, backup,
};
use crate::model::mapping::Schema;
use crate::{Client, Result};

/// A call without options, such as `init` or `plan`. Awaiting it gives `Result<T>`.
#[must_use = "nothing is sent until this is awaited"]
pub struct Call<T>(BoxFuture<'static, Result<T>>);

impl<T> Call<T> {
    pub(crate) fn new(future: impl Future<Output = Result<T>> + Send + 'static) -> Self {
        Self(Box::pin(future))
    }
}

impl<T> Future for Call<T> {
    type Output = Result<T>;

    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Result<T>> {
        self.0.as_mut().poll(context)
    }
}

impl<T> fmt::Debug for Call<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Call").finish_non_exhaustive()
    }
}

pub(crate) fn init(es: &Client, schema: &'static Schema) -> Call<()> {
    let es = es.clone();
    Call::new(async move {
        crate::index::init(&es, schema, &Reporter::default())
            .await
            .map(drop)
    })
}

pub(crate) fn plan(es: &Client, schema: &'static Schema, check: Check) -> Call<Plan> {
    let es = es.clone();
    Call::new(async move { crate::index::plan(&es, schema, check).await })
}

pub(crate) fn status(es: &Client, schema: &'static Schema, check: Check) -> Call<IndexStatus> {
    let es = es.clone();
    Call::new(async move { crate::index::status(&es, schema, check).await })
}

pub(crate) fn maintain(es: &Client, schema: &'static Schema) -> Call<MaintenanceReport> {
    let es = es.clone();
    Call::new(async move { crate::index::maintain(&es, schema).await })
}

pub(crate) fn erase_tenant(es: &Client, schema: &'static Schema) -> Call<Erased> {
    let es = es.clone();
    Call::new(async move { erasure::erase_tenant(&es, schema).await })
}

pub(crate) fn snapshots(
    es: &Client,
    schema: &'static Schema,
    repository: String,
) -> Call<Vec<IndexSnapshot>> {
    let es = es.clone();
    Call::new(async move { backup::list(&es, schema, &repository).await })
}

pub(crate) fn restore(
    es: &Client,
    schema: &'static Schema,
    repository: String,
    name: String,
) -> Call<MigrationReport> {
    let es = es.clone();
    Call::new(
        async move { backup::restore(&es, schema, &repository, &name, &Options::default()).await },
    )
}
