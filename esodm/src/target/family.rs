//! Finding the shard of a family, for a document of a [`Lineage`] that knows only its parent's id.

use std::collections::HashSet;

use super::fetch::{DocumentKey, Found, Reader, Wanted};
use super::searched::{Hits, Questions};
use super::{Target, is_declined};
use crate::model::mapping::{Descent, Lineage};
use crate::{Result, admin};

/// Where a child of some parent belongs.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Family {
    RoutedBy(String),
    /// There is one shard, so any routing value will do.
    Anywhere,
    /// No one document is its parent.
    Unknown,
}

impl Target {
    /// The family of each document, which is given by its id and its parent's.
    pub(crate) async fn families(
        &self,
        lineage: &Lineage,
        children: &[(&str, &str)],
    ) -> Result<Vec<Family>> {
        if children.is_empty() {
            return Ok(Vec::new());
        }
        let wanted = &Wanted::Only(lineage.field.path.to_owned());
        let reader = Reader {
            target: self,
            wanted,
        };
        // This finds the head of a family, and any parent that happens to be in the shard of its id.
        let keys = children.iter().map(|(_, parent)| DocumentKey {
            index: None,
            id: parent,
            routing: Some(parent),
        });
        let parents = reader.newest(&Vec::from_iter(keys)).await?;
        let of_parent = |(found, (_, parent)): (Option<Found>, &(&str, &str))| match found {
            Some(found) => Family::RoutedBy(found.routing.unwrap_or_else(|| (*parent).to_owned())),
            None => Family::Unknown,
        };
        let mut families = Vec::from_iter(parents.into_iter().zip(children).map(of_parent));
        for is_refreshed in [false, true] {
            let open = children
                .iter()
                .zip(&families)
                .filter(|(_, family)| **family == Family::Unknown);
            let ids = HashSet::<_>::from_iter(open.flat_map(|((id, parent), _)| [*id, *parent]));
            if ids.is_empty() {
                break;
            }
            if is_refreshed {
                match admin::refresh(self.client(), self.index()).await {
                    Err(error) if is_declined(&error) => break,
                    outcome => outcome?,
                }
            }
            let hits = reader
                .search_ids(&Vec::from_iter(ids), &Questions::default())
                .await?;
            for (family, (id, parent)) in families.iter_mut().zip(children) {
                if *family == Family::Unknown {
                    *family = family_in(&hits, lineage, id, parent);
                }
            }
        }
        Ok(families)
    }
}

fn family_in(hits: &Hits, lineage: &Lineage, id: &str, parent: &str) -> Family {
    if hits.shards <= 1 {
        return Family::Anywhere;
    }
    let with_id = |id: &str| Vec::from_iter(hits.all.iter().filter(|hit| hit.answers.id == id));
    let mut relatives = with_id(parent);
    // A document may outlive its parent.
    if relatives.is_empty() {
        let descent = Descent::From(parent.to_owned());
        relatives = with_id(id);
        relatives.retain(|hit| lineage.descent(hit.found.source().as_bytes()) == descent);
    }
    let mut values = relatives
        .iter()
        .map(|hit| hit.found.routing.as_deref().unwrap_or(parent));
    match values.next() {
        Some(first) if values.all(|value| value == first) => Family::RoutedBy(first.to_owned()),
        _ => Family::Unknown,
    }
}

impl Reader<'_> {
    /// Looks for the documents that were not found again, as if each routing value were a parent's id.
    pub(super) async fn find_in_families(
        &self,
        lineage: &Lineage,
        keys: &[DocumentKey<'_>],
        answers: &mut [Option<Found>],
    ) -> Result<()> {
        let missed = keys
            .iter()
            .zip(answers)
            .filter(|(_, answer)| answer.is_none());
        let missed = missed.filter_map(|(key, answer)| Some(((key.id, key.routing?), answer)));
        let (children, answers): (Vec<_>, Vec<_>) = missed.unzip();
        let families = match self.target.families(lineage, &children).await {
            Err(error) if error.status() == Some(403) => return Ok(()),
            outcome => outcome?,
        };
        let (mut keys, mut open) = (Vec::new(), Vec::new());
        for (((id, parent), family), answer) in children.iter().zip(&families).zip(answers) {
            if let Family::RoutedBy(routing) = family
                && routing != parent
            {
                keys.push(DocumentKey {
                    index: None,
                    id,
                    routing: Some(routing),
                });
                open.push(answer);
            }
        }
        if !keys.is_empty() {
            for (answer, found) in open.into_iter().zip(self.as_routed(&keys).await?) {
                *answer = found;
            }
        }
        Ok(())
    }
}
