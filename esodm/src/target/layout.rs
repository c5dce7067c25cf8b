//! The resolver: which indexes are a name's live ones, and the name that leads to each.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::Target;
use super::aliases::{remember_rules, rules_of};
use super::names::{self, Mark};
use crate::admin::calls::{self, Resolution, StoredIndex};
use crate::client::IndexName;
use crate::{Client, Result};

/// What a name stood for at one moment.
#[derive(Debug, Default)]
pub(crate) struct Layout {
    /// Each live index, with its [address](Self::address).
    members: BTreeMap<String, IndexName>,
    /// Each alias, with its indexes.
    aliases: BTreeMap<String, Vec<String>>,
    /// Other indexes that have been [traced](Target::trace), each with the name that it had or has.
    traced: BTreeMap<String, Option<IndexName>>,
}

impl Layout {
    fn of(name: &IndexName, found: Resolution) -> Result<Self> {
        let mut layout = Self::default();
        let streams = found.data_streams.into_iter();
        let mut named = Vec::from_iter(streams.flat_map(|stream| stream.indices));
        for index in found.indices {
            if is_live(name, &index.name, index.aliases.iter().map(String::as_str)) {
                named.push(index.name);
            }
        }
        for alias in found.aliases {
            if Mark::parse(&alias.name).is_none() || is_listed(name, &alias.name) {
                layout.aliases.insert(alias.name, alias.indices);
            }
        }
        for index in &named {
            layout
                .members
                .insert(index.clone(), IndexName::exact(index)?);
        }
        for (alias, indexes) in &layout.aliases {
            for index in indexes {
                let is_own = names::generation(alias, index).is_some();
                if is_own && indexes.len() == 1 || !layout.members.contains_key(index) {
                    let address = if indexes.len() == 1 { alias } else { index };
                    let address = IndexName::exact(address)?;
                    layout.members.insert(index.clone(), address);
                }
            }
        }
        Ok(layout)
    }

    pub(crate) fn len(&self) -> usize {
        self.members.len()
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.members.is_empty()
    }

    pub(super) fn is_alias(&self, name: &IndexName) -> bool {
        self.aliases.contains_key(name.as_str())
    }

    /// The name by which to reach an index's documents. It is an alias where there is one for that index
    /// alone, so that a request follows a swap. `None` for an index that is not one of these.
    pub(crate) fn address(&self, index: &str) -> Option<&IndexName> {
        let traced = || self.traced.get(index)?.as_ref();
        self.members.get(index).or_else(traced)
    }

    pub(super) fn addresses(&self) -> impl Iterator<Item = &IndexName> {
        self.members.values()
    }

    /// The indexes that only their own names reach, as their alias has several.
    pub(crate) fn behind_shared_aliases(&self) -> Vec<&str> {
        let shared = self.aliases.values().filter(|indexes| indexes.len() > 1);
        shared.flatten().map(String::as_str).collect()
    }

    /// The name that an index's documents compute: the alias that it is numbered after, or its address.
    #[cfg(feature = "cli")]
    pub(crate) fn computed_name<'a>(&'a self, index: &'a str) -> &'a str {
        let mut aliases = self.aliases.iter();
        let own = aliases.find(|(alias, indexes)| {
            names::generation(alias, index).is_some() && indexes.iter().any(|own| own == index)
        });
        let address = || self.address(index).map_or(index, IndexName::as_str);
        own.map_or_else(address, |(alias, _)| alias)
    }

    /// Whether a write by id to `name` replaces a document that is in `index`.
    pub(crate) fn leads_to(&self, name: &IndexName, index: &str) -> bool {
        let indexes = self.aliases.get(name.as_str());
        name.as_str() == index || indexes.is_some_and(|all| all.iter().any(|own| own == index))
    }

    /// Which of these names an index that is not a member had, or has been given since.
    fn name_of<'a>(&self, index: &'a str, found: &'a Resolution) -> Option<&'a str> {
        let is_known =
            |name: &&str| self.aliases.contains_key(*name) || self.members.contains_key(*name);
        match found.indices.first() {
            Some(stored) => {
                let aliases = stored.aliases.iter().map(String::as_str);
                let numbered = |alias: &&str| names::generation(alias, index).is_some();
                let own = names::retired_from(aliases.clone()).or(aliases.clone().find(numbered));
                own.filter(is_known)
            }
            // A migration has made an alias of a plain index.
            None if !found.aliases.is_empty() => Some(index).filter(is_known),
            // It has been pruned, so there is nothing left to ask.
            None => names::possible_alias(index).filter(|alias| self.aliases.contains_key(*alias)),
        }
    }
}

/// Whether the name is this one, or a list that has it.
fn is_listed(name: &IndexName, part: &str) -> bool {
    name.as_str().split(',').any(|listed| listed == part)
}

/// A wildcard may find a retired index that nobody has hidden. Only its own name reaches that.
fn is_live<'a>(
    name: &IndexName,
    index: &str,
    aliases: impl Iterator<Item = &'a str> + Clone,
) -> bool {
    !name.is_pattern() || is_listed(name, index) || !names::is_set_aside(aliases)
}

/// The live indexes of a name with their definitions, in the order of their names.
pub(crate) async fn live_indexes(es: &Client, name: &IndexName) -> Result<Vec<StoredIndex>> {
    let mut indexes = calls::read(es, name).await?;
    indexes.retain(|index| is_live(name, index.name.as_str(), index.alias_names()));
    if !name.is_pattern() {
        remember(
            es,
            name,
            indexes.iter().map(|index| index.name.to_string()).collect(),
        );
        if !indexes.is_empty() {
            let links = indexes
                .iter()
                .map(|index| (index.name.as_str(), &index.aliases));
            remember_rules(es, name, rules_of(name, links));
        }
    }
    Ok(indexes)
}

/// Notes the indexes behind a name, so that a write's reply from one of them needs no second look.
pub(crate) fn remember(es: &Client, name: &IndexName, members: Arc<[String]>) {
    match members.is_empty() {
        true => es.memory().members.forget(name),
        false => es.memory().members.set(name, members),
    }
}

impl Target {
    /// Asks the cluster. A name that stands for nothing is no error.
    pub(crate) async fn layout(&self) -> Result<Layout> {
        let (es, name) = (self.client(), self.index());
        let layout = Layout::of(name, calls::resolve(es, name).await?)?;
        if !name.is_pattern() {
            remember(es, name, layout.members.keys().cloned().collect());
        }
        Ok(layout)
    }

    /// Gives `layout` an address for the index of a hit, if a swap has come between the two.
    pub(crate) async fn trace(&self, layout: &mut Layout, index: &str) -> Result<()> {
        if layout.members.contains_key(index) || layout.traced.contains_key(index) {
            return Ok(());
        }
        // The index of another cluster has a name that is none here.
        let found = match IndexName::exact(index) {
            Ok(name) => calls::resolve(self.client(), &name).await?,
            Err(_) => Resolution::default(),
        };
        let name = layout.name_of(index, &found).map(IndexName::exact);
        layout.traced.insert(index.to_owned(), name.transpose()?);
        Ok(())
    }

    /// The indexes that the name had when it was last seen. A write's reply from a new one changes them.
    pub(crate) fn known_indexes(&self) -> Option<Arc<[String]>> {
        let members = &self.client().memory().members;
        members.read(self.index(), |all, _| all.clone())
    }

    /// Whether the name had this index and no other when it was last seen.
    pub(crate) fn is_known_to_be(&self, index: &str) -> bool {
        let members = &self.client().memory().members;
        members.read(
            self.index(),
            |all, _| matches!(&all[..], [only] if only == index),
        ) == Some(true)
    }

    /// Whether the name had several indexes when it was last seen.
    pub(crate) fn is_known_to_span(&self) -> bool {
        let members = &self.client().memory().members;
        members.read(self.index(), |all, _| all.len() > 1) == Some(true)
    }
}

#[cfg(test)]
mod tests {
    use serde_json::{from_value, json};

    use super::*;

    fn found(indexes: &[(&str, &[&str])], aliases: &[(&str, &[&str])]) -> Resolution {
        let indexes = indexes
            .iter()
            .map(|(name, own)| json!({"name": name, "aliases": own}));
        let aliases = aliases
            .iter()
            .map(|(name, own)| json!({"name": name, "indices": own}));
        let (indexes, aliases) = (Vec::from_iter(indexes), Vec::from_iter(aliases));
        from_value(json!({"indices": indexes, "aliases": aliases})).unwrap()
    }

    fn logs() -> Layout {
        let indexes: [(&str, &[&str]); 5] = [
            ("logs-a-000001", &["logs-a.esodm-retired"]),
            ("logs-a-000002", &["logs-a", "logs-0-errors"]),
            ("logs-b", &["logs-errors"]),
            ("logs-b-000001", &[]),
            ("logs-b-000002", &["logs-b.esodm-fill-1"]),
        ];
        let aliases: [(&str, &[&str]); 5] = [
            ("logs-0-errors", &["logs-a-000002"]),
            ("logs-a", &["logs-a-000002"]),
            ("logs-errors", &["logs-b"]),
            ("logs-c", &["logs-c-000001", "logs-c-000002"]),
            ("logs-d", &["elsewhere"]),
        ];
        let pattern = IndexName::pattern("logs-*").unwrap();
        Layout::of(&pattern, found(&indexes, &aliases)).unwrap()
    }

    #[test]
    fn each_live_index_has_one_address_and_no_other_has_any() {
        let layout = logs();
        let members = layout.members.iter();
        assert_eq!(
            Vec::from_iter(members.map(|(index, address)| (index.as_str(), address.as_str()))),
            [
                ("elsewhere", "logs-d"),
                ("logs-a-000002", "logs-a"),
                ("logs-b", "logs-b"),
                ("logs-b-000001", "logs-b-000001"),
                ("logs-c-000001", "logs-c-000001"),
                ("logs-c-000002", "logs-c-000002"),
            ]
        );
    }

    #[test]
    fn a_name_leads_only_where_the_cluster_says() -> Result<()> {
        let leads = |name, index| IndexName::exact(name).map(|name| logs().leads_to(&name, index));
        assert!(leads("logs-a", "logs-a-000002")? && leads("logs-c", "logs-c-000001")?);
        assert!(!leads("logs-a", "logs-a-000001")? && !leads("logs-b", "logs-b-000001")?);
        Ok(())
    }

    #[test]
    fn a_retired_index_is_reached_by_its_own_name() -> Result<()> {
        let retired = found(&[("a-000001", &["a.esodm-retired"])], &[]);
        assert_eq!(
            Layout::of(&IndexName::exact("a-000001")?, retired)?.len(),
            1
        );
        Ok(())
    }

    #[test]
    fn an_index_is_traced_across_a_swap() {
        let name = |index, found| logs().name_of(index, &found).map(str::to_owned);
        let with = |index, aliases| name(index, found(&[(index, aliases)], &[]));
        assert_eq!(
            with("logs-a-000001", &["logs-a.esodm-retired"]).unwrap(),
            "logs-a"
        );
        assert_eq!(with("logs-b-000002", &["logs-b"]).unwrap(), "logs-b");
        assert_eq!(with("logs-a-000009", &[]), None);
        assert_eq!(name("logs-a-000001", found(&[], &[])).unwrap(), "logs-a");
        assert_eq!(name("logs-a-202401", found(&[], &[])), None);
    }
}
