//! Updating, deleting and reloading hits that were fetched.

use std::collections::BTreeSet;

use futures_util::TryStreamExt;

use super::hit_writes::placed;
use crate::bulk::{self, Bulk};
use crate::client::Access;
use crate::model::mapping::{Model, Schema};
use crate::ordering::inserted;
use crate::search::{Hit, Hits};
use crate::target::fetch::{DocumentKey, Found, Reader, Wanted};
use crate::{Client, Patch, Result, wire};

impl<D: Model> Hits<D> {
    /// Applies patches to the stored document of each hit, in bulk. These copies stay as they are.
    ///
    /// A document with a version field fails as a conflict if it changed after it was fetched.
    /// If a hit is in an index that `es` does not write `D` to, nothing is written.
    ///
    /// # Errors
    /// [`Validation`](crate::ErrorKind::Validation) if a hit is in an index that `es` does not write `D` to.
    /// [`Bulk`](crate::ErrorKind::Bulk) if any update failed; the others were applied, and
    /// [`bulk_report`](crate::Error::bulk_report) lists the failures.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let f = Book::fields();
    /// let oldest = Book::all().sort(f.added.asc()).size(10).fetch(&es).await?;
    /// oldest.update(&es, [f.price.set(4.99)]).await?;
    /// # Ok(()) }
    /// ```
    pub fn update(&self, es: &Client, patches: impl IntoIterator<Item = Patch<D>>) -> Bulk<'_> {
        let patches: Vec<Patch<D>> = patches.into_iter().collect();
        let hits = placed(es, &self.hits);
        bulk::update_all(es, hits.map_ok(move |hit| (hit, patches.clone())))
    }

    /// Deletes the stored document of each hit, in bulk, with the same checks.
    ///
    /// # Errors
    /// Those of [`update`](Self::update).
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let oldest = Book::all().sort(Book::fields().added.asc()).size(10).fetch(&es).await?;
    /// oldest.delete(&es).await?;
    /// # Ok(()) }
    /// ```
    pub fn delete(&self, es: &Client) -> Bulk<'_> {
        let hits = placed(es, &self.hits);
        bulk::delete_all::<D, _, _>(es, hits)
    }

    /// Replaces each document with the stored one, whether or not it still matches. The hits of
    /// documents that are gone are taken out and returned. After an error nothing has changed.
    ///
    /// # Errors
    /// Those of [`get_many`](crate::Document::get_many), such as [`Decode`](crate::ErrorKind::Decode) if a
    /// stored document does not fit `D`.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client, mut hits: esodm::Hits<Book>) -> esodm::Result<()> {
    /// for gone in hits.reload(&es).await? {
    ///     println!("{} was deleted meanwhile", gone.doc().title);
    /// }
    /// # Ok(()) }
    /// ```
    pub async fn reload(&mut self, es: &Client) -> Result<Vec<Hit<D>>> {
        if let Some(view) = es.view(D::__schema())? {
            self.iter()
                .try_for_each(|hit| view.admit(&hit.head.id, None))?;
        }
        let keys = self.iter().map(|hit| DocumentKey {
            index: Some(hit.index()),
            id: &hit.head.id,
            routing: hit.head.stored().routing,
        });
        let found = fetch(es, D::__schema(), keys.collect()).await?;
        let mut fresh = Vec::with_capacity(found.len());
        for (hit, found) in self.iter().zip(found) {
            let read = |found: Found| {
                wire::decode_document::<D>(found.stored(&hit.head.id), found.source())
                    .map(|doc| (found, doc))
            };
            fresh.push(found.map(read).transpose()?);
        }
        let mut fresh = fresh.into_iter();
        let is_gone = |hit: &mut Hit<D>| {
            let Some((found, doc)) = fresh.next().flatten() else {
                return true;
            };
            let stored = found.stored("");
            hit.head.index = stored.index.into();
            hit.head.version = hit.head.version.and(stored.version);
            hit.doc = doc;
            false
        };
        Ok(self.hits.extract_if(.., is_gone).collect())
    }
}

/// Looks in each hit's own index, or in its successor if a migration has replaced that.
async fn fetch(
    es: &Client,
    schema: &'static Schema,
    keys: Vec<DocumentKey<'_>>,
) -> Result<Vec<Option<Found>>> {
    let target = es.target(schema, Access::Read, None).await?;
    let reader = Reader {
        target: &target,
        wanted: &Wanted::Whole,
    };
    let by_id = Vec::from_iter(keys.iter().map(|key| DocumentKey {
        index: None,
        ..*key
    }));
    if let Some(answers) = reader.in_sole_index(&by_id).await? {
        return Ok(answers);
    }
    let mut layout = target.layout().await?;
    for index in inserted::<_, BTreeSet<_>>(keys.iter().filter_map(|key| key.index)) {
        target.trace(&mut layout, index).await?;
    }
    let at_home = keys.iter().map(|key| {
        let index = Some(layout.address(key.index?)?.as_str());
        Some(DocumentKey { index, ..*key })
    });
    match at_home.collect::<Option<Vec<_>>>() {
        Some(keys) => reader.all(&keys).await,
        None => reader.many(&by_id).await,
    }
}
