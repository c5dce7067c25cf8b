//! The index template of a type with computed index names, or of a data stream.

use serde::Deserialize;
use serde_json::{Value, json};

use super::definition::Definition;
use super::names;
use super::place::{Place, acknowledged, lost_race};
use super::plan::Changes;
use crate::Result;
use crate::admin::if_found;
use crate::client::Request;
use crate::model::mapping::diff::settings::{flatten, redefines};
use crate::model::mapping::diff::{Difference, Object, Remedy, with_tolerated};

/// Above the templates that come with the engines. A longer pattern adds to it, and so wins.
const BASE_PRIORITY: usize = 500;

pub(super) struct Template {
    name: String,
    /// The stored body, so that an update keeps what an operator added.
    body: Object,
    live: Definition,
    pub(super) differences: Vec<Difference>,
}

impl Template {
    /// `None` for an existing data stream that follows a template of someone else's.
    pub(super) async fn read(
        place: &Place,
        wanted: &Definition,
        has_indexes: bool,
    ) -> Result<Option<Self>> {
        #[derive(Deserialize)]
        struct Reply {
            index_templates: Vec<Entry>,
        }
        #[derive(Deserialize)]
        struct Entry {
            index_template: Object,
        }
        let name = names::template(&place.name);
        let request = Request::get("indices.get_index_template")
            .path("_index_template")
            .segment(&name);
        let stored = match if_found(place.es.send(request).await)? {
            Some(reply) => reply.json::<Reply>()?.index_templates.pop(),
            None => None,
        };
        if stored.is_none() && has_indexes && place.is_stream() {
            return Ok(None);
        }
        let body = stored.map(|entry| entry.index_template).unwrap_or_default();
        let part = |name| body.get("template").and_then(|template| template.get(name));
        let live = Definition {
            mappings: part("mappings")
                .and_then(Value::as_object)
                .cloned()
                .unwrap_or_default(),
            settings: part("settings").map(flatten).unwrap_or_default(),
        };
        let mut differences = Changes::between(&name, &live, wanted, None).differences;
        for difference in differences
            .iter_mut()
            .filter(|found| found.remedy != Remedy::Tolerated)
        {
            difference.remedy = Remedy::InPlace;
            difference.reason = "a template shapes later indexes".to_owned();
        }
        if body.is_empty() {
            let mut missing = Difference::new(Remedy::Create, "the template does not exist");
            missing.index.clone_from(&name);
            differences = vec![missing];
        }
        Ok(Some(Self {
            name,
            body,
            live,
            differences,
        }))
    }

    pub(super) async fn update(&self, place: &Place, wanted: &Definition) -> Result<()> {
        if self
            .differences
            .iter()
            .all(|found| found.remedy == Remedy::Tolerated)
        {
            return Ok(());
        }
        let wanted = wanted.clone().for_creation(place).await?;
        let mut settings = self.live.settings.clone();
        settings.retain(|name, _| !redefines(&wanted.settings, name));
        settings.extend(wanted.settings);

        let mut body = self.body.clone();
        // The engine keeps these itself, and refuses to be told them.
        body.retain(|name, _| {
            !name.starts_with("created_date") && !name.starts_with("modified_date")
        });
        let literal_length = place.name.as_str().replace('*', "").len();
        body.entry("priority")
            .or_insert((BASE_PRIORITY + literal_length).into());
        body.insert("index_patterns".into(), json!([place.name]));
        if place.is_stream() {
            body.entry("data_stream").or_insert(json!({}));
        }
        let template = body.entry("template").or_insert(json!({}));
        template["mappings"] = with_tolerated(&self.live.mappings, &wanted.mappings).into();
        template["settings"] = settings.into();
        let request = Request::put("indices.put_index_template").path("_index_template");
        acknowledged(&place.es, request.segment(&self.name).json(&body))
            .await
            .map(drop)
    }
}

pub(super) async fn create_stream(place: &Place) -> Result<()> {
    let request = Request::put("indices.create_data_stream")
        .path("_data_stream")
        .index(&place.name);
    match acknowledged(&place.es, request).await {
        Err(error) if lost_race(&error) => Ok(()),
        outcome => outcome.map(drop),
    }
}

pub(super) async fn roll_over(place: &Place) -> Result<()> {
    let request = Request::post("indices.rollover")
        .index(&place.name)
        .path("_rollover");
    acknowledged(&place.es, request).await.map(drop)
}
