//! Reading and changing aliases.

use std::collections::HashMap;

use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use super::{IndexAdmin, send_complete, without_prefix};
use crate::client::{IndexName, Request, check_routing};
use crate::json::Entries;
use crate::{Client, Error, Result};

/// The link from an alias to one index. Both names are without the client's prefix.
#[derive(Debug, Clone)]
#[must_use]
pub struct Alias {
    name: String,
    index: String,
    options: Result<Options>,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct Options {
    #[serde(skip_serializing_if = "Option::is_none")]
    is_write_index: Option<bool>,
    #[serde(skip_serializing_if = "Option::is_none")]
    is_hidden: Option<bool>,
    #[serde(skip_serializing_if = "Option::is_none")]
    filter: Option<Box<RawValue>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    index_routing: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    search_routing: Option<String>,
}

impl Alias {
    /// A link from the alias `name` to `index`. If `index` is an alias itself, such as a type's name,
    /// it stands for the indexes that it leads to when the link is added or removed.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!();
    /// let alias = esodm::admin::Alias::new("news", "news-2026").with_write_index(true);
    /// assert_eq!((alias.name(), alias.index()), ("news", "news-2026"));
    /// ```
    pub fn new(name: impl Into<String>, index: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            index: index.into(),
            options: Ok(Options::default()),
        }
    }

    /// Whether writes to an alias of several indexes go to this one.
    pub fn with_write_index(self, is_write_index: bool) -> Self {
        self.change(|options| {
            Ok(Options {
                is_write_index: Some(is_write_index),
                ..options
            })
        })
    }

    /// Shows only the documents that match this query, typed or JSON.
    pub fn with_filter(self, query: &(impl Serialize + ?Sized)) -> Self {
        let filter = serde_json::value::to_raw_value(query).map_err(|cause| {
            Error::invalid(format!("the alias's filter cannot be written: {cause}"))
        });
        self.change(|options| {
            Ok(Options {
                filter: Some(filter?),
                ..options
            })
        })
    }

    /// Routes the reads and writes through this alias by one value.
    pub fn with_routing<M>(self, routing: impl crate::IdArg<M>) -> Self {
        let routing = routing.id_text();
        self.change(|options| {
            check_routing(&routing)?;
            Ok(Options {
                index_routing: Some(routing.clone()),
                search_routing: Some(routing),
                ..options
            })
        })
    }

    /// The alias's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The index that it points to.
    pub fn index(&self) -> &str {
        &self.index
    }

    /// Whether this index is marked as the one for writes, if that was stated.
    pub fn is_write_index(&self) -> Option<bool> {
        self.options.as_ref().ok()?.is_write_index
    }

    /// The filter's query, or `None` if the alias has no filter.
    ///
    /// # Errors
    /// [`Validation`](crate::ErrorKind::Validation) if [`with_filter`](Self::with_filter) or
    /// [`with_routing`](Self::with_routing) was given an invalid value. [`Decode`](crate::ErrorKind::Decode)
    /// if the filter cannot be read as a JSON value.
    pub fn filter(&self) -> Result<Option<serde_json::Value>> {
        let options = self.options.as_ref().map_err(Error::clone)?;
        let filter = options
            .filter
            .as_deref()
            .map(serde_json::to_value)
            .transpose();
        filter.map_err(|cause| Error::decode(format!("cannot read the alias's filter: {cause}")))
    }

    /// The routing value of writes.
    pub fn routing(&self) -> Option<&str> {
        self.options.as_ref().ok()?.index_routing.as_deref()
    }

    fn change(self, change: impl FnOnce(Options) -> Result<Options>) -> Self {
        Self {
            options: self.options.and_then(change),
            ..self
        }
    }
}

/// Changes to aliases. Awaiting it applies all of them at once, or none.
#[derive(Debug)]
#[must_use = "a request does nothing until it is awaited"]
pub struct UpdateAliases {
    es: Client,
    actions: Vec<Result<AliasChange>>,
}

#[derive(Debug, Clone, Serialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum AliasChange {
    Add {
        index: IndexName,
        alias: IndexName,
        #[serde(flatten)]
        options: Options,
    },
    Remove {
        index: IndexName,
        alias: IndexName,
        must_exist: bool,
    },
    RemoveIndex {
        index: IndexName,
    },
}

impl Client {
    /// Starts an atomic change of aliases. Every name gets the prefix.
    ///
    /// # Errors
    /// [`Validation`](crate::ErrorKind::Validation) for an invalid name, filter or routing value. The whole
    /// change fails if an index, or a link to remove, does not exist.
    /// [`OutcomeUnknown`](crate::ErrorKind::OutcomeUnknown) if not every node acknowledged the change in
    /// time. Otherwise as [any request](crate::ErrorKind).
    ///
    /// # Example
    /// ```no_run
    /// # async fn demo(es: esodm::Client) -> esodm::Result<()> {
    /// use esodm::admin::Alias;
    ///
    /// es.update_aliases()
    ///     .remove_alias(Alias::new("news", "news-2025"))
    ///     .add_alias(Alias::new("news", "news-2026"))
    ///     .await?;
    /// # Ok(()) }
    /// ```
    pub fn update_aliases(&self) -> UpdateAliases {
        UpdateAliases {
            es: self.for_all_tenants("update_aliases"),
            actions: Vec::new(),
        }
    }
}

impl IndexAdmin {
    /// Every alias of the indexes behind this name.
    ///
    /// # Errors
    /// [`IndexNotFound`](crate::ErrorKind::IndexNotFound) if the index does not exist. Otherwise as
    /// [any request](crate::ErrorKind).
    ///
    /// # Example
    /// ```
    /// # esodm::__example!();
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// for alias in es.index("news").aliases().await? {
    ///     println!("{} points to {}", alias.name(), alias.index());
    /// }
    /// # Ok(()) }
    /// ```
    pub async fn aliases(&self) -> Result<Vec<Alias>> {
        #[derive(Deserialize)]
        struct Index {
            aliases: Entries<Options>,
        }
        let (es, _) = self.locate().await?;
        let mut found = Vec::new();
        for (index, entry) in self
            .get_each::<Index>("indices.get_alias", "_alias", |request| request)
            .await?
        {
            for (name, options) in entry.aliases {
                found.push(Alias {
                    name: without_prefix(&es, &name),
                    index: index.clone(),
                    options: Ok(options),
                });
            }
        }
        Ok(found)
    }
}

impl UpdateAliases {
    /// Adds a link, or replaces its options.
    pub fn add_alias(self, alias: Alias) -> Self {
        self.push(|es| {
            let (index, options) = (es.index_name(&alias.index)?, alias.options?);
            Ok(AliasChange::Add {
                index,
                alias: es.index_name(&alias.name)?,
                options,
            })
        })
    }

    /// Removes a link. The whole change fails if it does not exist.
    pub fn remove_alias(self, alias: Alias) -> Self {
        self.push(|es| {
            Ok(AliasChange::Remove {
                index: es.index_name(&alias.index)?,
                alias: es.index_name(&alias.name)?,
                must_exist: true,
            })
        })
    }

    /// Deletes an index, so that an alias can take its name in the same step.
    pub fn delete_index(self, index: impl AsRef<str>) -> Self {
        self.push(|es| {
            Ok(AliasChange::RemoveIndex {
                index: es.index_name(index.as_ref())?,
            })
        })
    }

    pub(crate) fn into_parts(self) -> Result<(Client, Vec<AliasChange>)> {
        Ok((self.es, self.actions.into_iter().collect::<Result<_>>()?))
    }

    fn push(mut self, action: impl FnOnce(&Client) -> Result<AliasChange>) -> Self {
        self.actions.push(action(&self.es));
        self
    }
}

impl AliasChange {
    /// The index and the alias that it links or unlinks.
    pub(crate) fn link(&self) -> Option<(&IndexName, &IndexName)> {
        match self {
            Self::Add { index, alias, .. } | Self::Remove { index, alias, .. } => {
                Some((index, alias))
            }
            Self::RemoveIndex { .. } => None,
        }
    }

    /// The same change of another index.
    pub(crate) fn on(&self, other: IndexName) -> Self {
        let mut change = self.clone();
        let (Self::Add { index, .. } | Self::Remove { index, .. } | Self::RemoveIndex { index }) =
            &mut change;
        *index = other;
        change
    }

    pub(crate) async fn apply(es: &Client, changes: &[Self]) -> Result<()> {
        if changes.is_empty() {
            return Ok(());
        }
        let body = HashMap::from([("actions", changes)]);
        let outcome = send_complete(es, update_aliases(&body)).await;
        for (_, alias) in changes.iter().filter_map(Self::link) {
            es.memory().members.forget(alias);
        }
        outcome.map(drop)
    }
}

pub(super) fn update_aliases(body: &impl Serialize) -> Request {
    let request = Request::post("indices.update_aliases").path("_aliases");
    request.json(body).removing_indexes()
}
