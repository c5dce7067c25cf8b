//! The cluster and the name that a client gives a document type, without asking the cluster.

use super::names::{excerpt, matches_pattern};
use super::policy::{Placement, Route, prefixed};
use super::{Client, IndexName, config_error};
use crate::model::mapping::Schema;
use crate::{Error, Result};

const LONGEST_CHAIN: usize = 100;

/// Reads may go to another cluster or to more indexes than writes.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Access {
    Read,
    Write,
}

/// Where a document type lives for one client.
#[derive(Clone)]
pub(crate) struct Location {
    client: Client,
    index: IndexName,
    is_declared: bool,
}

impl Location {
    pub(crate) fn client(&self) -> &Client {
        &self.client
    }

    /// An alias, index, data stream or pattern, with the prefix.
    pub(crate) fn index(&self) -> &IndexName {
        &self.index
    }

    /// The same on one of the indexes behind its name.
    pub(crate) fn member(&self, index: IndexName) -> Self {
        Self {
            client: self.client.clone(),
            index,
            is_declared: false,
        }
    }

    /// Whether the name is the type's own, and not one that the client gives it.
    pub(crate) fn is_declared(&self) -> bool {
        self.is_declared
    }
}

impl Client {
    /// Locates a type for an operation. Under the testkit, this creates its index.
    pub(crate) async fn locate_for_use(
        &self,
        schema: &'static Schema,
        access: Access,
        computed_name: Option<&str>,
    ) -> Result<Location> {
        let location = self.locate(schema, access, computed_name)?;
        if let Some(hook) = &location.client.link().first_use {
            hook(self.without_first_use(), schema, location.index.to_string()).await?;
        }
        Ok(location)
    }

    /// Locates a type without any request.
    pub(crate) fn locate(
        &self,
        schema: &'static Schema,
        access: Access,
        computed_name: Option<&str>,
    ) -> Result<Location> {
        let (mut owner, chain) = (self, self.chain(schema, access)?);
        let mut prefix = self.policy.prefix.clone();
        let mut placement = self.placement(schema, access);
        for next in &chain {
            owner = next;
            prefix.insert_str(0, &owner.policy.prefix);
            placement = placement.or_else(|| owner.placement(schema, access));
        }
        // A route from one test client to another is kept: the two stand for two clusters.
        let is_mirrored = self.policy.mirrors_routes && !owner.policy.mirrors_routes;
        let stays_home = is_mirrored || std::ptr::eq(owner, self);
        let client = Self {
            policy: self.policy.clone(),
            routed: (!stays_home).then(|| owner.policy.home.clone()),
            confinement: self.confinement.clone(),
        };
        prefix.insert_str(0, &client.link().namespace);

        let index = match (placement, computed_name) {
            (Some(Placement::One(name)), _) => prefixed(&prefix, name, IndexName::exact)?,
            (_, Some(name)) => {
                let index = prefixed(&prefix, name, IndexName::exact)?;
                check_computed(schema, name)?;
                index
            }
            (Some(Placement::ReadFrom(patterns)), None) => {
                let patterns = patterns
                    .iter()
                    .map(|pattern| prefixed(&prefix, pattern, IndexName::pattern));
                IndexName::join(&patterns.collect::<Result<Vec<_>>>()?)?
            }
            (None, None) if schema.index.is_empty() => {
                let name = schema.name;
                return Err(config_error(format!(
                    "{name} names no index; give it one with `es.with_index::<{name}>(…)` or `#[es(index = …)]`"
                )));
            }
            (None, None) => prefixed(&prefix, schema.index, IndexName::pattern)?,
        };
        Ok(Location {
            client,
            index,
            is_declared: placement.is_none(),
        })
    }

    /// The clients that the type is handed on to, in turn.
    fn chain(&self, schema: &Schema, access: Access) -> Result<Vec<Self>> {
        let mut chain = Vec::<Self>::new();
        loop {
            let owner = chain.last().unwrap_or(self);
            let next = match (owner.route(schema, access), &owner.policy.picker) {
                (Some(route), _) => Some(route.to.clone()),
                (None, Some(picker)) => picker.pick(schema, access)?,
                (None, None) => None,
            };
            match next {
                None => return Ok(chain),
                Some(_) if chain.len() == LONGEST_CHAIN => {
                    let name = schema.name;
                    return Err(config_error(format!(
                        "{name} is handed from client to client without end; pick a client that has no picker"
                    )));
                }
                Some(next) => chain.push(next),
            }
        }
    }

    /// For a read, a read cluster wins whenever it was set.
    fn route(&self, schema: &Schema, access: Access) -> Option<&Route> {
        (self.policy.routes.iter())
            .filter(|route| {
                route.type_id == schema.type_id && (access == Access::Read || !route.reads_only)
            })
            .max_by_key(|route| route.reads_only)
    }

    fn placement(&self, schema: &Schema, access: Access) -> Option<&Placement> {
        let applies = |placement: &Placement| {
            access == Access::Read || matches!(placement, Placement::One(_))
        };
        let mut entries = self.policy.indexes.iter();
        entries
            .rfind(|(type_id, placement)| *type_id == schema.type_id && applies(placement))
            .map(|entry| &entry.1)
    }
}

/// A name outside the pattern would get no template, and no search would find its documents.
fn check_computed(schema: &Schema, name: &str) -> Result<()> {
    if schema.index.is_empty() || matches_pattern(schema.index, name) {
        return Ok(());
    }
    Err(Error::invalid(format!(
        "the index name {:?} does not match {:?}, the pattern of {}",
        excerpt(name, 80),
        schema.index,
        schema.name
    )))
}
