//! Updating, deleting and reloading hits that were fetched.

use futures_util::TryStreamExt;

use crate::bulk::{self, Bulk};
use crate::client::Access;
use crate::document::fetch::{Found, Key, Reader, Wanted};
use crate::model::mapping::{Model, Schema};
use crate::search::{Hit, Hits};
use crate::{Client, ErrorKind, Patch, Result, wire};

impl<D: Model> Hits<D> {
    /// Applies patches to the stored document of each hit, in bulk. These copies stay as they are.
    ///
    /// A document with a version field fails as a conflict if it changed after it was fetched.
    /// If a hit is in an index that `es` does not write `D` to, nothing is written.
    pub fn update(&self, es: &Client, patches: impl IntoIterator<Item = Patch<D>>) -> Bulk<'_> {
        let patches: Vec<Patch<D>> = patches.into_iter().collect();
        let (es, hits) = bulk::placed(es, &self.hits);
        bulk::update_all(&es, hits.map_ok(move |hit| (hit, patches.clone())))
    }

    /// Deletes the stored document of each hit, in bulk, with the same checks.
    pub fn delete(&self, es: &Client) -> Bulk<'_> {
        let (es, hits) = bulk::placed(es, &self.hits);
        bulk::delete_all::<D, _, _>(&es, hits)
    }

    /// Replaces each document with the stored one, whether or not it still matches. The hits of
    /// documents that are gone are taken out and returned. After an error nothing has changed.
    pub async fn reload(&mut self, es: &Client) -> Result<Vec<Hit<D>>> {
        let keys = self.iter().map(|hit| Key {
            index: Some(hit.index()),
            id: hit.id(),
            routing: hit.routing(),
        });
        let found = fetch(es, D::__schema(), keys.collect()).await?;
        let mut fresh = Vec::with_capacity(found.len());
        for (hit, found) in self.iter().zip(found) {
            let read = |found: Found| {
                wire::decode_document::<D>(found.stored(hit.id()), found.source())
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

/// Looks in each hit's own index, or wherever the type lives if a migration has replaced that.
async fn fetch(
    es: &Client,
    schema: &'static Schema,
    mut keys: Vec<Key<'_>>,
) -> Result<Vec<Option<Found>>> {
    let target = es.target(schema, Access::Read, None).await?;
    let reader = Reader {
        target: &target,
        schema,
        wanted: &Wanted::Whole,
    };
    if target.index().is_pattern() {
        match reader.all(&keys).await {
            Err(error) if error.kind() == ErrorKind::IndexNotFound => {}
            outcome => return outcome,
        }
    }
    keys.iter_mut().for_each(|key| key.index = None);
    reader.many(&keys).await
}
