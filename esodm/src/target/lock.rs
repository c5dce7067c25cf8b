//! One run at a time for each name.
//!
//! The lock is an index with a name of its own and an alias that only one index can have. Every
//! change of aliases that a run makes, its swap included, also names that index, so deleting it
//! fences the run even if its process is only paused.

use std::time::Duration;

use serde_json::json;

use super::marks::{Marks, hidden, marked};
use super::names::{self, Role};
use crate::admin::calls::{self, AliasActions, Definition, HIDDEN, StoredIndex};
use crate::client::IndexName;
use crate::{Client, Engine, ErrorKind, Result};

/// The key in a lock index's `_meta` for its [`AllowedSilence`].
const ALLOWED_SILENCE: &str = "allowed_silence_ms";

/// How long a run has asked to be left alone without a heartbeat. Another run need not heed it.
#[derive(Clone, Copy, Default)]
pub(crate) struct AllowedSilence(pub(crate) Duration);

#[derive(Clone)]
pub(crate) struct Lock {
    es: Client,
    name: IndexName,
    run: String,
    index: IndexName,
}

impl Lock {
    /// A lock for a new run. It is not held yet.
    pub(crate) fn new(es: &Client, name: &IndexName) -> Result<Self> {
        let run = names::new_run();
        Ok(Self {
            index: Role::Lock.name(name, &run)?,
            es: es.clone(),
            name: name.clone(),
            run,
        })
    }

    pub(crate) fn client(&self) -> &Client {
        &self.es
    }

    /// The name that it locks.
    pub(crate) fn name(&self) -> &IndexName {
        &self.name
    }

    /// The lock index of whichever run holds the name.
    pub(super) async fn holder(
        es: &Client,
        name: &IndexName,
    ) -> Result<Option<(IndexName, AllowedSilence)>> {
        let holder = calls::read(es, &names::lock(name)?).await?.pop();
        Ok(holder.map(|index| {
            let meta = index.definition.mappings.get("_meta");
            let millis = meta.and_then(|meta| meta[ALLOWED_SILENCE].as_u64());
            (
                index.name,
                AllowedSilence(Duration::from_millis(millis.unwrap_or(0))),
            )
        }))
    }

    /// The alias through which this run reaches the index in that role.
    pub(crate) fn alias(&self, role: Role) -> Result<IndexName> {
        role.name(&self.name, &self.run)
    }

    /// Gives an index a role, beside its others or in the place of one.
    pub(crate) async fn mark(
        &self,
        index: &IndexName,
        role: Role,
        replaced: Option<Role>,
    ) -> Result<()> {
        let mut actions = AliasActions::default();
        actions.add(index, self.alias(role)?.as_str(), hidden());
        if let Some(replaced) = replaced {
            actions.remove(index, self.alias(replaced)?.as_str());
        }
        self.apply(actions).await
    }

    /// Applies the actions if this run still has the lock.
    pub(crate) async fn apply(&self, mut actions: AliasActions) -> Result<()> {
        if actions.is_empty() {
            return Ok(());
        }
        actions.add(&self.index, self.alias(Role::Beat)?.as_str(), hidden());
        actions.send(&self.es).await
    }

    /// Applies the actions and gives up the lock, if this run still has it.
    pub(crate) async fn finish(&self, mut actions: AliasActions) -> Result<()> {
        if actions.is_empty() {
            return self.release().await.map(drop);
        }
        actions.remove_index(&self.index);
        actions.send(&self.es).await
    }

    /// Shows an index that was given the role [`Hidden`](Role::Hidden) as the lock was given up. A later
    /// run takes that mark over, so this never shows an index that has been retired since.
    pub(crate) async fn reveal(&self, index: &IndexName) -> Result<()> {
        let alias = self.alias(Role::Hidden)?;
        calls::put_setting(&self.es, &alias, HIDDEN, None).await?;
        let mut actions = AliasActions::default();
        actions.remove(index, alias.as_str());
        actions.send(&self.es).await
    }

    /// Gives up the lock, and says whether this run still had it.
    pub(crate) async fn release(&self) -> Result<bool> {
        calls::delete(&self.es, &self.index).await
    }

    /// The lock index that is in the way, if there is one.
    pub(crate) async fn try_acquire(&self) -> Result<Option<IndexName>> {
        let mut aliases = calls::write_alias(&names::lock(&self.name)?);
        aliases
            .values_mut()
            .for_each(|definition| definition.extend(hidden()));
        aliases.extend(marked(&self.alias(Role::Beat)?));
        let mut definition = Definition {
            mappings: [("dynamic".to_owned(), false.into())].into_iter().collect(),
            settings: Engine::small_index_settings(self.es.engine_if_allowed().await?),
        };
        if let Some(AllowedSilence(time)) = self.es.extension() {
            let millis = i64::try_from(time.as_millis()).unwrap_or(i64::MAX);
            definition
                .mappings
                .insert("_meta".into(), json!({ ALLOWED_SILENCE: millis }));
        }
        let mut refusals = 0;
        loop {
            let created = calls::create(&self.es, &self.index, &definition, aliases.clone());
            let refusal = match created.await {
                Ok(()) => return Ok(None),
                Err(error) if error.lost_creation_race() => error,
                Err(error) => return Err(error),
            };
            match Self::holder(&self.es, &self.name).await? {
                // An attempt whose reply was lost may have made it.
                Some((holder, _)) => return Ok(Some(holder).filter(|name| *name != self.index)),
                None if refusals < 10 => refusals += 1,
                None => return Err(refusal),
            }
        }
    }

    /// Waits until the holder of `lock` has finished, or has been cut off for its silence.
    pub(crate) async fn outwait(&self, lock: &IndexName) -> Result<()> {
        while super::takeover::is_alive(&self.es, lock).await? {}
        Ok(())
    }

    /// Cuts off earlier runs, lifts their write block, and leaves wildcards seeing the live index alone.
    /// What they were filling is paused if it has a checkpoint, and otherwise deleted. Returns what
    /// was paused before or is now.
    pub(crate) async fn undo_others(&self) -> Result<Vec<StoredIndex>> {
        self.undo(None).await
    }

    /// Nothing is kept of the run `discarded`.
    async fn undo(&self, discarded: Option<&str>) -> Result<Vec<StoredIndex>> {
        let mut found = Marks::read(&self.es, &self.name).await?;
        let paused = match self.take_marks(&found, discarded).await {
            // The first attempt has deleted an index that the second one names.
            Err(error)
                if error.follows_lost_attempt() && error.kind() == ErrorKind::IndexNotFound =>
            {
                found = Marks::read(&self.es, &self.name).await?;
                self.take_marks(&found, discarded).await?
            }
            outcome => outcome?,
        };
        let mut actions = AliasActions::default();
        for role in [Role::Source, Role::Hidden] {
            let own = self.alias(role)?;
            let indexes = found.with_role(role);
            match role {
                _ if indexes.is_empty() => {}
                Role::Source => calls::lift_block(&self.es, &own).await?,
                _ => calls::put_setting(&self.es, &own, HIDDEN, None).await?,
            }
            indexes
                .iter()
                .for_each(|index| actions.remove(&index.name, own.as_str()));
        }
        self.apply(actions).await?;
        if found.retired().all(|index| index.is_hidden()) {
            return Ok(paused);
        }
        let retired = names::retired(&self.name)?;
        match calls::put_setting(&self.es, &retired, HIDDEN, Some("true")).await {
            // Someone has made it read-only, settings included.
            Err(error) if error.kind() == ErrorKind::Blocked => Ok(paused),
            outcome => outcome.map(|()| paused),
        }
    }

    /// Removes the marks of other runs. Those that stand for a setting to undo become this run's.
    async fn take_marks(&self, found: &Marks, discarded: Option<&str>) -> Result<Vec<StoredIndex>> {
        let (mut actions, mut paused) = (
            AliasActions::default(),
            Vec::from_iter(found.paused().cloned()),
        );
        for (_, index) in found.abandoned(&self.run) {
            actions.remove_index(&index.name);
            paused.retain(|kept| kept.name != index.name);
        }
        let is_resumable = |run| {
            let mut fills = found
                .of_runs()
                .filter(|mark| mark.role == Role::Fill && mark.run == run);
            Some(run) != discarded && fills.any(|mark| has_checkpoint(mark.index))
        };
        for mark in found.of_runs().filter(|mark| mark.run != self.run) {
            let index = &mark.index.name;
            match mark.role {
                Role::Fill | Role::Dropped
                    if mark.index.aliases.len() == 1 && is_resumable(mark.run) =>
                {
                    actions.remove(index, mark.alias);
                    actions.add(index, names::paused(&self.name)?.as_str(), hidden());
                    paused.push(mark.index.clone());
                }
                // An index that someone has given an alias by hand is in use.
                Role::Fill | Role::Backup | Role::Dropped if mark.index.aliases.len() == 1 => {
                    actions.remove_index(index)
                }
                _ => actions.remove(index, mark.alias),
            }
            if matches!(mark.role, Role::Source | Role::Hidden) {
                actions.add(index, self.alias(mark.role)?.as_str(), hidden());
            }
        }
        self.apply(actions).await.map(|()| paused)
    }

    /// Deletes indexes if this run still has the lock.
    pub(crate) async fn delete(&self, indexes: &[StoredIndex]) -> Result<()> {
        let mut actions = AliasActions::default();
        indexes
            .iter()
            .for_each(|index| actions.remove_index(&index.name));
        match self.apply(actions).await {
            // The first attempt has deleted them.
            Err(error)
                if error.follows_lost_attempt() && error.kind() == ErrorKind::IndexNotFound =>
            {
                Ok(())
            }
            outcome => outcome,
        }
    }

    /// Undoes this run as a successor would: a swap that is still on its way must fail before the
    /// block is lifted. Says whether the run still had the lock.
    pub(crate) async fn abandon(&self, may_resume: bool) -> Result<bool> {
        let had_lock = self.release().await?;
        Self::clear_discarding(&self.es, &self.name, (!may_resume).then_some(&self.run)).await?;
        Ok(had_lock)
    }

    /// Undoes what runs without a lock have left, unless another run has the lock and so does that.
    pub(super) async fn clear(es: &Client, name: &IndexName) -> Result<()> {
        Self::clear_discarding(es, name, None).await
    }

    async fn clear_discarding(es: &Client, name: &IndexName, run: Option<&str>) -> Result<()> {
        if Marks::read(es, name).await?.untidy().is_empty() {
            return Ok(());
        }
        let successor = Self::new(es, name)?;
        let undone = match successor.try_acquire().await {
            Ok(Some(_)) => return Ok(()),
            Ok(None) => successor.undo(run).await.map(drop),
            Err(error) => Err(error),
        };
        let released = successor.release().await;
        undone.and(released.map(drop))
    }
}

fn has_checkpoint(index: &StoredIndex) -> bool {
    let meta = index.definition.mappings.get("_meta");
    meta.is_some_and(|meta| meta["esodm"]["checkpoint"].is_object())
}
