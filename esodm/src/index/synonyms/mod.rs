//! Sets of synonyms that change at run time.
//!
//! Elasticsearch has an API for them from 8.10. Elsewhere the rules are among an index's fixed
//! settings, so a change moves its alias to a clone that has the new ones.

pub(crate) mod filters;
mod rules;
mod store;

use std::collections::BTreeSet;

use serde_json::json;

pub(crate) use self::store::SetName;
use crate::admin::calls::{self, StoredIndex};
use crate::client::IndexName;
use crate::index::migration::cloning::change_settings;
use crate::index::migration::run::exclusively;
use crate::index::model_index::ModelIndex;
use crate::index::progress::Reporter;
use crate::index::report::stopped;
use crate::model::mapping::analysis::SYNONYM_SET;
use crate::model::mapping::diff::Object;
use crate::model::mapping::diff::settings::flatten;
use crate::ordering::Order;
use crate::target::{Lock, Marks, live_indexes, names};
use crate::{Client, Error, ErrorKind, Result};

/// A set of synonyms, from [`Client::synonyms`]. Making the handle sends nothing.
#[derive(Debug, Clone)]
pub struct Synonyms {
    es: Client,
    name: String,
}

impl Client {
    /// The set that [`TokenFilter::synonym_set`](crate::analysis::TokenFilter::synonym_set) names.
    /// Each prefix has its own.
    ///
    /// # Example
    /// ```no_run
    /// # async fn demo(es: esodm::Client) -> esodm::Result<()> {
    /// es.synonyms("shop").replace(["tv, telly", "laptop => notebook"]).await?;
    /// # Ok(()) }
    /// ```
    pub fn synonyms(&self, name: impl Into<String>) -> Synonyms {
        Synonyms {
            es: self.for_all_tenants("synonyms"),
            name: name.into(),
        }
    }
}

impl Synonyms {
    /// Its rules, in order. A set that nobody has filled has none.
    ///
    /// # Errors
    /// [`Validation`](crate::ErrorKind::Validation) if the set's name is not made of small letters, digits,
    /// `-` and `_`, or is too long. Otherwise as [any request](crate::ErrorKind).
    ///
    /// # Example
    /// ```
    /// # esodm::__example!();
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// // Add one rule to those that there are.
    /// let set = es.synonyms("shop");
    /// let mut rules = set.get().await?;
    /// rules.push("sofa, couch".into());
    /// set.replace(rules).await?;
    /// # Ok(()) }
    /// ```
    pub async fn get(&self) -> Result<Vec<String>> {
        let rules = async {
            SetName::new(self.es.prefix(), &self.name)?
                .read(&self.es)
                .await
        };
        rules
            .await
            .map_err(|error| error.context(format_args!("cannot get the synonyms {:?}", self.name)))
    }

    /// Replaces all of its rules, each either `"a, b"` or `"a => b"`. When it returns, searches use them.
    ///
    /// # Errors
    /// [`Validation`](ErrorKind::Validation), which names the rule, if one is wrong. The old rules then stay.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!();
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// // "tv" and "telly" find each other, and a search for "laptop" looks for "notebook".
    /// es.synonyms("shop").replace(["tv, telly", "laptop => notebook"]).await?;
    /// # Ok(()) }
    /// ```
    pub fn replace(&self, rules: impl IntoIterator<Item = impl Into<String>>) -> super::Call<()> {
        let (this, rules) = (
            self.clone(),
            Vec::from_iter(rules.into_iter().map(Into::into)),
        );
        super::Call::new(async move {
            let replaced = Box::pin(this.check_and_apply(rules)).await;
            replaced.map_err(|error| {
                error.context(format_args!("cannot replace the synonyms {:?}", this.name))
            })
        })
    }

    async fn check_and_apply(&self, rules: Vec<String>) -> Result<()> {
        let (es, set) = (
            &self.es.riding_out_outages(),
            SetName::new(self.es.prefix(), &self.name)?,
        );
        rules::check_form(&rules)?;
        let is_native = es.engine().await?.has_synonyms_api();
        let (users, mut checked) = (users(es, &set).await?, Vec::new());
        for index in &users {
            if !is_native {
                own_alias(es, index).await?;
            }
            for chain in filters::chains(&index.definition.settings, &set.label()) {
                if !checked.contains(&(chain.clone(), analysis(index))) {
                    rules::check_with(es, Some(&index.name), &chain, &rules).await?;
                    checked.push((chain, analysis(index)));
                }
            }
        }
        if checked.is_empty() {
            let usual = [
                json!({ "tokenizer": "standard", "filter": ["lowercase"] }),
                json!({ "type": "synonym_graph" }),
            ];
            let [parts, options] = usual.map(|part| part.as_object().cloned().unwrap_or_default());
            rules::check_with(es, None, &(parts, options), &rules).await?;
        }
        set.write(es, rules).await?;
        if is_native {
            return Ok(());
        }
        // An index that was made meanwhile may have the old rules.
        let applied = async {
            for index in self::users(es, &set).await? {
                bring_up_to_date(es, &own_alias(es, &index).await?).await?;
            }
            Ok(())
        };
        applied.await.map_err(|error: Error| {
            error.hint(
                "the rules are stored, and the next `replace`, `init` or `migrate` applies them",
            )
        })
    }
}

/// The settings that say how an index reads rules.
fn analysis(index: &StoredIndex) -> Object {
    let mut settings = index.definition.settings.clone();
    settings.retain(|name, _| name.starts_with("index.analysis."));
    settings
}

/// The live indexes that use a set.
async fn users(es: &Client, set: &SetName) -> Result<Vec<StoredIndex>> {
    let mut users = Vec::new();
    for name in calls::synonyms::users(es, &set.scope()?, &set.label()).await? {
        let mut found = calls::read(es, &name).await?;
        // A swap may have come between the two requests.
        if let Some(alias) = found
            .first()
            .and_then(|index| names::retired_from(index.alias_names()))
        {
            found = live_indexes(es, &IndexName::exact(alias)?).await?;
        }
        users.extend(found);
    }
    let mut seen = BTreeSet::new();
    users.retain(|index| {
        !names::is_set_aside(index.alias_names())
            && names::Mark::parse(index.name.as_str()).is_none()
            && filters::of(&index.definition.settings).any(|(_, label)| label == set.label())
            && seen.insert(index.name.clone())
    });
    Ok(users)
}

const NEEDS_ONE_INDEX: &str = "this engine has no synonyms API, so only a type with one index behind its alias can use a set; \
    write the rules into `TokenFilter::synonym_graph` instead";

/// The alias that an index is numbered after, if it has no other index.
async fn own_alias(es: &Client, index: &StoredIndex) -> Result<IndexName> {
    let alias = index
        .alias_names()
        .find(|alias| names::generation(alias, index.name.as_str()).is_some());
    match alias.map(IndexName::exact).transpose()? {
        Some(alias) if live_indexes(es, &alias).await?.len() == 1 => Ok(alias),
        _ => Err(stopped(NEEDS_ONE_INDEX)
            .with_kind(ErrorKind::Unsupported)
            .context(format_args!("{:?} uses them", index.name.as_str()))),
    }
}

/// The settings of an index's filters whose rules are not the stored ones.
async fn stale_settings(es: &Client, index: &StoredIndex) -> Result<Object> {
    let (live, mut stale) = (&index.definition.settings, Object::new());
    for (filter, label) in Vec::from_iter(filters::of(live)) {
        let name = filters::setting(filter, "synonyms");
        let rules = filters::inline(&SetName::of_label(label)?.read(es).await?);
        if live.get(&name) != Some(&rules) {
            stale.insert(name, rules);
        }
    }
    Ok(stale)
}

async fn bring_up_to_date(es: &Client, alias: &IndexName) -> Result<()> {
    let stale = async || -> Result<Option<(StoredIndex, Object)>> {
        let Ok([live]) = <[_; 1]>::try_from(live_indexes(es, alias).await?) else {
            return Ok(None);
        };
        let settings = stale_settings(es, &live).await?;
        Ok((!settings.is_empty()).then_some((live, settings)))
    };
    // A run that is under way may be about to swap in older rules.
    if stale().await?.is_none() && !Marks::read(es, alias).await?.has_run() {
        return Ok(());
    }
    let work = |lock: Lock, paused: Vec<StoredIndex>| async move {
        let Some((live, settings)) = stale().await? else {
            return lock.release().await.map(drop);
        };
        lock.delete(&[paused, unread_predecessors(es, alias).await?].concat())
            .await?;
        change_settings(&lock, live, settings).await
    };
    match exclusively(es, alias, &Reporter::default(), work).await {
        // Only the reply to the swap was lost.
        Err(error) if error.follows_lost_attempt() || error.kind() == ErrorKind::Migration => {
            match stale().await {
                Ok(None) => Ok(()),
                _ => Err(error),
            }
        }
        outcome => outcome,
    }
}

/// The indexes that earlier changes have replaced, and that no search is reading any more.
async fn unread_predecessors(es: &Client, alias: &IndexName) -> Result<Vec<StoredIndex>> {
    let marks = Marks::read(es, alias).await?;
    let mut replaced = Vec::from_iter(
        marks
            .with_lasting("replaced")
            .filter(|index| !marks.is_in_use(index))
            .cloned(),
    );
    // A search that was sent before the last swap may not have reached its index yet.
    replaced.order_by_key(StoredIndex::created);
    replaced.pop();
    if !replaced.is_empty() {
        let usage = calls::usage(es, &names::replaced(alias)?).await?;
        replaced.retain(|index| {
            usage
                .get(index.name.as_str())
                .is_none_or(|usage| usage.readers == 0)
        });
    }
    Ok(replaced)
}

fn set_of(place: &ModelIndex, name: &str) -> Result<SetName> {
    // A route to another client may add to the prefix.
    let prefix = place
        .name
        .as_str()
        .strip_suffix(place.schema.index)
        .filter(|_| !place.schema.index.is_empty());
    let prefix = prefix.filter(|prefix| prefix.ends_with(&place.es.prefix()));
    SetName::new(
        prefix.map_or_else(|| place.es.prefix(), str::to_owned),
        name,
    )
}

/// The sets that a type names.
pub(crate) fn declared_sets(place: &ModelIndex) -> Result<Vec<SetName>> {
    let settings = flatten(&place.schema.settings());
    filters::of(&settings)
        .map(|(_, name)| set_of(place, name))
        .collect()
}

/// Turns a type's filters for sets into what the connected engine takes.
pub(crate) async fn complete(place: &ModelIndex, settings: &mut Object) -> Result<()> {
    let declared = Vec::from_iter(
        filters::of(settings).map(|(filter, set)| (filter.to_owned(), set.to_owned())),
    );
    for (filter, name) in declared {
        let set = set_of(place, &name)?;
        let mut set_option =
            |option, value| settings.insert(filters::setting(&filter, option), value);
        set_option(SYNONYM_SET, set.label().into());
        // With it, the engine refuses the filter in an analyzer that indexes.
        set_option("updateable", "true".into());
        if place.es.engine().await?.has_synonyms_api() {
            set_option("synonyms_set", set.id().into());
        } else if place.schema.naming != crate::model::mapping::Naming::Fixed || place.rolls_over()
        {
            return Err(Error::new(ErrorKind::Unsupported, NEEDS_ONE_INDEX));
        } else {
            set_option("synonyms", filters::inline(&set.read(&place.es).await?));
        }
    }
    Ok(())
}

/// Makes the engine's own sets that these completed settings name.
pub(crate) async fn create_sets(place: &ModelIndex, settings: &Object) -> Result<()> {
    for (_, label) in Vec::from_iter(filters::of(settings)) {
        if place.es.engine().await?.has_synonyms_api() {
            Box::pin(SetName::of_label(label)?.create_in_engine(&place.es)).await?;
        }
    }
    Ok(())
}

/// Gives a type's index the stored rules, if it was made, restored or rolled back with older ones.
pub(crate) async fn catch_up(place: &ModelIndex) -> Result<()> {
    let uses_a_set = filters::of(&flatten(&place.schema.settings()))
        .next()
        .is_some();
    if !uses_a_set || place.es.engine().await?.has_synonyms_api() {
        return Ok(());
    }
    for index in live_indexes(&place.es, &place.name).await? {
        if !stale_settings(&place.es, &index).await?.is_empty() {
            Box::pin(bring_up_to_date(
                &place.es,
                &own_alias(&place.es, &index).await?,
            ))
            .await?;
        }
    }
    Ok(())
}
