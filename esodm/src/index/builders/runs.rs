//! The calls that move documents to another index.

use std::fmt;
use std::marker::PhantomData;
use std::time::Duration;

use futures_core::future::BoxFuture;
use serde::de::DeserializeOwned;

use crate::index::migration::trial::{DEFAULT_SAMPLE, dry_run};
use crate::index::{Chain, DryRunReport, MigrationReport, Options, Progress, Reporter, Step};
use crate::model::mapping::{Model, Schema};
use crate::relevance::Gate;
use crate::{Client, Error, ErrorKind, Result, wire};

/// A run's arguments, without the document type.
struct Arguments {
    /// `None` while the commands collect a type's options.
    es: Option<Client>,
    schema: &'static Schema,
    options: Options,
}

impl Arguments {
    fn new(es: &Client, schema: &'static Schema) -> Self {
        Self {
            es: Some(es.clone()),
            schema,
            options: Options::default(),
        }
    }

    fn client(&self) -> Result<&Client> {
        let message = "this migration only describes a command; return it instead of awaiting it";
        self.es
            .as_ref()
            .ok_or_else(|| Error::new(ErrorKind::Config, message))
    }

    /// Adds a step to the chain that ends in `D`.
    fn add<D: Model>(&mut self, step: Step) {
        let chain = self.options.transform.take().unwrap_or_else(Chain::to::<D>);
        self.options.transform = Some(chain.with(step));
    }

    fn migrate(self) -> BoxFuture<'static, Result<MigrationReport>> {
        Box::pin(
            async move { crate::index::migrate(self.client()?, self.schema, &self.options).await },
        )
    }

    fn rollback(self) -> BoxFuture<'static, Result<MigrationReport>> {
        Box::pin(
            async move { crate::index::rollback(self.client()?, self.schema, &self.options).await },
        )
    }

    fn copy(self, to: Client) -> BoxFuture<'static, Result<MigrationReport>> {
        Box::pin(async move {
            crate::index::copy(self.client()?, &to, self.schema, &self.options).await
        })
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
            /// Writes and `init` allow this run as long.
            pub fn take_over_after(mut self, silence: Duration) -> Self {
                self.run.options.take_over_after = Some(silence);
                self
            }

            /// How many slices of the index are copied at once: 1 to 64, and 3 by default.
            pub fn slices(mut self, slices: usize) -> Self {
                self.run.options.speed.slices = slices;
                self
            }

            /// Copies at most this many documents a second. Catching up with live writes has no limit.
            pub fn rate_limit(mut self, documents_per_second: u64) -> Self {
                self.run.options.speed.documents_per_second = Some(documents_per_second);
                self
            }

            /// Reads and transforms at most this many documents at once, or one for each shard. By
            /// default it is about a megabyte's worth, up to 2,000.
            pub fn batch_size(mut self, documents: usize) -> Self {
                self.run.options.speed.batch_size = Some(documents);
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
            /// for a document, and may block: it runs on a thread of its own. Fields that only the old index has are left behind.
            pub fn transform<Old: Model>(self, change: impl Fn(Old) -> D + Send + Sync + 'static) -> Self {
                self.try_transform(move |old| Ok(change(old)))
            }

            /// Like [`transform`](Self::transform); an error rejects the document and stops the run.
            pub fn try_transform<Old: Model>(self, change: impl Fn(Old) -> Result<D> + Send + Sync + 'static) -> Self {
                self.try_step(change)
            }

            /// Like [`try_transform`](Self::try_transform), from a `_source` that serde alone reads:
            /// a plain struct or a `serde_json::Value`.
            pub fn try_transform_source<Old: DeserializeOwned>(mut self, change: impl Fn(Old) -> Result<D> + Send + Sync + 'static) -> Self {
                self.run.add::<D>(Step::of_source(change));
                self
            }

            /// Like [`transform`](Self::transform), for a batch at a time and with `await`, as for a
            /// call to a database or a model.
            ///
            /// The results are matched by id, so both types need an `#[es(id)]` field. A document
            /// that is left out is dropped. An error stops the run.
            pub fn transform_batch<Old: Model, Answer, E>(self, change: impl Fn(Vec<Old>) -> Answer + Send + Sync + 'static) -> Self
            where
                Answer: Future<Output = Result<Vec<D>, E>> + 'static,
                E: Into<Box<dyn std::error::Error + Send + Sync>>,
            {
                self.step_batch(change)
            }

            /// A transform between two earlier revisions. Documents go through every step that
            /// leads past their own revision, in order and in one copy.
            pub fn step<Old: Model, Next: Model>(self, change: impl Fn(Old) -> Next + Send + Sync + 'static) -> Self {
                self.try_step(move |old| Ok(change(old)))
            }

            /// Like [`step`](Self::step); an error rejects the document and stops the run.
            pub fn try_step<Old: Model, Next: Model>(mut self, change: impl Fn(Old) -> Result<Next> + Send + Sync + 'static) -> Self {
                self.run.add::<D>(Step::of_document(change));
                self
            }

            /// Like [`step`](Self::step), in the manner of [`transform_batch`](Self::transform_batch).
            pub fn step_batch<Old: Model, Next: Model, Answer, E>(mut self, change: impl Fn(Vec<Old>) -> Answer + Send + Sync + 'static) -> Self
            where
                Answer: Future<Output = Result<Vec<Next>, E>> + 'static,
                E: Into<Box<dyn std::error::Error + Send + Sync>>,
            {
                self.run.add::<D>(Step::of_batch(change));
                self
            }
        }
    )*};
}

transforms!(Migrate, CopyIndex);

impl<D: Model> Migrate<D> {
    pub(crate) fn new(es: &Client) -> Self {
        let mut run = Arguments::new(es, D::__schema());
        run.options.check = Some(wire::check_document::<D>);
        Self {
            run,
            document: PhantomData,
        }
    }

    /// The options that `configure` adds, for a run whose client is not known yet.
    #[cfg(feature = "cli")]
    pub(crate) fn configured(options: Options, configure: impl FnOnce(Self) -> Self) -> Options {
        let run = Arguments {
            es: None,
            schema: D::__schema(),
            options,
        };
        configure(Self {
            run,
            document: PhantomData,
        })
        .run
        .options
    }

    /// Builds a new index even if the mapping does not call for one, as for a transform of values alone.
    pub fn force(mut self) -> Self {
        self.run.options.force = true;
        self
    }

    /// Takes a snapshot in this repository before it changes anything. If that fails, so does the migration.
    pub fn snapshot_first(mut self, repository: impl Into<String>) -> Self {
        self.run.options.snapshot_in = Some(repository.into());
        self
    }

    /// Measures the new index before the swap, and stops if it ranks worse than the live one. A change to a
    /// field that could be made in place then takes a new index too.
    ///
    /// The [report](MigrationReport::relevance) has the comparison, and so has [the error](Error::relevance).
    pub fn gate(mut self, gate: Gate) -> Self {
        self.run.options.gate = Some(gate);
        self
    }

    /// Only tries the transform and the new mapping on a sample, in an index that it deletes again.
    ///
    /// # Errors
    /// [`Config`](crate::ErrorKind::Config) if the [`sample`](crate::index::DryRun::sample) is not from 1 to
    /// 10,000, and [`Migration`](crate::ErrorKind::Migration) if the index is one that cannot be migrated. A
    /// document that does not fit is no error; the report's
    /// [`rejections`](crate::index::DryRunReport::rejections) list it. Otherwise as
    /// [any request](crate::ErrorKind).
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let trial = Book::migrate(&es).dry_run().sample(5_000).await?;
    /// for rejection in &trial.rejections {
    ///     println!("{} would stop the migration: {}", rejection.id, rejection.reason);
    /// }
    /// # Ok(()) }
    /// ```
    pub fn dry_run(self) -> DryRun {
        DryRun {
            run: self.run,
            sample: DEFAULT_SAMPLE,
        }
    }
}

/// A migration's trial, from [`Migrate::dry_run`]. Awaiting it gives a [`DryRunReport`].
#[must_use = "nothing is tried until this is awaited"]
pub struct DryRun {
    run: Arguments,
    sample: usize,
}

impl DryRun {
    /// How many documents to try: 1 to 10,000, and 1,000 by default.
    pub fn sample(self, documents: usize) -> Self {
        Self {
            sample: documents,
            ..self
        }
    }
}

impl IntoFuture for DryRun {
    type Output = Result<DryRunReport>;
    type IntoFuture = BoxFuture<'static, Self::Output>;

    fn into_future(self) -> Self::IntoFuture {
        let Self { run, sample } = self;
        Box::pin(async move { dry_run(run.client()?, run.schema, &run.options, sample).await })
    }
}

impl fmt::Debug for DryRun {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("DryRun")
            .field("document", &self.run.schema.name)
            .finish_non_exhaustive()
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
        mut self,
        change: impl Fn(D) -> Result<Old> + Send + Sync + 'static,
    ) -> Self {
        self.run.options.transform = Some(Chain::to::<Old>().with(Step::of_document(change)));
        self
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
