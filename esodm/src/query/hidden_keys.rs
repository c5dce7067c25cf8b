//! Sort keys that esodm adds before a user's, and takes out of a hit's sort values again.
//!
//! Such a key sorts by a field that no index has, so its value is one number for every hit. That
//! number marks it wherever hits turn up, in inner hits and aggregations too.

use crate::request_json::{Json, object};
use crate::{Error, json};

pub(crate) const NO_SUCH_FIELD: &str = "esodm_no_such_field";

/// The value of a key that is hidden alone, and of one that hides the next as well.
const ALONE: &str = "-7301457813220993417";
const WITH_NEXT: &str = "-7301457813220993418";

fn marker(value: &'static str) -> Json {
    let options = object! { "unmapped_type" => "long", "missing" => Json::Encoded(value.into()) };
    object! { NO_SUCH_FIELD => options }
}

/// A first key that changes no order, and keeps the engine from skipping by the second.
pub(crate) fn constant() -> Json {
    marker(ALONE)
}

/// A key that takes part in the order, and whose value no hit shows.
pub(super) fn hidden(key: Json) -> [Json; 2] {
    [marker(WITH_NEXT), key]
}

fn without_hidden<T>(all: impl IntoIterator<Item = T>, value: fn(&T) -> &str) -> Vec<T> {
    let (mut all, mut visible) = (all.into_iter(), Vec::new());
    while let Some(item) = all.next() {
        match value(&item) {
            ALONE => {}
            WITH_NEXT => drop(all.next()),
            _ => visible.push(item),
        }
    }
    visible
}

pub(crate) fn visible_values(values: Vec<&str>) -> Vec<&str> {
    without_hidden(values, |value| value)
}

pub(crate) fn visible_keys(keys: &[Json]) -> Vec<Json> {
    without_hidden(keys.iter().cloned(), |key| {
        match key
            .get(NO_SUCH_FIELD)
            .and_then(|options| options.get("missing"))
        {
            Some(Json::Encoded(value)) => value,
            _ => "",
        }
    })
}

/// A `search_after` of the values that a hit shows, with those of the hidden keys added.
pub(crate) fn complete(keys: &[Json], after: Json) -> Json {
    let Json::Encoded(list) = &after else {
        return after;
    };
    let Ok(values) = json::items(list) else {
        return after;
    };
    let is_complete = values
        .iter()
        .any(|value| [ALONE, WITH_NEXT].contains(value));
    match keys.len() - visible_keys(keys).len() {
        _ if is_complete => after,
        0 => after,
        1 => Json::Encoded(format!("[{ALONE},{}]", values.join(",")).into()),
        _ => Json::Invalid(Error::invalid(
            "a raw `search_after` cannot resume a sort from far to near that keeps documents \
             with no point last; use `paginate_after`",
        )),
    }
}
