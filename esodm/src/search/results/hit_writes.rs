//! Search hits as the subjects of updates and deletes.

use std::collections::btree_map::{BTreeMap, Entry};

use futures_util::{Stream, StreamExt, stream};

use crate::bulk::input::key::{ByDocument, Identifies, Identity, InputError};
use crate::client::{Access, IndexName};
use crate::model::mapping::Model;
use crate::target::Target;
use crate::write::Destination;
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
            identity.destination = Destination::Member(D::__schema(), index);
        }
        Ok(identity)
    }
}

/// Every hit with its place, or else one error and none.
pub(crate) fn placed<'a, D: Model>(
    es: &Client,
    hits: &'a [Hit<D>],
) -> impl Stream<Item = Result<Placed<'a, D>>> + Send + use<'a, D> {
    let es = es.clone();
    let all = async move {
        match place_all(&es, hits).await {
            Ok(placed) => placed.into_iter().map(Ok).collect(),
            Err(error) => vec![Err(error)],
        }
    };
    stream::once(all).flat_map(stream::iter)
}

async fn place_all<'a, D: Model>(es: &Client, hits: &'a [Hit<D>]) -> Result<Vec<Placed<'a, D>>> {
    let schema = D::__schema();
    let mut layouts = BTreeMap::new();
    let mut placed = Vec::with_capacity(hits.len());
    for hit in hits {
        let location = es.locate(schema, Access::Write, hit.doc().__index_name().as_deref())?;
        let target = Target::at(location, schema)?;
        let name = target.index();
        // A data stream refuses the operation wherever the hit is.
        if target.is_stream() || hit.index() == name.as_str() {
            placed.push(Placed(hit, None));
            continue;
        }
        let layout = match layouts.entry(name.clone()) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(unknown) => unknown.insert(target.layout().await?),
        };
        target.trace(layout, hit.index()).await?;
        let address = layout
            .address(hit.index())
            .ok_or_else(|| elsewhere(&target, hit.index()))?;
        placed.push(Placed(hit, (address != name).then(|| address.clone())));
    }
    Ok(placed)
}

fn elsewhere(target: &Target, index: &str) -> Error {
    Error::invalid(format!(
        "a hit is in {index:?}, and this client writes that {} to {:?}; name the \
         hit's index with `with_index`, or pass the documents to `update_all` or `delete_all`",
        target.schema().name,
        target.index().as_str()
    ))
}
