//! The index template of a type with computed index names, or of a data stream.

use serde_json::{Value, json};

use super::Changes;
use super::history::History;
use crate::admin::calls::{self, Definition, StoredIndex};
use crate::index::model_index::ModelIndex;
use crate::model::mapping::diff::settings::{flatten, redefines};
use crate::model::mapping::diff::{
    Difference, Object, Remedy, with_root_parameters, with_tolerated,
};
use crate::target::{live_indexes, names};
use crate::{ErrorKind, Result};

/// Above the templates that come with the engines.
const BASE_PRIORITY: u64 = 500;

pub(crate) struct Template {
    name: String,
    /// The stored body, so that an update keeps what an operator added.
    body: Object,
    pub(super) live: Definition,
    pub(super) changes: Changes,
}

impl Template {
    /// `None` for an existing data stream that follows a template of someone else's.
    pub(crate) async fn read(
        place: &ModelIndex,
        wanted: &Definition,
        has_indexes: bool,
    ) -> Result<Option<Self>> {
        let name = names::template(&place.name);
        let stored = place.es.index_template(&name).get().await?;
        if stored.is_none() && has_indexes && place.is_stream() {
            return Ok(None);
        }
        let body = match stored {
            Some(Value::Object(body)) => body,
            _ => Object::new(),
        };
        let part = |name| body.get("template").and_then(|template| template.get(name));
        let live = Definition {
            mappings: part("mappings")
                .and_then(Value::as_object)
                .cloned()
                .unwrap_or_default(),
            settings: part("settings").map(flatten).unwrap_or_default(),
        };
        let changes = Changes::between(&name, &live, wanted, None);
        let mut changes = changes.with_history(&name, &live, place.schema)?;
        for difference in changes
            .differences
            .iter_mut()
            .filter(|found| found.remedy != Remedy::Tolerated)
        {
            difference.remedy = Remedy::InPlace;
            difference.reason = "a template shapes later indexes".to_owned();
        }
        if body.is_empty() {
            let mut missing = Difference::new(Remedy::Create, "the template does not exist");
            missing.index.clone_from(&name);
            changes.differences = vec![missing];
        }
        Ok(Some(Self {
            name,
            body,
            live,
            changes,
        }))
    }

    /// Whether an operator has let its data stream take routing values, as Elasticsearch can.
    pub(crate) fn allows_routing(&self) -> bool {
        self.body
            .get("data_stream")
            .is_some_and(|stream| stream["allow_custom_routing"] == true)
    }

    /// Puts back what was read, after an update that the indexes could not follow.
    pub(crate) async fn restore(&self, place: &ModelIndex) -> Result<()> {
        match self.body.is_empty() {
            true => calls::delete_template(&place.es, &self.name).await,
            false => calls::put_template(&place.es, &self.name, &self.writable_body()).await,
        }
    }

    fn writable_body(&self) -> Object {
        let mut body = self.body.clone();
        // The engine keeps these itself, and refuses to be told them.
        body.retain(|name, _| {
            !name.starts_with("created_date") && !name.starts_with("modified_date")
        });
        body
    }

    /// Says whether there was anything to change. A transform leaves the fields that the type lacks behind.
    pub(crate) async fn update(
        &self,
        place: &ModelIndex,
        wanted: &Definition,
        keeps_fields: bool,
    ) -> Result<bool> {
        if self.changes.is_empty() && (keeps_fields || !self.changes.has_removed_fields) {
            return Ok(false);
        }
        // A longer pattern wins.
        let priority = BASE_PRIORITY + place.name.as_str().replace('*', "").len() as u64;
        if self.body.is_empty() {
            Box::pin(super::rivals::check(place, priority)).await?;
        }
        let wanted = wanted.clone().for_creation(place).await?;
        let revision = place.schema.revision();
        let removed = self.changes.differences.iter();
        let removed = removed.filter(|found| !keeps_fields || found.remedy != Remedy::Tolerated);
        let mut history = match self.body.is_empty() {
            true => History::starting_at(revision),
            false => self
                .changes
                .history
                .clone()
                .after(&self.live, removed, revision, true),
        };
        history.documents = revision;
        let merge = if keeps_fields {
            with_tolerated
        } else {
            with_root_parameters
        };
        let mut mappings = merge(&self.live.mappings, &wanted.mappings);
        history.store_in(&mut mappings);
        let mut settings = self.live.settings.clone();
        settings.retain(|name, _| !redefines(&wanted.settings, name));
        settings.extend(wanted.settings);

        let mut body = self.writable_body();
        body.entry("priority").or_insert(priority.into());
        body.insert("index_patterns".into(), json!([place.name]));
        if place.is_stream() {
            body.entry("data_stream").or_insert(json!({}));
        }
        let template = body.entry("template").or_insert(json!({}));
        template["mappings"] = mappings.into();
        template["settings"] = settings.into();
        calls::put_template(&place.es, &self.name, &body)
            .await
            .map(|()| true)
    }
}

/// Starts one backing index after `last`. A lost reply is settled by looking, since a repeat makes another.
pub(crate) async fn roll_over(place: &ModelIndex, last: Option<&StoredIndex>) -> Result<()> {
    let mut attempts = 0;
    loop {
        let unknown = match calls::roll_over(&place.es, &place.name).await {
            Err(error) if error.kind() == ErrorKind::OutcomeUnknown => error,
            outcome => return outcome,
        };
        attempts += 1;
        match live_indexes(&place.es, &place.name).await {
            Ok(now) if now.last().map(StoredIndex::uuid) != last.map(StoredIndex::uuid) => {
                return Ok(());
            }
            Ok(_) if attempts <= place.es.max_retries() => {}
            _ => return Err(unknown),
        }
    }
}
