//! Fetching what references point at.

use std::collections::{BTreeMap, BTreeSet};
use std::future::IntoFuture;
use std::time::Duration;

use futures_core::future::BoxFuture;

use super::Ref;
use crate::document::{Get, GetMany};
use crate::model::mapping::Model;
use crate::{Client, Result};

impl<D: Model> Ref<D> {
    /// Fetches the document, or `None` if it is gone.
    ///
    /// # Errors
    /// Those of [`get`](crate::Document::get). A document that is gone is not an error.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client, sequel: Ref<Book>) -> esodm::Result<()> {
    /// if let Some(book) = sequel.load(&es).await? {
    ///     println!("Read {} next", book.title);
    /// }
    /// # Ok(()) }
    /// ```
    pub fn load<'a>(&self, es: &'a Client) -> Get<'a, D> {
        Get::new(es, self.id().to_owned())
    }

    /// Fetches the documents of all these references in one request, each id once.
    ///
    /// # Errors
    /// Those of [`get_many`](crate::Document::get_many). A document that is gone is not an error:
    /// [`missing`](crate::relation::Loaded::missing) lists its reference.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client, wish_list: Vec<Ref<Book>>) -> esodm::Result<()> {
    /// let books = Ref::load_all(&es, &wish_list).await?;
    /// for (isbn, book) in books.iter() {
    ///     println!("{isbn}: {}", book.title);
    /// }
    /// # Ok(()) }
    /// ```
    pub fn load_all<'a, 'r>(
        es: &'a Client,
        references: impl IntoIterator<Item = &'r Self>,
    ) -> LoadAll<'a, D> {
        let distinct: BTreeSet<&Self> = references.into_iter().collect();
        LoadAll {
            get: GetMany::new(
                es,
                distinct.iter().map(|reference| reference.id().to_owned()),
            ),
            references: distinct.into_iter().cloned().collect(),
        }
    }
}

/// A read of the documents that references point at. Awaiting it gives `Result<Loaded<D>>`.
#[derive(Debug)]
#[must_use = "nothing is read until this is awaited"]
pub struct LoadAll<'a, D> {
    get: GetMany<'a, D>,
    references: Vec<Ref<D>>,
}

impl<D> LoadAll<'_, D> {
    /// The routing value that all the documents are stored with.
    pub fn routing<M>(mut self, routing: impl crate::IdArg<M>) -> Self {
        self.get = self.get.routing(routing);
        self
    }

    /// Allows each request this long, retries included, in place of the client's timeout.
    pub fn timeout(mut self, timeout: Duration) -> Self {
        self.get = self.get.timeout(timeout);
        self
    }
}

impl<'a, D: Model> IntoFuture for LoadAll<'a, D> {
    type Output = Result<Loaded<D>>;
    type IntoFuture = BoxFuture<'a, Self::Output>;

    fn into_future(self) -> Self::IntoFuture {
        Box::pin(async move {
            Ok(Loaded(
                self.references.into_iter().zip(self.get.await?).collect(),
            ))
        })
    }
}

/// The documents of [`Ref::load_all`], by reference.
#[derive(Debug, Clone, PartialEq)]
pub struct Loaded<D>(BTreeMap<Ref<D>, Option<D>>);

impl<D> Loaded<D> {
    /// The document, unless it is gone or the reference was not among those loaded.
    pub fn get(&self, reference: &Ref<D>) -> Option<&D> {
        self.0.get(reference)?.as_ref()
    }

    /// The documents that were found, in the order of their ids.
    pub fn iter(&self) -> impl Iterator<Item = (&Ref<D>, &D)> {
        self.0
            .iter()
            .filter_map(|(reference, found)| Some((reference, found.as_ref()?)))
    }

    /// The references whose documents are gone.
    pub fn missing(&self) -> impl Iterator<Item = &Ref<D>> {
        self.0
            .iter()
            .filter(|(_, found)| found.is_none())
            .map(|(reference, _)| reference)
    }

    /// The documents that were found, to keep.
    pub fn into_map(self) -> BTreeMap<Ref<D>, D> {
        self.0
            .into_iter()
            .filter_map(|(reference, found)| Some((reference, found?)))
            .collect()
    }
}
