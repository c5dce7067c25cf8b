//! Search hits as the subjects of updates and deletes.

use std::collections::{BTreeMap, BTreeSet};

use futures_util::{Stream, StreamExt, stream};

use super::key::{ByDocument, Identifies, Identity, InputError};
use super::operation::Destination;
use crate::client::{Access, IndexName, Target};
use crate::model::mapping::{Model, Naming};
use crate::{Client, Error, Hit, Result};

/// A hit, and its index if a write to the type's name would not reach that.
pub(crate) struct Placed<'a, D>(&'a Hit<D>, Option<IndexName>);

pub(crate) enum ByHit {}

impl<D: Model> Identifies<D, ByHit> for Placed<'_, D> {
    fn __identify<'a>(self) -> Result<Identity<'a, D>, InputError>
    where
        Self: 'a,
    {
        let Self(hit, index) = self;
        let mut identity = Identifies::<D, ByDocument>::__identify(hit.doc())?;
        identity.key.id = Some(hit.id().to_owned());
        identity.key.routing = hit.routing().map(str::to_owned);
        if let Some(index) = index {
            identity.destination = Destination::Exact(index);
        }
        Ok(identity)
    }
}

/// The client to write with, and every hit with its place, or else one error and none.
pub(crate) fn placed<'a, D: Model>(
    es: &Client,
    hits: &'a [Hit<D>],
) -> (
    Client,
    impl Stream<Item = Result<Placed<'a, D>>> + Send + use<'a, D>,
) {
    let target = es.locate(D::__schema(), Access::Write, None);
    let own = es.clone();
    let client = target.as_ref().map_or(es, Target::client).clone();
    let all = async move {
        match place_all(&own, hits).await {
            Ok(placed) => placed.into_iter().map(Ok).collect(),
            Err(error) => vec![Err(error)],
        }
    };
    (client, stream::once(all).flat_map(stream::iter))
}

async fn place_all<'a, D: Model>(es: &Client, hits: &'a [Hit<D>]) -> Result<Vec<Placed<'a, D>>> {
    let schema = D::__schema();
    let mut resolved = BTreeMap::new();
    let mut placed = Vec::with_capacity(hits.len());
    for hit in hits {
        let target = es.locate(schema, Access::Write, hit.doc().__index_name().as_deref())?;
        let name = target.index();
        // A data stream refuses the operation wherever the hit is.
        if schema.naming == Naming::DataStream || hit.index() == name.as_str() {
            placed.push(Placed(hit, None));
            continue;
        }
        if !resolved.contains_key(name) {
            resolved.insert(name.clone(), target.indexes().await?);
        }
        let index = own_index(hit.index(), name, &resolved[name], schema.name)?;
        placed.push(Placed(hit, index));
    }
    Ok(placed)
}

/// `indexes` are those that `name` stands for.
fn own_index(
    found_in: &str,
    name: &IndexName,
    indexes: &BTreeSet<String>,
    document: &str,
) -> Result<Option<IndexName>> {
    let index = IndexName::exact(found_in)?;
    let is_one_index = indexes.len() == 1 && !name.is_pattern();
    // A migration may have replaced the hit's index since; the name leads to its successor.
    let was_migrated = index.looks_migrated() && name.number_of(&index).is_some();
    match indexes.contains(found_in) {
        is_listed if is_one_index && (is_listed || was_migrated) => Ok(None),
        true => Ok(Some(index)),
        false => Err(Error::invalid(format!(
            "a hit is in {found_in:?}, and this client writes that {document} to {:?}; name the \
             hit's index with `with_index`, or pass the documents to `update_all` or `delete_all`",
            name.as_str()
        ))),
    }
}
