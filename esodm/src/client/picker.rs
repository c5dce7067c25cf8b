//! The hook that picks a type's cluster.

use std::any::TypeId;
use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use super::{Access, Client, config_error, lock};
use crate::Result;
use crate::model::mapping::{Model, Schema};

/// What the hook of [`Client::with_cluster_picker`] is asked about.
#[derive(Debug, Clone, Copy)]
pub struct ClusterChoice {
    type_id: TypeId,
    type_name: &'static str,
    index: &'static str,
    access: Access,
}

impl ClusterChoice {
    /// Whether the type is `D`.
    pub fn is<D: Model>(&self) -> bool {
        self.type_id == D::__schema().type_id
    }

    /// The type's name, without its module.
    pub fn type_name(&self) -> &'static str {
        self.type_name
    }

    /// The index or pattern that the type declares, without any prefix. It is empty for a `runtime_index`.
    pub fn index(&self) -> &'static str {
        self.index
    }

    /// Whether the cluster is for gets and searches only, which a replica can serve.
    pub fn is_read(&self) -> bool {
        self.access == Access::Read
    }
}

type Pick = dyn Fn(&ClusterChoice) -> Option<Client> + Send + Sync;

pub(super) struct Picker {
    pick: Box<Pick>,
    /// Kept, so that no piece of work starts on one cluster and ends on another.
    picked: Mutex<HashMap<(TypeId, Access), Option<Client>>>,
}

impl Picker {
    fn new(pick: impl Fn(&ClusterChoice) -> Option<Client> + Send + Sync + 'static) -> Arc<Self> {
        Arc::new(Self {
            pick: Box::new(pick),
            picked: Mutex::default(),
        })
    }

    fn answer(&self, choice: &ClusterChoice) -> Option<Client> {
        let key = (choice.type_id, choice.access);
        let known = lock(&self.picked).get(&key).cloned();
        known.unwrap_or_else(|| {
            let picked = (self.pick)(choice);
            lock(&self.picked).entry(key).or_insert(picked).clone()
        })
    }

    pub(super) fn pick(&self, schema: &Schema, access: Access) -> Result<Option<Client>> {
        let picked = self.answer(&ClusterChoice {
            type_id: schema.type_id,
            type_name: schema.name,
            index: schema.index,
            access,
        });
        match picked.as_ref().is_some_and(|other| other.narrows(schema)) {
            true => Err(config_error(format!(
                "the client that was picked for {} has a tenant or a scope; give those to the client that has the picker",
                schema.name
            ))),
            false => Ok(picked),
        }
    }

    /// The same with each picked client changed.
    pub(super) fn map(self: Arc<Self>, change: fn(&Client) -> Client) -> Arc<Self> {
        Self::new(move |choice| self.answer(choice).as_ref().map(change))
    }
}

impl Client {
    /// A client that asks `pick` for the cluster of each type that [`with_cluster`](Self::with_cluster) has not placed.
    /// With `None` the type stays on this client's own, and another client is taken as `with_cluster` takes it.
    ///
    /// The first answer for a type's reads, and the first for its writes, hold for good. It replaces any earlier hook.
    ///
    /// ```
    /// # fn demo(es: esodm::Client, archive: esodm::Client) {
    /// let es = es.with_cluster_picker(move |choice| choice.index().starts_with("logs-").then(|| archive.clone()));
    /// # }
    /// ```
    #[must_use]
    pub fn with_cluster_picker(
        &self,
        pick: impl Fn(&ClusterChoice) -> Option<Self> + Send + Sync + 'static,
    ) -> Self {
        self.with(|policy| policy.picker = Some(Picker::new(pick)))
    }
}
