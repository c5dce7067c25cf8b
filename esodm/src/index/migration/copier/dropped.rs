//! The documents that a transform has dropped, listed in an index of their own.
//!
//! The list lets a run count its copy, go on after a stop, and be rolled back with those documents.

use std::sync::atomic::{AtomicU64, Ordering};

use serde_json::json;
use tokio::sync::OnceCell;

use super::{Address, address, for_each_stray};
use crate::Result;
use crate::admin::calls::{self, AliasActions, Definition, HIDDEN, StoredIndex};
use crate::index::migration::next_index::create_marked;
use crate::index::migration::transform::Passing;
use crate::index::migration::writer::Writer;
use crate::index::snapshot::{Detail, Row, Selection, Snapshot};
use crate::json::object_of;
use crate::model::mapping::diff::Object;
use crate::target::names::{self, Role};
use crate::target::{Lock, hidden};
use crate::write::{Destination, Operation};

/// With these of the source, two documents that it keeps apart are apart in the list.
const SHARDING: [&str; 3] = [
    "index.number_of_shards",
    "index.number_of_routing_shards",
    "index.number_of_replicas",
];

pub(crate) struct DroppedIds {
    lock: Lock,
    writer: Writer,
    settings: Object,
    /// It is made for the first document that is dropped.
    index: OnceCell<StoredIndex>,
    /// In a rollback it is the target that has these documents, and the source that lacks them.
    is_restoring: bool,
    last_count: AtomicU64,
}

impl DroppedIds {
    /// `index` is a list that has the run's alias already.
    pub(crate) fn new(
        lock: &Lock,
        source: &StoredIndex,
        index: Option<StoredIndex>,
    ) -> Result<Self> {
        let mut settings = source.definition.settings.clone();
        settings.retain(|name, _| SHARDING.contains(&name.as_str()));
        settings.insert(HIDDEN.into(), true.into());
        Ok(Self {
            writer: Writer::new(
                lock.client(),
                Destination::Alias(lock.alias(Role::Dropped)?),
            ),
            lock: lock.clone(),
            settings,
            index: OnceCell::new_with(index),
            is_restoring: false,
            last_count: AtomicU64::new(0),
        })
    }

    pub(crate) fn restoring(self) -> Self {
        Self {
            is_restoring: true,
            ..self
        }
    }

    pub(crate) fn name(&self) -> Option<String> {
        Some(self.index.get()?.name.to_string())
    }

    pub(super) fn last_count(&self) -> u64 {
        self.last_count.load(Ordering::Relaxed)
    }

    pub(super) async fn add(&self, rows: &[Row]) -> Result<()> {
        if rows.is_empty() {
            return Ok(());
        }
        let create = || async {
            let mappings = object_of([("dynamic".to_owned(), json!(false))]);
            let definition = Definition {
                mappings,
                settings: self.settings.clone(),
            };
            let (name, alias) = (self.lock.alias(Role::Ids)?, self.lock.alias(Role::Dropped)?);
            create_marked(self.lock.client(), &name, &definition, &alias).await
        };
        self.index.get_or_try_init(create).await?;
        let entry = |(id, routing): Address| {
            Operation::index(self.writer.to.clone(), id, "{}").routing(routing)
        };
        self.writer
            .apply(Vec::from_iter(rows.iter().map(address).map(entry)))
            .await
            .map(drop)
    }

    /// Follows a change of some documents: those that are `gone` or `kept` now, and those `dropped`.
    pub(super) async fn update(
        &self,
        mut gone: Vec<Address>,
        kept: &[Passing],
        dropped: &[Row],
    ) -> Result<()> {
        if self.index.initialized() {
            gone.extend(kept.iter().map(|one| match self.is_restoring {
                true => (one.id.clone(), one.routing.clone()),
                false => address(&one.row),
            }));
            self.forget(gone).await?;
        }
        self.add(dropped).await
    }

    async fn forget(&self, documents: Vec<Address>) -> Result<()> {
        let deletes = documents
            .into_iter()
            .map(|(id, routing)| self.writer.delete(&id, routing));
        self.writer.apply(Vec::from_iter(deletes)).await.map(drop)
    }

    async fn snapshot(&self) -> Result<Option<Snapshot>> {
        match self.index.get() {
            Some(index) => Snapshot::open_last(self.lock.client(), index)
                .await
                .map(Some),
            None => Ok(None),
        }
    }

    /// Forgets those that the source no longer has.
    pub(super) async fn forget_strays(&self, source: &Snapshot) -> Result<()> {
        match self.snapshot().await? {
            Some(list) => for_each_stray(&list, source, |strays| self.forget(strays)).await,
            None => Ok(()),
        }
    }

    pub(super) async fn unless_listed(&self, mut documents: Vec<Address>) -> Result<Vec<Address>> {
        if let Some(list) = self.snapshot().await? {
            let ids = Selection::Ids(documents.iter().map(|(id, _)| id.clone()).collect());
            let listed = list.read(ids, Detail::Identity).await?;
            let listed: std::collections::HashSet<_> = listed.iter().map(address).collect();
            documents.retain(|document| !listed.contains(document));
        }
        Ok(documents)
    }

    /// How many more documents the target has than the source, on account of these.
    pub(super) async fn surplus(&self) -> Result<i64> {
        let Some(index) = self.index.get() else {
            return Ok(0);
        };
        calls::refresh(self.lock.client(), &index.name).await?;
        let count = calls::count(self.lock.client(), index).await?;
        if self.is_restoring {
            return Ok(count.cast_signed());
        }
        self.last_count.store(count, Ordering::Relaxed);
        Ok(-count.cast_signed())
    }

    /// Adds its part of a swap. It stays only while it may be needed for the way back.
    pub(crate) fn settle(&self, is_needed: bool, actions: &mut AliasActions) -> Result<()> {
        match self.index.get() {
            Some(index) if is_needed => {
                actions.remove(&index.name, self.lock.alias(Role::Dropped)?.as_str());
                actions.add(
                    &index.name,
                    names::dropped(self.lock.name())?.as_str(),
                    hidden(),
                );
            }
            Some(index) => actions.remove_index(&index.name),
            None => {}
        }
        Ok(())
    }
}
