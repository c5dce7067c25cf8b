//! The index that a run fills. Wildcards pass over it until it is the live one.

use super::copier::GC_DELETES;
use crate::admin::calls::{self, AliasActions, Definition, HIDDEN, StoredIndex};
use crate::client::{Access, IndexName};
use crate::index::model_index::sole_index;
use crate::index::report::stopped;
use crate::json::object_of;
use crate::model::mapping::Schema;
use crate::model::mapping::diff::Object;
use crate::target::names::{self, Role};
use crate::target::{Lock, hidden, marked};
use crate::{Client, Result};

const REFRESH_INTERVAL: &str = "index.refresh_interval";

pub(super) struct NextIndex {
    pub(super) index: StoredIndex,
    /// The run's alias, through which all changes go.
    pub(super) alias: IndexName,
    /// The settings that it gets when it is full.
    pub(super) final_settings: Object,
    /// Whether its owner wants it hidden anyway.
    pub(super) stays_hidden: bool,
}

impl NextIndex {
    /// The caller's client, with the type in this index.
    pub(crate) fn client_of(&self, es: &Client, schema: &'static Schema) -> Result<Client> {
        let redirect = |name: &str| es.without_first_use().with_index_of(schema.type_id, name);
        // `with_index_of` takes a name without the prefixes, which a route may add to.
        let prefixed = redirect("x").locate(schema, Access::Write, None)?;
        Ok(redirect(
            &self.alias.as_str()[prefixed.index().as_str().len() - 1..],
        ))
    }

    /// Makes a hidden index that does not refresh, with the first free number from `number`.
    pub(super) async fn create(lock: &Lock, number: u32, definition: &Definition) -> Result<Self> {
        let (es, alias) = (lock.client(), lock.alias(Role::Fill)?);
        let mut filling = definition.clone();
        filling.settings.insert(HIDDEN.into(), "true".into());
        filling
            .settings
            .insert(REFRESH_INTERVAL.into(), "-1".into());
        let (_, name) = free_name(es, lock.name(), number).await?;
        let index = create_marked(es, &name, &filling, &alias).await?;
        Ok(Self::of(index, alias, definition))
    }

    /// One that this run has given its alias, and that a stopped run made from `definition`.
    pub(super) async fn adopt(
        lock: &Lock,
        index: StoredIndex,
        definition: &Definition,
    ) -> Result<Self> {
        let mut next = Self::of(index, lock.alias(Role::Fill)?, definition);
        // It may have stopped while the index was closed, or had either setting changed.
        calls::open(lock.client(), &next.alias).await?;
        calls::put_setting(lock.client(), &next.alias, REFRESH_INTERVAL, Some("-1")).await?;
        next.final_settings.insert(
            GC_DELETES.into(),
            definition.settings.get(GC_DELETES).cloned().into(),
        );
        Ok(next)
    }

    fn of(index: StoredIndex, alias: IndexName, definition: &Definition) -> Self {
        let interval = definition.settings.get(REFRESH_INTERVAL).cloned();
        Self {
            index,
            alias,
            final_settings: object_of([(REFRESH_INTERVAL.to_owned(), interval.into())]),
            stays_hidden: definition
                .settings
                .get(HIDDEN)
                .is_some_and(|declared| declared == "true"),
        }
    }

    /// Its `gc_deletes` when no run is changing that.
    pub(super) fn usual_gc_deletes(&self) -> Option<String> {
        match self.final_settings.get(GC_DELETES) {
            Some(usual) => usual.as_str(),
            None => self.index.setting(GC_DELETES),
        }
        .map(str::to_owned)
    }

    pub(super) async fn finalize(&self, es: &Client) -> Result<()> {
        calls::put_settings(es, &self.alias, &self.final_settings).await
    }

    /// Applies the actions that make it live, and gives up the lock.
    pub(super) async fn go_live(&self, lock: &Lock, mut actions: AliasActions) -> Result<()> {
        actions.remove(&self.index.name, self.alias.as_str());
        if !self.stays_hidden {
            actions.add(
                &self.index.name,
                lock.alias(Role::Hidden)?.as_str(),
                hidden(),
            );
        }
        lock.finish(actions).await
    }

    /// Shows it to wildcards, which have reached it through its alias since it went live.
    pub(super) async fn reveal(&self, lock: &Lock) {
        if !self.stays_hidden
            && let Err(error) = lock.reveal(&self.index.name).await
        {
            tracing::debug!(target: "esodm", %error, "the new index is left for `init` to show");
        }
    }

    /// Raises its primary terms above those of `source`, so that no lock token from there matches a
    /// document written here afterwards. Reopening an index raises them.
    pub(super) async fn outrank(&self, es: &Client, source: &IndexName) -> Result<()> {
        let (_, to_beat) = calls::primary_terms(es, source).await?;
        let mut before = None;
        loop {
            let (lowest, _) = calls::primary_terms(es, &self.alias).await?;
            if lowest > to_beat {
                return Ok(());
            }
            if before.replace(lowest) == Some(lowest) {
                return Err(stopped(
                    "the new index's shards do not start; see why with `GET /_cluster/allocation/explain`",
                ));
            }
            calls::close(es, &self.alias).await?;
            calls::open(es, &self.alias).await?;
        }
    }
}

/// Makes an index that has one of a run's aliases.
pub(super) async fn create_marked(
    es: &Client,
    name: &IndexName,
    definition: &Definition,
    alias: &IndexName,
) -> Result<StoredIndex> {
    match calls::create(es, name, definition, marked(alias)).await {
        // An attempt whose reply was lost may have made it.
        Err(error) if !error.lost_creation_race() || calls::read(es, alias).await?.is_empty() => {
            Err(error)
        }
        _ => sole_index(es, alias).await,
    }
}

/// The number that follows a live index's.
pub(crate) fn next_number(alias: &IndexName, live: &StoredIndex) -> u32 {
    names::generation(alias.as_str(), live.name.as_str()).unwrap_or(0) + 1
}

/// The first numbered name from `number` that no index has.
pub(crate) async fn free_name(
    es: &Client,
    alias: &IndexName,
    mut number: u32,
) -> Result<(u32, IndexName)> {
    loop {
        let name = names::numbered(alias, number)?;
        if calls::read(es, &name).await?.is_empty() {
            return Ok((number, name));
        }
        number += 1;
    }
}
