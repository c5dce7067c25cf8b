//! A type's rollover and retention: as its mapping records them, and as the engine's own policy.

use serde_json::{Value, json};

use crate::Result;
use crate::admin::calls::policies::{PolicyAddress, StoredPolicy};
use crate::admin::calls::{Definition, StoredIndex};
use crate::dialect::lifecycle::{Manager, conditions};
use crate::index::model_index::ModelIndex;
use crate::index::plan::Survey;
use crate::model::mapping::Schema;
use crate::model::mapping::diff::{Difference, Object, Remedy};
use crate::ordering::Order;
use crate::target::names;

/// The key in `_meta` that has the limits as text. With it, a change of them is in the plan and the
/// index's history on every engine. It is a stored format.
const KEY: &str = "esodm_lifecycle";
const NO_LIMITS: &str = "none";

/// A data stream's policy in an engine that can apply it.
pub(crate) struct Policy {
    manager: Manager,
    name: String,
    stored: StoredPolicy,
    wanted: Value,
    pub(crate) differences: Vec<Difference>,
}

/// Adds a type's limits to its mapping.
pub(crate) fn declare(schema: &Schema, mappings: &mut Object) {
    let declared = [
        ("rollover", schema.declaration.rollover, "max_docs"),
        ("retain", schema.declaration.retain, "max_indexes"),
    ];
    let mut words = Vec::new();
    for (word, limits, count) in declared {
        let limits = limits
            .into_iter()
            .flat_map(|limits| conditions(limits, ["max_age", "max_size", count]));
        words.extend(
            limits.map(|(name, value)| {
                format!("{word}.{name}={}", value.to_string().trim_matches('"'))
            }),
        );
    }
    words.order();
    if !words.is_empty() {
        record(mappings, &words.join(" "));
    }
}

fn record(mappings: &mut Object, text: &str) {
    if let Value::Object(meta) = mappings.entry("_meta").or_insert(json!({})) {
        meta.insert(KEY.into(), text.into());
    }
}

fn has_had_limits(live: &[StoredIndex]) -> bool {
    live.iter().any(|index| {
        index
            .definition
            .mappings
            .get("_meta")
            .is_some_and(|meta| meta.get(KEY).is_some())
    })
}

/// Reads the type's policy, and adds to `wanted` what ties an index to it. A type that has given up its
/// limits wants a policy that does nothing.
pub(crate) async fn complete(
    place: &ModelIndex,
    live: &[StoredIndex],
    wanted: &mut Definition,
) -> Result<Option<Policy>> {
    let declared = &place.schema.declaration;
    if declared.rollover.is_none() {
        if !has_had_limits(live) || !place.schema.managed {
            return Ok(None);
        }
        record(&mut wanted.mappings, NO_LIMITS);
    }
    let name = names::template(&place.name);
    let Some((manager, stored)) = find(place, &name).await? else {
        return Ok(None);
    };
    wanted.settings.extend(
        manager
            .setting()
            .map(|setting| (setting.to_owned(), name.as_str().into())),
    );
    let policy = manager.policy(
        place.name.as_str(),
        declared.rollover,
        declared.retain.and_then(|limits| limits.seconds),
    );
    let mut differences = Vec::new();
    for (limit, pointer) in manager.limits() {
        let (live, wanted) = (stored.policy.pointer(pointer), policy.pointer(pointer));
        if live != wanted {
            differences.push(
                Difference::new(Remedy::InPlace, "the engine's policy")
                    .at("", limit)
                    .between(live, wanted),
            );
        }
    }
    if stored.policy.is_null() && manager != Manager::Stream {
        differences = vec![Difference::new(
            Remedy::InPlace,
            "the policy does not exist",
        )];
    }
    differences
        .iter_mut()
        .for_each(|difference| difference.index = format!("the policy {name}"));
    Ok(Some(Policy {
        manager,
        name,
        stored,
        wanted: policy,
        differences,
    }))
}

/// An engine rolls an alias over from a template, which a migration could not keep in step.
async fn find(place: &ModelIndex, name: &str) -> Result<Option<(Manager, StoredPolicy)>> {
    if place.is_stream() {
        for &manager in place.es.engine().await?.lifecycle_managers() {
            if let Some(stored) = (PolicyAddress {
                manager,
                name,
                stream: &place.name,
            })
            .read(&place.es)
            .await?
            {
                return Ok(Some((manager, stored)));
            }
        }
    }
    Ok(None)
}

impl Policy {
    /// A stream's own lifecycle can be set only once the stream exists.
    pub(crate) async fn install(&self, place: &ModelIndex, survey: &Survey) -> Result<()> {
        let at = PolicyAddress {
            manager: self.manager,
            name: &self.name,
            stream: &place.name,
        };
        let exists = !survey.indexes.is_empty();
        if self.differences.is_empty() || !exists && self.manager == Manager::Stream {
            return Ok(());
        }
        at.put(&place.es, &self.wanted, &self.stored).await?;
        match exists {
            true => at.attach(&place.es).await,
            false => Ok(()),
        }
    }
}

/// Deletes the policy of a type whose indexes, `dropped`, are gone.
pub(crate) async fn remove(place: &ModelIndex, dropped: &[StoredIndex]) -> Result<()> {
    let name = &names::template(&place.name);
    if (place.rolls_over() || has_had_limits(dropped))
        && let Some((manager, _)) = find(place, name).await?
    {
        PolicyAddress {
            manager,
            name,
            stream: &place.name,
        }
        .delete(&place.es)
        .await?;
    }
    Ok(())
}
