//! Atomic changes of aliases, with their definitions as the engine gave them.

use serde::Serialize;

use crate::admin::aliases::update_aliases;
use crate::client::IndexName;
use crate::model::mapping::diff::Object;
use crate::{Client, Result};

/// Changes that happen together or not at all.
#[derive(Default, Serialize)]
pub(crate) struct AliasActions {
    actions: Vec<AliasAction>,
}

#[derive(Serialize)]
#[serde(rename_all = "snake_case")]
enum AliasAction {
    Add {
        alias: String,
        index: IndexName,
        #[serde(flatten)]
        definition: Object,
    },
    Remove {
        alias: String,
        index: IndexName,
    },
    RemoveIndex {
        index: IndexName,
    },
}

impl AliasActions {
    pub(crate) fn add(&mut self, index: &IndexName, alias: &str, definition: Object) {
        self.actions.push(AliasAction::Add {
            index: index.clone(),
            alias: alias.to_owned(),
            definition,
        });
    }

    pub(crate) fn remove(&mut self, index: &IndexName, alias: &str) {
        let (index, alias) = (index.clone(), alias.to_owned());
        self.actions.push(AliasAction::Remove { index, alias });
    }

    pub(crate) fn remove_index(&mut self, index: &IndexName) {
        let index = index.clone();
        self.actions.push(AliasAction::RemoveIndex { index });
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.actions.is_empty()
    }

    pub(crate) async fn send(self, es: &Client) -> Result<()> {
        super::change(es, update_aliases(&self)).await.map(drop)
    }
}
