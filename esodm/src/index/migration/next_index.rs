//! The index that a run fills. Wildcards pass over it until it is the live one.

use crate::admin::calls::{self, AliasActions, Definition, HIDDEN, StoredIndex};
use crate::client::IndexName;
use crate::index::model_index::{ModelIndex, sole_index};
use crate::index::report::stopped;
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
    /// Makes a hidden index that does not refresh, with the first free number from `number`.
    pub(super) async fn create(
        place: &ModelIndex,
        lock: &Lock,
        number: u32,
        mut definition: Definition,
    ) -> Result<Self> {
        let (es, alias) = (&place.es, lock.alias(Role::Fill)?);
        let hiding = definition.settings.insert(HIDDEN.into(), "true".into());
        let interval = definition
            .settings
            .insert(REFRESH_INTERVAL.into(), "-1".into());
        let (_, name) = free_name(place, number).await?;
        match calls::create(es, &name, &definition, marked(&alias)).await {
            // An attempt whose reply was lost may have made it.
            Err(error)
                if !error.lost_creation_race() || calls::read(es, &alias).await?.is_empty() =>
            {
                return Err(error);
            }
            _ => {}
        }
        Ok(Self {
            index: sole_index(es, &alias).await?,
            alias,
            final_settings: Object::from_iter([(REFRESH_INTERVAL.to_owned(), interval.into())]),
            stays_hidden: hiding.is_some_and(|declared| declared == "true"),
        })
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

/// The first numbered name from `number` that no index has.
pub(super) async fn free_name(place: &ModelIndex, mut number: u32) -> Result<(u32, IndexName)> {
    loop {
        let name = names::numbered(&place.name, number)?;
        if calls::read(&place.es, &name).await?.is_empty() {
            return Ok((number, name));
        }
        number += 1;
    }
}
