//! Parses `embed`.

use serde_json::Map;
use syn::Result;

use super::item::Item;
use crate::errors::Errors;
use crate::grammar::EMBED_WORDS;
use crate::model::Embedded;

/// The most that every engine indexes.
const MOST_DIMS: u64 = 4096;

const EXAMPLE: &str = "`#[es(embed(from(title, text), dims = 384))]`";

/// Takes `embed` out of a field's mapping words, and refuses any others.
pub fn take_embed(words: &mut Vec<Item>, errors: &mut Errors) -> Option<Embedded> {
    let item = words.remove(words.iter().position(|word| word.name == "embed")?);
    for other in words.drain(..) {
        errors.at(
            other.span,
            "`embed` decides the field's whole mapping; remove this",
        );
    }
    let mut embedded = Embedded {
        span: item.span,
        from: Vec::new(),
        stored_names: Vec::new(),
        vector: Map::new(),
    };
    let options = match item.is_flag() {
        true => Vec::new(),
        false => item.list(errors),
    };
    let mut has_unknown = false;
    for option in &options {
        let value = match option.name.as_str() {
            "from" => {
                let names = option.list(errors);
                let name = |name: &Item| Some((name.name.clone(), errors.keep(name.flag())?));
                embedded.from = names.iter().filter_map(name).collect();
                if names.is_empty() && option.is_list() {
                    errors.at(option.span, "`from` names no field");
                }
                continue;
            }
            "dims" => dims(option),
            "index_options" => option.structured(),
            _ => {
                has_unknown = true;
                let known = EMBED_WORDS.iter().copied();
                errors.at(option.span, option.unknown("option", known));
                continue;
            }
        };
        let entry = errors.keep(value).map(|value| (option.name.clone(), value));
        embedded.vector.extend(entry);
    }
    let lacks = |name: &&str| options.iter().all(|option| option.name != *name);
    if let Some(name) = ["from", "dims"].into_iter().find(lacks)
        && !has_unknown
    {
        errors.at(
            item.span,
            format!("`embed` needs `{name}`, as in {EXAMPLE}"),
        );
    }
    Some(embedded)
}

fn dims(item: &Item) -> Result<serde_json::Value> {
    let dims = item.json()?;
    match dims.as_u64() {
        Some(1..=MOST_DIMS) => Ok(dims),
        _ => Err(item.misfit(&format!(
            "the length of the model's vectors, from 1 to {MOST_DIMS}"
        ))),
    }
}
