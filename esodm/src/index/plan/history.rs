//! An index's revision and former definitions, kept under `_meta.esodm_model`. It is a stored format.
//!
//! A release that does not know this key takes it for the user's, and so keeps it.

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::admin::calls::Definition;
use crate::model::mapping::diff::{Difference, Object, Remedy, expanded};
use crate::{Error, ErrorKind, Result};

const KEY: &str = "esodm_model";
const FORMAT: u32 = 1;

/// Older steps are forgotten, since a mapping is part of the cluster's state.
const MOST_STEPS: usize = 16;

#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct History {
    /// The highest revision that has changed the index.
    pub(crate) revision: u32,
    /// The revision that made the index, or last transformed all its documents.
    pub(crate) documents: u32,
    /// The oldest comes first.
    pub(crate) steps: Vec<Step>,
}

/// What one change replaced. Null stands for what was not there.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Step {
    pub(crate) revision: u32,
    pub(crate) in_place: bool,
    /// Whole top-level fields.
    fields: Object,
    root: Object,
    settings: Object,
}

#[derive(Serialize, Deserialize)]
struct Stored {
    format: u32,
    revision: u32,
    documents: u32,
    /// JSON text, which the engines do not merge with a template's.
    steps: String,
}

impl History {
    /// For an index that this revision makes.
    pub(crate) fn starting_at(revision: u32) -> Self {
        Self {
            revision,
            documents: revision,
            steps: Vec::new(),
        }
    }

    pub(crate) fn of(mapping: &Object) -> Result<Self> {
        let Some(stored) = mapping.get("_meta").and_then(|meta| meta.get(KEY)) else {
            return Ok(Self::default());
        };
        let known = Stored::deserialize(stored)
            .ok()
            .filter(|stored| stored.format == FORMAT);
        let history = known.and_then(|stored| {
            Some(Self {
                revision: stored.revision,
                documents: stored.documents,
                steps: serde_json::from_str(&stored.steps).ok()?,
            })
        });
        history.ok_or_else(|| {
            let message = format!(
                "the index's `_meta.{KEY}` is not in format {FORMAT}; if a newer esodm wrote it, use that version"
            );
            Error::new(ErrorKind::Unsupported, message)
        })
    }

    /// Puts it beside the rest of a mapping's `_meta`.
    pub(crate) fn store_in(&self, mapping: &mut Object) {
        let is_stored = mapping
            .get("_meta")
            .is_some_and(|meta| meta.get(KEY).is_some());
        if *self == Self::default() && !is_stored {
            return;
        }
        let stored = Stored {
            format: FORMAT,
            revision: self.revision,
            documents: self.documents,
            steps: json!(self.steps).to_string(),
        };
        if let Value::Object(meta) = mapping.entry("_meta").or_insert(json!({})) {
            meta.insert(KEY.into(), json!(stored));
        }
    }

    /// Notes that these differences of `live` are removed, by code of this revision.
    pub(crate) fn after<'a>(
        mut self,
        live: &Definition,
        removed: impl IntoIterator<Item = &'a Difference>,
        revision: u32,
        in_place: bool,
    ) -> Self {
        let idle = Step {
            revision: self.revision,
            in_place,
            ..Step::default()
        };
        let (mut step, mapping) = (idle.clone(), expanded(&live.mappings));
        // Others are not about the definition.
        let is_declared = |found: &&Difference| found.live.is_some() || found.wanted.is_some();
        for found in removed.into_iter().filter(is_declared) {
            step.note(found, &mapping);
        }
        let follows_in_place = self.steps.last().is_some_and(|last| last.in_place);
        if step != idle || revision > self.revision || follows_in_place && !in_place {
            self.steps.push(step);
            self.steps
                .drain(..self.steps.len().saturating_sub(MOST_STEPS));
        }
        self.revision = self.revision.max(revision);
        self
    }

    /// The definitions that the index has had, the latest first.
    pub(crate) fn former(&self, live: &Definition) -> impl Iterator<Item = Definition> {
        let now = Definition {
            mappings: expanded(&live.mappings),
            settings: live.settings.clone(),
        };
        self.steps.iter().rev().scan(now, |definition, step| {
            step.undo(definition);
            Some(definition.clone())
        })
    }

    /// Forgets the last change if it was made in place, and says whether it was.
    pub(crate) fn undo_in_place(&mut self) -> bool {
        let undone = self.steps.pop_if(|step| step.in_place);
        self.revision = undone.as_ref().map_or(self.revision, |step| step.revision);
        undone.is_some()
    }
}

impl Step {
    fn note(&mut self, found: &Difference, mapping: &Object) {
        let (field, parameter) = (found.field.as_str(), &found.parameter);
        if !field.is_empty() {
            // Without `subobjects`, a top-level name may have dots.
            let fields = mapping.get("properties").unwrap_or(&Value::Null);
            let top = field
                .split('.')
                .next()
                .filter(|top| fields.get(top).is_some());
            let name = top.unwrap_or(field);
            self.fields.insert(name.to_owned(), fields[name].clone());
        } else if parameter.starts_with("index.") {
            self.settings
                .insert(parameter.clone(), found.live.clone().into());
        } else if parameter != super::REVISION {
            let mut former = mapping.get(parameter).cloned().unwrap_or_default();
            if let (Value::Object(meta), "_meta") = (&mut former, parameter.as_str()) {
                meta.retain(|key, _| key != KEY && key != "esodm");
            }
            self.root.insert(parameter.clone(), former);
        }
    }

    fn undo(&self, definition: &mut Definition) {
        fn restore(object: &mut Object, former: &Object) {
            object.extend(former.clone());
            object.retain(|_, value| !value.is_null());
        }
        restore(&mut definition.settings, &self.settings);
        restore(&mut definition.mappings, &self.root);
        if let Value::Object(fields) = definition.mappings.entry("properties").or_insert(json!({}))
        {
            restore(fields, &self.fields);
        }
    }
}

/// Whether a type fitted an index's former definition, and would change the live one or strip it of a
/// field that came later. Each list holds the type's differences from one definition.
pub(crate) fn has_left(former: &[Difference], live: &[Difference], strips: bool) -> bool {
    let is_tolerated = |found: &Difference| found.remedy == Remedy::Tolerated;
    let is_later = |found: &Difference| former.iter().all(|known| known.field != found.field);
    let is_declared = |found: &&Difference| found.live.is_some() || found.wanted.is_some();
    let mut live = live
        .iter()
        .filter(is_declared)
        .filter(|found| found.parameter != super::REVISION);
    former.iter().all(is_tolerated)
        && live.any(|found| !is_tolerated(found) || strips && is_later(found))
}
