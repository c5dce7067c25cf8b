//! The calls that take options.

use std::fmt;
use std::marker::PhantomData;
use std::time::Duration;

use futures_core::future::BoxFuture;
use serde::de::DeserializeOwned;

use crate::index::{MigrationReport, Options, Progress, Removed, Reporter, Transform};
use crate::model::mapping::{Model, Schema};
use crate::{Client, Result};

/// A run's arguments, without the document type.
struct Arguments {
    es: Client,
    schema: &'static Schema,
    options: Options,
}

impl Arguments {
    fn new(es: &Client, schema: &'static Schema) -> Self {
        Self {
            es: es.clone(),
            schema,
            options: Options::default(),
        }
    }

    fn migrate(self) -> BoxFuture<'static, Result<MigrationReport>> {
        Box::pin(async move { crate::index::migrate(&self.es, self.schema, &self.options).await })
    }

    fn rollback(self) -> BoxFuture<'static, Result<MigrationReport>> {
        Box::pin(async move { crate::index::rollback(&self.es, self.schema, &self.options).await })
    }

    fn copy(self, to: Client) -> BoxFuture<'static, Result<MigrationReport>> {
        Box::pin(async move { crate::index::copy(&self.es, &to, self.schema, &self.options).await })
    }
}

/// A migration, from [`Document::migrate`](crate::Document::migrate). Awaiting it gives a [`MigrationReport`].
#[must_use = "nothing is migrated until this is awaited"]
pub struct Migrate<D> {
    run: Arguments,
    document: PhantomData<fn() -> D>,
}

/// A rollback, from [`Document::rollback`](crate::Document::rollback). Awaiting it gives a [`MigrationReport`].
#[must_use = "nothing is rolled back until this is awaited"]
pub struct Rollback<D> {
    run: Arguments,
    document: PhantomData<fn() -> D>,
}

/// A copy, from [`Document::copy_index`](crate::Document::copy_index). Awaiting it gives a [`MigrationReport`].
#[must_use = "nothing is copied until this is awaited"]
pub struct CopyIndex<D> {
    run: Arguments,
    to: Client,
    document: PhantomData<fn() -> D>,
}

macro_rules! runs {
    ($($builder:ident: |$this:ident| $start:expr;)*) => {$(
        impl<D> $builder<D> {
            /// Calls this at each step and after each batch, on the caller's task.
            pub fn on_progress(mut self, callback: impl FnMut(Progress) + Send + 'static) -> Self {
                self.run.options.reporter = Reporter::new(Box::new(callback));
                self
            }

            /// How long another run may go without a heartbeat before this one undoes it and goes
            /// ahead, in place of the client's [`with_take_over_after`](Client::with_take_over_after).
            /// Writes and `init` allow this run as long, which protects one whose transform is slow.
            pub fn take_over_after(mut self, silence: Duration) -> Self {
                self.run.options.take_over_after = Some(silence);
                self
            }

            fn with_transform(mut self, transform: Transform) -> Self {
                self.run.options.transform = Some(transform);
                self
            }
        }

        impl<D> IntoFuture for $builder<D> {
            type Output = Result<MigrationReport>;
            type IntoFuture = BoxFuture<'static, Self::Output>;

            fn into_future(self) -> Self::IntoFuture {
                let $this = self;
                $start
            }
        }

        impl<D> fmt::Debug for $builder<D> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.debug_struct(stringify!($builder)).field("document", &self.run.schema.name).finish_non_exhaustive()
            }
        }
    )*};
}

runs! {
    Migrate: |this| this.run.migrate();
    Rollback: |this| this.run.rollback();
    CopyIndex: |this| this.run.copy(this.to);
}

macro_rules! transforms {
    ($($builder:ident),*) => {$(
        impl<D: Model> $builder<D> {
            /// Reads each document as the older type, and stores what `change` makes of it.
            ///
            /// The result is validated, and must keep its id. `change` may be called more than once
            /// for a document. Fields that only the old index has are left behind.
            pub fn transform<Old: Model>(self, change: impl Fn(Old) -> D + Send + Sync + 'static) -> Self {
                self.try_transform(move |old| Ok(change(old)))
            }

            /// Like [`transform`](Self::transform); an error rejects the document and stops the run.
            pub fn try_transform<Old: Model>(self, change: impl Fn(Old) -> Result<D> + Send + Sync + 'static) -> Self {
                self.with_transform(Transform::of_document(change))
            }

            /// Like [`try_transform`](Self::try_transform), from a `_source` that serde alone reads:
            /// a plain struct or a `serde_json::Value`.
            pub fn try_transform_source<Old: DeserializeOwned>(self, change: impl Fn(Old) -> Result<D> + Send + Sync + 'static) -> Self {
                self.with_transform(Transform::of_source(change))
            }
        }
    )*};
}

transforms!(Migrate, CopyIndex);

impl<D: Model> Migrate<D> {
    pub(crate) fn new(es: &Client) -> Self {
        Self {
            run: Arguments::new(es, D::__schema()),
            document: PhantomData,
        }
    }

    /// Builds a new index even if the mapping does not call for one, as for a transform of values alone.
    pub fn force(mut self) -> Self {
        self.run.options.force = true;
        self
    }
}

impl<D: Model> Rollback<D> {
    pub(crate) fn new(es: &Client) -> Self {
        Self {
            run: Arguments::new(es, D::__schema()),
            document: PhantomData,
        }
    }

    /// Gives the documents written since the migration their older shape. A migration that had a
    /// transform needs this, unless there are none.
    pub fn transform<Old: Model>(self, change: impl Fn(D) -> Old + Send + Sync + 'static) -> Self {
        self.try_transform(move |new| Ok(change(new)))
    }

    /// Like [`transform`](Self::transform); an error rejects the document and stops the rollback.
    pub fn try_transform<Old: Model>(
        self,
        change: impl Fn(D) -> Result<Old> + Send + Sync + 'static,
    ) -> Self {
        self.with_transform(Transform::of_document(change))
    }
}

impl<D: Model> CopyIndex<D> {
    pub(crate) fn new(from: &Client, to: &Client) -> Self {
        Self {
            run: Arguments::new(from, D::__schema()),
            to: to.clone(),
            document: PhantomData,
        }
    }
}

/// A deletion of retired indexes, from [`Document::prune`](crate::Document::prune). Awaiting it gives [`Removed`].
#[derive(Debug)]
#[must_use = "nothing is deleted until this is awaited"]
pub struct Prune {
    call: DropIndex,
    keep: usize,
}

impl Prune {
    pub(crate) fn new(es: &Client, schema: &'static Schema) -> Self {
        Self {
            call: DropIndex::new(es, schema),
            keep: 0,
        }
    }

    /// Spares this many: first the one that a rollback needs, then the newest.
    pub fn keep(self, indexes: usize) -> Self {
        Self {
            keep: indexes,
            ..self
        }
    }

    /// Only lists what would be deleted.
    pub fn dry_run(self) -> Self {
        Self {
            call: self.call.dry_run(),
            ..self
        }
    }
}

impl IntoFuture for Prune {
    type Output = Result<Removed>;
    type IntoFuture = BoxFuture<'static, Self::Output>;

    fn into_future(self) -> Self::IntoFuture {
        let Self { call, keep } = self;
        Box::pin(
            async move { crate::index::prune(&call.es, call.schema, keep, call.dry_run).await },
        )
    }
}

/// A deletion of all that a type has, from [`Document::drop_index`](crate::Document::drop_index).
/// Awaiting it gives [`Removed`].
#[must_use = "nothing is deleted until this is awaited"]
pub struct DropIndex {
    es: Client,
    schema: &'static Schema,
    dry_run: bool,
}

impl DropIndex {
    pub(crate) fn new(es: &Client, schema: &'static Schema) -> Self {
        Self {
            es: es.clone(),
            schema,
            dry_run: false,
        }
    }

    /// Only lists what would be deleted.
    pub fn dry_run(self) -> Self {
        Self {
            dry_run: true,
            ..self
        }
    }
}

impl IntoFuture for DropIndex {
    type Output = Result<Removed>;
    type IntoFuture = BoxFuture<'static, Self::Output>;

    fn into_future(self) -> Self::IntoFuture {
        Box::pin(async move { crate::index::drop_index(&self.es, self.schema, self.dry_run).await })
    }
}

impl fmt::Debug for DropIndex {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("DropIndex");
        fields
            .field("document", &self.schema.name)
            .field("dry_run", &self.dry_run)
            .finish_non_exhaustive()
    }
}
