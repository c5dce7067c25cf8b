//! Moving a name from its live index to the next one.

use super::decision::Immovable;
use super::next_index::{NextIndex, free_name, next_number};
use crate::Result;
use crate::admin::calls::{self, AliasActions, HIDDEN, StoredIndex};
use crate::client::IndexName;
use crate::index::model_index::sole_index;
use crate::index::plan::meta::Meta;
use crate::index::report::stopped;
use crate::model::mapping::diff::{Object, has_field};
use crate::search::field_check::named_fields;
use crate::target::names::{self, Mark, Role};
use crate::target::{Lock, hidden, marked};

/// The live index, marked for one run.
pub(super) struct MarkedSource {
    pub(super) index: StoredIndex,
}

impl MarkedSource {
    /// The mark does not claim a write block yet, so one that someone sets meanwhile is never lifted.
    pub(super) async fn mark(lock: &Lock, index: StoredIndex) -> Result<Self> {
        lock.mark(&index.name, Role::Frozen, None).await?;
        Ok(Self { index })
    }

    /// The alias through which to block it. The block is the run's unless there is one already.
    pub(super) async fn claim_block(&self, lock: &Lock) -> Result<IndexName> {
        let unclaimed = lock.alias(Role::Frozen)?;
        if sole_index(lock.client(), &unclaimed)
            .await?
            .is_write_blocked()
        {
            return Ok(unclaimed);
        }
        lock.mark(&self.index.name, Role::Source, Some(Role::Frozen))
            .await?;
        lock.alias(Role::Source)
    }

    /// Wildcards then reach it through its alias alone, so the swap changes what they see in one step.
    pub(super) async fn hide(&self, lock: &Lock) -> Result<()> {
        // The swap deletes a plain index.
        if self.index.is_hidden() || self.index.name == *lock.name() {
            return Ok(());
        }
        lock.mark(&self.index.name, Role::Hidden, None).await?;
        calls::put_setting(
            lock.client(),
            &lock.alias(Role::Hidden)?,
            HIDDEN,
            Some("true"),
        )
        .await
    }
}

/// The next index's number, and for a plain index the name under which to keep it.
pub(super) async fn numbers(lock: &Lock, live: &StoredIndex) -> Result<(u32, Option<IndexName>)> {
    let number = next_number(lock.name(), live);
    if live.name != *lock.name() {
        return Ok((number, None));
    }
    let (free, backup) = free_name(lock.client(), lock.name(), number).await?;
    Ok((free + 1, Some(backup)))
}

/// Makes a hidden clone of a blocked index, with one of the run's aliases. A clone shares the files of
/// its source, so it is quick at any size.
pub(super) async fn clone_marked(
    lock: &Lock,
    source: &StoredIndex,
    name: &IndexName,
    role: Role,
    mut settings: Object,
) -> Result<()> {
    // A clone inherits all but these.
    for replicas in ["index.number_of_replicas", "index.auto_expand_replicas"] {
        settings.extend(
            source
                .setting(replicas)
                .map(|value| (replicas.to_owned(), value.into())),
        );
    }
    settings.insert(HIDDEN.into(), true.into());
    let (es, alias) = (lock.client(), lock.alias(role)?);
    let has_started = match calls::clone_index(es, &source.name, name, settings, marked(&alias))
        .await
    {
        // An attempt whose reply was lost may have made it.
        Err(error) if error.lost_creation_race() => match calls::read(es, &alias).await?.pop() {
            Some(clone) => {
                calls::await_shards(es, name, clone.shard_count()).await?;
                calls::Positions::read(es, name, clone.shard_count())
                    .await
                    .map(|_| true)?
            }
            None => return Err(error),
        },
        outcome => outcome?,
    };
    match has_started {
        true => Ok(()),
        false => Err(stopped(format!(
            "the clone {:?} of {:?} did not start",
            name.as_str(),
            source.name.as_str()
        ))),
    }
}

/// Makes the next index as a clone with these settings. `meta` is given the clone and what it inherits.
pub(super) async fn clone_as_next(
    lock: &Lock,
    source: &StoredIndex,
    number: u32,
    settings: Object,
    meta: impl FnOnce(&StoredIndex, Meta) -> Meta,
) -> Result<NextIndex> {
    let (es, alias) = (lock.client(), lock.alias(Role::Fill)?);
    let (_, name) = free_name(es, lock.name(), number).await?;
    clone_marked(lock, source, &name, Role::Fill, settings).await?;
    let index = sole_index(es, &alias).await?;
    let inherited = Meta::of(&index.definition.mappings)?;
    let own = Meta {
        checkpoint: None,
        ..meta(&index, inherited.clone())
    };
    if own != inherited {
        calls::put_mapping(es, &alias, &own.update_of(&index.definition.mappings)).await?;
    }
    Ok(NextIndex {
        index,
        alias,
        final_settings: Object::new(),
        stays_hidden: false,
    })
}

/// An alias keeps its filter, which would silently match other documents once a field in it is gone.
pub(super) fn check_alias_filters(source: &StoredIndex, next_mapping: &Object) -> Result<()> {
    let mappings = [&source.definition.mappings, next_mapping];
    // A key of a schemaless field is not mapped itself, so the path's starts count too.
    let is_dropped = |path: &&str| {
        let starts = path.match_indices('.').map(|(end, _)| &path[..end]);
        starts
            .chain([*path])
            .any(|start| mappings.map(|mapping| has_field(mapping, start)) == [true, false])
    };
    for (alias, definition) in &source.aliases {
        let named = definition
            .get("filter")
            .map(named_fields)
            .unwrap_or_default();
        if let Some(field) = named.into_iter().find(is_dropped) {
            return Err(stopped(format!(
                "the alias {alias:?} filters on `{field}`, which the next index lacks; remove that alias first, \
                 and add it again afterwards with a filter on the new fields"
            )).with_detail(Immovable));
        }
    }
    Ok(())
}

/// Every alias of the source moves with its filter and routing. The source keeps its block, so
/// that a write which found it before the swap is refused.
pub(super) fn alias_moves(
    lock: &Lock,
    source: &StoredIndex,
    target: &IndexName,
    backup: Option<&IndexName>,
) -> Result<AliasActions> {
    let name = lock.name();
    let (mut actions, mut aliases) = (AliasActions::default(), source.aliases.clone());
    match backup {
        Some(backup) => {
            actions.remove_index(&source.name);
            actions.remove(backup, lock.alias(Role::Backup)?.as_str());
            aliases.extend(calls::write_alias(name));
        }
        None => aliases
            .keys()
            .for_each(|alias| actions.remove(&source.name, alias)),
    }
    aliases.retain(|alias, _| Mark::parse(alias).is_none_or(|mark| mark.owner != name.as_str()));
    for (alias, definition) in aliases {
        actions.add(target, &alias, definition);
    }
    actions.add(
        backup.unwrap_or(&source.name),
        names::retired(name)?.as_str(),
        hidden(),
    );
    Ok(actions)
}
