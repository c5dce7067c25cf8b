//! What documents show that a mapping does not: which fields are lists, and which are absent.

use serde_json::Value;

use crate::source::Object;

/// The sampled values of one object of the mapping.
pub struct Sample(Vec<Object>);

/// What the sample shows about one field.
pub struct Seen {
    pub is_list: bool,
    pub is_always_there: bool,
    pub inner: Sample,
}

impl Sample {
    pub fn of(documents: Vec<Value>) -> Self {
        let mut objects = Vec::new();
        collect_objects(Value::Array(documents), &mut objects);
        Self(objects)
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// `is_item` says whether a list is one value of the field, as `[lon, lat]` is.
    pub fn field(&self, name: &str, is_item: fn(&[Value]) -> bool) -> Seen {
        let values: Vec<Value> = self
            .0
            .iter()
            .filter_map(|object| value(object, name))
            .collect();
        Seen {
            is_list: values
                .iter()
                .filter_map(Value::as_array)
                .any(|list| !is_item(list)),
            is_always_there: !values.is_empty() && values.len() == self.len(),
            inner: Self::of(values),
        }
    }

    pub fn has_keys_beyond(&self, properties: &Object) -> bool {
        let is_mapped = |key: &str| {
            properties.contains_key(key)
                || key
                    .split_once('.')
                    .is_some_and(|(head, _)| properties.contains_key(head))
        };
        self.0
            .iter()
            .flat_map(Object::keys)
            .any(|key| !is_mapped(key))
    }
}

fn collect_objects(value: Value, objects: &mut Vec<Object>) {
    match value {
        Value::Object(object) => objects.push(object),
        Value::Array(items) => items
            .into_iter()
            .for_each(|item| collect_objects(item, objects)),
        _ => {}
    }
}

/// A field's value, with what dotted keys such as `shop.name` add to it.
fn value(object: &Object, name: &str) -> Option<Value> {
    let dotted = object.iter().filter_map(|(key, value)| {
        let rest = key.strip_prefix(name)?.strip_prefix('.')?;
        Some((rest.to_owned(), value.clone()))
    });
    let mut dotted: Object = dotted.collect();
    match object.get(name).filter(|value| !value.is_null()) {
        Some(Value::Object(inner)) => dotted.extend(inner.clone()),
        Some(other) => return Some(other.clone()),
        None if dotted.is_empty() => return None,
        None => {}
    }
    Some(dotted.into())
}
