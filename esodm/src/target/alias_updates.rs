//! A user's change of aliases, aimed at the live indexes.

use std::collections::HashMap;
use std::collections::hash_map::Entry;

use futures_core::future::BoxFuture;

use super::names;
use crate::admin::calls::{self, Aliases};
use crate::admin::{AliasChange, UpdateAliases};
use crate::client::IndexName;
use crate::{Client, Error, ErrorKind, Result};

impl IntoFuture for UpdateAliases {
    type Output = Result<()>;
    type IntoFuture = BoxFuture<'static, Self::Output>;

    fn into_future(self) -> Self::IntoFuture {
        Box::pin(async move {
            let (es, given) = self.into_parts()?;
            let (mut changes, mut known) = (Vec::new(), HashMap::new());
            for change in &given {
                let Some((index, alias)) = change.link() else {
                    changes.push(change.clone());
                    continue;
                };
                let found = match known.entry(index.as_str()) {
                    Entry::Occupied(entry) => entry.into_mut(),
                    Entry::Vacant(entry) => entry.insert(indexes_behind(&es, index).await?),
                };
                if found
                    .iter()
                    .any(|(_, aliases)| aliases.contains_key(index.as_str()))
                {
                    for (member, _) in found {
                        changes.push(change.on(IndexName::exact(member)?));
                    }
                    continue;
                }
                let owner = found.first().and_then(|(_, aliases)| retired_from(aliases));
                if let (AliasChange::Add { .. }, Some(owner)) = (change, owner) {
                    check_not_live(&es, &given, (index, alias), owner).await?;
                }
                changes.push(change.clone());
            }
            AliasChange::apply(&es, &changes).await
        })
    }
}

/// Each with all of its aliases. Where the engine refuses to tell, it judges the change by itself.
async fn indexes_behind(es: &Client, name: &IndexName) -> Result<Vec<(String, Aliases)>> {
    use ErrorKind::{BadRequest, IndexNotFound, NotFound, Unauthorized};
    if es.is_scripted() {
        return Ok(Vec::new());
    }
    calls::aliases_of(es, name)
        .await
        .or_else(|error| match error.kind() {
            IndexNotFound | NotFound | Unauthorized | BadRequest => Ok(Vec::new()),
            _ => Err(error),
        })
}

fn retired_from(aliases: &Aliases) -> Option<&str> {
    names::retired_from(aliases.keys().map(String::as_str))
}

/// An alias of both a retired index and its successor would show each document twice.
async fn check_not_live(
    es: &Client,
    changes: &[AliasChange],
    (retired, alias): (&IndexName, &IndexName),
    owner: &str,
) -> Result<()> {
    let is_removed = |change: &AliasChange| matches!(change, AliasChange::Remove { alias: removed, .. } if removed == alias);
    let linked = indexes_behind(es, alias).await?;
    let live = linked
        .iter()
        .find(|(_, aliases)| aliases.contains_key(owner));
    match live.filter(|_| !changes.iter().any(is_removed)) {
        Some((live, _)) => Err(Error::invalid(format!(
            "a migration has replaced {:?} by {live:?}, which has the alias {:?} already, so it would show each \
             document twice; name {owner:?} as the index, which stands for the live one",
            retired.as_str(),
            alias.as_str()
        ))),
        None => Ok(()),
    }
}
