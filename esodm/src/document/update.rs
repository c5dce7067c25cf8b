//! The builder of updates by patches or by a script.

use std::future::IntoFuture;
use std::marker::PhantomData;

use futures_core::future::BoxFuture;

use super::call::{Call, debug_as_call, setters};
use super::write::{Receipt, Write};
use super::written::Written;
use crate::client::Access;
use crate::field::Arg;
use crate::json::RawObject;
use crate::model::mapping::{Metadata, Model};
use crate::patch::{CONFLICT_RETRIES, Changes, with_upsert};
use crate::target::fetch::{Found, Wanted, not_found};
use crate::wire::{self, Stored};
use crate::write::{Action, Guard};
use crate::{Client, Error, ErrorKind, Result, Version};

/// How an [`Update`] meets a concurrent write. It either fails or tries again, never both.
///
/// # Example
/// ```
/// # esodm::__example!(Book);
/// # async fn demo(es: Client, version: Version) -> esodm::Result<()> {
/// let f = Book::fields();
/// // This one fails if the book has changed since `version` was read.
/// Book::update(&es, "978-0", [f.price.set(7.5)]).if_version(version).await?;
/// // This one is applied to whatever is stored.
/// Book::update(&es, "978-0", [f.stock.increment(1)]).retry_on_conflict(100).await?;
/// # Ok(()) }
/// ```
pub mod locking {
    /// Nothing is chosen yet, so the update tries again.
    #[derive(Debug)]
    pub enum Open {}

    /// The update fails if the document changed after it was read.
    #[derive(Debug)]
    pub enum Guarded {}

    /// The update applies to whatever is stored.
    #[derive(Debug)]
    pub enum Retrying {}

    /// An update that can still take a version.
    #[diagnostic::on_unimplemented(
        message = "this update cannot also be guarded by a version",
        label = "it already retries, upserts or has a version",
        note = "`if_version` fails on a concurrent write, while `retry_on_conflict` and `upsert` go on; choose one"
    )]
    pub trait MayGuard: sealed::Sealed {}

    /// An update that has no version.
    #[diagnostic::on_unimplemented(
        message = "an update that is guarded by a version cannot retry or upsert",
        label = "it has `if_version`",
        note = "`if_version` fails on a concurrent write, while `retry_on_conflict` and `upsert` go on; choose one"
    )]
    pub trait MayRetry: sealed::Sealed {}

    #[diagnostic::do_not_recommend]
    impl MayGuard for Open {}
    #[diagnostic::do_not_recommend]
    impl MayRetry for Open {}
    #[diagnostic::do_not_recommend]
    impl MayRetry for Retrying {}

    mod sealed {
        pub trait Sealed {}
        impl Sealed for super::Open {}
        impl Sealed for super::Retrying {}
    }
}

pub(crate) enum Edit {
    Patches(Changes),
    /// The value of `script`.
    Script(String),
}

/// A change to a stored document. Awaiting it gives `Result<Written>`.
///
/// `L` is its [`locking`].
#[must_use = "nothing is written until this is awaited"]
pub struct Update<'a, D, L = locking::Open> {
    call: Call<'a>,
    edit: Result<Edit>,
    guard: Guard,
    upsert: Option<D>,
    locking: PhantomData<fn() -> L>,
}

impl<'a, D: Model> Update<'a, D> {
    pub(crate) fn new(es: &'a Client, id: String, edit: Result<Edit>) -> Self {
        Self {
            call: Call::new::<D>(es, "update", id),
            edit,
            guard: Guard::RetryOnConflict(CONFLICT_RETRIES),
            upsert: None,
            locking: PhantomData,
        }
    }
}

impl<'a, D: Model, L> Update<'a, D, L> {
    setters!(refresh, routing, timeout);

    /// Applies only if the stored document still has this version.
    pub fn if_version(mut self, version: Version) -> Update<'a, D, locking::Guarded>
    where
        L: locking::MayGuard,
    {
        self.guard = Guard::Version(version);
        self.locked()
    }

    /// How often the engine starts again when another write overtakes this one. 50 by default.
    pub fn retry_on_conflict(mut self, times: u32) -> Update<'a, D, locking::Retrying>
    where
        L: locking::MayRetry,
    {
        self.guard = Guard::RetryOnConflict(times.min(i32::MAX.unsigned_abs()));
        self.locked()
    }

    /// Stores this document, as it is, if the id does not exist. It also gives the routing value
    /// and a computed index name.
    pub fn upsert(mut self, document: impl Arg<D>) -> Update<'a, D, locking::Retrying>
    where
        L: locking::MayRetry,
    {
        self.upsert = Some(document.into_value());
        self.locked()
    }

    /// Gives back the document as the update left it.
    ///
    /// # Errors
    /// As [`update`](crate::Document::update). [`Decode`](crate::ErrorKind::Decode) if the updated document
    /// cannot be read as a `D`; the update itself has been applied then.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let book = Book::update(&es, "978-0", [Book::fields().stock.decrement(1)]).returning().await?;
    /// println!("{} copies are left", book.stock);
    /// # Ok(()) }
    /// ```
    pub fn returning(self) -> UpdateReturning<'a, D> {
        UpdateReturning(self.locked())
    }

    fn locked<M>(self) -> Update<'a, D, M> {
        Update {
            call: self.call,
            edit: self.edit,
            guard: self.guard,
            upsert: self.upsert,
            locking: PhantomData,
        }
    }

    async fn run(&mut self, returns_source: bool) -> Result<Receipt> {
        let upsert = self.encode_upsert()?;
        self.call.address(None)?;
        let mut body = match self.edit.as_ref().map_err(Clone::clone)? {
            Edit::Patches(changes) if upsert.is_none() => {
                return self.call.patch(changes, self.guard, returns_source).await;
            }
            Edit::Patches(changes) => changes.body(),
            Edit::Script(script) => {
                Guard::check_script(self.call.schema)?;
                format!(r#"{{"script":{script}}}"#)
            }
        };
        if let Some(source) = upsert {
            body = with_upsert(body, &String::from_utf8_lossy(&source));
        }
        let mut write = Write::new(Action::Update, self.guard, body);
        write.returns_source = returns_source;
        let receipt = self.call.write(&write).await?;
        if let Some(document) = self
            .upsert
            .as_mut()
            .filter(|_| receipt.written.is_created())
        {
            document.__fill(Metadata {
                version: Some(receipt.written.version),
                ..Metadata::default()
            });
            document.after_save();
        }
        Ok(receipt)
    }

    fn encode_upsert(&mut self) -> Result<Option<Vec<u8>>> {
        let Some(document) = &mut self.upsert else {
            return Ok(None);
        };
        if self.call.is_data_stream() {
            return Err(Error::invalid(
                "a data stream takes no upsert; `insert` the document",
            ));
        }
        crate::client::check_id(&self.call.id)?;
        document.__fill(Metadata {
            id: Some(&self.call.id),
            routing: self.call.routing.as_deref(),
            ..Metadata::default()
        });
        wire::prepare(document)?;
        self.call.aim_at(document)?;
        let mut source = Vec::new();
        wire::encode_document(document, &mut source)?;
        Ok(Some(source))
    }
}

impl Call<'_> {
    pub(super) async fn patch(
        &self,
        changes: &Changes,
        guard: Guard,
        returns_source: bool,
    ) -> Result<Receipt> {
        let is_guarded = |guard| matches!(guard, Guard::Version(_));
        let update = |guard, body: String| Write {
            repeatable: !is_guarded(guard) && changes.is_repeatable(),
            returns_source,
            ..Write::new(Action::Update, guard, body)
        };
        // Seeing that the optional objects are there spares plain values the script that checks it.
        let parents: Vec<_> = changes.required_parents().collect();
        if !parents.is_empty()
            && let Some(body) = changes.partial_body()
            && let Some(seen) = self.version_with(&parents).await?
        {
            if is_guarded(guard) {
                return self.write(&update(guard, body)).await;
            }
            match self.write(&update(Guard::Version(seen), body)).await {
                Err(error) if error.kind() == ErrorKind::Conflict => {}
                outcome => return outcome,
            }
        }
        self.write(&update(guard, changes.body())).await
    }

    /// The stored document's version, if it has an object at each of these paths.
    async fn version_with(&self, paths: &[&[&str]]) -> Result<Option<Version>> {
        let dotted: Vec<String> = paths.iter().map(|path| path.join(".")).collect();
        let found = self
            .fetch(Access::Write, &Wanted::Only(dotted.join(",")))
            .await?;
        let found = found.ok_or_else(not_found)?;
        let source = RawObject::parse(found.source())?;
        let is_object =
            |path: &&[&str]| matches!(source.find(path), Ok(Some(json)) if json.starts_with('{'));
        Ok(found.version().filter(|_| paths.iter().all(is_object)))
    }
}

impl<'a, D: Model, L: 'a> IntoFuture for Update<'a, D, L> {
    type Output = Result<Written>;
    type IntoFuture = BoxFuture<'a, Self::Output>;

    fn into_future(mut self) -> Self::IntoFuture {
        Box::pin(async move {
            let receipt = self.run(false).await;
            Ok(receipt
                .map_err(|error| self.call.failed(Access::Write, error))?
                .written)
        })
    }
}

debug_as_call!(Update<D, L>);

/// An [`Update`] that gives back the document. Awaiting it gives `Result<D>`.
#[derive(Debug)]
#[must_use = "nothing is written until this is awaited"]
pub struct UpdateReturning<'a, D>(Update<'a, D>);

impl<'a, D: Model> IntoFuture for UpdateReturning<'a, D> {
    type Output = Result<D>;
    type IntoFuture = BoxFuture<'a, Self::Output>;

    fn into_future(self) -> Self::IntoFuture {
        let Self(mut update) = self;
        Box::pin(async move {
            let receipt = update.run(true).await;
            let Receipt {
                written, returned, ..
            } = receipt.map_err(|error| update.call.failed(Access::Write, error))?;
            let stored = Stored {
                index: &written.index,
                id: &update.call.id,
                routing: update.call.routing.as_deref(),
                version: written.version,
            };
            let source = returned.as_ref().map(Found::source);
            let source = source.ok_or_else(|| Error::decode("the reply holds no document"));
            let document = source.and_then(|source| wire::decode_document(stored, source));
            document.map_err(|error| error.hint("the update itself was applied"))
        })
    }
}
