//! Spells a field's definition as the words of `#[es(…)]`.

use serde_json::Value;

use crate::names::Names;
use crate::source::Object;
use crate::types::rust_type;

pub fn engine_type(definition: &Object) -> &str {
    definition
        .get("type")
        .and_then(Value::as_str)
        .unwrap_or("object")
}

/// The words for a field that is not an object. A multi-field must always name its type.
pub fn leaf(definition: &Object, is_multi_field: bool) -> Vec<String> {
    let Some(rust) = rust_type(engine_type(definition)) else {
        return raw(definition).into_iter().collect();
    };
    let mut rest = definition.clone();
    rest.remove("type");
    let mut words = Vec::new();
    if is_multi_field || !rust.is_default {
        words.push(rust.word);
    }
    if !is_multi_field
        && rust.parameters.contains(&"fields")
        && let Some(Value::Object(fields)) = rest.remove("fields")
    {
        words.extend(multi_fields(engine_type(definition), fields));
    }
    words.extend(parameters(rest, rust.parameters));
    words
}

fn multi_fields(parent_type: &str, fields: Object) -> Vec<String> {
    let (mut words, mut named, mut names) = (Vec::new(), Vec::new(), Names::default());
    names.unique("keyword", "_");
    for (name, definition) in fields {
        let definition = definition.as_object().cloned().unwrap_or_default();
        let mut inner = leaf(&definition, true);
        if parent_type.ends_with("text")
            && name == "keyword"
            && engine_type(&definition) == "keyword"
        {
            let options = inner[1..].join(", ");
            words.push(if options.is_empty() {
                name
            } else {
                format!("keyword({options})")
            });
            continue;
        }
        let ident = names.field(&name);
        if ident.trim_start_matches("r#") != name {
            inner.push(format!("rename = {name:?}"));
        }
        named.push(format!("{ident}({})", inner.join(", ")));
    }
    words.extend((!named.is_empty()).then(|| format!("fields({})", named.join(", "))));
    words
}

/// The `known` parameters that have plain values as words, and the others as raw JSON.
pub fn parameters(mut parameters: Object, known: &[&str]) -> Vec<String> {
    let mut words = Vec::new();
    for &name in known {
        if let Some(literal) = parameters.get(name).and_then(|value| literal(name, value)) {
            words.push(format!("{name} = {literal}"));
            parameters.remove(name);
        }
    }
    words.extend(raw(&parameters));
    words
}

fn literal(name: &str, value: &Value) -> Option<String> {
    // The engine also takes these in quotes, and the derive does not.
    let is_quotable = matches!(name, "dynamic" | "null_value");
    match value {
        Value::String(text) if is_quotable || text.parse::<Value>().is_err() => {
            Some(format!("{text:?}"))
        }
        Value::Bool(_) | Value::Number(_) => Some(value.to_string()),
        _ => None,
    }
}

fn raw(parameters: &Object) -> Option<String> {
    (!parameters.is_empty()).then(|| format!("raw = {}", json_literal(&parameters.clone().into())))
}

/// JSON in a raw string, on several lines if it is long.
pub fn json_literal(json: &Value) -> String {
    let compact = json.to_string();
    let text = if compact.len() > 160 {
        format!("{json:#}").replace('\n', "\n    ")
    } else {
        compact
    };
    // The compiler refuses characters that change the direction of text.
    let escape = |letter: char| match letter {
        '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' => {
            format!("\\u{:04x}", u32::from(letter))
        }
        _ => letter.to_string(),
    };
    let text: String = text.chars().map(escape).collect();
    let mut fence = "#".to_owned();
    while text.contains(&format!("\"{fence}")) {
        fence.push('#');
    }
    format!("r{fence}\"{text}\"{fence}")
}
