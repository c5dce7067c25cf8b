//! The index that a run fills, out of sight until it is ready.

use super::definition::Definition;
use super::live::{self, LiveIndex};
use super::lock::Lock;
use super::marks;
use super::names::{self, Role};
use super::place::{Place, lost_race};
use crate::Result;
use crate::client::IndexName;
use crate::model::mapping::diff::Object;

pub(super) const HIDDEN: &str = "index.hidden";
const REFRESH_INTERVAL: &str = "index.refresh_interval";

pub(super) struct Target {
    pub(super) index: LiveIndex,
    /// The run's alias, through which all changes go.
    pub(super) alias: IndexName,
    /// The settings that it gets when it is full.
    pub(super) final_settings: Object,
}

impl Target {
    /// Makes a hidden index that does not refresh, with the first free number from `number`.
    pub(super) async fn create(
        lock: &Lock,
        number: u32,
        mut definition: Definition,
    ) -> Result<Self> {
        let (es, alias) = (&lock.place.es, lock.alias(Role::Fill)?);
        let mut final_settings = Object::new();
        for (name, for_now) in [(HIDDEN, "true"), (REFRESH_INTERVAL, "-1")] {
            let declared = definition.settings.insert(name.into(), for_now.into());
            final_settings.insert(name.into(), declared.into());
        }
        let (_, name) = free_name(&lock.place, number).await?;
        match live::create(es, &name, &definition, marks::marked(&alias)).await {
            // An attempt whose reply was lost may have made it.
            Err(error) if !lost_race(&error) || live::read(es, &alias).await?.is_empty() => {
                return Err(error);
            }
            _ => {}
        }
        Ok(Self {
            index: live::only(es, &alias).await?,
            alias,
            final_settings,
        })
    }

    pub(super) async fn reveal(&self, place: &Place) -> Result<()> {
        live::put_settings(&place.es, &self.alias, &self.final_settings).await
    }
}

/// The first numbered name from `number` that no index has.
pub(super) async fn free_name(place: &Place, mut number: u32) -> Result<(u32, IndexName)> {
    loop {
        let name = names::numbered(&place.name, number)?;
        if live::read(&place.es, &name).await?.is_empty() {
            return Ok((number, name));
        }
        number += 1;
    }
}
