//! Comparing a wanted mapping with a live one, both in the connected engine's spelling.

mod difference;
mod index_defaults;
mod rules;
pub(crate) mod settings;

use std::collections::BTreeSet;

use serde_json::{Map, Value};

pub use difference::{Difference, Remedy};
use rules::same;

use super::embedded::{self, MODEL};
use super::tenancy::META_KEY;
use crate::json::object_of;
use crate::ordering::inserted;

/// A JSON object.
pub(crate) type Object = Map<String, Value>;

/// The differences of two mappings, and the update that removes those that it can.
pub(crate) struct MappingDiff {
    pub(crate) differences: Vec<Difference>,
    pub(crate) update: Object,
    /// The index has a field that the wanted mapping would refuse.
    pub(crate) has_removed_fields: bool,
}

/// Names the setting that a field's definition needs and the live index cannot be given.
pub(crate) type Obstacle<'a> = &'a dyn Fn(&Object) -> Option<String>;

/// `no_backfill` says why documents cannot be written again in place, if they cannot.
pub(crate) fn compare(
    live: &Object,
    live_settings: &Object,
    wanted: &Object,
    obstacle: Obstacle<'_>,
    no_backfill: Option<&str>,
) -> MappingDiff {
    let (live, wanted) = (expanded(live), expanded(wanted));
    let mut comparison = Comparison {
        differences: Vec::new(),
        live_settings,
        obstacle,
        no_backfill,
        has_removed_fields: false,
    };
    let mut update = comparison.root_parameters(&live, &wanted);
    let open = Value::Bool(true);
    let dynamic = [&open, &open];
    update.extend(comparison.members("", &live, &wanted, dynamic));
    MappingDiff {
        differences: comparison.differences,
        update,
        has_removed_fields: comparison.has_removed_fields,
    }
}

/// `wanted` with the fields, and the root parameters, that only `live` has.
pub(crate) fn with_tolerated(live: &Object, wanted: &Object) -> Object {
    let mut merged = with_root_parameters(live, &expanded(wanted));
    add_missing_fields(&mut merged, &expanded(live));
    merged
}

/// `wanted` with the root parameters, such as dynamic templates, that only `live` has.
pub(crate) fn with_root_parameters(live: &Object, wanted: &Object) -> Object {
    let mut merged = wanted.clone();
    for (name, value) in live {
        if !matches!(name.as_str(), "properties" | "_routing") {
            merged.entry(name).or_insert_with(|| value.clone());
        }
    }
    if let (Some(Value::Object(live)), Some(Value::Object(meta))) =
        (live.get("_meta"), merged.get_mut("_meta"))
    {
        for (key, value) in live {
            meta.entry(key).or_insert_with(|| value.clone());
        }
    }
    if let (None, Some(Value::Object(meta))) = (prefixing(wanted), merged.get_mut("_meta")) {
        meta.remove(META_KEY);
    }
    merged
}

/// What a mapping says of the tenants in its ids.
fn prefixing(mapping: &Object) -> Option<&Value> {
    mapping.get("_meta")?.get(META_KEY)
}

fn add_missing_fields(wanted: &mut Object, live: &Object) {
    for section in ["properties", "fields"] {
        let holds_members = is_container(wanted) && !is_disabled(wanted);
        if holds_members != (section == "properties") || is_disabled(wanted) {
            continue;
        }
        for (name, live) in children(live, section) {
            let Some(known) = section_of(wanted, section) else {
                continue;
            };
            match known.get_mut(name).and_then(Value::as_object_mut) {
                // An index has one model: that which is wanted, or else the one that it had.
                Some(known) if name == MODEL => {
                    if embedded::model_in(known).is_none() {
                        known.clone_from(live);
                    }
                }
                Some(known) => add_missing_fields(known, live),
                None => _ = known.insert(name.clone(), live.clone().into()),
            }
        }
    }
}

struct Comparison<'a> {
    differences: Vec<Difference>,
    live_settings: &'a Object,
    obstacle: Obstacle<'a>,
    no_backfill: Option<&'a str>,
    has_removed_fields: bool,
}

impl Comparison<'_> {
    fn root_parameters(&mut self, live: &Object, wanted: &Object) -> Object {
        let mut update = Object::new();
        let moves_ids = prefixing(live) != prefixing(wanted);
        if moves_ids {
            let difference = Difference::new(
                Remedy::Reindex,
                "a tenant decides its documents' ids and shards",
            );
            let difference = difference.between(prefixing(live), prefixing(wanted));
            self.differences.push(difference.at("", "_meta"));
        }
        for (name, value) in wanted {
            let found = live.get(name);
            if matches!(name.as_str(), "properties" | "dynamic")
                || moves_ids && name == "_meta"
                || rules::root_agrees(name, found, value)
            {
                continue;
            }
            let (remedy, reason) = rules::root_remedy(name);
            if remedy != Remedy::Reindex {
                update.insert(name.clone(), value.clone());
            }
            let difference = Difference::new(remedy, reason).at("", name);
            self.differences
                .push(difference.between(found, Some(value)));
        }
        update
    }

    /// The update of an object's `dynamic` and `properties`. `inherited` is live, then wanted.
    fn members(
        &mut self,
        path: &str,
        live: &Object,
        wanted: &Object,
        inherited: [&Value; 2],
    ) -> Object {
        let mut update = Object::new();
        let dynamic = [
            live.get("dynamic").unwrap_or(inherited[0]),
            wanted.get("dynamic").unwrap_or(inherited[1]),
        ];
        // An object that has none of its own will follow its parent's update.
        let coming = match path {
            "" => dynamic[0],
            _ => live.get("dynamic").unwrap_or(inherited[1]),
        };
        if !same(coming, dynamic[1]) {
            update.insert("dynamic".into(), dynamic[1].clone());
            let difference = Difference::new(Remedy::InPlace, "it applies to later writes");
            let difference = difference.between(Some(dynamic[0]), Some(dynamic[1]));
            self.differences.push(difference.at(path, "dynamic"));
        }
        let added = match same(dynamic[0], &Value::Bool(false)) {
            true => (Remedy::Backfill, "documents may hold it unindexed"),
            false => (Remedy::InPlace, "a new field"),
        };
        update.extend(self.section("properties", path, [live, wanted], dynamic, added));
        update
    }

    fn section(
        &mut self,
        section: &str,
        parent: &str,
        [live, wanted]: [&Object; 2],
        dynamic: [&Value; 2],
        added: (Remedy, &str),
    ) -> Option<(String, Value)> {
        let path_of = |name: &str| match parent {
            "" => name.to_owned(),
            _ => format!("{parent}.{name}"),
        };
        let mut update = Object::new();
        for (name, field) in children(wanted, section) {
            let change = match child(live, section, name) {
                found if name == MODEL => {
                    self.differences
                        .extend(embedded::difference(parent, found, field));
                    None
                }
                Some(found) => self.field(&path_of(name), found, field, dynamic),
                None => self.addition(&path_of(name), field, added),
            };
            update.extend(change.map(|change| (name.clone(), change.into())));
        }
        for (name, field) in children(live, section) {
            if child(wanted, section, name).is_none() {
                self.has_removed_fields |= section == "fields" || dynamic[1] == "strict";
                let difference = Difference::new(Remedy::Tolerated, "only the index has it");
                let difference = difference.between(Some(&field.clone().into()), None);
                self.differences.push(difference.at(&path_of(name), ""));
            }
        }
        (!update.is_empty()).then(|| (section.to_owned(), update.into()))
    }

    fn addition(
        &mut self,
        path: &str,
        field: &Object,
        (remedy, reason): (Remedy, &str),
    ) -> Option<Object> {
        let obstacle = self.obstacle_within(field);
        let difference = match &obstacle {
            _ if child(field, "properties", MODEL).is_some() => {
                Difference::new(Remedy::Reindex, embedded::NOT_EMBEDDED)
            }
            Some(setting) => needs_setting(setting),
            None => self.possible(remedy, reason),
        };
        let difference = difference.between(None, Some(&field.clone().into()));
        let update = (difference.remedy != Remedy::Reindex).then(|| field.clone());
        self.differences.push(difference.at(path, ""));
        update
    }

    fn possible(&self, remedy: Remedy, reason: &str) -> Difference {
        match (remedy, self.no_backfill) {
            (Remedy::Backfill, Some(why)) => {
                Difference::new(Remedy::Reindex, format!("{reason}, and {why}"))
            }
            _ => Difference::new(remedy, reason),
        }
    }

    fn obstacle_within(&self, field: &Object) -> Option<String> {
        let mut inner = children(field, "properties").chain(children(field, "fields"));
        (self.obstacle)(field).or_else(|| inner.find_map(|(_, field)| self.obstacle_within(field)))
    }

    fn field(
        &mut self,
        path: &str,
        live: &Object,
        wanted: &Object,
        dynamic: [&Value; 2],
    ) -> Option<Object> {
        if type_of(live) != type_of(wanted) {
            let difference = Difference::new(Remedy::Reindex, "a field's type is fixed");
            let [live, wanted] = [live, wanted].map(|field| Value::from(type_of(field)));
            let difference = difference.between(Some(&live), Some(&wanted));
            self.differences.push(difference.at(path, "type"));
            return None;
        }
        let start = self.differences.len();
        let mut update = self.parameters(path, live, wanted);
        let changed = self.differences.len() > start;
        let fixed = |found: &Difference| found.remedy == Remedy::Reindex;
        let is_stuck = self.differences[start..].iter().any(fixed);
        let inner: Object = match is_container(wanted) {
            true if is_disabled(wanted) || is_disabled(live) => Object::new(),
            true => self.members(path, live, wanted, dynamic),
            false => {
                let added = (Remedy::Backfill, "a new sub-field");
                object_of(self.section("fields", path, [live, wanted], dynamic, added))
            }
        };
        let has_update = !is_stuck && (changed || !inner.is_empty());
        update.extend(inner);
        has_update.then_some(update)
    }

    /// Returns the field's whole definition, since an update resets what it leaves out.
    fn parameters(&mut self, path: &str, live: &Object, wanted: &Object) -> Object {
        let mut whole = object_of([("type".to_owned(), type_of(wanted).into())]);
        let names: BTreeSet<&String> = inserted(live.keys().chain(wanted.keys()));
        for name in names {
            if matches!(name.as_str(), "type" | "properties" | "fields" | "dynamic") {
                continue;
            }
            let (found, declared) = (live.get(name), wanted.get(name));
            let of_index = index_defaults::of(name, type_of(live), self.live_settings);
            let agrees = match (found, of_index, declared) {
                (None, Some(default), Some(declared)) => same(&default, declared),
                _ => rules::parameter_agrees(name, live, wanted),
            };
            let kept = if agrees { declared.or(found) } else { declared };
            whole.extend(kept.map(|value| (name.clone(), value.clone())));
            if agrees {
                continue;
            }
            let difference = match (rules::remedy(name, declared), (self.obstacle)(wanted)) {
                ((Remedy::InPlace | Remedy::Backfill, _), Some(setting)) => needs_setting(&setting),
                ((remedy, reason), _) => self.possible(remedy, reason),
            };
            self.differences
                .push(difference.at(path, name).between(found, declared));
        }
        whole
    }
}

fn needs_setting(setting: &str) -> Difference {
    let reason = format!("it needs `{setting}`, which an open index cannot be given");
    Difference::new(Remedy::Reindex, reason)
}

pub(crate) fn type_of(field: &Object) -> &str {
    field
        .get("type")
        .and_then(Value::as_str)
        .unwrap_or("object")
}

fn is_container(field: &Object) -> bool {
    matches!(type_of(field), "object" | "nested" | "passthrough")
}

fn is_disabled(field: &Object) -> bool {
    field
        .get("enabled")
        .is_some_and(|enabled| same(enabled, &Value::Bool(false)))
}

fn child<'a>(field: &'a Object, section: &str, name: &str) -> Option<&'a Object> {
    field.get(section)?.get(name)?.as_object()
}

fn children<'a>(
    field: &'a Object,
    section: &str,
) -> impl Iterator<Item = (&'a String, &'a Object)> + use<'a> {
    let entries = field
        .get(section)
        .and_then(Value::as_object)
        .into_iter()
        .flatten();
    entries.filter_map(|(name, field)| Some((name, field.as_object()?)))
}

fn section_of<'a>(field: &'a mut Object, section: &str) -> Option<&'a mut Object> {
    field
        .entry(section)
        .or_insert_with(|| Object::new().into())
        .as_object_mut()
}

/// Whether a mapping has a field or sub-field at this dotted path.
pub(crate) fn has_field(mapping: &Object, path: &str) -> bool {
    field_at(&expanded(mapping), path).is_some()
}

/// The field or sub-field at a dotted path of a mapping that has no dotted names.
pub(crate) fn field_at<'a>(mapping: &'a Object, path: &str) -> Option<&'a Object> {
    let step =
        |field, name| child(field, "properties", name).or_else(|| child(field, "fields", name));
    path.split('.').try_fold(mapping, step)
}

/// The paths of a mapping's nested fields.
pub(crate) fn nested_paths(mapping: &Object) -> Vec<String> {
    let of = |(name, field): (&String, &Object)| {
        let own = (type_of(field) == "nested").then(|| name.clone());
        let inner = nested_paths(field)
            .into_iter()
            .map(|path| format!("{name}.{path}"));
        Vec::from_iter(own.into_iter().chain(inner))
    };
    children(mapping, "properties").flat_map(of).collect()
}

/// Turns dotted names into objects, as the engine does.
pub(crate) fn expanded(field: &Object) -> Object {
    let mut result = field.clone();
    if field
        .get("subobjects")
        .is_some_and(|value| !same(value, &Value::Bool(true)))
    {
        return result;
    }
    result.remove("properties");
    for (name, member) in children(field, "properties") {
        let place = name.split('.').try_fold(&mut result, |parent, part| {
            section_of(section_of(parent, "properties")?, part)
        });
        if let Some(place) = place {
            place.extend(expanded(member));
        }
    }
    result
}

/// The dotted path of the first field of this type.
pub(crate) fn path_of_type(mapping: &Object, engine_type: &str) -> Option<String> {
    children(mapping, "properties").find_map(|(name, field)| match type_of(field) == engine_type {
        true => Some(name.clone()),
        false => path_of_type(field, engine_type).map(|rest| format!("{name}.{rest}")),
    })
}
