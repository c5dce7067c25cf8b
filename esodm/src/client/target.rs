//! Resolving a document type to its cluster and index.

use super::names::{excerpt, matches_pattern};
use super::policy::{Placement, Route, prefixed};
use super::{Client, IndexName, config_error};
use crate::model::mapping::{Naming, Schema};
use crate::{Error, Result};

/// Reads may go to another cluster or to more indexes than writes.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Access {
    Read,
    Write,
}

/// Where a document type lives for one client.
#[derive(Clone)]
pub(crate) struct Target {
    pub(super) client: Client,
    pub(super) index: IndexName,
    pub(super) schema: &'static Schema,
    pub(super) require_alias: bool,
}

impl Target {
    pub(crate) fn client(&self) -> &Client {
        &self.client
    }

    pub(crate) fn index(&self) -> &IndexName {
        &self.index
    }

    /// Whether an index, create or update must carry `require_alias=true`.
    pub(crate) fn require_alias(&self) -> bool {
        self.require_alias
    }
}

impl Client {
    /// Resolves a type for an operation: runs the first-use hook and, for a write, the guard.
    pub(crate) async fn target(
        &self,
        schema: &'static Schema,
        access: Access,
        computed_name: Option<&str>,
    ) -> Result<Target> {
        let mut target = self.locate(schema, access, computed_name)?;
        if let Some(hook) = &target.client.link().first_use {
            hook(self.without_first_use(), schema, target.index.to_string()).await?;
        }
        if access == Access::Write
            && self.policy.guards_writes
            && !target.index.is_pattern()
            && !target.guard_from_memory()
        {
            Box::pin(target.guard_from_cluster()).await?;
        }
        Ok(target)
    }

    /// Resolves a type without any request.
    pub(crate) fn locate(
        &self,
        schema: &'static Schema,
        access: Access,
        computed_name: Option<&str>,
    ) -> Result<Target> {
        let mut owner = self;
        let mut prefix = self.policy.prefix.clone();
        let mut placement = self.placement(schema, access);
        while let Some(route) = owner.route(schema, access) {
            owner = &route.to;
            prefix.insert_str(0, &owner.policy.prefix);
            placement = placement.or_else(|| owner.placement(schema, access));
        }
        // A route from one test client to another is kept: the two stand for two clusters.
        let is_mirrored = self.policy.mirrors_routes && !owner.policy.mirrors_routes;
        let stays_home = is_mirrored || std::ptr::eq(owner, self);
        let client = Self {
            policy: self.policy.clone(),
            routed: (!stays_home).then(|| owner.policy.home.clone()),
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
        Ok(Target {
            client,
            index,
            schema,
            require_alias: self.policy.guards_writes && matches!(schema.naming, Naming::Fixed),
        })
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
