//! Whether a name's aliases have filters or routing values, which the engine applies only to some calls.
//!
//! It is asked once a minute at most, so a call through an ordinary alias makes no request of its own for it.

use std::sync::Arc;
use std::time::Duration;

use serde_json::{Value, json};

use super::{Layout, Target, names};
use crate::admin::calls::{self, Aliases};
use crate::client::{AliasRules, Filtering, IndexName, matches_pattern};
use crate::{Client, Error, ErrorKind, Result};

const TRUSTED_FOR: Duration = Duration::from_secs(60);

/// Whether these credentials or this service will never answer such a request.
pub(crate) fn is_declined(error: &Error) -> bool {
    matches!(error.status(), Some(403..=405 | 410))
        || error.kind() == ErrorKind::BadRequest && error.server_type().is_some()
}

fn is_part_of(name: &IndexName, candidate: &str) -> bool {
    name.as_str()
        .split(',')
        .any(|part| matches_pattern(part, candidate))
}

/// The rules of a name, from each of its indexes with that index's aliases.
pub(super) fn rules_of<'a>(
    name: &IndexName,
    indexes: impl Iterator<Item = (&'a str, &'a Aliases)>,
) -> AliasRules {
    let (mut rules, mut filtered) = (AliasRules::default(), Vec::new());
    for (index, aliases) in indexes {
        let own = aliases.iter().filter(|(alias, _)| is_part_of(name, alias));
        let filters = own.clone().map(|(_, definition)| definition.get("filter"));
        let filters = filters.collect::<Option<Vec<_>>>();
        let filters = filters.filter(|all| !all.is_empty() && !is_part_of(name, index));
        filtered.extend(filters.map(|all| (index, json!({ "bool": { "should": all } }))));
        let mut routing = None;
        for (_, definition) in own {
            if definition.contains_key("filter") {
                rules.filtering = Filtering::Filtered;
            }
            routing = routing.or(definition
                .get("index_routing")
                .and_then(|value| value.as_str()));
        }
        let routing = routing.filter(|_| !is_part_of(name, index));
        rules
            .routing
            .insert(index.to_owned(), routing.map(str::to_owned));
    }
    let is_everywhere = !name.is_pattern() && filtered.len() == rules.routing.len();
    rules.filter = as_one_filter(&filtered, is_everywhere).map(|filter| filter.to_string());
    rules
}

/// One query for the filters of several indexes. It names none unless it must, so that it outlasts a migration.
fn as_one_filter(filtered: &[(&str, Value)], is_everywhere: bool) -> Option<Value> {
    let (_, first) = filtered.first()?;
    if is_everywhere && filtered.iter().all(|(_, filter)| filter == first) {
        return Some(first.clone());
    }
    let others = filtered.iter().map(|(index, filter)| {
        json!({ "bool": { "filter": { "term": { "_index": index } }, "must_not": filter } })
    });
    Some(json!({ "bool": { "must_not": Vec::from_iter(others) } }))
}

pub(crate) fn remember_rules(es: &Client, name: &IndexName, rules: AliasRules) {
    es.memory()
        .alias_rules
        .set(name, Arc::new(Arc::new(rules).into()));
}

impl Target {
    fn known_rules<R>(&self, read: impl FnOnce(&AliasRules) -> R) -> Option<R> {
        let known = self
            .client()
            .memory()
            .alias_rules
            .read(self.index(), |rules, seen| {
                rules
                    .get()
                    .filter(|_| seen.elapsed() < TRUSTED_FOR)
                    .map(|rules| read(rules))
            });
        known.flatten()
    }

    /// Whether the name is known to have no filter, on any of its indexes.
    pub(crate) fn is_known_unfiltered(&self) -> bool {
        self.client().is_scripted()
            || self.known_rules(|rules| rules.filtering == Filtering::Unfiltered) == Some(true)
    }

    /// Calls that ask at once share one request.
    pub(super) async fn rules(&self) -> Result<Arc<AliasRules>> {
        let (es, name) = (self.client(), self.index());
        if es.is_scripted() {
            return Ok(Arc::default());
        }
        let known = &es.memory().alias_rules;
        let trusted = known.read(name, |cell, seen| {
            (seen.elapsed() < TRUSTED_FOR).then(|| cell.clone())
        });
        let cell = trusted.flatten().unwrap_or_else(|| {
            known.update(name, |old| {
                let fresh = old.filter(|(_, seen)| seen.elapsed() < TRUSTED_FOR);
                let cell = fresh.map(|(cell, _)| cell).unwrap_or_default();
                (cell.clone(), cell)
            })
        });
        let ask = async || match calls::alias_links(es, name).await {
            Ok(links) => {
                let indexes = links
                    .iter()
                    .map(|(index, aliases)| (index.as_str(), aliases));
                Ok(Arc::new(rules_of(name, indexes)))
            }
            Err(error) if is_declined(&error) => Ok(Arc::new(AliasRules {
                filtering: Filtering::Unknown,
                ..AliasRules::default()
            })),
            Err(error) => Err(error.context(format_args!(
                "cannot check {:?} for a filter",
                name.as_str()
            ))),
        };
        cell.get_or_try_init(|| Box::pin(ask())).await.cloned()
    }

    /// The name's filter, for the parts of a search that the engine does not apply it to.
    pub(crate) async fn alias_filter(&self) -> Result<Option<String>> {
        match self.is_known_unfiltered() {
            true => Ok(None),
            false => Ok(self.rules().await?.filter.clone()),
        }
    }

    /// Whether it is taken for the alias that `init` makes, as nothing has been seen of it to the contrary.
    /// A bulk write then starts without asking.
    pub(crate) fn passes_for_own_alias(&self) -> bool {
        let name = self.index();
        let is_own = |index: &String| names::generation(name.as_str(), index).is_some();
        self.schema.managed
            && self.location.is_declared()
            && self
                .client()
                .memory()
                .alias_rules
                .read(name, |_, _| ())
                .is_none()
            && self
                .known_indexes()
                .is_none_or(|all| all.iter().all(is_own))
    }

    /// Whether a write through this name must first check that its document is shown.
    pub(crate) async fn filters_writes(&self) -> Result<bool> {
        if self.hides_by_id() {
            return Ok(true);
        }
        if !self.client().guards_writes() || self.is_templated() || self.is_known_unfiltered() {
            return Ok(false);
        }
        Ok(self.rules().await?.filtering == Filtering::Filtered)
    }

    /// Whether a scope or a filter may hide documents of these indexes from a search.
    pub(crate) async fn may_hide_any(&self, mut indexes: Vec<&str>) -> Result<bool> {
        let name = self.index();
        if !indexes.is_empty() && self.has_scopes() {
            return Ok(true);
        }
        if indexes.is_empty() || self.is_known_unfiltered() {
            return Ok(false);
        }
        if indexes[0] == name.as_str() {
            remember_rules(self.client(), name, AliasRules::default());
        }
        indexes.retain(|index| !is_part_of(name, names::stream_of(index).unwrap_or(index)));
        if indexes.is_empty() {
            return Ok(false);
        }
        Ok(match self.rules().await?.filtering {
            Filtering::Unfiltered => false,
            Filtering::Filtered => true,
            // esodm gives its own aliases no filter.
            Filtering::Unknown => indexes
                .iter()
                .any(|index| names::generation(name.as_str(), index).is_none()),
        })
    }

    /// Takes the name for unfiltered if the credentials may neither ask nor search.
    pub(super) fn gives_up_on_filter(&self, error: &Error) -> bool {
        let is_hopeless = error.status() == Some(403)
            && !self.has_scopes()
            && self.known_rules(|rules| rules.filtering == Filtering::Unknown) == Some(true);
        if is_hopeless {
            remember_rules(self.client(), self.index(), AliasRules::default());
        }
        is_hopeless
    }

    /// The routing values that calls must state where they name an index in its alias's place.
    pub(crate) async fn routing_in(&self, layout: &Layout) -> Result<Arc<AliasRules>> {
        let indexes = layout.behind_shared_aliases();
        if indexes.is_empty() {
            return Ok(Arc::default());
        }
        let rules = self.rules().await?;
        let has_rolled_over = rules.routing.values().any(Option::is_some)
            && !self.index().is_pattern()
            && indexes
                .iter()
                .any(|index| !rules.routing.contains_key(*index));
        if !has_rolled_over {
            return Ok(rules);
        }
        self.client().memory().alias_rules.forget(self.index());
        self.rules().await
    }
}
