//! The index and cluster calls that esodm makes for itself. Their names have the prefix already.

mod alias_actions;
mod alias_links;
mod indexes;
mod names;
pub(crate) mod policies;
mod shards;
pub(crate) mod snapshots;
mod stored_index;
mod streams;
pub(crate) mod synonyms;

use serde::Deserialize;

pub(crate) use alias_actions::AliasActions;
pub(crate) use alias_links::{alias_links, aliases_of};
pub(crate) use indexes::*;
pub(crate) use names::{
    Resolution, fields_starting_with, lacking_fields, mapping_meta, resolve, simulate_mapping,
};
pub(crate) use shards::{NoPrimary, Positions, await_shards, primary_terms, usage};
pub(crate) use stored_index::*;
pub(crate) use streams::*;

use crate::client::{Request, Response};
use crate::{Client, Error, ErrorKind, Result};

/// Sends a change of cluster state that may be repeated, and makes sure that every node has it.
async fn change(es: &Client, request: Request) -> Result<Response> {
    acknowledged(es.send(request.repeatable(true).write()).await?)
}

fn acknowledged(response: Response) -> Result<Response> {
    #[derive(Deserialize)]
    struct Acknowledgement {
        acknowledged: bool,
    }
    if !response.read::<Acknowledgement>()?.acknowledged {
        let message =
            "the cluster did not confirm the change in time; try again when it is less busy";
        return Err(Error::new(ErrorKind::Timeout, message).after_lost_attempt(true));
    }
    Ok(response)
}
