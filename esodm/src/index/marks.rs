//! The aliases with which esodm marks indexes, and atomic changes of aliases.

use serde_json::{Value, json};

use super::live::{self, Aliases, LiveIndex};
use super::names::{self, Role};
use super::place::{Place, acknowledged};
use crate::client::{IndexName, Request};
use crate::model::mapping::diff::Object;
use crate::{Client, Result};

/// Every index that esodm has marked for one name.
pub(super) struct Marks {
    alias: IndexName,
    retired: IndexName,
    pub(super) indexes: Vec<LiveIndex>,
}

/// One run's alias on one index.
pub(super) struct Mark<'a> {
    pub(super) index: &'a LiveIndex,
    pub(super) alias: &'a str,
    pub(super) role: Role,
    pub(super) run: &'a str,
}

impl Marks {
    pub(super) async fn read(place: &Place) -> Result<Self> {
        let request = Request::get("indices.get").index(&names::all_marks(&place.name)?);
        Ok(Self {
            alias: place.name.clone(),
            retired: names::retired(&place.name)?,
            indexes: live::read_with(&place.es, request.param("expand_wildcards", "all")).await?,
        })
    }

    pub(super) fn of_runs(&self) -> Vec<Mark<'_>> {
        let mut marks = Vec::new();
        for index in &self.indexes {
            for alias in index.aliases.keys() {
                let parsed = Role::parse(&self.alias, alias);
                marks.extend(parsed.map(|(role, run)| Mark {
                    index,
                    alias,
                    role,
                    run,
                }));
            }
        }
        marks
    }

    /// Whether a run is under way, or was interrupted.
    pub(super) fn has_run(&self) -> bool {
        !self.of_runs().is_empty()
    }

    pub(super) fn is_retired(&self, index: &LiveIndex) -> bool {
        index.aliases.contains_key(self.retired.as_str())
            && !index.aliases.contains_key(self.alias.as_str())
    }

    /// Whether an alias is one of esodm's own.
    pub(super) fn is_mark(alias: &IndexName, name: &str) -> bool {
        name.strip_prefix(alias.as_str())
            .is_some_and(|rest| rest.starts_with(".esodm-"))
    }
}

/// The definition of a mark, which wildcards do not see.
pub(super) fn hidden() -> Object {
    Object::from_iter([("is_hidden".to_owned(), true.into())])
}

pub(super) fn marked(alias: &IndexName) -> Aliases {
    Aliases::from([(alias.to_string(), hidden())])
}

/// Changes that happen together or not at all.
#[derive(Default)]
pub(super) struct Actions(Vec<Value>);

impl Actions {
    pub(super) fn add(&mut self, index: &IndexName, alias: &str, mut definition: Object) {
        definition.insert("index".into(), index.as_str().into());
        definition.insert("alias".into(), alias.into());
        self.0.push(json!({ "add": definition }));
    }

    pub(super) fn remove(&mut self, index: &IndexName, alias: &str) {
        self.0
            .push(json!({ "remove": { "index": index, "alias": alias } }));
    }

    pub(super) fn remove_index(&mut self, index: &IndexName) {
        self.0.push(json!({ "remove_index": { "index": index } }));
    }

    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(super) async fn send(self, es: &Client) -> Result<()> {
        let request = Request::post("indices.update_aliases").path("_aliases");
        acknowledged(es, request.json(&json!({ "actions": self.0 })))
            .await
            .map(drop)
    }
}
