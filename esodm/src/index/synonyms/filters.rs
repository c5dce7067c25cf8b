//! The token filters of an index that stand for a set of synonyms, in its flat settings.

use serde_json::{Value, json};

use crate::json::object_of;
use crate::model::mapping::analysis::SYNONYM_SET;
use crate::model::mapping::diff::Object;

const FILTERS: &str = "index.analysis.filter.";

/// The engines refuse a filter without rules, and pass over a comment.
const NO_RULES: &str = "# none";

/// Each such filter's name, with its set.
pub(crate) fn of(settings: &Object) -> impl Iterator<Item = (&str, &str)> {
    settings.iter().filter_map(|(name, set)| {
        let filter = name
            .strip_prefix(FILTERS)?
            .strip_suffix(SYNONYM_SET)?
            .strip_suffix('.')?;
        Some((filter, set.as_str()?))
    })
}

pub(super) fn setting(filter: &str, option: &str) -> String {
    format!("{FILTERS}{filter}.{option}")
}

pub(super) fn inline(rules: &[String]) -> Value {
    if rules.is_empty() {
        json!([NO_RULES])
    } else {
        json!(rules)
    }
}

/// Whether a setting is the rules of a filter that stands for the same set in both.
pub(crate) fn holds_rules(name: &str, live: &Object, wanted: &Object) -> bool {
    of(wanted).any(|own| name == setting(own.0, "synonyms") && of(live).any(|known| known == own))
}

pub(crate) fn are_stale(live: &Object, wanted: &Object) -> bool {
    let mut names = of(wanted).map(|(filter, _)| setting(filter, "synonyms"));
    names.any(|name| holds_rules(&name, live, wanted) && live.get(&name) != wanted.get(&name))
}

/// For each analyzer that has a filter of this set: its parts up to that filter, and the filter's options.
/// Those parts read the rules too, so they decide which rules are wrong.
pub(super) fn chains(settings: &Object, set: &str) -> Vec<(Object, Object)> {
    let mut chains = Vec::new();
    for (name, listed) in settings {
        let Some(analyzer) = name
            .strip_suffix(".filter")
            .filter(|name| name.starts_with("index.analysis.analyzer."))
        else {
            continue;
        };
        let list = |value: &Value| {
            value
                .as_array()
                .cloned()
                .unwrap_or_else(|| vec![value.clone()])
        };
        let listed = list(listed);
        for (filter, _) in of(settings).filter(|(_, own)| *own == set) {
            let Some(at) = listed.iter().position(|name| name == filter) else {
                continue;
            };
            let part = |name| settings.get(&format!("{analyzer}.{name}"));
            let mut parts = object_of([("filter".to_owned(), json!(listed[..at]))]);
            parts.extend(part("tokenizer").map(|name| ("tokenizer".to_owned(), name.clone())));
            parts.extend(
                part("char_filter").map(|names| ("char_filter".to_owned(), json!(list(names)))),
            );
            let options = ["type", "expand", "lenient"].into_iter();
            let options = options.filter_map(|option| {
                Some((
                    option.to_owned(),
                    settings.get(&setting(filter, option))?.clone(),
                ))
            });
            chains.push((parts, options.collect()));
        }
    }
    chains
}
