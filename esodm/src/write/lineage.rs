//! Routing the writes of a [`Lineage`], so that a grandchild lands in its family's shard.

use std::collections::HashMap;

use super::Whole;
use crate::model::mapping::{Descent, Lineage};
use crate::target::fetch::{DocumentKey, Reader, Wanted};
use crate::target::{Family, Target};
use crate::{Error, ErrorKind, Result};

/// What the source that a write may store says. `None` if it has none.
fn descent(lineage: &Lineage, (header, body): &Whole<'_>) -> Option<Descent> {
    let source = header.action.source_in(std::str::from_utf8(body).ok()?)?;
    Some(lineage.descent(source.as_bytes()))
}

/// Whether its routing value may only be the id of a parent that is a child too.
fn is_open(lineage: &Lineage, write: &Whole<'_>) -> bool {
    match (write.0.routing, descent(lineage, write)) {
        (None, _) | (_, Some(Descent::Shallow)) => false,
        (Some(routing), Some(Descent::From(parent))) => routing == parent,
        (Some(_), None) => true,
    }
}

/// For each write, the routing value to send in place of its own, if any. `beside` has the writes of
/// the same batch, among which a parent may be.
pub(crate) async fn routes(
    target: &Target,
    lineage: &Lineage,
    writes: &[Whole<'_>],
    beside: &[Whole<'_>],
) -> Result<Vec<Result<Option<String>>>> {
    let mut routes = Vec::from_iter(writes.iter().map(|_| Ok(None)));
    let open = Vec::from_iter((0..writes.len()).filter(|&at| is_open(lineage, &writes[at])));
    if open.is_empty() {
        return Ok(routes);
    }
    let writes = Vec::from_iter(open.iter().map(|&at| writes[at]));
    match look_up(target, lineage, &writes, beside).await {
        Ok(found) => open
            .into_iter()
            .zip(found)
            .for_each(|(at, route)| routes[at] = route),
        // Credentials that may only write need no look into one shard.
        Err(error)
            if error.status() == Some(403)
                && target.schema().setting("number_of_shards").unwrap_or(1) == 1 => {}
        Err(error) => return Err(error.context("cannot look for the parent of a grandchild")),
    }
    Ok(routes)
}

async fn look_up(
    target: &Target,
    lineage: &Lineage,
    writes: &[Whole<'_>],
    beside: &[Whole<'_>],
) -> Result<Vec<Result<Option<String>>>> {
    let own = Vec::from_iter(
        writes
            .iter()
            .map(|(header, _)| header.routing.unwrap_or_default()),
    );
    let is_there = are_stored(
        target,
        writes
            .iter()
            .map(|(header, _)| header.id)
            .zip(own.iter().copied()),
    )
    .await?;
    let stays = |at: usize| is_there[at] && !writes[at].0.adds();

    let sources = beside
        .iter()
        .filter(|write| descent(lineage, write).is_some());
    let sources = HashMap::from_iter(sources.map(|write| (write.0.id, write)));
    let (mut families, mut asked, mut children) =
        (vec![Family::Anywhere; writes.len()], Vec::new(), Vec::new());
    for at in (0..writes.len()).filter(|&at| !stays(at)) {
        match ancestor(lineage, (writes[at].0.id, own[at]), &sources) {
            Ancestor::RoutedBy(routing) => families[at] = Family::RoutedBy(routing.to_owned()),
            Ancestor::ChildOf(id, parent) => {
                asked.push(at);
                children.push((id, parent));
            }
        }
    }
    for (at, family) in asked
        .into_iter()
        .zip(target.families(lineage, &children).await?)
    {
        families[at] = family;
    }

    let mut routes = Vec::with_capacity(writes.len());
    for (at, family) in families.into_iter().enumerate() {
        let (id, parent) = (writes[at].0.id, own[at]);
        routes.push(match family {
            Family::RoutedBy(routing) if routing == parent => Ok(None),
            Family::RoutedBy(routing)
                if is_there[at]
                    && are_stored(target, [(id, &*routing)].into_iter()).await? == [false] =>
            {
                Err(misplaced(parent))
            }
            Family::RoutedBy(routing) => Ok(Some(routing)),
            Family::Unknown if !is_there[at] && descent(lineage, &writes[at]).is_some() => {
                Err(orphaned(parent))
            }
            Family::Unknown | Family::Anywhere => Ok(None),
        });
    }
    Ok(routes)
}

enum Ancestor<'a> {
    RoutedBy(&'a str),
    /// The eldest that the batch has, and its parent.
    ChildOf(&'a str, &'a str),
}

/// Follows a document's parents as far as the batch has them.
fn ancestor<'a>(
    lineage: &Lineage,
    (mut id, mut parent): (&'a str, &'a str),
    sources: &HashMap<&str, &Whole<'a>>,
) -> Ancestor<'a> {
    // Parents that form a ring end the walk too.
    for _ in 0..sources.len() {
        match sources.get(parent) {
            Some(write) if is_open(lineage, write) => {
                (id, parent) = (parent, write.0.routing.unwrap_or(parent))
            }
            Some((header, _)) => return Ancestor::RoutedBy(header.routing.unwrap_or(parent)),
            None => break,
        }
    }
    Ancestor::ChildOf(id, parent)
}

/// Whether each id is in the shard of its routing value.
async fn are_stored<'a>(
    target: &Target,
    documents: impl Iterator<Item = (&'a str, &'a str)>,
) -> Result<Vec<bool>> {
    let keys = documents.map(|(id, routing)| DocumentKey {
        index: None,
        id,
        routing: Some(routing),
    });
    let (keys, wanted) = (Vec::from_iter(keys), &Wanted::Nothing);
    let found = Reader { target, wanted }.newest(&keys).await?;
    Ok(found.iter().map(Option::is_some).collect())
}

fn orphaned(parent: &str) -> Error {
    Error::invalid(format!(
        "a grandchild must be in its family's shard, and no one document is its parent {parent:?}; save the \
         parent first, or state the id of the family's head with `.routing(…)` or an `#[es(routing)]` field"
    ))
}

fn misplaced(parent: &str) -> Error {
    let message = format!(
        "it is stored with the routing value {parent:?}, in a shard where no join finds it, and would be \
         stored twice; delete it and save it again"
    );
    Error::new(ErrorKind::Validation, message)
}
