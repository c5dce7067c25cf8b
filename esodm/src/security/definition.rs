//! Collecting privileges, and writing them as a role.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use serde::{Serialize, Serializer};
use serde_json::Value;

use crate::Engine;
use crate::dialect::Action;

/// A role in one engine's words. It prints and serialises as the body of the request that makes it.
#[derive(Debug, Clone, PartialEq)]
pub struct RoleDefinition {
    path: &'static str,
    body: Value,
}

impl RoleDefinition {
    /// Where the engine keeps roles, such as `/_security/role`. `PUT` this one under it, by a name of your choice.
    pub fn path(&self) -> &str {
        self.path
    }
}

impl Serialize for RoleDefinition {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.body.serialize(serializer)
    }
}

impl fmt::Display for RoleDefinition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:#}", self.body)
    }
}

type PrivilegeSet = BTreeSet<&'static str>;

pub(super) struct Grants {
    pub(super) engine: Engine,
    cluster: PrivilegeSet,
    indexes: BTreeMap<String, PrivilegeSet>,
}

impl Grants {
    pub(super) fn new(engine: Engine) -> Self {
        Self {
            engine,
            cluster: PrivilegeSet::new(),
            indexes: BTreeMap::new(),
        }
    }

    pub(super) fn add(&mut self, names: &[String], actions: &[Action]) {
        for &action in actions {
            let privileges = self.engine.privileges(action);
            self.cluster.extend(privileges.cluster);
            for &privilege in privileges.all_indexes {
                self.indexes
                    .entry("*".to_owned())
                    .or_default()
                    .insert(privilege);
            }
            for name in names.iter().filter(|_| !privileges.index.is_empty()) {
                let granted = self.indexes.entry(name.clone()).or_default();
                granted.extend(privileges.index);
            }
        }
    }

    pub(super) fn into_definition(self) -> RoleDefinition {
        let mut entries: Vec<(Vec<String>, Vec<&str>)> = Vec::new();
        for (name, granted) in self.indexes {
            let granted = widest(&granted);
            match entries.iter_mut().find(|(_, same)| *same == granted) {
                Some((names, _)) => names.push(name),
                None => entries.push((vec![name], granted)),
            }
        }
        RoleDefinition {
            path: self.engine.roles_path(),
            body: self.engine.role(&widest(&self.cluster), &entries),
        }
    }
}

/// Those that no other includes.
fn widest(granted: &PrivilegeSet) -> Vec<&'static str> {
    let is_included = |narrow| granted.iter().any(|wide| Engine::includes(wide, narrow));
    Vec::from_iter(granted.iter().copied().filter(|name| !is_included(name)))
}
