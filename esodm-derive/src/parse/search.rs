//! Parses `search` and `language`.

use syn::Result;

use super::item::Item;
use crate::errors::{Errors, nearest};
use crate::grammar::{ENGINE_TYPES, LANGUAGES, SEARCH_WORDS};
use crate::model::{Declared, Searched};

/// Takes `search` out of a field's mapping words, and leaves the `text` that it implies.
pub fn take_search(words: &mut Vec<Item>, errors: &mut Errors) -> Option<Searched> {
    let item = words.remove(words.iter().position(|word| word.name == "search")?);
    let names_a_type = |word: &Item| {
        word.name == "type"
            || word.name != "keyword" && ENGINE_TYPES.iter().any(|known| known.word == word.name)
    };
    if !words.iter().any(names_a_type) {
        words.insert(0, Item::implied("text", item.span));
    }
    let mut searched = Searched {
        span: item.span,
        is_title: false,
        weight: None,
        language: None,
    };
    let options = if item.is_flag() {
        Vec::new()
    } else {
        item.list(errors)
    };
    for option in options {
        match option.name.as_str() {
            "title" => searched.is_title = errors.keep(option.boolean()).unwrap_or_default(),
            "weight" => searched.weight = errors.keep(weight(&option)),
            "language" => searched.language = errors.keep(language(&option)),
            _ => errors.at(
                option.span,
                option.unknown("option", SEARCH_WORDS.iter().copied()),
            ),
        }
    }
    Some(searched)
}

pub fn is_of_text(searched: &Searched, declared: &Declared, errors: &mut Errors) -> bool {
    let is_text = declared.is("text") || declared.is("match_only_text");
    if !is_text {
        let message = "`search` is for text; remove the other type, or give it to a multi-field with `fields(…)`";
        errors.at(searched.span, message);
    }
    is_text
}

fn weight(item: &Item) -> Result<f32> {
    let weight = item
        .json()?
        .as_f64()
        .filter(|weight| (0.01..=100.0).contains(weight));
    weight
        .map(|weight| weight as f32)
        .ok_or_else(|| item.misfit("a number from 0.01 to 100"))
}

pub fn language(item: &Item) -> Result<String> {
    let name = item.string()?.value();
    if LANGUAGES.contains(&name.as_str()) {
        return Ok(name);
    }
    Err(item.misfit(
        &match nearest(&name.to_lowercase(), LANGUAGES.iter().copied()) {
            Some(meant) => format!("a language; did you mean \"{meant}\"?"),
            None => format!("one of {}", LANGUAGES.join(", ")),
        },
    ))
}
